"""Draws our versions of the paper's figures, from the results of `benchmarks.paper`."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from harness import ROOT
from sensor_scheduler import Plan
from sensor_scheduler.arrays import Floats
from sensor_scheduler.offline.reports.plots import figure, tidy

SEARCHES = ("plain", "all-sensors bound", "tighter bound")


@contextmanager
def panels(number: int, count: int) -> Iterator[Any]:
    drawing = figure(max(3.4 * count, 6), 3)
    yield drawing.subplots(1, count)
    drawing.savefig(ROOT / "docs" / "images" / f"figure{number}.png", dpi=90)


def by_step(axes: Any, values: Sequence[float], label: str) -> None:
    axes.plot(range(1, len(values) + 1), values, label=label)
    axes.legend(frameon=False, fontsize=8)


def growth(exact: Sequence[int], coarse: Sequence[int]) -> None:
    with panels(2, 1) as axes:
        by_step(axes, 3.0 ** np.arange(1, 10), "enumeration")
        by_step(axes, exact, "exact")
        by_step(axes, coarse, "epsilon 0.1")
        axes.set_yscale("log")
        tidy(axes, "step", "branches")


def example(plans: Mapping[float, Plan]) -> None:
    with panels(4, 2) as (left, right):
        left.plot([int(names[0][1:]) for names in plans[0.1].schedule], ".-", lw=0.5)
        left.set_yticks([1, 2, 3, 4])
        tidy(left, "step", "sensor")
        for epsilon, plan in plans.items():
            by_step(right, plan.branches, f"epsilon {epsilon}")
        tidy(right, "step", "branches")


def quality(epsilons: Sequence[float], optimal: Floats, excess: Floats, branches: Floats) -> None:
    with panels(5, 3) as (first, second, third):
        first.plot(epsilons, optimal, ".-")
        tidy(first, "epsilon", "optimal solutions (%)")
        for axes, values, label in (
            (second, excess, "over the optimum (%)"),
            (third, branches, "final branches"),
        ):
            axes.plot(epsilons, values.mean(axis=0), ".-", label="mean")
            axes.plot(epsilons, values.max(axis=0), ".-", label="maximum")
            axes.legend(frameon=False)
            tidy(axes, "epsilon", label)


def hierarchy(branches: Floats) -> None:
    """`branches` is indexed by system, search and step."""
    with panels(6, 2) as (left, right):
        totals = branches.sum(axis=2)
        pruned = 100 * (1 - totals[:, 1:] / totals[:, :1])
        left.hist(pruned, bins=range(0, 101, 10), label=SEARCHES[1:], color=("C1", "C2"))
        left.legend(frameon=False, fontsize=8)
        tidy(left, "branches pruned (%)", "systems")
        for i, name in enumerate(SEARCHES):
            by_step(right, branches[:, i].mean(axis=0), name)
        tidy(right, "step", "mean branches")
