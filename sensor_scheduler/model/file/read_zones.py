"""Reads the `zones` section."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model import polygons
from sensor_scheduler.model.planner_settings import Goal
from sensor_scheduler.model.spec import SensorSpec
from sensor_scheduler.model.syntax.entry import Entry
from sensor_scheduler.model.zones import Zone

MAX_CORNERS = 1000  # Of all zones together. Each costs time in every tick.


def read_zones(
    entry: Entry, states: Sequence[str], sensors: Mapping[str, SensorSpec], goal: Goal
) -> tuple[Zone, ...]:
    """Read and check every zone, against the model's states, its sensors and its goal."""
    children, zones, corners = entry.children(), [], 0
    if children and not {"x", "y"} <= set(states):
        raise entry.error("need a model with the states x and y")
    scheduled = [name for name, sensor in sensors.items() if not sensor.always_on]
    for name, child in children.items():
        child.require_name(name)
        child.allow(("polygon", "accuracy", "without", "keep_on"))
        accuracy, without, keep_on = child["accuracy"], child["without"], child["keep_on"]
        zone = Zone(
            name,
            _polygon(child["polygon"], MAX_CORNERS - corners),
            (states.index("x"), states.index("y")),
            accuracy.number(positive=True) if accuracy else None,
            without.names(choices=sensors) if without else (),
            keep_on.names(choices=scheduled) if keep_on else (),
        )
        if not (accuracy or without or keep_on):
            raise child.error("has no effect; give it an accuracy, without or keep_on")
        if accuracy and not goal.accuracy:
            raise accuracy.error("needs planner.goal.accuracy, which holds outside the zones")
        if both := [sensor for sensor in zone.keep_on if sensor in zone.without]:
            raise keep_on.error(f"names {both[0]}, which is also in without")
        zones.append(zone)
        corners += len(zone.polygon)
    return tuple(zones)


def _polygon(entry: Entry, most: int) -> Floats:
    """Read a polygon of at most `most` corners that has an area and does not cross itself.

    A corner that repeats its neighbour, as the last of a closed ring does, is dropped.
    """
    given = entry.matrix()
    if given.shape[1] != 2:
        raise entry.error("must be a list of corners, such as [[0, 0], [4, 0], [4, 3]]")
    corners: Floats = given[np.hypot(*(given - np.roll(given, -1, axis=0)).T) > 1e-9]
    if len(corners) < 3:
        raise entry.error("needs at least three different corners")
    if len(corners) > most:
        raise entry.error(f"brings the zones above the limit of {MAX_CORNERS} corners")
    if crossing := polygons.crossing_edges(corners):
        one, other = (f"[{x:g}, {y:g}]" for x, y in corners[list(crossing)])
        raise entry.error(
            f"crosses itself, in the edges that leave {one} and {other}; list the corners in their "
            "order around the zone"
        )
    if polygons.area(corners) <= 1e-9 * np.ptp(corners, axis=0).max() ** 2:
        raise entry.error("encloses no area; its corners must not lie on one line")
    return corners
