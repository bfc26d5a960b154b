"""The objectives: prediction or estimate, an error limit, and their gradients."""

import math

import brute_force
import numpy as np
import pytest

from harness.models import model_from
from harness.random_systems import random_system
from sensor_scheduler import (
    ModelError,
    Problem,
    SchedulerError,
    Sensor,
    build_problem,
    find_cycle,
    solve,
)
from sensor_scheduler.solver import adjoint, baselines, riccati, search
from support import oracle


def test_the_estimate_counts_a_state_that_the_motion_forgets():
    """With A = 0 no reading helps the prediction, but each still halves the estimate's variance."""
    document = {
        "tick": 1,
        "model": {"A": [[0]], "Q": 1, "P0": 1},
        "sensors": {"a": {"C": [[1]], "R": 1, "cost": 0.25}},
    }

    def problem(**planner):
        planner |= {"allow_idle": True, "horizon": 4}
        return build_problem(model_from(document | {"planner": planner}))

    assert solve(problem()).schedule == ((),) * 4
    assert solve(problem(minimise="estimate")).cost == pytest.approx(4 * 0.75)
    cycle = find_cycle(problem(minimise="estimate"))
    assert (cycle.schedule, cycle.cost) == ((("a",),), pytest.approx(0.75))
    with pytest.raises(ModelError, match=r"planner\.minimise cannot be 'estimates'"):
        problem(minimise="estimates")
    with pytest.raises(SchedulerError, match="minimise cannot be 'now'"):
        Problem(1, 1, 1, [Sensor("a", 1, 1)], 1, minimise="now")


@pytest.mark.parametrize("minimise", ["prediction", "estimate"])
@pytest.mark.parametrize("most_compiled", [100, 0], ids=["compiled", "plain"])
@pytest.mark.parametrize("feature", ["varying", "per_slot", "always_on"])
def test_sensitivities_are_the_gradient_of_the_later_cost(
    feature, most_compiled, minimise, monkeypatch
):
    monkeypatch.setattr(adjoint, "_MOST_COMPILED_STATES", most_compiled)
    problem = Problem(**oracle.random_case(3, feature), minimise=minimise)
    terms = problem.terms._replace(terminal=problem.terms.W @ problem.terms.W)
    actions, Q = baselines.round_robin(problem), terms.Q[np.arange(problem.horizon) % len(terms.Q)]
    found = adjoint.sensitivities(problem.with_parts(terms), actions)
    for k in range(problem.horizon):
        change = np.zeros_like(Q)
        change[k] = 1e-6 * terms.P0
        up, down = (
            riccati.evaluate(problem.with_parts(terms._replace(Q=Q + sign * change)), actions)
            for sign in (1, -1)
        )
        own = terms.q[k] * terms.W * (minimise == "prediction")
        assert ((found[k] + own) * change[k]).sum() == pytest.approx((up - down) / 2, rel=1e-4)


@pytest.mark.parametrize("minimise", ["prediction", "estimate"])
@pytest.mark.parametrize("feature", ["plain", "cost", "warmup", "per_slot", "all"])
def test_a_limit_on_the_error_is_planned_exactly(feature, minimise):
    binding = 0
    for seed in range(6):
        case = oracle.random_case(seed, feature) | {"minimise": minimise}
        if (free := brute_force.optimum(case)) == math.inf:
            continue
        goal = {"limit": 0.5 * free / case["horizon"], "penalty": 20.0}
        best, problem = brute_force.optimum(case, **goal), Problem(**case)
        problem = problem.with_parts(problem.terms._replace(**goal))
        binding += best > 1.01 * free
        for plan in (
            solve(problem, "exact"),
            solve(problem, "exact", budget=60),
            solve(problem, "hierarchical", epsilon=0),
        ):
            assert plan.cost == pytest.approx(best, rel=1e-8), seed
            assert plan.cost == pytest.approx(oracle.cost_of(case, plan.schedule, **goal))
        greedy = solve(problem, "greedy", certify=True, epsilon=0.1)
        assert greedy.lower_bound <= best
        if (compiled := search.Search(problem).run(problem, beam=1)).done:
            assert compiled.cost == pytest.approx(greedy.cost), seed
    assert binding


def test_under_a_limit_only_single_branches_prune():
    """A mix of reading x and reading y is below `both`, but neither is alone."""
    sensors = [
        Sensor("x", [[1, 0]], 0.01, available=[True, False]),
        Sensor("y", [[0, 1]], 0.01, available=[True, False]),
        Sensor("both", np.eye(2), 1.2, available=[True, False], cost=1),
    ]
    problem = Problem(np.eye(2), 0, 1, sensors, 2, state_weights=[1, 0.5])
    limited = problem.with_parts(problem.terms._replace(limit=1e3, penalty=1.0))
    assert solve(problem, "exact").branches[0] == 2
    assert solve(limited, "exact").branches[0] == 3


def test_first_sensitivity_predicts_the_cost_of_a_changed_covariance():
    problem, actions = random_system(3, 6), [0, 1, 2, 2, 0, 1]
    S, nudge = riccati.step(problem.terms, problem.terms.P0, 0, [0]), 1e-6 * np.ones((4, 4))

    def later_cost(start):
        return riccati.evaluate(problem.with_parts(problem.terms._replace(P0=start)), actions[1:])

    predicted = (adjoint.sensitivities(problem, actions)[0] * nudge).sum()
    assert later_cost(S + nudge) - later_cost(S) == pytest.approx(predicted, rel=1e-4)
