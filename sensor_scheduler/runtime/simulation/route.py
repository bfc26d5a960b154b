"""Steers a simulated robot round a closed route of waypoints."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sensor_scheduler.arrays import Floats, wrap
from sensor_scheduler.model.sensor_models import Landmark
from sensor_scheduler.model.spec import Model

_REPLANNING = 0.999  # Seconds between two announcements, as in Nav2's default behaviour tree.
_ANNOUNCED = 90.0  # Seconds of driving that an announced path covers at least, if it has no stop.
_MOST_LAPS = 10  # Of one announced path.


class Route:
    """A waypoint follower that heads for one point after another, lap after lap.

    A point is reached within `near` metres. The robot then stands for that point's `parking`
    seconds.
    """

    def __init__(self, points: Floats, parking: Sequence[float], speed: float, near: float) -> None:
        self._points, self._parking, self.speed, self._near = points, parking, speed, near
        self._announced = -math.inf
        self._next, self._leaves, self.parked = 0, -math.inf, False

    def advance(self, x: float, y: float, seconds: float) -> None:
        """Move on to the next waypoint if the robot has reached the present one.

        Call it before asking how the robot should move.
        """
        if seconds >= self._leaves and math.dist(self._points[self._next], (x, y)) < self._near:
            self._leaves = seconds + self._parking[self._next]
            self._next = (self._next + 1) % len(self._points)
        self.parked = seconds < self._leaves

    def announcement(self, x: float, y: float, seconds: float) -> Floats | None:
        """Return the path from here to the next stop, once a second while driving; otherwise None.

        A route without stops is announced for a lap and at least `_ANNOUNCED` seconds.
        """
        if self.parked or 0 <= seconds - self._announced < _REPLANNING:
            return None
        self._announced, points, metres = seconds, [np.array([x, y])], 0.0
        for i in range(self._next, self._next + _MOST_LAPS * len(self._points)):
            points.append(self._points[i % len(self._points)])
            metres += math.dist(*points[-2:])
            lapped = len(points) > len(self._points) and metres > _ANNOUNCED * self.speed
            if lapped or self._parking[i % len(self._points)]:
                break
        return np.array(points)

    def velocity(self, x: float, y: float) -> Floats:
        """Return the world-frame velocity that takes a robot at (x, y) to the next waypoint."""
        if self.parked:
            return np.zeros(2)
        way = self._points[self._next] - (x, y)
        return way * (self.speed / max(math.hypot(*way), self._near))

    def twist(self, x: float, y: float, yaw: float) -> tuple[float, float]:
        """Return the forward speed and the rate of turn for a robot that cannot move sideways."""
        if self.parked:
            return 0.0, 0.0
        east, north = self.velocity(x, y)
        error = float(wrap(math.atan2(north, east) - yaw))
        return math.hypot(east, north) * max(math.cos(error), 0.2), max(-1.0, min(1.5 * error, 1.0))


def route_of(model: Model) -> Route | None:
    """Return the model's `simulation.route`, or else a rectangle among its landmarks.

    The rectangle keeps the landmarks in view. A model with neither gives None.
    """
    points = model.route
    if points is None:
        fixed = [s.model.point[:2] for s in model.sensors.values() if isinstance(s.model, Landmark)]
        if len(fixed) < 2 or not {"x", "y"} <= set(model.states):
            return None
        corners = np.array([[1, -1], [1, 1], [-1, 1], [-1, -1]])
        points = np.mean(fixed, axis=0) + corners * np.ptp(fixed, axis=0) / 4
    parking = model.parking or [0.0] * len(points)
    return Route(points, parking, model.speed, model.speed * max(0.7, 2 * model.tick))
