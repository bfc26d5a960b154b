"""Reading zones, and which positions they hold."""

import numpy as np
import pytest

from sensor_scheduler import SchedulerError
from support import model_of

BASE = """tick: 0.1
model: {motion: constant_velocity, process_noise: 0.1}
sensors:
  gps: {measures: [x, y], R: 0.04}
  wheels: {measures: [vx, vy], R: 0.01, always_on: true}
planner: {goal: {accuracy: 1}}
zones:
"""
SQUARE = "polygon: [[0, 0], [4, 0], [4, 4], [0, 4]]"


def zones_of(*lines):
    return model_of(BASE + "".join(f"  {line}\n" for line in lines))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("polygon: [[0, 0], [4, 0]], accuracy: 1", "at least three different corners"),
        ("polygon: [[0, 0], [4, 0], [4, 0], [0, 0]], accuracy: 1", "at least three different"),
        ("polygon: [[0, 0], [4, 4], [4, 0], [0, 4]], accuracy: 1", "crosses itself"),
        ("polygon: [[0, 0], [1, 1], [3, 3]], accuracy: 1", "no area|crosses itself"),
        ("polygon: [[0, 0, 1], [4, 0, 1], [4, 4, 1]], accuracy: 1", "a list of corners"),
        ("polygon: [[0, 0], [4], [4, 4]], accuracy: 1", "polygon"),
        ("polygon: [[0, 0], [4, .nan], [4, 4]], accuracy: 1", "polygon"),
        ("accuracy: 1", "polygon"),
        (SQUARE, "has no effect"),
        (f"{SQUARE}, accuracy: 0", "above 0"),
        (f"{SQUARE}, acuracy: 1", "did you mean accuracy"),
        (f"{SQUARE}, without: [gsp]", "gsp"),
        (f"{SQUARE}, keep_on: [wheels]", "wheels"),
        (f"{SQUARE}, without: [gps], keep_on: [gps]", "also in without"),
    ],
)
def test_bad_zone_is_an_error_with_its_line(text, cause):
    with pytest.raises(SchedulerError, match=rf"model.yaml:8\b.*({cause})"):
        zones_of(f"dock: {{{text}}}")


def test_zone_needs_a_position_and_its_accuracy_needs_a_goal():
    dock = f"  dock: {{{SQUARE}, accuracy: 0.2}}"
    with pytest.raises(SchedulerError, match=r"needs planner\.goal\.accuracy"):
        model_of(BASE.replace("accuracy: 1", "power: 1") + dock)
    with pytest.raises(SchedulerError, match="the states x and y"):
        model_of("tick: 1\nmodel: {A: 1, Q: 1}\nsensors: {a: {C: 1, R: 1}}\nzones:\n" + dock)


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("closed", [False, True])
def test_concave_zone_holds_the_same_points_however_it_is_written(order, closed):
    corners = [[0, 0], [4, 0], [4, 1], [1, 1], [1, 4], [0, 4]][::order]
    (zone,) = zones_of(f"ell: {{polygon: {corners + corners[:closed]}, accuracy: 1}}").zones
    states = np.random.default_rng(0).uniform(-2, 6, (2000, 4))

    def from_box(width, height):
        beyond = np.maximum(-states[:, :2], states[:, :2] - (width, height))
        return np.hypot(*np.maximum(beyond, 0).T)

    for margin in (0.0, 0.5):
        expected = np.minimum(from_box(4, 1), from_box(1, 4)) <= margin
        assert (zone.contains(states, margin) == expected).all()


def test_strictest_of_overlapping_zones_holds_and_a_zone_may_be_looser_than_the_goal():
    model = zones_of(
        "field: {polygon: [[-9, -9], [9, -9], [9, 9], [-9, 9]], accuracy: 3}",
        f"dock: {{{SQUARE}, accuracy: 0.2}}",
    )
    states = np.zeros((3, len(model.states)))
    states[:, :2] = [[2, 2], [6, 6], [20, 0]]
    assert [model.accuracy_at(state) for state in states] == [0.2, 3, 1]
