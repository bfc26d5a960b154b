"""The covariance that the planner predicts is the one that the filter reaches."""

import numpy as np
import pytest

from harness.models import model_from
from sensor_scheduler import build_problem, find_cycle
from sensor_scheduler.model.linearise import Lineariser
from sensor_scheduler.offline.runs.loop import Loop
from sensor_scheduler.offline.runs.simulate import simulate
from sensor_scheduler.runtime.estimation.estimator import Estimator
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.solver import riccati
from support import SECOND

FIX = {"measures": ["x"], "R": 0.01}
STATES = {"states": ["x", "vx"], "P0": 0.1}
UNICYCLE = {"motion": "unicycle", "process_noise": [0.1, 0.02, 0.001], "x0": {"v": 1, "wz": 0.2}}
DRIFT = {"drift": {"sigma": 0.05, "tau": 3}}
# A motion, and what a sensor on it measures.
MOTIONS = {
    "discrete": ({"A": [[1, 0.5], [0, 0.9]], "Q": 0.1, **STATES}, {"measures": ["vx"]}),
    "continuous": ({"F": [[0, 1], [-4, -0.1]], "Qc": [0, 1], **STATES}, {"measures": ["vx"]}),
    "random_walk": ({"motion": "random_walk"}, {"measures": ["y"]}),
    "constant_velocity": ({"motion": "constant_velocity"}, {"measures": ["vx", "vy"]}),
    "constant_acceleration": ({"motion": "constant_acceleration"}, {"measures": ["ax"]}),
    "drift": ({"motion": "constant_velocity"}, {"measures": ["vx"], **DRIFT}),
    "unicycle": (UNICYCLE | {"P0": 0.001}, {"measures": ["vx", "wz"]}),
    "unicycle with drift": (UNICYCLE | {"P0": 0.001}, {"measures": ["wz"], **DRIFT}),
    "range": (
        {"motion": "random_walk", "process_noise": 0.001, "P0": 0.001},
        {"range_to": [30, 40]},
    ),
}
WHEEL = {"measures": ["vx"], "R": 1e-4, "always_on": True, "rate": 10}
TRACK = {"motion": "constant_velocity", "axes": ["x"], "process_noise": 1, "P0": 0.01}


def rover(motion=TRACK, tick=1, **sensors):
    return model_from({"tick": tick, "model": motion, "sensors": {"fix": FIX, **sensors}})


def filtered(model, slots, fixes=(), noise=None):
    """The filter's covariance after each slot. The readings are exact, and arrive at their rates."""
    estimator, rng, tick = Estimator(model, 0), np.random.default_rng(0), round(model.tick * SECOND)
    events = [(slot * tick, "fix") for slot in fixes]
    for name in model.always_on:
        sensor = model.sensors[name]
        times = np.arange(round(slots * sensor.per_slot)) * tick / sensor.per_slot
        events += [(round(t), name) for t in times if rng.random() < sensor.delivery]
    found = []
    for time, name in sorted(events + [((slot + 1) * tick, "") for slot in range(slots)]):
        if name:
            z = model.sensors[name].observe(estimator.estimate(time)[0][None])[0][0]
            reading = Reading(time, name, z, noise if name != "fix" else None)
            assert estimator.fuse(reading, time) is None
        else:
            found.append(estimator.advance(time)[1])
    return np.array(found)


def predicted(problem, fixes=()):
    found = [problem.terms.P0]
    for k in range(problem.horizon):
        found.append(riccati.step(problem.terms, found[-1], k, [0] * (k in fixes)))
    return np.array(found[1:])


def mismatch(P, reference):
    """The largest difference, in units of the reference's standard deviations."""
    sigma = np.sqrt(np.diagonal(reference, axis1=-2, axis2=-1))
    return np.abs((P - reference) / sigma[..., None] / sigma[..., None, :]).max()


@pytest.mark.parametrize("rate", [2, 4, 14, 50])
@pytest.mark.parametrize("name", MOTIONS)
def test_plan_and_roll_match_the_filter(name, rate):
    motion, reads = MOTIONS[name]
    model = rover(motion, 0.5, fast={**reads, "R": 1e-3, "always_on": True, "rate": rate})
    lineariser, fixes = Lineariser(model, 8), (2, 5)
    reference = filtered(model, 8, fixes)
    # A nonlinear model is linearised once a slot, where the filter does so at every reading.
    tolerance = 1e-3 if name == "range" else 1e-7 if model.motion.linear else 0.03
    assert mismatch(predicted(lineariser.at(model.x0, model.P0, 0), fixes), reference) < tolerance
    mean, P, path = model.x0, model.P0, model.x0
    for slot in range(8):
        mean, P = lineariser.roll(mean, P, [1] + [0] * (slot in fixes))
        path = model.motion.step(path, model.tick)[0]
    assert mismatch(P, reference[-1]) < tolerance
    assert mean == pytest.approx(path)


