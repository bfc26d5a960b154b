"""Nuisance states: when the filter has them, what they cure, and where they show."""

import math
import re

import numpy as np
import pytest

from harness.scenarios.faults import Drive, rover, run
from harness.textbook import errors, ours
from sensor_scheduler import ModelError, build_problem
from sensor_scheduler.offline.comparison.simple_policies import at_equal_spending
from sensor_scheduler.offline.comparison.starts import Seeds
from sensor_scheduler.offline.runs.spending import with_spending
from sensor_scheduler.runtime.estimation.biases import filter_model, planner_model
from sensor_scheduler.runtime.estimation.estimator import Estimator
from sensor_scheduler.runtime.reading import Reading
from support import TICK, model_of

ROVER = """
tick: 0.1
model: {motion: unicycle}
sensors:
  gps: {measures: [x, y], R: 0.25}
  wheels: {measures: [vx], R: 0.01, always_on: true}
  imu: {measures: [yaw, wz], R: 0.01, always_on: true}
"""
GOAL = "planner: {goal: {accuracy: 1}}\n"
USUAL = ("wheels.scale", "imu.offset.yaw", "imu.offset.wz")


def added(text):
    model = model_of(text)
    return filter_model(model).states[len(model.states) :]


@pytest.mark.parametrize(
    ("more", "states"),
    [
        ("", ()),
        (GOAL, USUAL),
        ("filter: {biases: true}", USUAL),
        (GOAL + "filter: {biases: false}", ()),
    ],
)
def test_goal_adds_bias_states_unless_the_model_says_otherwise(more, states):
    assert added(ROVER + more) == states


def test_sensor_with_a_drift_of_its_own_gets_no_bias_state():
    text = ROVER.replace("[vx], R: 0.01", "[vx], R: 0.01, drift: {sigma: 0.1, tau: 9}")
    assert added(text + GOAL) == USUAL[1:]


def test_external_estimator_cannot_have_bias_states():
    with pytest.raises(ModelError, match=r"filter\.external"):
        model_of(ROVER + "filter: {biases: true, external: /odometry/filtered}")


def test_bias_states_reach_the_scheduler_and_no_output():
    model = model_of(ROVER + GOAL)
    estimator = Estimator(model, 0)
    assert [part.shape for part in estimator.advance(0)] == [(5,), (5, 5)]
    assert build_problem(model).terms.A[0].shape == model.P0.shape == (5, 5)
    assert len(estimator.belief(0).mean) == len(planner_model(model).states) > 5 + len(USUAL)


def test_simple_policies_are_run_with_the_same_filter_as_the_planner():
    comparison = at_equal_spending(Seeds(with_spending(model_of(ROVER), 0.2), 1, 40))
    models = [row.scores[0].model for row in comparison.all_runs]
    assert not all(model.planner.goal for model in models)
    assert {(filter_model(model).states[5:], model.slip) for model in models} == {(USUAL, True)}


def value_in(warnings, sensor, key):
    (text,) = (text for text in warnings if text.startswith(f"{sensor}:"))
    return float(re.search(rf"set {key}: (\S+)", text)[1])


@pytest.mark.parametrize("seed", range(3))
def test_steady_errors_are_reported_with_the_values_to_write(seed):
    drive = Drive(wheels=lambda t, v, yaw: 1.1 * v, gyro=lambda t, wz: wz - 0.02, compass=0.15)
    result = run(drive, seed)
    assert result.rmse < drive.goal
    assert value_in(result.warnings, "wheels", "scale") == pytest.approx(1.1, abs=0.03)
    assert value_in(result.warnings, "gyro", "offset") == pytest.approx(-0.02, abs=0.002)
    assert value_in(result.warnings, "heading", "offset") == pytest.approx(0.15, abs=0.03)
    assert result.rmse < run(drive, seed, rover(drive, biases=False)).rmse


@pytest.mark.parametrize("seed", range(3))
def test_scale_of_the_wheels_is_not_blamed_for_an_uncertain_heading(seed):
    assert "wheels" not in run(Drive(gyro=lambda t, wz: None, gps_sigma=0.1), seed).named


def test_ranges_that_are_all_too_long_are_scaled_back():
    anchors, rng = [[-20, -20], [20, -20], [20, 20], [-20, 20]], np.random.default_rng(0)
    text = "tick: 0.1\nmodel: {motion: constant_velocity, process_noise: 0.1}\n"
    text += "filter: {biases: true}\nsensors:\n"
    text += "".join(f"  a{i}: {{range_to: {a}, R: 0.04}}\n" for i, a in enumerate(anchors))
    path = [(12 * math.sin(k / 100), 12 * math.sin(k / 170)) for k in range(600)]
    readings = [
        Reading(k * TICK, f"a{k % 4}", rng.normal(1.07 * math.dist(anchors[k % 4], place), 0.2, 1))
        for k, place in enumerate(path)
    ]
    estimator = Estimator(model := model_of(text), 0)
    assert errors(ours(model, readings, estimator), path)[100:].max() < 0.6
    assert value_in(estimator.warnings(), "a0", "scale") == pytest.approx(1.07, abs=0.005)
