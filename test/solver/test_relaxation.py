"""The convex relaxation: below every schedule, and as high as cvxpy says that it can be."""

import math

import brute_force
import numpy as np
import pytest

from sensor_scheduler import Problem, Sensor, solve
from sensor_scheduler.solver import rules
from sensor_scheduler.solver.certificate import best_bound
from sensor_scheduler.solver.relaxation import Relaxation, relaxed_bound
from support import oracle


@pytest.mark.parametrize("feature", oracle.FEATURES)
def test_bound_never_exceeds_the_enumerated_optimum(feature):
    cases = [oracle.random_case(seed, feature) for seed in range(4)]
    pairs = [(relaxed_bound(Problem(**case)), brute_force.optimum(case)) for case in cases]
    assert all(0 < bound <= optimum for bound, optimum in pairs)
    assert any(optimum < math.inf for _, optimum in pairs)


def _by_cvxpy(case):
    """The relaxation as a semidefinite program in the information matrices."""
    cp = pytest.importorskip("cvxpy")
    sensors, n, horizon = case["sensors"], len(case["P0"]), case["horizon"]
    x = cp.Variable((horizon, len(sensors)), nonneg=True)
    chosen = [i for i, s in enumerate(sensors) if not s.always_on]
    Y, cost = np.linalg.inv(case["P0"]), cp.sum(x @ np.array([s.cost for s in sensors]))
    limits = [x <= 1] + [x[:, i] == 1 for i, s in enumerate(sensors) if s.always_on]
    for k in range(horizon):
        closed = [i for i in chosen if not oracle._offered(sensors[i], k)]
        least = 0 if case["allow_idle"] or closed == chosen else 1
        used = cp.sum(x[k, chosen])
        limits += [used <= case["per_slot"], used >= least] + [x[k, i] == 0 for i in closed]
        for i, s in enumerate(sensors):
            C, R = s.C[k % len(s.C)], s.R[k % len(s.R)]
            Y = Y + x[k, i] * (s.delivery * C.T @ np.linalg.solve(R, C))
        A, V = case["A"][k % len(case["A"])], np.linalg.inv(case["Q"][k % len(case["Q"])])
        after = cp.Variable((n, n), symmetric=True)
        limits.append(cp.bmat([[V - after, V @ A], [A.T @ V, Y + A.T @ V @ A]]) >> 0)
        weighed, Y = Y if case.get("minimise") == "estimate" else after, after
        root = np.linalg.cholesky(case["state_weights"])
        cost += case["step_weights"][k] * cp.matrix_frac(root, weighed)
    return cp.Problem(cp.Minimize(cost), limits).solve(solver="CLARABEL")


@pytest.mark.parametrize(
    "feature", ["varying", "cost", "available", "delivery", "per_slot", "always_on"]
)
@pytest.mark.parametrize("minimise", ["prediction", "estimate"])
def test_bound_is_the_optimum_that_cvxpy_finds(feature, minimise):
    case = oracle.random_case(1, feature) | {"minimise": minimise}
    assert relaxed_bound(Problem(**case)) == pytest.approx(_by_cvxpy(case), rel=2e-3)


@pytest.mark.parametrize("feature", ["singular", "all"])
def test_gradient_matches_differences(feature):
    relaxed = Relaxation(Problem(**oracle.random_case(2, feature)))
    shares = relaxed.project(relaxed.open * 1.0)
    nudge = 1e-6 * np.random.default_rng(0).normal(size=shares.shape) * relaxed.open
    change = relaxed.tangent(shares + nudge)[0] - relaxed.tangent(shares - nudge)[0]
    assert change == pytest.approx(2 * (relaxed.tangent(shares)[1] * nudge).sum(), rel=1e-4)


@pytest.mark.parametrize("P0", [0.0, 1.0, 1e12])
def test_bound_is_the_cost_where_there_is_no_choice(P0):
    R, Q = 1e-8, 1e-6
    problem = Problem(
        np.eye(2), Q, P0, [Sensor("a", [[1, 0]], R)], 1, state_weights=np.array([1.0, 0.0])
    )
    cost = P0 * R / (P0 + R) + Q
    assert cost * (1 - 1e-5) < relaxed_bound(problem) <= cost


def test_bound_is_zero_where_the_covariance_overflows():
    problem = Problem(np.diag([1e30, 1.0]), 1.0, 1.0, [Sensor("a", [[0, 1]], 1.0)], 20)
    assert relaxed_bound(problem) == 0


def test_relaxation_stands_in_where_the_tree_does_not_fit():
    problem = Problem(**oracle.random_case(0, "varying"))
    optimum = solve(problem, "exact").cost
    tight, note, kind = best_bound(problem, 1e-6, False, None, 1000)
    assert (note, kind) == ("", "tree")
    loose, note, kind = best_bound(problem, 1e-6, False, None, 1)
    assert kind == "relaxation"
    assert "outgrew 1 branches" in note
    assert 0 < loose < tight <= optimum


def test_unlisted_combinations_get_a_sound_bound_and_none_from_the_tree(monkeypatch):
    case = oracle.random_case(0, "per_slot")
    monkeypatch.setattr(rules, "MAX_ACTIONS", 1)
    bound, note, kind = best_bound(Problem(**case), 0.01, False, None, 1000)
    assert kind == "relaxation"
    assert "too many combinations" in note
    assert bound == pytest.approx(_by_cvxpy(case), rel=2e-3)
    assert bound <= brute_force.optimum(case)


@pytest.mark.parametrize("feature", ["singular", "delivery", "all"])
def test_both_bounds_hold_for_the_estimate(feature):
    case = oracle.random_case(3, feature) | {"minimise": "estimate"}
    problem = Problem(**case)
    best = best_bound(problem, 0.1, False, None, 1000)[0]
    assert 0 < relaxed_bound(problem) <= best <= brute_force.optimum(case)
