"""The optimum of a small case by enumeration, sharing no code with the solver."""

import itertools
import math

import numpy as np

from support import oracle


def optimum(case, **goal):
    """Return what `oracle.optimum` does, without costing the schedules that cannot win.

    The oracle judges the schedules in the order of a lower bound on their cost, until that bound
    passes the best cost found.
    """
    names = [s.name for s in case["sensors"] if not s.always_on]
    sizes = range(case["per_slot"] + 1)
    options = [chosen for size in sizes for chosen in itertools.combinations(names, size)]
    schedules = list(itertools.product(options, repeat=case["horizon"]))
    bounds, best = _costs_without_warm_up(case, options, **goal), math.inf
    for i in bounds.argsort():
        if bounds[i] > best * (1 + 1e-6):
            break
        if oracle.is_feasible(case, schedules[i]):
            best = min(best, oracle.cost_of(case, schedules[i], **goal))
    return best


def _costs_without_warm_up(case, options, limit=math.inf, penalty=0.0):
    """Cost all schedules at once, in the order of `itertools.product`."""
    S, costs = case["P0"][None], np.zeros(1)
    for k in range(case["horizon"]):
        estimates, prices = zip(*(_read(case, k, S, names) for names in options), strict=True)
        estimate = np.stack(estimates, axis=1).reshape(-1, *S.shape[1:])
        A = case["A"][k % len(case["A"])]
        S = A @ estimate @ A.T + case["Q"][k % len(case["Q"])]
        weighed = estimate if case.get("minimise") == "estimate" else S
        errors = np.trace(case["state_weights"] @ weighed, axis1=1, axis2=2)
        costs = np.add.outer(costs, prices).ravel()
        costs += case["step_weights"][k] * errors + penalty * np.maximum(errors - limit, 0.0)
    return costs


def _read(case, k, S, names):
    """Return a stack of covariances after the readings of slot k, and their price."""
    price = 0.0
    for s in sorted(case["sensors"], key=lambda s: not s.always_on):
        if s.always_on or s.name in names:
            C, R = s.C[k % len(s.C)], s.R[k % len(s.R)]
            S = S - s.delivery * S @ C.T @ np.linalg.solve(C @ S @ C.T + R, C @ S)
            price += s.cost
    return S, price
