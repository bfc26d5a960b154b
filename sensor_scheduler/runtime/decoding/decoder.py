"""Extracts the numbers of a reading, and their covariance, from a single message.

It goes by field names alone, so it serves rclpy's messages and those of bags alike.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sensor_scheduler.arrays import Floats, covariance
from sensor_scheduler.model import geometry, messages
from sensor_scheduler.model.messages import Part
from sensor_scheduler.model.source import Source
from sensor_scheduler.runtime.reading import NO_FIX
from sensor_scheduler.runtime.slots import SECOND

GRAVITY = 9.80665  # m/s^2
MAX_VALUE = 1e15  # Of a reading or a variance. Drivers send larger ones to mean "unknown".
# NavSatStatus's -2, "not yet set", passes: since Jazzy it is what a driver sends that sets none.
_STATUS_NO_FIX = -1
_COVARIANCE_UNKNOWN = 0


class Unusable(Exception):
    """Raised for a message that holds no reading. Its text is the reason under which that is counted."""


def field(message: Any, path: messages.Path) -> Any:
    """Return the value at a path of attribute names and list indices in a message."""
    for step in path:
        message = message[step] if isinstance(step, int) else getattr(message, step)
    return message


def stamp_of(message: Any) -> int | None:
    """Return a message's stamp in nanoseconds, or None if its type has none."""
    stamp: Any = getattr(getattr(message, "header", message), "stamp", None)
    return int(stamp.sec) * SECOND + int(stamp.nanosec) if hasattr(stamp, "nanosec") else None


def checked(z: Floats) -> Floats:
    """Return the array as it is, or raise `Unusable` if a number in it is not finite or too large."""
    for number in z.ravel().tolist():  # For a few numbers, this is quicker than NumPy.
        if not abs(number) < MAX_VALUE:
            raise Unusable("value not finite or too large")
    return z


class Decoder:
    """Reads the values that a `Source` describes from messages, in the robot's or the world's axes.

    Attributes:
        datum: the origin for latitudes and longitudes. It is the model's, or else the first fix of
            any sensor.
    """

    def __init__(self, datum: tuple[float, float, float] | None) -> None:
        self.datum = geometry.Datum(*datum) if datum else None
        self._last_noise: dict[object, tuple[Source, object, Floats | None]] = {}

    def read(self, source: Source, message: Any, *, noise: bool) -> tuple[Floats, Floats | None]:
        """Return a message's reading, and its covariance if `noise` is set and the message states one.

        Raises:
            Unusable: the message holds no reading.
        """
        try:
            _check_status(source.type, message)
            R = self._noise(source, message) if noise else None
            if source.plain:
                return checked(np.array([float(field(message, p.path)) for p in source.parts])), R
            with np.errstate(all="ignore"):
                z = checked(np.array([self._value(source, part, message) for part in source.parts]))
                if source.separate_numbers and source.mount and source.mount.turned:
                    z = rotate_numbers(source, dict(zip(source.labels, z, strict=True)))
                world = [i for i, part in enumerate(source.parts) if part.kind == "world"]
                if R is not None and world:
                    R = _turned_covariance(source, message, R, world)
        except (AttributeError, IndexError, TypeError, ValueError):
            raise Unusable("a field is missing or not a number") from None
        return z, R

    def _noise(self, source: Source, message: Any) -> Floats | None:
        """Return the covariance that a message states. Most drivers repeat theirs, so it is cached."""
        if not source.covariances:
            return None
        stated = [_covariance_numbers(message, path).tobytes() for path in source.covariances]
        kind = getattr(message, "position_covariance_type", None)
        key = stated, kind, source.mount and source.mount.angles
        last = self._last_noise.get((source.topic, source.labels, source.match))
        if not (last and last[0] is source and last[1] == key):
            with np.errstate(all="ignore"):
                last = source, key, _covariance(source, message)
            self._last_noise[source.topic, source.labels, source.match] = last
        return last[2]

    def _local_position(self, source: Source, message: Any) -> Floats:
        """Return a message's fix in metres east, north and up of the datum, which the first fix sets."""
        north, east, *height = (field(message, path) for path in source.fix)
        if source.type != messages.NAV_SAT_FIX and isinstance(north, (int, np.integer)):
            north, east = (int(value) * messages.INTEGER_DEGREE for value in (north, east))
        latitude, longitude = float(north), float(east)
        _require_place(latitude, longitude)
        known = bool(height) and abs(height[0]) < 1e7  # NaN stands for a fix without height.
        if not known and any(part.kind == "enu" and part.axis == 2 for part in source.parts):
            raise Unusable("fix without altitude")
        if self.datum is None:
            self.datum = geometry.Datum(latitude, longitude, height[0] if known else 0.0)
        return self.datum.to_local(latitude, longitude, height[0] if known else self.datum.place[2])

    def _value(self, source: Source, part: Part, message: Any) -> float:
        """Return one part of a reading. An Imu's acceleration in the world frame is without gravity."""
        if part.kind == "euler":
            return geometry.euler(_orientation(source, field(message, part.path)))[part.axis]
        if part.kind == "enu":
            return float(self._local_position(source, message)[part.axis])
        if part.kind == "world":
            value = float(
                _attitude(source, message)[part.axis] @ _body_vector(source, part, message)
            )
            return value - GRAVITY if source.type == messages.IMU and part.axis == 2 else value
        if part.kind == "body":
            return float(_body_vector(source, part, message)[part.axis])
        return float(field(message, part.path))


