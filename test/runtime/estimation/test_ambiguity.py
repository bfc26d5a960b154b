"""A policy reads the anchor that tells the robot's position from its mirror image."""

import numpy as np
import pytest

from sensor_scheduler.runtime.estimation.estimator import Estimator
from sensor_scheduler.runtime.reading import Reading
from support import TICK, model_of

ANCHORS = {"a": (2.6, -0.9), "b": (0.7, 0.9), "c": (2.6, 0.9)}
TEXT = (
    "tick: 0.1\nmodel: {motion: constant_velocity, process_noise: 0.5, P0: {x: 400, y: 400}}\n"
    "planner: {state_weights: {x: 1, y: 1}}\nsensors:\n"
    + "".join(f"  {name}: {{range_to: {list(at)}, R: 0.01}}\n" for name, at in ANCHORS.items())
)


def ranges(place, rng):
    return [rng.normal(np.hypot(*np.subtract(place, at)), 0.02) for at in ANCHORS.values()]


def test_anchors_that_cannot_tell_two_places_apart_are_planned_with_more_noise():
    estimator, rng = Estimator(model_of(TEXT), 0), np.random.default_rng(0)

    def noise_after(slots, count):
        for slot in slots:
            estimator.advance(now := slot * TICK)
            value = ranges((-2.5, -4.2), rng)[slot % count]
            estimator.fuse(Reading(now, "abc"[slot % count], np.array([value])), now)
        return [R.item() for R in estimator.belief(now).noise]

    a, b, c = noise_after(range(10), 2)
    assert min(a, b) > 10 * c
    assert noise_after(range(10, 30), 3) == [0.01] * 3


@pytest.mark.parametrize("policy", ["receding", "greedy"])
def test_robot_is_found_within_two_seconds_wherever_it_stands(cli, model_file, policy):
    model, rng = model_file(TEXT), np.random.default_rng(0)
    for angle in np.linspace(0, 2 * np.pi, 12, endpoint=False):
        place = 1.6 + 6 * np.cos(angle), 6 * np.sin(angle)
        rows = (",".join(map(str, [k / 10, *ranges(place, rng)])) for k in range(20))
        log = model_file("\n".join(["t,a,b,c", *rows]), "log.csv")
        cli("replay", model, log, "--policy", policy, "--estimate", "estimate.csv")
        last = np.loadtxt("estimate.csv", delimiter=",", skiprows=1)[-1]
        assert last[1:3] == pytest.approx(place, abs=0.5)
