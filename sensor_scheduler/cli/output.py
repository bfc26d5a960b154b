"""Printing. Results go to standard output; progress, warnings and errors to standard error."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager


def printable(text: str) -> str:
    """Control characters from a user's file must not reach the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def complain(text: str) -> None:
    print(printable(text), file=sys.stderr)


def warn(warnings: Iterable[str]) -> None:
    for text in dict.fromkeys(warnings):
        complain(f"warning: {text}")


def print_json(result: Mapping[str, object]) -> None:
    print(json.dumps(result, allow_nan=False))


def print_table(rows: Sequence[Sequence[object]], *, left: int = 1) -> None:
    print(*table_lines(rows, left=left), sep="\n")


def table_lines(rows: Sequence[Sequence[object]], *, left: int = 1) -> Iterator[str]:
    """The lines of a table whose first `left` columns are aligned left, and the rest right."""
    cells = [[printable(str(cell)) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for row in cells:
        padded = (f"{cell:{'<' if i < left else '>'}{widths[i]}}" for i, cell in enumerate(row))
        yield "  ".join(padded).rstrip()


def slot_names(schedule: Iterable[Sequence[str]]) -> list[str | None]:
    return [",".join(names) or None for names in schedule]


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Shown on a terminal only. The function takes the share that is done."""
    from tqdm import tqdm

    form = "{desc} {percentage:3.0f}% |{bar}| {elapsed}<{remaining}"
    with tqdm(total=1000, desc=label, bar_format=form, leave=False, disable=None) as bar:

        def show(share: float) -> None:
            if (step := int(1000 * share) - bar.n) > 0:
                bar.update(step)

        yield show


def load_kernels(*, with_filter: bool = True) -> None:
    """Load the solver and the filter, and explain the wait if that means compiling them."""
    from sensor_scheduler.solver import search
    from sensor_scheduler.solver.kernels import jit

    if jit.cache_is_cold("sensor_scheduler.solver"):
        complain(
            "Compiling the solver, once. That takes about 20 s, or minutes on a small computer."
        )
    search.load_kernels()
    if with_filter:
        from sensor_scheduler.runtime.estimation import backend

        backend.load()
