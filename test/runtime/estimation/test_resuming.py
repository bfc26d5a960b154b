"""The filter after a gap in time."""

import numpy as np
import pytest

from harness.models import model_from
from harness.scenarios import slow_gps
from sensor_scheduler.runtime.estimation.estimator import Estimator
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.slots import Slots
from support import SECOND, TICK, model_of

# A short tick keeps the longest gap that is predicted over at its minimum of a minute.
ROVER, END = model_from(slow_gps.document(0, accuracy=1) | {"tick": 0.05}), 20 * SECOND
LONGEST_GAP = Slots(ROVER).longest_gap


@pytest.fixture
def driven():
    """A filter that has followed a rover for 20 m."""
    estimator, rng = Estimator(ROVER, 0), np.random.default_rng(0)
    for now in range(0, END, TICK // 2):
        estimator.advance(now)
        if now % (2 * TICK):
            continue
        estimator.fuse(Reading(now, "gps", rng.normal([now / SECOND, 0], 0.5)), now)
        estimator.fuse(Reading(now, "wheels", rng.normal([1, 0], [0.1, 0.01])), now)
    return estimator


@pytest.mark.parametrize("now", [SECOND, 3600 * SECOND])
def test_known_gap_is_predicted_over_on_any_clock(driven, now):
    resumed = Estimator(ROVER, 0)
    resumed.resume(driven.snapshot(END), 3 * SECOND, now)
    (mean, P), (unbroken_mean, unbroken_P) = resumed.advance(now), driven.estimate(END + 3 * SECOND)
    assert mean == pytest.approx(unbroken_mean, abs=0.01)
    assert P.diagonal() == pytest.approx(unbroken_P.diagonal(), rel=0.05)
    assert P[0, 0] > 2 * driven.estimate(END)[1][0, 0]


@pytest.mark.parametrize("gap", [None, 3600 * SECOND])
def test_robot_keeps_its_pose_through_a_gap_that_cannot_be_predicted_over(driven, gap):
    before = driven.estimate(END)[0]
    driven.resume(driven.snapshot(END), gap, 9000 * SECOND)
    mean, P = driven.advance(9000 * SECOND)
    assert mean[:2] == pytest.approx(before[:2])
    assert P[0, 0] > ROVER.P0[0, 0]


def test_longer_gap_never_gives_a_smaller_covariance(driven):
    snapshot, variances = driven.snapshot(END), []
    for gap in 10 * SECOND, LONGEST_GAP - SECOND, LONGEST_GAP + SECOND, 9000 * SECOND:
        driven.resume(snapshot, gap, 9000 * SECOND)
        variances.append(driven.advance(9000 * SECOND)[1][:2, :2].trace())
    assert variances == sorted(variances)


def test_ranges_after_a_stall_do_not_make_the_filter_sure_of_a_wrong_place():
    """For 25 s the robot drives on round its circle, and the belief grows to tens of metres."""
    places = {"a": [-12, -2], "b": [12, -2], "c": [12, 22], "d": [-12, 22]}
    wheels = {"measures": ["vx", "wz"], "R": [0.0025, 0.0001], "always_on": True}
    sensors = {name: {"range_to": place, "R": 0.01} for name, place in places.items()}
    motion = {"motion": "unicycle", "process_noise": [0.1, 0.1, 0.005], "P0": 0.25}
    model = model_from({"tick": 0.1, "model": motion, "sensors": sensors | {"wheels": wheels}})
    misled = 0
    for seed in range(12):
        estimator, rng = Estimator(model, 0), np.random.default_rng(seed)
        for slot in (*range(40 + seed), *range(290 + seed, 300 + seed)):
            now, name = slot * TICK, "abcd"[slot % 4]
            truth = 10 * np.array([np.sin(slot / 100), 1 - np.cos(slot / 100)])
            mean, P = estimator.advance(now)
            error = mean[:2] - truth
            misled += error @ error > max(4, 4 * (error @ P[:2, :2] @ error) ** 0.5)
            distance = np.linalg.norm(truth - places[name], keepdims=True)
            estimator.fuse(Reading(now, name, rng.normal(distance, 0.1)), now)
            estimator.fuse(Reading(now, "wheels", rng.normal([1, 0.1], [0.05, 0.01])), now)
    assert misled == 0


def test_model_without_a_position_starts_afresh_after_such_a_gap():
    model = model_of("{tick: 1, model: {A: 0.9, Q: 1, P0: 5}, sensors: {a: {C: 1, R: 1}}}")
    estimator = Estimator(model, 0)
    estimator.fuse(Reading(0, "a", np.array([3.0])), 0)
    estimator.resume(estimator.snapshot(1), None, 9000 * SECOND)
    mean, P = estimator.advance(9000 * SECOND)
    assert (mean[0], P[0, 0]) == (0, 5)
