"""Which anytime search suits a problem."""

from __future__ import annotations

from sensor_scheduler.solver.anytime import Anytime
from sensor_scheduler.solver.baselines import MAX_DEAD_ENDS
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.sequential import Sequential


def planner_for(
    problem: Problem, width: int, *, dead_ends: int = MAX_DEAD_ENDS
) -> Anytime | Sequential:
    """A planner for problems of this one's shape, with at most `width` branches a step.

    Whichever it is, `Best.actions` are numbers that `Problem.names_of`, `rules.sensors_of`,
    `riccati.evaluate` and `search.sensitivities` take, equal numbers are equal sets, and a slice of
    them is the same planner's next `warm`. They need not be rows of `Rules.members`, nor fit a NumPy
    integer: `rules.tabled` makes rows of them. A price per sensor, added to `Rules.prices` through
    `Rules.members`, holds in both.
    """
    kind = Anytime if problem.rules.listed else Sequential
    return kind(width, dead_ends=dead_ends)
