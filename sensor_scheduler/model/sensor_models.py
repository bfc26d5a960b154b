"""What a sensor reads in a given state: the interface for plugins, and the built-in models."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np

from sensor_scheduler.arrays import Bools, Floats, wrap
from sensor_scheduler.errors import listing
from sensor_scheduler.model.messages import state_for
from sensor_scheduler.model.mount import SLIGHT, read_mount
from sensor_scheduler.model.syntax.entry import Entry

POSE = ("x", "y", "z", "roll", "pitch", "yaw")
ANGLES = ("roll", "pitch", "yaw", "bearing")


class SensorModel:
    """A reading as a function of the state, without noise, offset or drift.

    A subclass lists its own `keys` of the model file, reads them in `__init__`, names the `parts` of
    a reading and implements `predict`. Parts named as in `ANGLES` are wrapped.
    """

    keys: ClassVar[tuple[str, ...]] = ()
    parts: tuple[str, ...] = ("value",)
    linear = False  # True promises a constant Jacobian, which is then worked out once.

    def __init__(self, entry: Entry, states: Sequence[str]) -> None:
        """`entry` is the sensor's part of the model file; `states` names the entries of x."""

    def predict(self, x: Floats) -> Floats:
        raise NotImplementedError(f"{type(self).__name__} implements neither predict nor linearise")

    def linearise(self, X: Floats) -> tuple[Floats, Floats]:
        """For each row of X, the reading and its Jacobian. By default from central differences."""
        Z = np.array([self.predict(x) for x in X], dtype=float).reshape(len(X), -1)
        H = np.empty((*Z.shape, X.shape[1]))
        angular = np.isin(self.parts, ANGLES)
        for k, x in enumerate(X):
            for j, nudge in enumerate(np.diag(1e-6 * (1 + np.abs(x)))):
                change = np.subtract(self.predict(x + nudge), self.predict(x - nudge)).reshape(-1)
                H[k, :, j] = np.where(angular, wrap(change), change) / (2 * nudge[j])
        return Z, H

    def in_reach(self, X: Floats, P: Floats) -> Bools | None:
        """For each row of X, with covariance P, whether a reading can be had. None means always."""
        return None

    @property
    def has_reach(self) -> bool:
        """Whether there may be states in which it has no reading."""
        return type(self).in_reach is not SensorModel.in_reach

    def unhonoured(self) -> str:
        """Why the states do not allow for the sensor's mount; empty if they do."""
        return ""


class Linear(SensorModel):
    """y = C x, where `measures` stands for the C that picks those states."""

    keys = ("C", "measures")
    linear = True

    def __init__(self, entry: Entry, states: Sequence[str]) -> None:
        named = entry["measures"].names() if entry["measures"] else ()
        if entry["C"] or not named:
            self.C = entry["C"].matrix()
            if self.C.shape[1] != len(states):
                raise entry["C"].error(
                    f"has {self.C.shape[1]} columns, but the model has {len(states)} states "
                    f"({listing(states)})"
                )
            if named and len(named) != len(self.C):
                raise entry["measures"].error(
                    f"has {len(named)} names, but C has {len(self.C)} rows"
                )
        else:
            for name in named:
                if state_for(name, states) is None:
                    raise entry["measures"].error(
                        f"names {name}, which is not a state; choose from {listing(states, 30)}"
                    )
            self.C = np.array(
                [[s == state_for(n, states) for s in states] for n in named], dtype=float
            )
        self.parts = named or tuple(str(row) for row in range(len(self.C)))

    def linearise(self, X: Floats) -> tuple[Floats, Floats]:
        return X @ self.C.T, self.C[None].repeat(len(X), axis=0)


class Unfused(SensorModel):
    """A sensor that is gated but tells the filter nothing."""

    parts = ()
    linear = True

    def linearise(self, X: Floats) -> tuple[Floats, Floats]:
        return np.zeros((len(X), 0)), np.zeros((len(X), 0, X.shape[1]))