def test_a_slow_stream_keeps_its_gaps_beside_a_fast_one():
    gyro = WHEEL | {"measures": ["wz"], "rate": 40}
    model = rover(UNICYCLE | {"P0": 0.001}, gyro=gyro, wheel=WHEEL | {"rate": 2})
    planned = predicted(build_problem(model, 6))[-1]
    assert planned.diagonal() == pytest.approx(filtered(model, 6)[-1].diagonal(), rel=0.02)


@pytest.mark.parametrize(
    ("changes", "tolerance"),
    [
        ({"rate": 1.5}, 0.15),
        ({"rate": 2.5}, 0.15),
        ({"rate": 7.3}, 0.15),
        ({"delivery": 0.9}, 0.25),
        ({"delivery": 0.5}, 0.4),
    ],
)
def test_uneven_readings_are_planned_by_their_mean_age(changes, tolerance):
    model = rover(wheel=WHEEL | changes)
    drift = predicted(build_problem(model, 100))[-1, 0, 0]
    assert drift == pytest.approx(filtered(model, 100)[-1, 0, 0], rel=tolerance)


def test_lossy_readings_of_a_discrete_model_are_not_all_lost_together():
    model = rover(MOTIONS["discrete"][0], wheel=WHEEL | {"R": 0.01, "delivery": 0.5})
    steady = filtered(model, 100)[:, 1, 1].mean()
    assert predicted(build_problem(model, 5))[-1, 1, 1] == pytest.approx(steady, rel=0.02)


def test_noise_that_a_stream_reports_is_planned_with():
    model, R = rover(wheel=WHEEL), np.array([[0.3]])
    lineariser = Lineariser(model, 5)
    lineariser.at(model.x0, model.P0, 0)
    lineariser.set_noise(1, R)
    planned = predicted(lineariser.at(model.x0, model.P0, 0))
    assert mismatch(planned, filtered(model, 5, noise=R)) < 1e-7


def test_a_stream_that_is_silent_or_out_of_reach_promises_nothing():
    beacon = {"range_to": [1000], "reach": 5, "R": 1e-4, "always_on": True, "rate": 20}
    model = rover(wheel=WHEEL, beacon=beacon)
    lineariser = Lineariser(model, 3)
    for silent, rest in ((), rover(wheel=WHEEL)), ({1}, rover()):
        planned = predicted(lineariser.at(model.x0, model.P0, 0, silent=silent))
        assert mismatch(planned, filtered(rest, 3)) < 1e-7
    assert mismatch(lineariser.roll(model.x0, model.P0, [2])[1], filtered(rover(), 1)[0]) < 1e-7


def test_fast_odometry_costs_what_was_planned_and_no_more_than_any_fixed_period():
    planner = {"horizon": 20, "allow_idle": True, "state_weights": {"x": 1}}
    sensors = {"fix": FIX | {"cost": 1}, "wheel": WHEEL}
    model = model_from({"tick": 1, "model": TRACK, "sensors": sensors, "planner": planner})

    def fixed(period):
        last_turn = predicted(build_problem(model, 3 * period), range(0, 3 * period, period))
        return last_turn[-period:, 0, 0].mean() + 1 / period

    costs = []
    loop = Loop(model, lambda tick: costs.append(tick.prior[1][0, 0] + len(tick.sensors)))
    for time in range(0, 300 * SECOND, SECOND // 10):
        loop.advance(time)
        for name in sensors:
            loop.offer(Reading(time, name, np.zeros(1)))
    fixes = np.flatnonzero(np.array(costs) > 1)
    achieved = np.mean(costs[fixes[1] : fixes[-1]])
    assert achieved == pytest.approx(find_cycle(build_problem(model)).cost, rel=0.02)
    assert achieved == pytest.approx(min(map(fixed, range(30, 70, 4))), rel=0.02)
    assert simulate(model, 300, 0).costs.objective.mean == pytest.approx(achieved, rel=0.1)
