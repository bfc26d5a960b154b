"""Helps the benchmarks that compare policies: it selects their cases, and gives figures per start."""

from __future__ import annotations

import sys
from collections.abc import Callable, Collection, Sequence

import numpy as np

from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns

STARTS = 6


def selected(arguments: Sequence[str], cases: Collection[str], usage: str) -> list[str]:
    """The cases that the arguments name, or all. `uwb` stands for `uwb:1`, `uwb:1/2` and so on."""
    found = [
        [case for case in cases if name in (case, case.partition(":")[0])] for name in arguments
    ]
    if not all(found):
        sys.exit(f"usage: python -m benchmarks.{usage} [{' | '.join(cases)}]...")
    return [case for named in found for case in named] or list(cases)


def over_starts(runs: PolicyRuns, figure: Callable[[PolicyRuns], float]) -> tuple[float, float]:
    """The mean of a figure of each start alone, and its standard deviation."""
    values = [figure(PolicyRuns(runs.policy, [score])) for score in runs.scores]
    return float(np.mean(values)), float(np.std(values, ddof=1))


def spread(runs: PolicyRuns, figure: Callable[[PolicyRuns], float], scale: float = 1.0) -> str:
    mean, deviation = over_starts(runs, figure)
    return f"{mean * scale:.4g} ± {deviation * scale:.2g}"


def true(runs: PolicyRuns) -> float:
    return runs.error


def stated(runs: PolicyRuns) -> float:
    """As `replay` prints it: right after each slot's readings, like the true error."""
    return runs.mean(lambda score: score.errors.variance) ** 0.5


def planned_for(runs: PolicyRuns) -> float:
    """The stated error that the planner lowers and a goal limits, which is before the readings."""
    return runs.mean(lambda score: score.costs.weighted_variance) ** 0.5


def header(*names: str) -> None:
    """Begins a Markdown table whose rows are printed as they are measured."""
    print()
    line(*names)
    line(*["---"] * len(names))


def line(*cells: object) -> None:
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)