class Landmark(SensorModel):
    """Range or bearing from a sensor on the robot to a fixed point, which the first key gives."""

    def __init__(self, entry: Entry, states: Sequence[str]) -> None:
        target = entry[self.keys[0]]
        needed = ("x", "y") if "bearing" in self.parts else ("x",)
        if not set(needed) <= set(states):
            raise target.error(f"needs states named {' and '.join(needed)}, not {listing(states)}")
        self._axes = [axis for axis, name in enumerate("xyz") if name in states]
        self._columns = [states.index(name) for name in "xyz" if name in states]
        self._yaw = states.index("yaw") if "yaw" in states else None
        self.point, self.mount = np.zeros(3), read_mount(entry)
        given = target.vector(*range(self._axes[-1] + 1, 4))
        self.point[: len(given)] = given
        self._view = entry["field_of_view"].number(math.inf, positive=True, endless=True)
        if 2 * math.pi + 0.01 < self._view < math.inf:
            raise entry["field_of_view"].error("is more than a full turn; it is in radians")
        self._reach = 0.0, math.inf
        if entry["reach"]:
            limits = [0.0, *entry["reach"].vector(1, 2, least=0.0, endless=True)][-2:]
            if limits[0] >= limits[1]:
                raise entry["reach"].error("must be the farthest range, or [nearest, farthest]")
            self._reach = limits[0], limits[1]

    def distance(self, x: Floats) -> float:
        """From the robot's centre to the point, along the axes that the state has."""
        return float(np.linalg.norm(x[self._columns] - self.point[self._axes]))

    @property
    def has_reach(self) -> bool:
        return self._reach != (0.0, math.inf) or self._view < math.inf

    def unhonoured(self) -> str:
        if self._yaw is not None or self.mount.off_centre < SLIGHT:
            return ""
        return (
            f"it is {self.mount.off_centre:.2g} m off centre, and the model has no state yaw, so "
            "the robot is taken never to turn"
        )

    def linearise(self, X: Floats) -> tuple[Floats, Floats]:
        # Plain numbers are several times faster than arrays of one.
        rows, x, lib = (0, X[0].tolist(), math) if len(X) == 1 else (slice(None), X.T, np)
        (dx, dy, dz), (east, north), heading = self._sight_line(x, lib)
        Z, H = np.empty((len(X), len(self.parts))), np.zeros((len(X), len(self.parts), X.shape[1]))
        for row, part in enumerate(self.parts):
            # `slope` is the gradient in the sensor's position; on the point itself it is zero.
            if part == "range":
                Z[rows, row] = distance = lib.sqrt(dx * dx + dy * dy + dz * dz)
                unit = -1 / (distance + (distance < 1e-9) * 1e-9)
                slope, spin = (dx * unit, dy * unit, dz * unit), 0.0
            else:
                Z[rows, row], slope = self._bearing((dx, dy, dz), heading, lib)
                spin = slope[1] * dx - slope[0] * dy
            for axis, column in zip(self._axes, self._columns, strict=True):
                H[rows, row, column] = slope[axis]
            if self._yaw is not None:
                H[rows, row, self._yaw] = slope[1] * east - slope[0] * north + spin
        return Z, H

    def in_reach(self, X: Floats, P: Floats) -> Bools | None:
        if not self.has_reach:
            return None
        d, _, heading = self._sight_line(X.T, np)
        ranges, (near, far) = np.sqrt(d[0] ** 2 + d[1] ** 2 + d[2] ** 2), self._reach
        # A robot that is lost must be allowed to try, so great doubt widens the limits.
        doubt = 2 * math.sqrt(max(float(P.diagonal()[self._columns].max()), 0.0))
        slack = max(doubt - 0.25 * min(far, 4 * float(ranges.max())), 0.0)
        flags: Bools = (ranges >= near - slack) & (ranges <= far + slack)
        if self._view < math.inf:
            turn = 0.0 if self._yaw is None else 2 * math.sqrt(max(P[self._yaw, self._yaw], 0.0))
            angle = np.maximum(turn + doubt / np.maximum(ranges, 1e-9) - 0.25 * self._view, 0.0)
            flags &= np.abs(self._bearing(d, heading, np)[0]) <= 0.5 * self._view + angle
        return flags

    def blur(self, X: Floats, P: Floats) -> Floats:
        """For each row of X and matrix of P, the variance per part that linearising leaves out.

        That is trace((G P)^2) / 2, where G is the Hessian.
        """
        d = np.column_stack(np.broadcast_arrays(*self._sight_line(X.T, np)[0]))
        blurs, spread = (
            np.empty((len(X), len(self.parts))),
            P[:, self._columns][:, :, self._columns],
        )
        for row, part in enumerate(self.parts):
            if part == "range":
                square = np.maximum((d * d).sum(axis=1), 1e-12)[:, None, None]
                G = (np.eye(3) - d[:, :, None] * d[:, None] / square) / np.sqrt(square)
            else:
                dx, dy, _ = d.T
                fourth, G = np.maximum(dx * dx + dy * dy, 1e-12) ** 2, np.zeros((len(X), 3, 3))
                G[:, 0, 0], G[:, 0, 1] = 2 * dx * dy / fourth, (dy * dy - dx * dx) / fourth
                G[:, 1, 1], G[:, 1, 0] = -G[:, 0, 0], G[:, 0, 1]
            GP = G[:, self._axes][:, :, self._axes] @ spread
            # Near the point the expansion fails; no reading strays further than these limits.
            limit = spread.trace(axis1=1, axis2=2) if part == "range" else 1.0
            blurs[:, row] = np.minimum(0.5 * (GP * GP.swapaxes(1, 2)).sum(axis=(1, 2)), limit)
        return blurs

    def _sight_line(self, x: Any, lib: Any) -> tuple[Any, Any, Any]:
        """In the world frame: from the sensor to the point, from the robot to the sensor, and the
        robot's heading. `x` holds a number per state for `math`, or an array for `numpy`."""
        rx, ry, rz = self.mount.position
        c, s = (1.0, 0.0) if self._yaw is None else (lib.cos(x[self._yaw]), lib.sin(x[self._yaw]))
        east, north = c * rx - s * ry, s * rx + c * ry
        px, py, pz = self.point.tolist()
        d = [px - east, py - north, pz - rz]
        for axis, column in zip(self._axes, self._columns, strict=True):
            d[axis] = d[axis] - x[column]
        return d, (east, north), (c, s)

    def _bearing(self, d: Any, heading: Any, lib: Any) -> tuple[Any, Any]:
        """The angle about the sensor's own z axis, and its gradient in the sensor's position."""
        c, s = heading
        ahead, left = (
            (c * x - s * y, s * x + c * y, z) for x, y, z in self.mount.rotation.T[:2].tolist()
        )
        u = ahead[0] * d[0] + ahead[1] * d[1] + ahead[2] * d[2]
        v = left[0] * d[0] + left[1] * d[1] + left[2] * d[2]
        square = u * u + v * v
        square = square + (square < 1e-12) * 1e-12
        slope = [(v * a - u * b) / square for a, b in zip(ahead, left, strict=True)]
        return wrap(math.atan2(v, u) if lib is math else np.arctan2(v, u)), slope


_MOUNTING = ("mount", "facing", "field_of_view", "reach")


class Range(Landmark):
    keys = ("range_to", *_MOUNTING)
    parts = ("range",)


class Bearing(Landmark):
    keys = ("bearing_to", *_MOUNTING)
    parts = ("bearing",)


class RangeBearing(Landmark):
    keys = ("range_bearing_to", *_MOUNTING)
    parts = ("range", "bearing")
