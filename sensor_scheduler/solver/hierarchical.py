"""The hierarchical search of the paper's Section V: the cost of a coarse run prunes a fine one.

The paper drops a branch if its cost, plus that of the future with all sensors reading, exceeds the
coarse run's. That prunes only near the end of the horizon. Time-invariant problems without
constraints therefore get the tighter bound of `_cost_from_floor` as well.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.solver.defaults import MAX_BRANCHES
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.search import Search, SearchResult, all_sensor_costs

COARSER = 10  # The paper's ratio between the two epsilons.
# With every sensor reading, any branch's cost per step is close to the root's after so many steps.
_BOUND_STEPS = 3
_FLOOR_STEPS = 6  # The floor is the covariance after so many steps from zero, with all sensors.
_MARGIN = 0.25  # The share of a mean step's cost that is allowed for the coarse runs' error.


def run(
    problem: Problem,
    epsilon: float,
    *,
    absolute: bool,
    width: int = MAX_BRANCHES,
    tight: bool = True,
) -> SearchResult:
    """Search coarsely and then finely, and return the cheaper result.

    The first pass uses ten times `epsilon`. The second uses `epsilon`, with the first one's cost as
    its ceiling.

    The result has the second pass's branch counts. With `tight=False`, only the paper's bound is used.
    """
    search = Search(problem, width)
    coarse = search.run(problem, COARSER * epsilon, absolute=absolute)
    search.require_schedule(problem, coarse, epsilon)
    to_go = cost_to_go(problem)
    if tight and problem.horizon > _FLOOR_STEPS and _is_time_invariant(problem):
        from_floor = _cost_from_floor(search, problem, COARSER * epsilon, absolute)
        to_go = np.maximum(to_go, from_floor - _MARGIN * coarse.cost / problem.horizon)
    ceiling = cost_ceiling(coarse.cost, to_go)
    fine = search.run(
        problem, epsilon, absolute=absolute, ceiling=ceiling, bound_steps=_BOUND_STEPS
    )
    if not fine.exhausted:
        search.require_schedule(problem, fine, epsilon)
    branches = fine.padded_branches(problem.horizon)
    return replace(fine if fine.cost <= coarse.cost else coarse, branches=branches)


def cost_to_go(problem: Problem) -> Floats:
    """Return, per step, a lower bound on the later steps: their cost if every sensor read."""
    costs = all_sensor_costs(problem, problem.terms.P0, problem.horizon)[0]
    to_go = np.zeros(problem.horizon)
    to_go[:-1] = costs[:0:-1].cumsum()[::-1]
    return to_go


def cost_ceiling(best_cost: float, to_go: Floats) -> Floats:
    """Return, per step, the cost so far above which a branch cannot end at `best_cost` or less."""
    return best_cost * (1 + 1e-9) - to_go


def _is_time_invariant(problem: Problem) -> bool:
    """Return whether the last r slots pose the same problem as the first r, for every r."""
    terms, rules = problem.terms, problem.rules
    constant = len(terms.A) == len(terms.Q) == len(terms.H) == 1 and np.ptp(terms.q) == 0
    return bool(constant and rules.available.all() and not len(rules.tracked))


def _cost_from_floor(search: Search, problem: Problem, epsilon: float, absolute: bool) -> Floats:
    """Return, per step, the cost of scheduling the rest from the floor, a covariance below all.

    By monotonicity the optimum from the floor bounds every branch's future, and one search gives
    it for all lengths at once. That search is coarse too, so this is a bound only to within its
    error, which largely cancels against the error of the coarse cost it is subtracted from.
    """
    horizon = problem.horizon
    floor = all_sensor_costs(problem, np.zeros_like(problem.terms.P0), _FLOOR_STEPS)[1]
    from_floor = problem.with_parts(problem.terms._replace(P0=floor))
    to_go = np.zeros(horizon)
    if search.run(from_floor, epsilon, absolute=absolute).done:
        # The floor holds once that many steps have passed.
        to_go[_FLOOR_STEPS - 1 : -1] = search.tree.best[: horizon - _FLOOR_STEPS][::-1]
    return to_go
