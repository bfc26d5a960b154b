"""A proven lower bound on the cost of every schedule, from the tree or from the relaxation.

The tree's bound is Theorem 3 as a number. A branch that is pruned at a relative epsilon has
`S >= sum of alpha_i S_i / (1 + epsilon)`. So it is redundant in the exact sense of Theorem 2 once
the survivors are divided by 1 + epsilon. The best cost of a search that does so at every step
cannot exceed the optimum.
"""

from __future__ import annotations

import math
import time

import numpy as np

from sensor_scheduler.solver import search
from sensor_scheduler.solver.kernels.redundancy import TOLERANCE
from sensor_scheduler.solver.kernels.tree import OUT_OF_BUDGET, TOO_WIDE
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.relaxation import relaxed_bound

# A bound is lowered by this factor, to allow for rounding and the redundancy test's own tolerance.
ROUNDING_FACTOR = 1 - 100 * TOLERANCE


def best_bound(
    problem: Problem, epsilon: float, absolute: bool, budget: float | None, width: int
) -> tuple[float, str, str]:
    """Return the higher of the two bounds, a note, and its source: "tree" or "relaxation".

    The note says why the tree gave no bound, and is empty if it gave one. The relaxation always
    gives one, so it goes first, with up to half of the `budget` in seconds.
    """
    search.load_kernels()
    started, seconds = time.monotonic(), math.inf if budget is None else budget
    if not problem.rules.listed:
        note = "a slot has too many combinations of sensors for the tree's proof"
        return relaxed_bound(problem, started + seconds), note, "relaxation"
    relaxed = relaxed_bound(problem, started + seconds / 2)
    proven, note = _tree_bound(problem, epsilon, absolute, started + seconds, width)
    if proven is not None and proven >= relaxed:
        return proven, note, "tree"
    return relaxed, note, "relaxation"


def _tree_bound(
    problem: Problem, epsilon: float, absolute: bool, deadline: float, width: int
) -> tuple[float | None, str]:
    """Return the tree's bound and an empty note, or None and the reason why there is none."""
    if absolute:
        # Subtracting epsilon I could leave a survivor indefinite. Any relative epsilon gives a
        # valid bound, so take the one of about the same size.
        S = search.all_sensor_costs(problem, problem.terms.P0, problem.horizon)[1]
        variance = float(np.trace(S)) / len(S)
        epsilon = min(epsilon / variance, 1.0) if variance > 0 else epsilon
    tree = search.Search(problem, width)
    result = tree.run(problem, epsilon, shrink=1 / (1 + epsilon), deadline=deadline)
    if result.done:
        return max(result.cost, 0.0) * ROUNDING_FACTOR, ""
    limit = {TOO_WIDE: f"{tree.width} branches", OUT_OF_BUDGET: "its time or work"}
    return None, (
        f"the tree's proof outgrew {limit.get(result.status, 'a double')} at step "
        f"{len(result.branches) + 1} of {problem.horizon}; a larger --epsilon may let it fit"
    )
