"""Never worse than a textbook filter that is given the same readings."""

import math

import numpy as np
import pytest

from harness.textbook import ours, rmse, textbook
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
    """A model, one range a slot in turn, and the true position at each."""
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


def both(cases, skip=50):
    """Per case, our error and the textbook's."""
    return np.array(
        [[rmse(f(m, r), truth, skip) for f in (ours, textbook)] for m, r, truth in cases]
    )


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("geometry", GEOMETRIES)
def test_seeded_geometry(geometry, start):
    our, their = both(ranging(geometry, start, seed) for seed in range(8)).T
    assert our.mean() <= 1.05 * their.mean()
    if geometry != "collinear":  # There the mirror image fits as well.
        assert our.max() < (2 if geometry == "clustered" else 0.6)
