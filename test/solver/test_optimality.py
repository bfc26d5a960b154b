"""Every method against the enumerated optimum, and the certificate's lower bound."""

import json
import math

import brute_force
import numpy as np
import pytest

from sensor_scheduler import InfeasibleError, Problem, build_problem, load_model, solve
from support import CASES, oracle

EXPECTED = json.loads((CASES / "expected.json").read_text())


@pytest.mark.parametrize("name", EXPECTED)
def test_exact_gives_the_enumerated_optimum(cli, name):
    result = cli("solve", CASES / name, "--method", "exact", "--json")
    assert result["cost"] == pytest.approx(EXPECTED[name]["cost"], rel=1e-7)
    assert result["schedule"] == EXPECTED[name]["schedule"]


@pytest.mark.parametrize("feature", oracle.FEATURES)
def test_quick_enumeration_finds_the_optimum_of_the_full_one(feature):
    case = oracle.random_case(1, feature) | {"minimise": "estimate"}
    goal = {"limit": 1.0, "penalty": 20.0}
    assert brute_force.optimum(case, **goal) == oracle.optimum(case, **goal)


@pytest.fixture
def brief_relaxation(monkeypatch):
    """Cut the relaxation short. Each of its steps gives a bound, so a few test as much as all."""
    monkeypatch.setattr("sensor_scheduler.solver.relaxation._STEPS", 5)


@pytest.mark.usefixtures("brief_relaxation")
@pytest.mark.parametrize(("minimise", "seeds"), [("prediction", 40), ("estimate", 8)])
@pytest.mark.parametrize("feature", oracle.FEATURES)
def test_every_method_brackets_the_optimum(feature, minimise, seeds):
    solved = 0
    for seed in range(seeds):
        case = oracle.random_case(seed, feature) | {"minimise": minimise}
        problem, best = Problem(**case), brute_force.optimum(case)
        if best == math.inf:
            for method in ("exact", "greedy", "round_robin"):
                with pytest.raises(InfeasibleError):
                    solve(problem, method)
            continue
        solved += 1
        plans = {
            "exact": solve(problem, "exact", certify=True),
            "exact hierarchical": solve(problem, "hierarchical", epsilon=0, certify=True),
            "exact anytime": solve(problem, "exact", budget=60, certify=True),
            "relative": solve(problem, epsilon=0.2, certify=True),
            "absolute": solve(problem, epsilon=0.5, absolute=True, certify=True),
            "hierarchical": solve(problem, "hierarchical", epsilon=0.05, certify=True),
            "greedy": solve(problem, "greedy", certify=True),
            "round_robin": solve(problem, "round_robin", certify=True),
            "no time": solve(problem, budget=1e-9),
        }
        for name, plan in plans.items():
            assert oracle.is_feasible(case, plan.schedule), (seed, name)
            true_cost = oracle.cost_of(case, plan.schedule)
            assert plan.cost == pytest.approx(true_cost, rel=1e-9), (seed, name)
            if name != "no time":
                assert plan.lower_bound <= best, (seed, name)
            if name.startswith("exact"):
                assert plan.cost == pytest.approx(best, rel=1e-8), (seed, name)
        baseline = min(plans["greedy"].cost, plans["round_robin"].cost)
        assert plans["no time"].cost <= baseline * (1 + 1e-9)
    assert solved >= 3 * seeds / 8


@pytest.mark.parametrize(("epsilon", "branches"), [(0.01, 185), (0.1, 37), (0.2, 27), (0.5, 17)])
def test_the_papers_example_has_the_documented_cost_and_branches(cli, epsilon, branches):
    result = cli("solve", CASES / "paper.yaml", "--absolute", "--epsilon", epsilon, "--json")
    assert result["cost"] == pytest.approx(867.180, abs=5e-4)
    assert np.mean(result["branches"][-8:]) == pytest.approx(branches, rel=0.1)


def test_certificate_proves_a_gap_under_one_percent(cli):
    result = cli("solve", CASES / "paper.yaml", "--certify", "--epsilon", 0.005, "--json")
    assert 0.99 * result["cost"] < result["lower_bound"] < result["cost"]


def test_certificate_falls_back_on_the_relaxation_and_says_why():
    problem = build_problem(load_model(CASES / "paper.yaml"), horizon=5)
    plan = solve(problem, "greedy", certify=True, max_branches=5)
    assert 0 < plan.lower_bound < solve(problem, "exact").cost
    assert (plan.bound, "5 branches" in plan.note) == ("relaxation", True)
