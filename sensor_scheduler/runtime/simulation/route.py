"""Steering a simulated robot round a route."""

from __future__ import annotations

import math

import numpy as np

from sensor_scheduler.arrays import Floats, wrap
from sensor_scheduler.model.sensor_models import Landmark
from sensor_scheduler.model.spec import Model


class Route:
    """Heads for one point after another, round and round."""

    def __init__(self, points: Floats, speed: float, near: float) -> None:
        self._points, self._speed, self._near, self._next = points, speed, near, 0

    def velocity(self, x: float, y: float) -> Floats:
        if math.dist(self._points[self._next], (x, y)) < self._near:
            self._next = (self._next + 1) % len(self._points)
        way = self._points[self._next] - (x, y)
        return way * (self._speed / max(math.hypot(*way), self._near))

    def twist(self, x: float, y: float, yaw: float) -> tuple[float, float]:
        """The forward speed and rate of turn of a robot that cannot move sideways."""
        east, north = self.velocity(x, y)
        error = float(wrap(math.atan2(north, east) - yaw))
        return math.hypot(east, north) * max(math.cos(error), 0.2), max(-1.0, min(1.5 * error, 1.0))


def route_of(model: Model) -> Route | None:
    """The model's route, or else a round among its fixed points, which keeps them in view."""
    points = model.route
    if points is None:
        fixed = [s.model.point[:2] for s in model.sensors.values() if isinstance(s.model, Landmark)]
        if len(fixed) < 2 or not {"x", "y"} <= set(model.states):
            return None
        corners = np.array([[1, -1], [1, 1], [-1, 1], [-1, -1]])
        points = np.mean(fixed, axis=0) + corners * np.ptp(fixed, axis=0) / 4
    return Route(points, model.speed, model.speed * max(0.7, 2 * model.tick))