def _check_status(message_type: str, message: Any) -> None:
    """Raise `Unusable` if a Range or a NavSatFix says that it has no measurement."""
    if message_type == messages.RANGE:  # REP 117
        limited = message.max_range > message.min_range
        # Many drivers send the limit itself for no echo.
        if message.range == math.inf or (limited and message.range >= message.max_range):
            raise Unusable("no echo")
        if message.range == -math.inf or (limited and message.range < message.min_range):
            raise Unusable("too close")
    elif message_type == messages.NAV_SAT_FIX:
        if message.status.status == _STATUS_NO_FIX:
            raise Unusable(NO_FIX)
        _require_place(message.latitude, message.longitude)


def _require_place(latitude: float, longitude: float) -> None:
    """Raise `Unusable` unless these are the degrees of a place. Zeros or NaN stand for no fix."""
    if latitude == longitude == 0 or not math.isfinite(latitude + longitude):
        raise Unusable(NO_FIX)
    if abs(latitude) > 90 or abs(longitude) > 360:
        raise Unusable("no fix in decimal degrees")


def rotate_numbers(source: Source, values: Mapping[str, float]) -> Floats:
    """Rotate separate named numbers from the sensor's axes into a reading in the robot's axes.

    Raises:
        Unusable: the sensor's `facing` mixes in an axis that is not among the values.
    """
    assert source.mount
    if lacking := [name for name in source.mount.needs(source.labels) if name not in values]:
        raise Unusable(f"its mount needs the sensor's own {', '.join(lacking)} too")
    return source.mount.to_robot(source.labels, values)


def vector(value: Any) -> Floats:
    """Return the fields x, y and z of a message as an array."""
    return np.array([value.x, value.y, value.z], dtype=float)


def _body_vector(source: Source, part: Part, message: Any) -> Floats:
    """Return the whole vector that a part belongs to, in the robot's axes.

    Where the model wants it at the robot's centre, the lever arm r is allowed for: a velocity loses
    w x r, and an acceleration its centripetal part w x (w x r). The part from a changing turn rate
    is left as noise.
    """
    value, mount = vector(field(message, part.path[:-1])), source.mount
    if mount is None:
        return value
    # An axis that is not measured may hold NaN, which must not spoil the others.
    value = np.where(np.abs(mount.rotation) > 1e-9, mount.rotation * value, 0.0).sum(axis=1)
    if any(mount.position) and source.labels[source.parts.index(part)] in source.centred:
        rate = vector(field(message, messages.BODY_VECTORS[source.type][2]))
        spin = geometry.cross(mount.rotation @ np.nan_to_num(rate))
        swing = spin @ mount.position
        value -= spin @ swing if source.type == messages.IMU else swing
    return value


def rotation_of(q: Any) -> Floats:
    """Return the rotation matrix of a quaternion message, or raise `Unusable` if it is degenerate."""
    if not 1e-6 < math.hypot(q.x, q.y, q.z, q.w) < 1e6:
        raise Unusable("no orientation")
    return geometry.rotation(q.x, q.y, q.z, q.w)


