"""Prints the Markdown tables and the met or missed targets that the benchmarks end with."""

from __future__ import annotations

import resource
import sys
from collections.abc import Mapping, Sequence
from typing import NoReturn


def table(header: Sequence[object], rows: Sequence[Sequence[object]]) -> None:
    """As Markdown, so that it can go into the docs unchanged."""
    for row in (header, ["---"] * len(header), *rows):
        print("| " + " | ".join(map(str, row)) + " |")
    print(flush=True)


def finish(targets: Mapping[str, bool]) -> NoReturn:
    for target, met in targets.items():
        print(f"{'met' if met else 'MISSED'}: {target}")
    sys.exit(not all(targets.values()))


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
