"""The built-in motion and measurement models."""

import math

import numpy as np
import pytest

from sensor_scheduler import SensorModel, build_problem, solve
from sensor_scheduler.model.motion import Continuous, Kinematic, Rescaled, Unicycle, WithDrift
from support import model_of


@pytest.mark.parametrize("order", [0, 1, 2])
@pytest.mark.parametrize("axes", ["x", "xyz"])
def test_kinematic_models_equal_their_exact_discretisation(order, axes):
    density, n = np.arange(1.0, len(axes) + 1), len(axes) * (order + 1)
    Qc = np.diag(np.pad(density, (n - len(axes), 0)))
    exact = Continuous("s" * n, np.eye(n, k=len(axes)), Qc).step(np.ones(n), 3.7)
    for ours, theirs in zip(
        Kinematic(axes, order, density).step(np.ones(n), 3.7), exact, strict=True
    ):
        assert ours == pytest.approx(theirs, abs=1e-9)


def test_stiff_system_reaches_its_steady_variance():
    _, A, Q = Continuous(["x"], np.array([[-1e4]]), np.array([[6.0]])).step(np.ones(1), 1.0)
    assert (A[0, 0], Q[0, 0]) == (pytest.approx(0), pytest.approx(6 / 2e4))


@pytest.mark.parametrize("turn", [0.0, 0.9])
def test_unicycle_jacobian_matches_differences(turn):
    motion, x = Unicycle(1, 1, 0), np.array([1, 2, 0.7, 1.5, turn])
    columns = [
        (motion.step(x + e, 0.5)[0] - motion.step(x - e, 0.5)[0]) / 2e-4 for e in 1e-4 * np.eye(5)
    ]
    assert motion.step(x, 0.5)[1] == pytest.approx(np.transpose(columns), abs=1e-6)


def test_unicycle_drives_an_exact_arc():
    assert Unicycle(1, 1, 0).step(np.array([0, 0, 0, 1.0, 1.0]), math.pi)[0][:2] == pytest.approx(
        [0, 2]
    )


def motions():
    plain = [
        Kinematic("xy", 1, np.array([0.1, 0.2])),
        Continuous("ab", np.array([[0, 1], [-2, -0.3]]), np.eye(2)),
        Unicycle(0.1, 0.2, 0.3),
    ]
    drifting = [WithDrift(m, ["d", "e"], np.array([1, 2.0]), np.array([3, 9.0])) for m in plain]
    rescaled = Rescaled(drifting[2], 5)
    rescaled.factor = 2.5
    return [*plain, *drifting, rescaled]


@pytest.mark.parametrize("motion", motions(), ids=lambda motion: type(motion).__name__)
def test_many_steps_at_once_equal_single_steps(motion):
    X = motion.trajectory(np.linspace(0.5, 1, len(motion.states)), 0.3, 4)
    ends, *matrices = map(np.array, zip(*(motion.step(x, 0.3) for x in X[:-1]), strict=True))
    assert X[1:] == pytest.approx(ends)
    assert np.array(motion.jacobians(X[:-1], 0.3)) == pytest.approx(np.array(matrices))
    if motion.linear:
        steps = [motion.step(X[0], dt)[1:] for dt in (0.0, 0.1, 2.0)]
        assert np.stack(motion.transitions([0.0, 0.1, 2.0]), 1) == pytest.approx(np.array(steps))


def landmark(options):
    return (
        model_of(f"tick: 1\nmodel: {{motion: unicycle}}\nsensors: {{s: {{{options}, R: 1}}}}")
        .sensors["s"]
        .model
    )


def test_range_and_bearing_are_measured_from_the_mount():
    sensor = landmark("range_bearing_to: [3, 5], mount: [1, 0], facing: -0.5")
    reading = sensor.linearise(np.array([[0, 0, math.pi / 2, 0, 0]]))[0][0]
    assert reading == pytest.approx([5, math.atan2(4, 3) - math.pi / 2 + 0.5])


def test_landmark_jacobian_matches_differences():
    sensor, X = (
        landmark("range_bearing_to: [3, 5, 1], mount: [0.4, -0.2, 0.3]"),
        np.array([[1, -2, 2.5, 1, 0]]),
    )
    sensor.predict = lambda x: sensor.linearise(x[None])[0][0]
    assert sensor.linearise(X)[1] == pytest.approx(SensorModel.linearise(sensor, X)[1], abs=1e-7)


def test_jacobian_is_finite_on_the_landmark_itself():
    assert np.isfinite(landmark("range_bearing_to: [0, 0]").linearise(np.zeros((1, 5)))[1]).all()


def test_field_of_view_and_reach_limit_a_sensor_unless_the_robot_is_lost():
    sensor = landmark("range_to: [5, 0], reach: [1, 6], field_of_view: 1")
    X = np.array(
        [[0, 0, 0, 0, 0], [0, 0, 1, 0, 0], [-2, 0, 0, 0, 0], [4.5, 0, 0, 0, 0]], dtype=float
    )
    assert sensor.in_reach(X, 1e-4 * np.eye(5)).tolist() == [True, False, False, False]
    assert sensor.in_reach(X, 100 * np.eye(5)).all()


def test_planner_waits_until_a_sensor_is_in_reach():
    model = model_of(
        "tick: 1\nmodel: {motion: constant_velocity, x0: {vx: 1}, P0: 0.01}\nsensors:\n"
        "  near: {range_to: [6, 0], reach: 2.5, R: 1e-4}\n"
        "  poor: {measures: [x], R: 100}\nplanner: {horizon: 6}"
    )
    assert [names[0] for names in solve(build_problem(model)).schedule] == ["poor"] * 4 + [
        "near"
    ] * 2


def test_drift_adds_a_stationary_state_that_the_sensor_reads():
    model = model_of("tick: 1\nmodel: {motion: random_walk, axes: [x]}\n"
                     "sensors: {s: {C: 1, R: 1, offset: 2, drift: {sigma: 0.5, tau: 3}}}")  # fmt: skip
    _, A, Q = model.motion.step(model.x0, 1.0)
    assert model.states == ("x", "s.drift")
    assert (A[1, 1], (A @ model.P0 @ A.T + Q)[1, 1]) == pytest.approx((math.exp(-1 / 3), 0.25))
    assert model.sensors["s"].observe(np.array([[10.0, 0.3]]))[0][0, 0] == pytest.approx(12.3)
