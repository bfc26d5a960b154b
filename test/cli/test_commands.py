"""What `solve` and `check` print, and how every command refuses bad input."""

import pytest

from sensor_scheduler.offline.checking import steady_run
from sensor_scheduler.offline.checking.explain import unobserved_states
from support import CASES, PLANE, model_of


def test_solve_prints_a_readable_plan(cli):
    text = cli("solve", CASES / "energy.yaml", "--method", "exact", "--certify")
    assert "- s1 s1 s1 s1 s1 -" in text
    assert "no schedule is more than" in text


def test_solve_with_a_budget_beats_the_baselines(cli):
    def cost(*flags):
        return cli("solve", CASES / "paper.yaml", "--json", *flags)["cost"]

    assert cost("--budget", 0.001) <= cost("--method", "round_robin") < cost("--method", "greedy")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["solve", "missing.yaml"], "missing.yaml: cannot be read"),
        (["solve", "dem"], "did you mean demo?"),
        (["solve", "demo", "--epsilon", "-1"], "epsilon must be at least 0"),
        (["solve", "demo", "--epsilon", "nan"], "finite number"),
        (["solve", "demo", "--horizon", "0"], "horizon must be at least 1"),
        (["solve", "demo", "--budget", "0"], "--budget"),
        (["solve", CASES / "final.yaml", "--horizon", "3"], "step_weights has 7"),
        (["replay", "demo", "missing.csv"], "missing.csv: cannot be read"),
        (["replay", "demo", "x.csv", "--policy", "robin"], "did you mean round_robin?"),
        (["compare", "demo", "-o", "nowhere/report.html"], "folder does not exist"),
        (["calibrate", "demo", "x.csv"], "needs --truth"),
        (["solve", "\x1b[2J.yaml"], r"\x1b[2J.yaml"),
    ],
)
def test_bad_input_gives_status_two_and_its_cause(cli, arguments, message):
    assert message in cli(*arguments, status=2)


def test_check_names_what_nothing_observes_and_who_is_never_worth_a_slot(cli, model_file):
    text = PLANE.replace("[x, y], R: 0.04", "[x], R: 0.04").replace(
        "[x, y], R: 0.09", "[x], R: 900"
    )
    result = cli("check", model_file(text), "--json")
    assert (result["unobserved"], result["never_scheduled"]) == (["y"], ["b"])
    assert result["decision_seconds"] > 0
    assert not result["cycle"]["bounded"]


def test_check_explains_the_papers_example(cli):
    assert "s1 s2 s3 s4 (4 slots), costing 17.971 a slot" in cli("check", CASES / "paper.yaml")


def test_check_reports_an_overflow(cli, model_file):
    path = model_file(
        "tick: 1\nmodel: {A: [[1, 0], [0, 5]], Q: 1}\nsensors: {s: {C: [1, 0], R: 1}}"
    )
    assert "state x2 overflows" in cli("check", path)


@pytest.mark.parametrize(
    ("more", "hidden"), [("", ["x", "y", "yaw"]), ("  b: {range_to: [0, 9], R: 1}", [])]
)
def test_one_landmark_leaves_the_pose_unobserved(more, hidden):
    text = (
        "tick: 0.1\nmodel: {motion: unicycle}\nsensors:\n  a: {range_bearing_to: [5, 3], R: 0.01}\n"
    )
    assert unobserved_states(model_of(text + more)) == hidden


def test_check_names_sensors_that_share_their_numbers(cli, model_file):
    text = PLANE.replace("[x, y], R", "[x, y], topic: /where, R").replace(
        "horizon: 4", "policy: all"
    )
    (problem,) = cli("check", model_file(text), "--json")["problems"]
    assert (
        problem
        == "a, b read the same numbers from one topic; tell them apart with match or by their names"
    )


@pytest.mark.parametrize(
    ("flags", "problem"),
    [
        (["--accuracy", 0.5], ""),
        (["--accuracy", 0.01], "cannot be met; the best that can be had is about 0.2"),
        (["--accuracy", 0.2, "--power", 0.5], "that can be had within the power goal"),
        (["--power", 1, "--reserve", 0.5], "the reserve cannot pay for a reading of a, b, c"),
    ],
)
def test_check_says_whether_a_goal_can_be_met(cli, model_file, monkeypatch, flags, problem):
    # A run without pauses between readings would be doubled to the limit, with the same finding.
    monkeypatch.setattr(steady_run, "MOST_SLOTS", 400)
    problems = cli("check", model_file(PLANE), *flags, "--json")["problems"]
    assert problem in problems[0] if problem else problems == []
