"""What `check` says of a goal. The policies are simple ones, whose behaviour is known."""

import pytest

WALK = """
tick: 1
model: {states: [x], A: [[1]], Q: 0.1, P0: 0.1}
sensors: {gps: {measures: [x], R: 0.01, cost: 1}}
planner: {policy: POLICY}
"""


@pytest.fixture
def check(cli, model_file):
    def run(policy, *flags, text=WALK):
        return cli("check", model_file(text.replace("POLICY", policy)), *flags, "--json")

    return run


def test_slow_start_up_is_waited_out(check):
    """The variance is 1 / k after k readings, so the goal holds from about slot 150 on."""
    text = WALK.replace("Q: 0.1, P0: 0.1", "Q: 1e-9, P0: 100").replace("R: 0.01", "R: 1")
    result = check("all", "--accuracy", 150**-0.5, text=text)
    assert result["verdict"].startswith("The goal is met")
    assert (result["goal_met"], result["problems"]) == (1, [])


def test_reserve_does_not_pass_for_a_power_above_the_goal(check):
    result = check("threshold", "--power", 0.3, "--reserve", 20)
    assert result["power"] == pytest.approx(0.3, rel=0.01)
    assert result["verdict"].startswith("The goal is met")


def test_policy_that_ignores_the_power_goal_does_not_meet_it(check):
    result = check("all", "--power", 0.5, "--reserve", 2)
    assert result["verdict"].startswith("The goal is not met")
    assert result["problems"] == ["all spends 1 a second, beyond the power goal of 0.5"]


def test_goal_that_only_the_policy_misses_is_not_called_impossible(check):
    result = check("fixed_rate, options: {periods: {gps: 10}}", "--accuracy", 0.75)
    assert result["goal_met"] == pytest.approx(0.5, abs=0.02)
    assert result["verdict"].startswith("The goal is not met")
    assert "is within reach, but fixed_rate meets it in only" in result["problems"][0]


def test_run_covers_a_lap_of_the_route(check):
    text = """
tick: 1
model: {motion: random_walk, process_noise: 0.01, P0: 0.1}
sensors: {gps: {measures: [x, y], R: 0.01}}
planner: {policy: POLICY}
simulation: {route: [[180, 0], [0, 0]], speed: 1}
"""
    assert check("all", "--accuracy", 1, text=text)["simulated_slots"] == 480
