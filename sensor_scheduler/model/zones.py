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

    def holds(self, X: Floats, margin: float = 0.0) -> Bools:
        """Which rows of states are inside, once the zone is widened by so many metres."""
        centre, half = self._bounding_box
        points = X.take(self.columns, axis=1)
        inside = np.asarray((np.abs(points - centre) <= half + margin).all(axis=1))
        if inside.any():
            inside[inside] = signed_distance(self.polygon, points[inside]) <= margin
        return inside

    def surely_holds(self, X: Floats, P: Floats) -> Bools:
        """Which rows of states are inside. None is if the robot is lost, so that it may look around.

        It counts as lost while its standard deviation exceeds the radius of a disc of the zone's area.
        """
        return self.holds(X) & (position_sigma(P, self.columns) < self._radius)

    @cached_property
    def _bounding_box(self) -> tuple[Floats, Floats]:
        """Its centre, and half of its size with room for rounding."""
        low, high = self.polygon.min(axis=0), self.polygon.max(axis=0)
        return (low + high) / 2, (high - low) / 2 + 1e-6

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
        if zone.accuracy and (near := zone.holds(X, margin)).any():
            strictest[near] = np.minimum(strictest[near], zone.accuracy)
            covered |= zone.holds(X, -margin) if margin and zone.accuracy > outside else near
    return np.where(covered, strictest, np.minimum(strictest, outside))
