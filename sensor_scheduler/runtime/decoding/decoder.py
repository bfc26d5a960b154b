"""Messages to readings. It goes by field names alone, so it serves rclpy and bags alike."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sensor_scheduler.arrays import Floats, covariance
from sensor_scheduler.model import geometry, messages
from sensor_scheduler.model.messages import Part
from sensor_scheduler.model.spec import Source
from sensor_scheduler.runtime.slots import SECOND

GRAVITY = 9.80665
MAX_VALUE = 1e15  # Of a reading or a variance. Anything larger is a marker, not a measurement.
# NavSatStatus's -2, "not yet set", passes: since Jazzy it is what a driver sends that sets none.
_NO_FIX = -1
_COVARIANCE_UNKNOWN = 0


class Unusable(Exception):
    """The message holds no reading. Its text is a short reason, under which it is counted."""


def field(message: Any, path: messages.Path) -> Any:
    for step in path:
        message = message[step] if isinstance(step, int) else getattr(message, step)
    return message


def stamp_of(message: Any) -> int | None:
    """Nanoseconds, or None if the type has no stamp."""
    stamp: Any = getattr(getattr(message, "header", message), "stamp", None)
    return int(stamp.sec) * SECOND + int(stamp.nanosec) if hasattr(stamp, "nanosec") else None


def checked(z: Floats) -> Floats:
    """The array as it is. It raises `Unusable` unless all its numbers are finite and credible."""
    for number in z.ravel().tolist():  # For a few numbers, this is quicker than NumPy.
        if not abs(number) < MAX_VALUE:
            raise Unusable("value not finite or too large")
    return z


class Decoder:
    """Holds the datum: the model's, or else the first fix of any sensor."""

    def __init__(self, datum: tuple[float, float, float] | None) -> None:
        self.datum = geometry.Datum(*datum) if datum else None
        self._last_noise: dict[object, tuple[Source, object, Floats | None]] = {}

    def read(self, source: Source, message: Any, *, noise: bool) -> tuple[Floats, Floats | None]:
        """The reading, and its covariance if `noise` is wanted and the message states one.

        Raises:
            Unusable: with the reason.
        """
        try:
            self._screen(source.type, message)
            R = self._noise(source, message) if noise else None
            if source.plain:
                return checked(np.array([float(field(message, p.path)) for p in source.parts])), R
            with np.errstate(all="ignore"):
                z = checked(np.array([self._value(source, part, message) for part in source.parts]))
                if source.by_hand and source.mount and source.mount.turned:
                    z = turned_by_hand(source, dict(zip(source.labels, z, strict=True)))
                world = [i for i, part in enumerate(source.parts) if part.kind == "world"]
                if R is not None and world:
                    R = _turned_covariance(source, message, R, world)
        except (AttributeError, IndexError, TypeError, ValueError):
            raise Unusable("a field is missing or not a number") from None
        return z, R

    def _noise(self, source: Source, message: Any) -> Floats | None:
        """The covariance that a message states. Most drivers repeat theirs, so the last is kept."""
        if not source.covariances:
            return None
        stated = [_numbers(message, path).tobytes() for path in source.covariances]
        kind = getattr(message, "position_covariance_type", None)
        key = stated, kind, source.mount and source.mount.angles
        last = self._last_noise.get((source.topic, source.labels, source.match))
        if not (last and last[0] is source and last[1] == key):
            with np.errstate(all="ignore"):
                last = source, key, _covariance(source, message)
            self._last_noise[source.topic, source.labels, source.match] = last
        return last[2]

    def _screen(self, message_type: str, message: Any) -> None:
        if message_type == messages.RANGE:  # REP 117
            limited = message.max_range > message.min_range
            # Many drivers send the limit itself for no echo.
            if message.range == math.inf or (limited and message.range >= message.max_range):
                raise Unusable("no echo")
            if message.range == -math.inf or (limited and message.range < message.min_range):
                raise Unusable("too close")
        elif message_type == messages.NAV_SAT_FIX:
            if message.status.status == _NO_FIX:
                raise Unusable("no fix")
            _require_place(message.latitude, message.longitude)

    def _local(self, source: Source, message: Any) -> Floats:
        """The fix of a message, in metres east, north and up of the datum."""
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
        if part.kind == "euler":
            return geometry.euler(_orientation(source, field(message, part.path)))[part.axis]
        if part.kind == "enu":
            return float(self._local(source, message)[part.axis])
        if part.kind == "world":
            value = float(_attitude(source, message)[part.axis] @ _body(source, part, message))
            return value - GRAVITY * (source.type == messages.IMU and part.axis == 2)
        if part.kind == "body":
            return float(_body(source, part, message)[part.axis])
        return float(field(message, part.path))


