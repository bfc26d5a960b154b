"""The path that a robot announces, as a message's content and as a curve over its arc length."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.polygons import project
from sensor_scheduler.runtime.decoding.decoder import stamp_of

PATH_TYPE = "nav_msgs/msg/Path"
_CHORD = 1.0  # Metres over which a heading is taken, which smooths the steps of a grid planner.
_SHORTEST = 1e-6  # Metres. A pose that is closer to the one before adds no segment.


class Announcement(NamedTuple):
    """A path that the robot says it will follow: the content of a nav_msgs/Path."""

    stamp: int  # zero if it has none
    frame: str
    points: Floats  # rows [x, y]
    seconds: float = 0.0  # from the stamp of its first pose to that of its last

    @staticmethod
    def of(message: Any) -> Announcement:
        """Read a nav_msgs/Path, which may be a live message or one from a bag."""
        poses = message.poses
        points = np.array([(p.pose.position.x, p.pose.position.y) for p in poses]).reshape(-1, 2)
        first, last = ((stamp_of(poses[i]) or 0) if len(poses) else 0 for i in (0, -1))
        stamp, frame = stamp_of(message) or 0, message.header.frame_id
        return Announcement(stamp, frame, points, (last - first) / 1e9)

    def arrived(self, now: int) -> Announcement:
        """Return the path with its arrival time in place of a stamp that is missing or lies ahead."""
        return self._replace(stamp=min(self.stamp or now, now))


class Curve:
    """A polyline through some points. A place on it is given by its arc length, in metres."""

    def __init__(self, points: Floats) -> None:
        moved = np.hypot(*np.diff(points, axis=0).T) > _SHORTEST
        self._points = points[np.append(True, moved)]
        self._steps = np.diff(self._points, axis=0)
        self._lengths = np.hypot(*self._steps.T)
        self._arcs = np.append(0.0, np.cumsum(self._lengths))
        self.length = float(self._arcs[-1])

    def positions(self, arcs: Floats) -> Floats:
        """Return a row [x, y] for each arc length. Beyond the ends it is the end point."""
        return np.column_stack([np.interp(arcs, self._arcs, axis) for axis in self._points.T])

    def headings(self, arcs: Floats) -> Floats:
        """Return the direction of travel at each arc length, in radians and unwrapped."""
        east, north = (self.positions(arcs + _CHORD / 2) - self.positions(arcs - _CHORD / 2)).T
        headings: Floats = np.unwrap(np.arctan2(north, east))
        return headings

    def match(
        self, position: Floats, step: Floats, near: float | None, tolerance: float
    ) -> float | None:
        """Return the arc length nearest to a robot, or None if none is within `tolerance` metres.

        The search is around the arc length `near`, or else where the curve first comes that close.
        A segment counts as further away by as much as the robot's next `step` goes against it. That
        tells the way out from the way back.
        """
        first, stop = 0, len(self._steps)
        if near is not None:
            window = np.searchsorted(self._arcs, [near - tolerance, near + 2 * tolerance], "right")
            first, stop = max(int(window[0]) - 1, 0), min(int(window[1]), stop)
        steps, lengths = self._steps[first:stop], self._lengths[first:stop]
        shares, distances = project(position[None], self._points[first:stop], steps)
        distances = distances[0] + np.maximum(-(steps @ step) / lengths, 0.0)
        if not (close := distances <= tolerance).any():
            return None
        best = int(close.argmax() if near is None else distances.argmin())
        arc = float(self._arcs[first + best] + shares[0, best] * lengths[best])
        return arc if near is not None else self.match(position, step, arc, tolerance)
