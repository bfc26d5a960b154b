"""The estimate does not depend on the map's origin or heading, on units, or on the order of arrival.

Each test filters one seeded drive twice, described in two ways, and compares the two results.
"""

import functools
import math
from typing import NamedTuple

import numpy as np
import pytest

from harness.models import model_from
from sensor_scheduler.arrays import wrap
from sensor_scheduler.runtime.estimation import constants
from sensor_scheduler.runtime.estimation.estimator import Estimator
from sensor_scheduler.runtime.reading import Reading
from support import TICK

SLOTS, MOST_LATE = 90, 3
ROUNDING = 1e-6  # In standard deviations.
ANCHORS = {"a": (-9, -7), "b": (11, -6), "c": (1, 12)}
# The sensors beside the wheels, whether there are biases and slip, and the error of the GPS from
# the fifth second to the seventh, in metres.
CASES = {
    "one hypothesis": (("gps", "compass", *ANCHORS), False, 0),
    "biases and slip": (("gps", *ANCHORS), True, 0),
    "faulty gps": (("gps", *ANCHORS), False, 8),
}
EACH_CASE = pytest.mark.parametrize("case", CASES)
EACH_SEED = pytest.mark.parametrize("seed", range(3))


class Map(NamedTuple):
    """A way to describe the world, in which a point p in metres is at unit * rotation p + origin."""

    origin: tuple[float, float] = (0.0, 0.0)
    heading: float = 0.0
    unit: float = 1.0

    @property
    def jacobian(self):
        """Of a unicycle's x, y, yaw, v and wz."""
        c, s, T = math.cos(self.heading), math.sin(self.heading), np.eye(5)
        T[:2, :2], T[3, 3] = self.unit * np.array([[c, -s], [s, c]]), self.unit
        return T

    def point(self, p):
        return self.jacobian[:2, :2] @ p + self.origin

    def in_metres(self, mean, P):
        back = np.linalg.inv(self.jacobian)
        return back @ (mean - (*self.origin, self.heading, 0, 0)), back @ P @ back.T


def rover(case, frame):
    names, biases, _ = CASES[case]
    area, (x, y) = frame.unit**2, frame.origin
    sensors = {
        "wheels": {"measures": ["vx", "wz"], "R": [0.0025 * area, 0.0004]},
        "gps": {"measures": ["x", "y"], "R": 0.25 * area},
        "compass": {"measures": ["yaw"], "R": 0.01},
        **{n: {"range_to": frame.point(p).tolist(), "R": 0.04 * area} for n, p in ANCHORS.items()},
    }
    motion = {
        "motion": "unicycle",
        "process_noise": [0.1 * area, 0.1, 0.005 * area],
        "x0": {"x": x, "y": y, "yaw": frame.heading, "v": frame.unit},
        "P0": [0.04 * area, 0.04 * area, 0.04, 0.04 * area, 0.04],
    }
    return model_from(
        {
            "tick": 0.1,
            "model": motion,
            "sensors": {name: sensors[name] for name in ("wheels", *names)},
            "planner": {"goal": {"accuracy": frame.unit}} if biases else {},
            "filter": {"late_window": (MOST_LATE + 2) / 10},
        }
    )


def readings(case, seed, frame):
    """Yield a winding drive's readings: the wheels and one other sensor in each slot."""
    (names, _, fault), rng, pose = CASES[case], np.random.default_rng(seed), np.zeros(3)
    for slot in range(SLOTS):
        wz, name = 0.3 * math.sin(slot / 30 + seed), names[slot % len(names)]
        yield Reading(slot * TICK, "wheels", rng.normal([1, wz], [0.05, 0.02]) * (frame.unit, 1))
        if name == "gps":
            error = np.array([fault if 50 <= slot < 70 else 0, 0])
            z = frame.point(rng.normal(pose[:2] + error, 0.5))
        elif name == "compass":
            z = wrap(rng.normal(pose[2] + frame.heading, 0.1, 1))
        else:
            z = frame.unit * rng.normal(math.dist(ANCHORS[name], pose[:2]), 0.2, 1)
        yield Reading(slot * TICK + 1, name, z)
        half = pose[2] + wz / 20
        pose = pose + np.array([math.cos(half), math.sin(half), wz]) / 10


