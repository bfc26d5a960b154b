"""Differential sensors, whose pose drifts or resets, so that only its change is fused."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from sensor_scheduler.arrays import Floats, wrap
from sensor_scheduler.model.messages import in_world, state_for

RATES = {"x": "vx", "y": "vy", "z": "vz", "yaw": "wz"}


class Differential:
    """Turns two poses into the mean velocity between them, in the axes that the states use.

    Attributes:
        body: whether the horizontal velocity is along the robot's axes, as a unicycle's is.
        in_plane: whether it is along the axes of the pose's own frame instead.
        pose: the parts that are read from a message; `measured` comes first.
        rates: the parts of the velocity.
        R: the covariance of the white noise on one pose. It does not cover the drift.
    """

    def __init__(self, measured: Sequence[str], states: Sequence[str], R: Floats) -> None:
        horizontal = bool({"x", "y"} & set(measured))
        self.body = horizontal and not in_world(states)
        self.in_plane = horizontal and in_world(states)
        self._measured = tuple(measured)
        self.pose = tuple(dict.fromkeys([*measured, *(("x", "y", "yaw") if self.body else ())]))
        self._rows = [i for i, part in enumerate(measured) if state_for(RATES[part], states)]
        self.rates = tuple(RATES[measured[i]] for i in self._rows)
        self.R = np.pad(R, (0, len(self.pose) - len(measured)))
        self._yaw = self.pose.index("yaw") if "yaw" in self.pose else None

    def velocity(self, before: Floats, after: Floats, dt: float) -> tuple[Floats, Floats]:
        """Return the `rates` between two poses dt seconds apart, and their covariance."""
        change = after - before
        if self._yaw is not None:
            change[self._yaw] = wrap(change[self._yaw])
        J = self._along_the_arc(before, change)[self._rows] / dt
        return J @ change, 2 * J @ self.R @ J.T

    def noise_at_rest(self, dt: float) -> Floats:
        """Return the covariance of the `rates` of a robot at rest, from poses dt seconds apart."""
        still = np.zeros(len(self.pose))
        return self.velocity(still, still, dt)[1]

    def jitter_for(self, variances: Sequence[float], dt: float) -> list[float]:
        """Return the diagonal of the R under which the `rates` at rest have these variances.

        It is the inverse of `noise_at_rest`. A part without a rate keeps its R, except that a
        unicycle's y is as good as its x.
        """
        given = {rate: 0.5 * dt * dt * v for rate, v in zip(self.rates, variances, strict=True)}
        given.setdefault("vy", given.get("vx", 0.0))
        pairs = zip(self._measured, self.R.diagonal().tolist(), strict=False)
        return [given.get(RATES[part]) or stated for part, stated in pairs]

    def moved(self, before: Floats, rates: Floats, dt: float) -> Floats:
        """Return the pose after dt seconds at these rates. It is the inverse of `velocity`."""
        travel = np.zeros(len(before))
        travel[self._rows] = rates * dt
        return before + np.linalg.solve(self._along_the_arc(before, travel), travel)

    def _along_the_arc(self, before: Floats, change: Floats) -> Floats:
        """Return the matrix that takes a change of the pose to the distance along each axis.

        In the robot's axes the path is an arc, whose chord points along the heading half-way.
        """
        J = np.eye(len(before))
        if self.body:
            half = 0.5 * change[self._yaw]
            c, s = math.cos(before[self._yaw] + half), math.sin(before[self._yaw] + half)
            plane = [self.pose.index("x"), self.pose.index("y")]
            J[np.ix_(plane, plane)] = np.array([[c, s], [-s, c]]) / np.sinc(half / math.pi)
        return J
