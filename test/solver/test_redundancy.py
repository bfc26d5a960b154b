"""The compiled redundancy test against cvxpy."""

import numpy as np
import pytest

from harness import cvxpy_search
from sensor_scheduler import Problem, Sensor, build_problem, load_model, solve
from sensor_scheduler.solver.kernels import redundancy
from support import CASES

pytest.importorskip("cvxpy")
pytestmark = pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
BOUNDARY = 1e-6  # Of the largest variance; stated in kernels/redundancy.py.


@pytest.fixture(scope="module")
def is_redundant():
    import numba

    @numba.njit(_nrt=False)
    def compiled(hull, kept, S, cuts):
        for b in range(len(kept)):
            redundancy.keep(hull, kept[b], b, b + 1, len(S))
        redundancy.set_target(hull, S, 0.0, 0.0, len(S))
        return redundancy.is_redundant(hull, kept, 0, len(kept), cuts, len(S))[0]

    return compiled


def test_redundancy_test_agrees_with_cvxpy_outside_the_boundary(is_redundant):
    rng = np.random.default_rng(0)
    for _ in range(150):
        n, count = int(rng.integers(2, 7)), int(rng.integers(2, 60))
        roots = rng.normal(size=(count + 1, n, n + 2))
        S, *kept = roots @ roots.transpose(0, 2, 1)
        edge = S - cvxpy_search.margin(S, kept) * np.eye(n)
        if edge.diagonal().min() <= 0.1:
            continue
        # The hull is shared, so that remembered proofs are tried too.
        hull = redundancy.allocate_hull(n, count)
        for distance in (BOUNDARY, -BOUNDARY, 1e-3, -1e-3, BOUNDARY):
            target = edge + distance * edge.max() * np.eye(n)
            assert is_redundant(hull, np.array(kept), target, redundancy.max_cuts(n)) == (
                distance > 0
            )


@pytest.mark.parametrize(
    ("name", "epsilon", "absolute"), [("paper", 0.1, True), ("energy", 0.05, False)]
)
def test_search_keeps_the_branches_of_the_cvxpy_search(name, epsilon, absolute):
    problem = build_problem(load_model(CASES / f"{name}.yaml"), 7)
    cost, branches = cvxpy_search.search(problem, epsilon, absolute=absolute)
    plan = solve(problem, epsilon=epsilon, absolute=absolute)
    assert (plan.cost, list(plan.branches)) == (pytest.approx(cost), branches)


def test_relative_epsilon_does_not_depend_on_units():
    rng = np.random.default_rng(1)
    A, C = rng.normal(size=(3, 3)) * 0.7, rng.normal(size=(3, 1, 3))

    def branches(T):
        inverse = np.linalg.inv(T)
        sensors = [Sensor(f"s{i}", row @ inverse, 0.5) for i, row in enumerate(C)]
        problem = Problem(
            T @ A @ inverse, T @ T.T, T @ T.T, sensors, 15, state_weights=inverse.T @ inverse
        )
        return solve(problem, epsilon=0.02).branches

    assert branches(np.eye(3)) == branches(np.diag([1e-5, 1, 1e4]))
