"""The measurement models z = h(x): the interface for plugins, and the built-in models."""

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
    """A measurement model: the reading in a given state, without noise, offset or drift.

    A subclass lists its own `keys` of the model file, reads them in `__init__`, names the `parts`
    of a reading and implements `predict`. Parts named as in `ANGLES` are wrapped.
    """

    keys: ClassVar[tuple[str, ...]] = ()
    parts: tuple[str, ...] = ("value",)
    linear = False  # True promises a constant Jacobian, which is then worked out once.

    def __init__(self, entry: Entry, states: Sequence[str]) -> None:
        """`entry` is the sensor's part of the model file; `states` names the entries of x."""

    def predict(self, x: Floats) -> Floats:
        """Return the reading in the state x, with one number per part."""
        raise NotImplementedError(f"{type(self).__name__} implements neither predict nor linearise")

    def linearise(self, X: Floats) -> tuple[Floats, Floats]:
        """Return the reading and its Jacobian for each state, a row of X.

        The default takes central differences of `predict`. Override it for speed.
        """
        Z = np.array([self.predict(x) for x in X], dtype=float).reshape(len(X), -1)
        H = np.empty((*Z.shape, X.shape[1]))
        angular = np.isin(self.parts, ANGLES)
        for k, x in enumerate(X):
            for j, nudge in enumerate(np.diag(1e-6 * (1 + np.abs(x)))):
                change = np.subtract(self.predict(x + nudge), self.predict(x - nudge)).reshape(-1)
                H[k, :, j] = np.where(angular, wrap(change), change) / (2 * nudge[j])
        return Z, H

    def in_reach(self, X: Floats, P: Floats) -> Bools | None:
        """Flag the states, rows of X with covariance P, that give a reading. None means all."""
        return None

    @property
    def has_reach(self) -> bool:
        """Whether there may be states in which it has no reading."""
        return type(self).in_reach is not SensorModel.in_reach

    def unmodelled_mount(self) -> str:
        """Return why the states cannot allow for the sensor's mount, or "" if they can."""
        return ""


class Linear(SensorModel):
    """The linear sensor y = C x. The key `measures` stands for the C that picks those states."""

    keys = ("C", "measures")
    linear = True

    def __init__(self, entry: Entry, states: Sequence[str]) -> None:
        named = entry["measures"].names() if entry["measures"] else ()
        if named and not entry["C"]:
            self.C = _selection_matrix(entry["measures"], named, states)
        else:
            self.C = _read_matrix(entry["C"], states)
        if named and len(named) != len(self.C):
            raise entry["measures"].error(f"has {len(named)} names, but C has {len(self.C)} rows")
        self.parts = named or tuple(str(row) for row in range(len(self.C)))

    def linearise(self, X: Floats) -> tuple[Floats, Floats]:
        """Return C x and C for each row of X."""
        return X @ self.C.T, self.C[None].repeat(len(X), axis=0)


def _read_matrix(entry: Entry, states: Sequence[str]) -> Floats:
    """Read a sensor's C, which needs a column per state."""
    C = entry.matrix()
    if C.shape[1] != len(states):
        raise entry.error(
            f"has {C.shape[1]} columns, but the model has {len(states)} states ({listing(states)})"
        )
    return C


def _selection_matrix(entry: Entry, names: Sequence[str], states: Sequence[str]) -> Floats:
    """Return the C whose rows pick the named states."""
    for name in names:
        if state_for(name, states) is None:
            raise entry.error(
                f"names {name}, which is not a state; choose from {listing(states, 30)}"
            )
    return np.array([[s == state_for(name, states) for s in states] for name in names], dtype=float)


class Unfused(SensorModel):
    """A sensor with `fuse: false`, which is scheduled and gated but tells the filter nothing."""

    parts = ()
    linear = True

    def linearise(self, X: Floats) -> tuple[Floats, Floats]:
        """Return a reading and a Jacobian without any parts, for each row of X."""
        return np.zeros((len(X), 0)), np.zeros((len(X), 0, X.shape[1]))