def _orientation(source: Source, q: Any) -> Floats:
    """Return the robot's orientation as a matrix, given the sensor's as a quaternion."""
    return rotation_of(q) @ source.mount.rotation.T if source.mount else rotation_of(q)


def _attitude(source: Source, message: Any) -> Floats:
    """Return the rotation from the robot's axes to the world's, by the message's own orientation."""
    if source.type == messages.IMU and message.orientation_covariance[0] == -1:
        # Along one line, or straight up, a level robot has no heading to get wrong.
        if {0, 1} <= {part.axis for part in source.parts if part.kind == "world"}:
            raise Unusable(
                "no orientation to turn its acceleration to the world frame (if the robot never "
                "turns, pick the numbers with fields)"
            )
        return np.eye(3)
    return _orientation(source, field(message, messages.BODY_VECTORS[source.type][1]))


def _covariance_numbers(message: Any, path: messages.Path) -> Floats:
    """Return the numbers of a covariance field. A Range has had one only since Iron."""
    if path == ("variance",):
        return np.array([float(getattr(message, "variance", 0.0))])
    return np.asarray(field(message, path), dtype=float)


def _stated_covariance(source: Source, message: Any, path: messages.Path) -> Floats:
    """Return a covariance field as a matrix in the robot's axes."""
    numbers = _covariance_numbers(message, path)
    stated = numbers.reshape(math.isqrt(len(numbers)), -1)
    # That of a pose or a fix is about the world's axes, however the sensor is turned.
    own_axes = source.type == messages.IMU or path[0] == "twist"
    if not (source.mount and source.mount.turned and own_axes) or stated[0, 0] == -1:
        return stated
    turn = np.kron(np.eye(len(stated) // 3), source.mount.rotation)
    stated = np.nan_to_num(stated, nan=np.finfo(float).max)
    # An unmeasured axis has a huge or negative variance, which a slight tilt must not mix in.
    variances = stated.diagonal()
    marked = (variances < 0) | (variances > 1e3 * variances[np.abs(turn).argmax(axis=1), None])
    turn[marked & (np.abs(turn) < 0.1)] = 0.0
    return turn @ stated @ turn.T


def _covariance(source: Source, message: Any) -> Floats | None:
    """Return the covariance of the source's parts, or None if the message says that it is unknown."""
    parts = source.parts
    R = np.zeros((len(parts), len(parts)))
    for path in source.covariances:
        stated = _stated_covariance(source, message, path)
        rows = [i for i, part in enumerate(parts) if part.covariance == path]
        chosen = [parts[i].index for i in rows]
        R[np.ix_(rows, rows)] = block = stated[np.ix_(chosen, chosen)]
        if stated[0, 0] == -1 or (block.diagonal() == -1).any():
            raise Unusable("covariance is -1, which marks no data (noise: model overrides it)")
    unknown = getattr(message, "position_covariance_type", None) == _COVARIANCE_UNKNOWN
    return None if unknown or not R.diagonal().all() else _validated(R)  # Zero means unknown too.


def _turned_covariance(source: Source, message: Any, R: Floats, world: list[int]) -> Floats:
    """Return R with the rows `world` turned to the world frame, and uncorrelated with the rest."""
    turn = _attitude(source, message)[[source.parts[i].axis for i in world]]
    body = _stated_covariance(source, message, source.parts[world[0]].covariance)[:3, :3]
    # An unmeasured axis has a huge or negative variance, which a slight tilt must not mix in.
    variances = np.where(
        np.abs(body.diagonal()) < 1e3 * R.diagonal()[world].max(), body.diagonal(), 0
    )
    measured = variances > 0
    block = turn @ np.where(np.outer(measured, measured), body, 0.0) @ turn.T
    if np.linalg.eigvalsh(block)[0] <= 1e-9 * block.trace():
        return R
    R = R.copy()
    R[world, :], R[:, world] = 0.0, 0.0
    R[np.ix_(world, world)] = block
    return _validated(R)


def _validated(R: Floats) -> Floats:
    """Return R as a covariance, or raise `Unusable` unless it is finite and positive definite."""
    if not (np.abs(R) < MAX_VALUE).all():
        raise Unusable("covariance not finite or too large (noise: model overrides it)")
    try:
        return covariance(R, definite=True)
    except ValueError:
        raise Unusable("covariance not positive definite (noise: model overrides it)") from None
