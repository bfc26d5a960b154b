"""Picking a slot's sensors one after another, where their combinations cannot be listed."""

import itertools
import math

import numpy as np
import pytest

from sensor_scheduler import InfeasibleError, LimitError, Problem, Sensor, find_cycle, solve
from sensor_scheduler.runtime.policies.constraints import can_hold
from sensor_scheduler.solver import riccati, rules
from sensor_scheduler.solver.planners import planner_for
from sensor_scheduler.solver.sequential import Sequential
from support import oracle


def unlisted(monkeypatch, case):
    """The problem as it would be if its combinations were too many to list."""
    with monkeypatch.context() as patch:
        patch.setattr(rules, "MAX_ACTIONS", 0)
        problem = Problem(**case)
    assert not problem.rules.listed
    return problem


def several(seed, feature):
    case = oracle.random_case(seed, feature)
    return case | {"per_slot": 2 + seed % 2, "minimise": ("prediction", "estimate")[seed // 2 % 2]}


@pytest.mark.parametrize("feature", oracle.FEATURES)
def test_picking_keeps_the_constraints_and_comes_near_the_optimum(monkeypatch, feature):
    for seed in range(8):
        case = several(seed, feature)
        listed, problem = Problem(**case), unlisted(monkeypatch, case)
        for size in range(4):
            for names in itertools.combinations(listed.names, size):
                tally = np.empty(5, dtype=np.int64)
                admitted = any(
                    listed.names_of(a) == names
                    and rules.admits(listed.rules, listed.rules.last, 0, a, tally)
                    for a in range(len(listed.rules.members))
                )
                assert can_hold(listed, names) <= admitted
                assert len(listed.rules.groups) or can_hold(problem, names) == admitted
        try:
            best = solve(listed, "exact").cost
        except InfeasibleError:
            for method in ("epsilon", "greedy", "round_robin"):
                with pytest.raises(InfeasibleError):
                    solve(problem, method)
            continue
        plans = [solve(problem, method) for method in ("epsilon", "greedy", "round_robin")]
        for plan in plans:
            assert oracle.is_feasible(case, plan.schedule), seed
            assert plan.cost == pytest.approx(oracle.cost_of(case, plan.schedule), rel=1e-9), seed
        assert plans[0].cost <= min(1.01 * best, *(p.cost * (1 + 1e-9) for p in plans)), seed
        assert plans[0].epsilon is None


@pytest.mark.parametrize("feature", ["cost", "delivery", "all"])
def test_picking_pays_the_penalty_of_an_error_limit_and_nears_the_optimum(feature):
    for seed in range(4):
        case = several(seed, feature)
        problem = Problem(**case)
        try:
            goal = {"limit": 0.5 * solve(problem, "exact").cost / case["horizon"], "penalty": 20.0}
        except InfeasibleError:
            continue
        problem = problem.with_parts(problem.terms._replace(**goal))
        best = Sequential(100).plan(problem, 0.01)
        schedule = [problem.names_of(action) for action in best.actions]
        assert best.cost == pytest.approx(oracle.cost_of(case, schedule, **goal), rel=1e-9)
        assert best.cost <= 1.01 * solve(problem, "exact").cost


def stations(horizon=6, exclusive=(), P0=1.0, **terms):
    places = np.random.default_rng(0).random((37, 2))
    Q = np.exp(-3 * np.linalg.norm(places - places[:, None], axis=2))
    sensors = [
        Sensor(f"s{i}", row[None, None], np.full((1, 1, 1), 0.1), **terms)
        for i, row in enumerate(np.eye(37))
    ]
    return {
        "A": 0.9 * np.eye(37)[None], "Q": Q[None], "P0": P0 * np.eye(37), "sensors": sensors,
        "horizon": horizon, "step_weights": np.ones(horizon), "state_weights": np.eye(37),
        "allow_idle": False, "per_slot": 3, "exclusive": exclusive, "minimise": "estimate",
    }  # fmt: skip


@pytest.mark.parametrize("terms", [{}, {"max_gap": 13}, {"cooldown": 20}, {"warmup": 2}])
def test_three_of_37_keep_every_constraint(terms):
    case = stations(30, [["s0", "s1", "s2", "s3"], ["s3", "s9"]], **terms)
    problem = Problem(**case)
    for plan in (
        solve(problem, budget=0.1),
        solve(problem, "greedy"),
        solve(problem, "round_robin"),
    ):
        assert oracle.is_feasible(case, plan.schedule)
        assert plan.cost == pytest.approx(oracle.cost_of(case, plan.schedule))


def test_three_of_37_name_a_conflict_and_refuse_to_be_exact():
    with pytest.raises(InfeasibleError, match="max_gap: 12"):
        solve(Problem(**stations(13, max_gap=12)), "round_robin")
    with pytest.raises(LimitError, match="too many to search exactly"):
        solve(Problem(**stations()), "exact")


def test_cycle_of_three_of_37_reports_its_true_steady_cost():
    cycle = find_cycle(Problem(**stations()))
    period = len(cycle.schedule)
    turns = math.ceil(150 / period)
    case = stations((turns + 1) * period)
    longer, shorter = (oracle.cost_of(case, cycle.schedule * t) for t in (turns + 1, turns))
    assert cycle.bounded
    assert cycle.cost == pytest.approx((longer - shorter) / period, rel=1e-4)


def test_a_warm_start_is_never_made_worse():
    problem = Problem(**stations())
    planner = planner_for(problem, 30)
    first = planner.plan(problem, 0.01)
    again = planner.plan(problem, 0.01, warm=first.actions, work=0)
    assert again.cost <= first.cost * (1 + 1e-12)
    assert again.cost == pytest.approx(riccati.evaluate(problem, again.actions))


def test_later_picks_stay_accurate_after_a_huge_prior(monkeypatch):
    """Once one is picked, what the others add is 1e-12 of what they promised before."""
    sensors = [Sensor(f"s{i}", [[1.0]], R) for i, R in enumerate([9.0, 1.0, 7.0, 2.0, 8.0, 3.0])]
    case = {"A": 1, "Q": 1, "P0": 1e12, "sensors": sensors, "horizon": 1, "per_slot": 3}
    assert solve(unlisted(monkeypatch, case), "greedy").schedule == (("s1", "s3", "s5"),)
