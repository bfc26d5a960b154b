"""Polygons in the world frame that ask for an accuracy, rule sensors out or keep them on."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sensor_scheduler.arrays import Bools, Floats
from sensor_scheduler.model.polygons import area, signed_distance


@dataclass(frozen=True, eq=False)
class Zone:
    name: str
    polygon: Floats  # its corners as rows [x, y], without a repeat of the first
    columns: tuple[int, int]  # of x and y among the states
    accuracy: float | None = None
    without: tuple[str, ...] = ()
    keep_on: tuple[str, ...] = ()

    def distance(self, X: Floats) -> Floats:
        """For each row of states, the distance to the zone's edge. It is negative inside."""
        return signed_distance(self.polygon, X[:, self.columns])

    def surely_holds(self, X: Floats, P: Floats) -> Bools:
        """Which rows of states are inside. None is if the robot is lost, so that it may look around.

        It counts as lost while its standard deviation exceeds the radius of a disc of the zone's area.
        """
        return (self.distance(X) <= 0) & (position_sigma(P, self.columns) < self._radius)

    @cached_property
    def _radius(self) -> float:
        return math.sqrt(area(self.polygon) / math.pi)


def position_sigma(P: Floats, columns: tuple[int, int]) -> float:
    """The standard deviation of the position along its least certain direction."""
    x, y = columns
    mean, half = (P[x, x] + P[y, y]) / 2, (P[x, x] - P[y, y]) / 2
    return math.sqrt(max(mean + math.hypot(half, P[x, y]), 0.0))


def accuracy_along(zones: Sequence[Zone], outside: float, X: Floats, margin: float = 0.0) -> Floats:
    """For each row of states, the strictest accuracy that holds within `margin` of its position."""
    strictest, covered = np.full(len(X), math.inf), np.zeros(len(X), dtype=bool)
    for zone in zones:
        if zone.accuracy:
            distance = zone.distance(X)
            strictest[distance <= margin] = np.minimum(strictest, zone.accuracy)[distance <= margin]
            covered |= distance <= -margin
    return np.where(covered, strictest, np.minimum(strictest, outside))