class Landmark(SensorModel):
    """The range or bearing from a sensor on the robot to a fixed point.

    The first of a subclass's `keys` gives the point. The line of sight starts at the mount, on a
    robot that is taken as level. A bearing is about the sensor's own z axis.
    """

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
        self._field_of_view = entry["field_of_view"].number(math.inf, positive=True, endless=True)
        if 2 * math.pi + 0.01 < self._field_of_view < math.inf:
            raise entry["field_of_view"].error("is more than a full turn; it is in radians")
        self._reach = _read_reach(entry["reach"])

    def distance(self, x: Floats) -> float:
        """Return the distance from the robot's centre to the point, along the state's axes."""
        return float(np.linalg.norm(x[self._columns] - self.point[self._axes]))

    @property
    def has_reach(self) -> bool:
        """Whether `reach` or `field_of_view` limits the sensor."""
        return self._reach != (0.0, math.inf) or self._field_of_view < math.inf

    def unmodelled_mount(self) -> str:
        """Return why a lever arm cannot turn with the robot, or "" if it can."""
        if self._yaw is not None or self.mount.off_centre < SLIGHT:
            return ""
        return (
            f"it is {self.mount.off_centre:.2g} m off centre, and the model has no state yaw, so "
            "the robot is taken never to turn"
        )

    def linearise(self, X: Floats) -> tuple[Floats, Floats]:
        """Return the range or bearing and its analytic Jacobian, for each row of X."""
        # Plain numbers are several times faster than arrays of one.
        rows, x, lib = (0, X[0].tolist(), math) if len(X) == 1 else (slice(None), X.T, np)
        (dx, dy, dz), (east, north), heading = self._sight_line(x, lib)
        Z, H = np.empty((len(X), len(self.parts))), np.zeros((len(X), len(self.parts), X.shape[1]))
        for row, part in enumerate(self.parts):
            # `slope` is the gradient in the sensor's position; on the point itself it is zero.
            if part == "range":
                Z[rows, row] = distance = lib.sqrt(dx * dx + dy * dy + dz * dz)
                # The guard against dividing by zero has to suit both a number and an array.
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
        """Flag the states in which the point is within `reach` and `field_of_view`."""
        if not self.has_reach:
            return None
        d, _, heading = self._sight_line(X.T, np)
        ranges, (near, far) = np.sqrt(d[0] ** 2 + d[1] ** 2 + d[2] ** 2), self._reach
        # A robot that is lost must be allowed to try, so a large uncertainty widens the limits.
        two_sigma = 2 * math.sqrt(max(float(P.diagonal()[self._columns].max()), 0.0))
        slack = max(two_sigma - 0.25 * min(far, 4 * float(ranges.max())), 0.0)
        flags: Bools = (ranges >= near - slack) & (ranges <= far + slack)
        if self._field_of_view < math.inf:
            turn = 0.0 if self._yaw is None else 2 * math.sqrt(max(P[self._yaw, self._yaw], 0.0))
            angle = np.maximum(
                turn + two_sigma / np.maximum(ranges, 1e-9) - 0.25 * self._field_of_view, 0.0
            )
            flags &= np.abs(self._bearing(d, heading, np)[0]) <= 0.5 * self._field_of_view + angle
        return flags

    def second_order_variance(self, X: Floats, P: Floats) -> Floats:
        """Return the variance per part that linearising leaves out, for each row of X and its P.

        That is the term `trace((G P)^2) / 2` of a second-order EKF, where G is the Hessian.
        """
        d = np.column_stack(np.broadcast_arrays(*self._sight_line(X.T, np)[0]))
        variances = np.empty((len(X), len(self.parts)))
        spread = P[:, self._columns][:, :, self._columns]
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
            variances[:, row] = np.minimum(0.5 * (GP * GP.swapaxes(1, 2)).sum(axis=(1, 2)), limit)
        return variances

    def _sight_line(self, x: Any, lib: Any) -> tuple[Any, Any, Any]:
        """Return the vector from the sensor to the point, the lever arm, and the robot's heading.

        All are in the world frame, and the heading is its cosine and sine. `x` holds a number per
        state if `lib` is `math`, or an array per state if it is `numpy`.
        """
        rx, ry, rz = self.mount.position
        c, s = (1.0, 0.0) if self._yaw is None else (lib.cos(x[self._yaw]), lib.sin(x[self._yaw]))
        east, north = c * rx - s * ry, s * rx + c * ry
        px, py, pz = self.point.tolist()
        d = [px - east, py - north, pz - rz]
        for axis, column in zip(self._axes, self._columns, strict=True):
            d[axis] = d[axis] - x[column]
        return d, (east, north), (c, s)

    def _bearing(self, d: Any, heading: Any, lib: Any) -> tuple[Any, Any]:
        """Return the bearing of the sight line d in the sensor's axes, and its gradient.

        d is in the world frame, and the gradient is in the sensor's x, y and z. `heading` is the
        cosine and sine of the robot's yaw. `lib` is `math` for one state, or NumPy for many.
        """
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


def _read_reach(entry: Entry) -> tuple[float, float]:
    """Read `reach` as the nearest and the farthest range. One number is the farthest."""
    if not entry:
        return 0.0, math.inf
    nearest, farthest = [0.0, *entry.vector(1, 2, least=0.0, endless=True)][-2:]
    if nearest >= farthest:
        raise entry.error("must be the farthest range, or [nearest, farthest]")
    return nearest, farthest


_MOUNTING = ("mount", "facing", "field_of_view", "reach")


class Range(Landmark):
    """The distance to the fixed point `range_to`, such as a UWB anchor."""

    keys = ("range_to", *_MOUNTING)
    parts = ("range",)


class Bearing(Landmark):
    """The angle at which the sensor sees the fixed point `bearing_to`."""

    keys = ("bearing_to", *_MOUNTING)
    parts = ("bearing",)


class RangeBearing(Landmark):
    """The distance and the angle to the fixed point `range_bearing_to`."""

    keys = ("range_bearing_to", *_MOUNTING)
    parts = ("range", "bearing")
