"""What `check` and the commands that read a log say about a model that cannot be trusted."""

import math
from contextlib import closing

import numpy as np
import pytest

from harness.recordings import BagWriter, write_simulated
from sensor_scheduler import load_model
from sensor_scheduler.errors import ModelError
from sensor_scheduler.model.syntax.todos import todo
from support import TICK, model_of

ANCHORS = """tick: 0.1
model: {motion: random_walk}
sensors:
  a:
    R: 0.01
    range_to: %s
  b: {R: 0.01, range_to: %s}
planner: {policy: round_robin}
"""
OPEN = todo("[0, 0]", "its place")


@pytest.mark.parametrize(
    ("a", "b", "problem"),
    [
        (OPEN, "[0, 5]", "model.yaml:6: range_to is still the TODO [0, 0]; give its place"),
        (OPEN.replace("0, 0", "0,0", 1), "[0, 5]", "range_to is still the TODO"),
        (OPEN.replace("0, 0", "3, 0", 1), "[0, 5]", None),
        ("[0, 0]  # TODO: survey it again", "[0, 5]", None),
        ("[0, 0]", "[0, 0, 0]", "a, b all range to [0.0, 0.0, 0.0]"),
    ],
)
def test_check_objects_until_a_made_up_value_is_replaced(cli, model_file, a, b, problem):
    problems = cli("check", model_file(ANCHORS % (a, b)), "--json")["problems"]
    problems = [text for text in problems if "mirror image" not in text]  # Two anchors leave one.
    assert [problem in text for text in problems] == [True] * bool(problem)


def test_replay_warns_of_an_open_todo(cli, model_file, tmp_path):
    path = model_file(ANCHORS % (OPEN, "[0, 5]"))
    log, _ = write_simulated(tmp_path, load_model(path), 20)
    assert "is not ready" in cli("check", path)
    assert "still the TODO" in cli("replay", path, log, "--json")["warnings"][0]


@pytest.mark.parametrize("command", ["replay", "compare", "calibrate"])
def test_truth_that_is_also_a_sensor_gets_a_warning(cli, model_file, tmp_path, command):
    model = model_file(
        "tick: 0.1\nmodel: {motion: random_walk}\nplanner: {horizon: 2}\n"
        "sensors: {camera: {topic: pose, type: PointStamped, R: 0.01}}"
    )
    with closing(BagWriter(tmp_path / "bag")) as bag:
        for k in range(1, 80):
            for topic, x in (("/rover/pose", math.sin(k / 9)), ("/mocap", math.sin(k / 8))):
                bag.write(topic, "geometry_msgs/msg/PointStamped", k * TICK, point__x=x)
    cli(command, model, "bag", "--truth-topic", "/rover/pose")
    assert "the truth /rover/pose is also the sensor camera" in cli.stderr
    cli("replay", model, "bag", "--truth-topic", "/mocap")
    assert "also the sensor" not in cli.stderr


@pytest.mark.parametrize("endless", [".inf", "inf", "+.Inf"])
def test_reach_may_have_no_far_end(endless):
    sensor = model_of(ANCHORS % ("[1, 1]", f"[0, 0], reach: [0.2, {endless}]")).sensors["b"]
    places = np.array([[0.1, 0], [0.3, 0], [1e6, 0]])
    assert sensor.in_reach(places, 1e-6 * np.eye(2)).tolist() == [False, True, True]
    with pytest.raises(ModelError, match="nearest, farthest"):
        model_of(ANCHORS % ("[1, 1]", f"[0, 0], reach: [{endless}, {endless}]"))


@pytest.mark.parametrize(
    ("states", "names"),
    [
        ("t, x, y", "state_t x y"),
        ("sigma_x, x, y", "state_sigma_x x y"),
        ("t, state_t, sigma_t", "state_state_t state_t sigma_t"),
    ],
)
def test_no_column_of_an_estimate_is_there_twice(cli, model_file, tmp_path, states, names):
    model = model_file(
        f"tick: 1\nmodel: {{motion: random_walk, axes: [{states}]}}\n"
        "sensors: {a: {C: [1, 0, 0], R: 1}}\nplanner: {policy: all}"
    )
    cli("replay", model, model_file("t,a\n0,1\n1,2\n", "log.csv"), "--estimate", "out.csv")
    header = (tmp_path / "out.csv").read_text().splitlines()[0].split(",")
    assert header == ["t", *names.split(), *(f"sigma_{name}" for name in names.split())]


def test_truth_that_was_exported_from_a_sensor_gets_a_warning(cli, model_file, tmp_path):
    model = model_file(
        "tick: 0.1\nmodel: {motion: random_walk}\nplanner: {policy: all}\n"
        "sensors: {camera: {topic: pose, type: PointStamped, R: 0.01}}"
    )
    with closing(BagWriter(tmp_path / "bag")) as bag:
        for k in range(1, 80):
            bag.write("/pose", "geometry_msgs/msg/PointStamped", k * TICK, point__x=math.sin(k / 9))
    for error, warned in ((0.0, True), (0.01, False)):
        rows = "".join(f"{k / 10},{math.sin(k / 9) + error:.5f},0\n" for k in range(1, 80))
        cli("replay", model, "bag", "--truth", model_file(f"t,x,y\n{rows}", "truth.csv"))
        assert ("the readings of camera equal the truth" in cli.stderr) == warned
