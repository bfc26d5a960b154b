"""Zones: polygons in the world frame that ask for an accuracy, or turn sensors off or on."""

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
    """One entry of the `zones` section.

    `accuracy` is the goal inside it, `without` names the sensors that are of no use there, and
    `keep_on` those that read there as often as they may.
    """

    name: str
    polygon: Floats  # its corners as rows [x, y], without a repeat of the first
    columns: tuple[int, int]  # of x and y among the states
    accuracy: float | None = None
    without: tuple[str, ...] = ()
    keep_on: tuple[str, ...] = ()

    def contains(self, X: Floats, margin: float = 0.0) -> Bools:
        """Flag the states, rows of X, that are inside the zone once it is widened by `margin` m."""
        centre, half = self._bounding_box
        points = X.take(self.columns, axis=1)
        inside = np.asarray((np.abs(points - centre) <= half + margin).all(axis=1))
        if inside.any():
            inside[inside] = signed_distance(self.polygon, points[inside]) <= margin
        return inside

    def surely_contains(self, X: Floats, P: Floats) -> Bools:
        """Flag the states that are inside the zone, or none if the robot is lost.

        It is lost while the standard deviation of its position exceeds the radius of a disc of the
        zone's area. It may then try the sensors that the zone rules out.
        """
        return self.contains(X) & (position_sigma(P, self.columns) < self._radius)

    @cached_property
    def _bounding_box(self) -> tuple[Floats, Floats]:
        """The centre of the bounding box, and half of its size with room for rounding."""
        low, high = self.polygon.min(axis=0), self.polygon.max(axis=0)
        return (low + high) / 2, (high - low) / 2 + 1e-6

    @cached_property
    def _radius(self) -> float:
        """The radius of a disc with the zone's area."""
        return math.sqrt(area(self.polygon) / math.pi)


def position_sigma(P: Floats, columns: tuple[int, int]) -> float:
    """Return the standard deviation of the position along its least certain direction."""
    x, y = columns
    mean, half = (P[x, x] + P[y, y]) / 2, (P[x, x] - P[y, y]) / 2
    return math.sqrt(max(mean + math.hypot(half, P[x, y]), 0.0))


def accuracy_along(zones: Sequence[Zone], outside: float, X: Floats, margin: float = 0.0) -> Floats:
    """Return, for each state in X, the strictest accuracy within `margin` of its position.

    `outside` holds wherever no zone gives an accuracy. A zone that is looser than that counts only
    `margin` inside its outline.
    """
    strictest, covered = np.full(len(X), math.inf), np.zeros(len(X), dtype=bool)
    for zone in zones:
        if zone.accuracy and (near := zone.contains(X, margin)).any():
            strictest[near] = np.minimum(strictest[near], zone.accuracy)
            covered |= zone.contains(X, -margin) if margin and zone.accuracy > outside else near
    return np.where(covered, strictest, np.minimum(strictest, outside))