@functools.cache
def filtered(case, seed, frame, shuffled=False):
    """Return the estimate of each slot, in metres and once all its readings are in, and the warnings."""
    estimator, rng, arrivals = Estimator(rover(case, frame), 0), np.random.default_rng(seed), {}
    for reading in readings(case, seed, frame):
        late = int(rng.integers(MOST_LATE + 1)) if shuffled else 0
        arrivals.setdefault(reading.stamp // TICK + late, []).append(reading)
    estimates = []
    for slot in range(SLOTS + MOST_LATE):
        estimator.advance(slot * TICK)
        due = arrivals.get(slot, [])
        for i in rng.permutation(len(due)) if shuffled else range(len(due)):
            estimator.fuse(due[i], slot * TICK + 1)
        if slot >= MOST_LATE:
            estimates.append(frame.in_metres(*estimator.estimate((slot - MOST_LATE) * TICK + 2)))
    estimator.warnings()
    return estimates, set(estimator.monitor.raised)


def difference(case, seed, frame, shuffled=False):
    """Return the largest differences from the plain run, of the mean and of the covariance.

    Both are in units of the plain run's standard deviations. The warnings must be the same.
    """
    expected, expected_warnings = filtered(case, seed, Map())
    found, warnings = filtered(case, seed, frame, shuffled)
    assert warnings == expected_warnings
    in_mean = in_covariance = 0.0
    for (mean, P), (other_mean, other_P) in zip(expected, found, strict=True):
        error, sigmas = other_mean - mean, np.sqrt(P.diagonal())
        error[2] = wrap(error[2])
        in_mean = max(in_mean, np.abs(error / sigmas).max())
        in_covariance = max(in_covariance, np.abs((other_P - P) / np.outer(sigmas, sigmas)).max())
    return in_mean, in_covariance


@EACH_CASE
@EACH_SEED
def test_result_does_not_depend_on_the_origin(case, seed):
    assert max(difference(case, seed, Map(origin=(5e5, -4e6)))) < ROUNDING  # As far as in UTM.


@EACH_CASE
@EACH_SEED
def test_result_does_not_depend_on_a_quarter_turn_of_the_map(case, seed):
    assert max(difference(case, seed, Map(heading=math.pi / 2))) < ROUNDING


@EACH_CASE
@EACH_SEED
def test_any_other_heading_of_the_map_matters_only_slightly_and_only_to_a_mixture(case, seed):
    """Hypotheses are merged by a test of each state alone, which depends on the map's axes."""
    in_mean, in_covariance = difference(case, seed, Map(heading=2.5))
    exact = case == "one hypothesis"
    assert in_mean < (ROUNDING if exact else 0.01)
    assert in_covariance < (ROUNDING if exact else 0.1)


@pytest.mark.parametrize("unit", [1e-3, 1e3])
@EACH_CASE
@EACH_SEED
def test_result_does_not_depend_on_the_unit_of_length(case, seed, unit, monkeypatch):
    """The prior of a move is the one constant in metres, so it is converted with the rest."""
    filtered(case, seed, Map())
    monkeypatch.setattr(constants, "MOVE_DISTANCE", constants.MOVE_DISTANCE * unit)
    assert max(difference(case, seed, Map(unit=unit))) < ROUNDING


@EACH_SEED
def test_mean_during_a_fault_does_not_depend_on_the_unit_even_if_that_prior_stays(seed):
    in_mean, _ = difference("faulty gps", seed, Map(unit=1 / 0.3048))
    assert in_mean < ROUNDING


@EACH_CASE
@EACH_SEED
def test_result_does_not_depend_on_the_order_of_arrival(case, seed):
    assert max(difference(case, seed, Map(), shuffled=True)) < ROUNDING


@EACH_SEED
def test_only_the_faulty_case_is_a_fault_to_the_filter(seed):
    warnings = [filtered(case, seed, Map())[1] for case in CASES]
    assert warnings == [set(), set(), {("gps", "fault")}]
