"""Chooses between the two anytime searches, `Anytime` and `Sequential`."""

from __future__ import annotations

from sensor_scheduler.solver.anytime import Anytime, Planner
from sensor_scheduler.solver.baselines import MAX_DEAD_ENDS
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.sequential import Sequential

# With more, a tick's work is used up before `Anytime` beats greedy, and `Sequential` plans better.
_MOST_WORK_PER_BRANCH = 2_000_000


def planner_for(problem: Problem, width: int, *, dead_ends: int = MAX_DEAD_ENDS) -> Planner:
    """Return an anytime search for problems of this shape, with at most `width` branches a step.

    Both searches return actions that `rules.sensors_of` decodes, and take a slice of them as the
    next `warm` start. The actions need not be rows of `Rules.members`, nor fit a NumPy integer;
    `rules.with_actions` makes rows of them. Both honour a price per sensor that is added to `Rules.prices`.
    """
    kind = Anytime if _is_worth_listing(problem) else Sequential
    return kind(width, dead_ends=dead_ends)


def _is_worth_listing(problem: Problem) -> bool:
    """Return whether a slot holds one sensor, or all its combinations are cheap to cost."""
    members, n = problem.rules.members, len(problem.states)
    rows = problem.terms.row_counts[members[members >= 0]].sum()
    cheap = 3 * rows * n * (n + 12) <= _MOST_WORK_PER_BRANCH
    return problem.rules.listed and bool(cheap or problem.rules.slot_size == 1)
