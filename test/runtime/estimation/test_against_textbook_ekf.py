"""On simulated ranges, the filter is no worse than a textbook EKF that gets the same readings."""

import math

import numpy as np
import pytest

from harness.textbook import errors, ours, rmse, textbook
from sensor_scheduler.runtime.estimation.estimator import Estimator
from sensor_scheduler.runtime.reading import Reading
from support import TICK, model_of

SQUARE = np.array([[1, 1], [1, -1], [-1, -1], [-1, 1]])
# The anchors, and the middle of the robot's round.
GEOMETRIES = {
    "near": (6 * SQUARE, (1, 0)),
    "far": (60 * SQUARE, (10, -20)),
    "outside": (8 * SQUARE, (40, 10)),
    "clustered": (SQUARE, (20, 8)),
    "collinear": (np.array([[-9, 0], [-3, 0], [3, 0], [9, 0]]), (2, 9)),
}
# The error of x0 in metres, and the variance that the model claims for it.
STARTS = {"right": (0, 1), "right but unsure": (0, 400), "far off": (15, 400), "wrong": (15, 1)}


def ranging(geometry, start, seed, slots=150):
    """Return a model, one range per slot from each anchor in turn, and the true positions."""
    (anchors, middle), (off, variance) = GEOMETRIES[geometry], STARTS[start]
    rng = np.random.default_rng(seed)
    phase, way = rng.uniform(0, 2 * math.pi, 2)
    angles = phase + 0.03 * np.arange(slots)
    path = middle + 3 * np.column_stack([np.cos(angles), np.sin(angles)])
    x, y = path[0] + off * np.array([math.cos(way), math.sin(way)])
    model = model_of(
        f"tick: 0.1\nmodel: {{motion: constant_velocity, process_noise: 0.2, x0: {{x: {x}, y: {y}}}, "
        f"P0: {{x: {variance}, y: {variance}}}}}\nsensors:\n"
        + "".join(f"  a{i}: {{range_to: {a.tolist()}, R: 0.01}}\n" for i, a in enumerate(anchors))
    )
    readings = [
        Reading(k * TICK, f"a{k % 4}", rng.normal(math.dist(anchors[k % 4], place), 0.1, 1))
        for k, place in enumerate(path)
    ]
    return model, readings, path


def both_errors(cases, skip=50):
    """Return, for each case, the RMSE of our filter and that of the textbook EKF."""
    return np.array(
        [[rmse(f(m, r), truth, skip) for f in (ours, textbook)] for m, r, truth in cases]
    )


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_error_is_within_5_percent_of_the_textbook_ekf_for_any_geometry_and_start(geometry, start):
    our, their = both_errors(ranging(geometry, start, seed) for seed in range(8)).T
    assert our.mean() <= 1.05 * their.mean()
    if geometry != "collinear":  # There the mirror image fits as well.
        assert our.max() < (2 if geometry == "clustered" else 0.6)


@pytest.mark.parametrize(("wrong", "off"), [("a0", 3), ("a1", 3), ("a0", 12)])
def test_anchor_that_is_wrong_from_the_start_is_outvoted(wrong, off):
    for seed in range(6):
        model, readings, path = ranging("near", "far off", seed, 200)
        spoilt = [r._replace(value=r.value + off * (r.sensor == wrong)) for r in readings]
        assert rmse(ours(model, spoilt), path, 100) < 0.4


def test_lone_anchor_leaves_the_filter_as_unsure_as_it_should_be():
    model = model_of(
        "tick: 0.1\nmodel: {motion: constant_velocity, process_noise: 0.2, P0: {x: 100, y: 100}}\n"
        "sensors: {a: {range_to: [8, 8], R: 0.01}}"
    )
    angles = 0.03 * np.arange(300)
    path = (2, 1) + 3 * np.column_stack([np.cos(angles), np.sin(angles)])
    for seed in range(3):
        ranges = np.random.default_rng(seed).normal(np.hypot(*(path - 8).T), 0.1)
        readings = [Reading(k * TICK, "a", z) for k, z in enumerate(ranges[:, None])]
        estimator = Estimator(model, 0)
        beliefs = list(ours(model, readings, estimator))
        stated = np.sqrt([P[:2, :2].trace() for _, P in beliefs])
        assert (errors(beliefs, path) < 3 * stated).all()
        assert not estimator.warnings()


def test_rejected_anchor_counts_as_unheard_while_other_anchors_can_check_it():
    model, readings, _ = ranging("near", "right", 0)
    spoilt = [
        r._replace(value=r.value + 3 * (r.sensor == "a0" and k >= 100))
        for k, r in enumerate(readings)
    ]
    last = spoilt[-2]  # Which a planner would now ask again and again.
    again = [last._replace(stamp=k * TICK, value=last.value + k / 1e3) for k in range(150, 156)]
    estimator = Estimator(model, 0)
    list(ours(model, spoilt + again, estimator))
    assert estimator.belief(156 * TICK).heard[0] == 96
