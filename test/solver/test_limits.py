"""The errors for bad input, conflicting constraints, overflow and a search that is too large."""

import numpy as np
import pytest

from sensor_scheduler import InfeasibleError, LimitError, Problem, SchedulerError, Sensor, solve
from sensor_scheduler.solver.plan import METHODS
from support import CASES


def test_exact_search_that_outgrows_its_limit_suggests_epsilon(cli):
    message = cli(
        "solve", CASES / "paper.yaml", "--method", "exact", "--max-branches", 500, status=2
    )
    assert "500 branches" in message
    assert "--method epsilon" in message


@pytest.mark.parametrize("options", [{"method": method} for method in METHODS] + [{"budget": 0.1}])
def test_overflow_names_the_state(options):
    sensors = [Sensor("a", [[1, 0]], 1), Sensor("b", [[2, 0]], 1)]
    problem = Problem(np.diag([0.5, 10]), 1, 1, sensors, 400, states=["calm", "wild"])
    with pytest.raises(LimitError, match="state wild overflows"):
        solve(problem, **options)


def test_huge_prior_with_a_precise_sensor_stays_positive():
    plan = solve(Problem(1, 0, 1e14, [Sensor("a", 1, 1e-6)], 5), "exact")
    assert 0 < plan.cost < 1


def test_conflict_names_only_the_constraints_in_it():
    sensors = [
        Sensor("a", 1, 1, max_gap=2),
        Sensor("b", 1, 1, max_gap=3),
        Sensor("c", 1, 1, max_gap=12),
        Sensor("d", 1, 1, cooldown=2),
    ]
    with pytest.raises(InfeasibleError, match=r"of: a.max_gap: 2, b.max_gap: 3, c.max_gap: 12$"):
        solve(Problem(1, 1, 1, sensors, 40))


def test_cooldown_without_idling_is_a_named_conflict():
    with pytest.raises(InfeasibleError, match=r"allow_idle: false, a.cooldown: 1"):
        solve(Problem(1, 1, 1, [Sensor("a", 1, 1, cooldown=1)], 3))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"A": [[1, 2]]}, "A must be square"),
        ({"Q": [[1, 2], [2, 1]]}, "Q is indefinite"),
        ({"P0": np.nan}, "P0 holds a value that is not finite"),
        ({"horizon": 0}, "horizon must be"),
        ({"step_weights": [1]}, "step_weights must be 3"),
        ({"sensors": [Sensor("a", [[1]], 1)]}, "a.C has 1 columns"),
        ({"sensors": [Sensor("a", [[1, 0]], 0)]}, "a.R has a variance of zero"),
        ({"sensors": [Sensor("a", [[1, 0]], 1, delivery=2)]}, "a.delivery"),
        ({"exclusive": [["a", "z"]]}, "no sensor z"),
        ({"sensors": {"a": Sensor("a", [[1, 0]], 1)}}, "must be a Sensor, not a str"),
        ({"state_weights": {"x1": 1}}, "state_weights must be numbers in order"),
    ],
)
def test_error_in_a_problem_names_the_argument(change, message):
    good = {"A": np.eye(2), "Q": 1, "P0": 1, "sensors": [Sensor("a", [[1, 0]], 1)], "horizon": 3}
    with pytest.raises(SchedulerError, match=message):
        Problem(**good | change)
