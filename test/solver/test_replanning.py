"""Planning again from the last tick's plan: little work, and no trust in what has changed."""

import pytest

from harness.random_systems import random_system
from sensor_scheduler import Problem, Sensor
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
