"""Algorithms 1 and 2 as the paper prints them, with one cvxpy problem per redundancy test.

The compiled search is compared with it. It ignores constraints.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.solver import riccati
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.rules import sensors_of


def margin(target: Floats, kept: Sequence[Floats]) -> float:
    """Return the most that lambda_min(target - sum of alpha_i S_i) can be, for convex alpha.

    The S_i are the `kept` covariances. The target is redundant if this is at least zero.
    """
    import cvxpy

    cp: Any = cvxpy
    n = len(target)
    alpha, t = cp.Variable(len(kept), nonneg=True), cp.Variable()
    mix = cp.reshape(np.reshape(kept, (len(kept), n * n)).T @ alpha, (n, n), order="F")
    constraints = [cp.sum(alpha) == 1, target - mix - t * np.eye(n) >> 0]
    return float(cp.Problem(cp.Maximize(t), constraints).solve(solver=cp.CLARABEL))


def search(problem: Problem, epsilon: float, *, absolute: bool) -> tuple[float, list[int]]:
    """Run Algorithm 2, and return the best cost and the number of branches kept at each step."""
    terms, rules = problem.terms, problem.rules
    level, branches = [(0.0, terms.P0)], []
    for k in range(problem.horizon):
        children = []
        # The last action is the idle one.
        actions = len(rules.members) if rules.may_idle[k] else len(rules.members) - 1
        for cost, S in level:
            for action in range(actions):
                measured = riccati.measure_slot(terms, S, k, sensors_of(rules, action))
                child = riccati.predict(terms, measured, k)
                stage = riccati.stage_cost(terms, k, measured, child) + rules.prices[action]
                children.append((cost + stage, child))
        level = []
        # Sorted by cost, so the cost row of Definition 4 already holds.
        for cost, S in sorted(children, key=lambda pair: pair[0]):
            target = S + epsilon * (np.eye(len(S)) if absolute else S)
            if not level or margin(target, [kept for _, kept in level]) < 0:
                level.append((cost, S))
        branches.append(len(level))
    return float(level[0][0]), branches
