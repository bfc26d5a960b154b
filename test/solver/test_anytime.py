"""The anytime search: its budgets, and planning again from the last tick's plan."""

import pytest

from harness.random_systems import random_system
from sensor_scheduler import Problem, Sensor, solve
from sensor_scheduler.solver import riccati
from sensor_scheduler.solver.anytime import Anytime


def test_replanning_stops_far_below_its_budget_with_the_same_choice():
    problem = random_system(8, 20)
    first = Anytime(2000).plan(problem, 0.0, work=10**8)
    again = Anytime(2000).plan(problem, 0.0, work=10**8, warm=first.actions[:-1])
    assert again.actions[0] == first.actions[0]
    assert again.work < first.work / 5


@pytest.mark.parametrize("change", ["prices", "limit"])
def test_replanning_notices_a_changed_problem(change):
    problem = Problem(1.0, 1.0, 1.0, [Sensor("a", 1.0, 0.1, cost=1e3)], 6, allow_idle=True)
    planner = Anytime(2000)
    idle = planner.plan(problem, 0.01).actions
    assert problem.names_of(idle[0]) == ()
    if change == "prices":
        problem = problem.with_parts(rules=problem.rules._replace(prices=problem.rules.prices * 0))
    else:
        problem = problem.with_parts(problem.terms._replace(limit=1.5, penalty=1e6))
    best = planner.plan(problem, 0.01, warm=idle[1:])
    assert problem.names_of(best.actions[0]) == ("a",)
    assert best.cost == pytest.approx(riccati.evaluate(problem, best.actions))


def test_anytime_keeps_to_a_work_budget_and_improves_with_it():
    problem = random_system(8, 40, states=6, sensors=8)
    results = {work: Anytime(2000).plan(problem, 0.0, work=work) for work in (10**6, 10**7, 10**8)}
    assert all(best.work < 1.1 * work for work, best in results.items())
    costs = [best.cost for best in results.values()]
    assert costs == sorted(costs, reverse=True)
    assert costs[-1] < solve(problem, "greedy").cost


def test_anytime_stops_at_a_deadline_that_has_passed():
    best = Anytime(2000).plan(random_system(8, 40), 0.0, deadline=0.0)
    assert (best.tried, len(best.actions)) == (None, 40)


def test_anytime_never_loses_its_warm_start():
    problem = random_system(8, 40, states=6, sensors=8)
    good = Anytime(2000).plan(problem, 0.0, work=10**8)
    assert Anytime(2000).plan(problem, 0.0, work=0, warm=good.actions).cost == pytest.approx(
        good.cost
    )