def _require_place(latitude: float, longitude: float) -> None:
    """Drivers send zeros or NaN while they have no fix."""
    if latitude == longitude == 0 or not math.isfinite(latitude + longitude):
        raise Unusable("no fix")
    if abs(latitude) > 90 or abs(longitude) > 360:
        raise Unusable("no fix in decimal degrees")


def turned_by_hand(source: Source, values: Mapping[str, float]) -> Floats:
    """A reading in the robot's axes, from lone numbers in the sensor's."""
    assert source.mount
    if lacking := [name for name in source.mount.needs(source.labels) if name not in values]:
        raise Unusable(f"its mount needs the sensor's own {', '.join(lacking)} too")
    return source.mount.to_robot(source.labels, values)


def vector(value: Any) -> Floats:
    return np.array([value.x, value.y, value.z], dtype=float)


def _body(source: Source, part: Part, message: Any) -> Floats:
    """The whole vector that a part belongs to, in the robot's axes."""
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
    if not 1e-6 < math.hypot(q.x, q.y, q.z, q.w) < 1e6:
        raise Unusable("no orientation")
    return geometry.rotation(q.x, q.y, q.z, q.w)


def _orientation(source: Source, q: Any) -> Floats:
    """The robot's, from the sensor's."""
    return rotation_of(q) @ source.mount.rotation.T if source.mount else rotation_of(q)


def _attitude(source: Source, message: Any) -> Floats:
    """From the robot's axes to the world's."""
    if source.type == messages.IMU and message.orientation_covariance[0] == -1:
        # Along one line, or straight up, a level robot has no heading to get wrong.
        if {0, 1} <= {part.axis for part in source.parts if part.kind == "world"}:
            raise Unusable(
                "no orientation to turn its acceleration to the world frame (if the robot never "
                "turns, pick the numbers with fields)"
            )
        return np.eye(3)
    return _orientation(source, field(message, messages.BODY_VECTORS[source.type][1]))


def _numbers(message: Any, path: messages.Path) -> Floats:
    """The numbers of a covariance field. Range has had one only since Iron."""
    if path == ("variance",):
        return np.array([float(getattr(message, "variance", 0.0))])
    return np.asarray(field(message, path), dtype=float)


def _stated(source: Source, message: Any, path: messages.Path) -> Floats:
    """A covariance field as a matrix in the robot's axes."""
    numbers = _numbers(message, path)
    stated = numbers.reshape(math.isqrt(len(numbers)), -1)
    # That of a pose or a fix is about the world's axes, however the sensor is turned.
    own_axes = source.type == messages.IMU or path[0] == "twist"
    if not (source.mount and source.mount.turned and own_axes) or stated[0, 0] == -1:
        return stated
    turn = np.kron(np.eye(len(stated) // 3), source.mount.rotation)
    stated = np.nan_to_num(stated, nan=np.finfo(float).max)
    # Axes that a driver does not measure carry markers, which must not leak in with a slight tilt.
    variances = stated.diagonal()
    marked = (variances < 0) | (variances > 1e3 * variances[np.abs(turn).argmax(axis=1), None])
    turn[marked & (np.abs(turn) < 0.1)] = 0.0
    return turn @ stated @ turn.T


def _covariance(source: Source, message: Any) -> Floats | None:
    parts = source.parts
    R = np.zeros((len(parts), len(parts)))
    for path in source.covariances:
        stated = _stated(source, message, path)
        rows = [i for i, part in enumerate(parts) if part.covariance == path]
        chosen = [parts[i].index for i in rows]
        R[np.ix_(rows, rows)] = block = stated[np.ix_(chosen, chosen)]
        if stated[0, 0] == -1 or (block.diagonal() == -1).any():
            raise Unusable("covariance is -1, which marks no data (noise: model overrides it)")
    disowned = getattr(message, "position_covariance_type", None) == _COVARIANCE_UNKNOWN
    return None if disowned or not R.diagonal().all() else _validated(R)  # Zero means unknown too.


def _turned_covariance(source: Source, message: Any, R: Floats, world: list[int]) -> Floats:
    """R with the block of a body vector turned to the world frame, and cut loose from the rest."""
    turn = _attitude(source, message)[[source.parts[i].axis for i in world]]
    body = _stated(source, message, source.parts[world[0]].covariance)[:3, :3]
    # Axes that a driver does not measure carry markers, which must not leak in with a slight tilt.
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
    if not (np.abs(R) < MAX_VALUE).all():
        raise Unusable("covariance not finite or too large (noise: model overrides it)")
    try:
        return covariance(R, definite=True)
    except ValueError:
        raise Unusable("covariance not positive definite (noise: model overrides it)") from None
