"""Readings to messages, for simulated sensors: the inverse of the runtime's decoder."""

from __future__ import annotations

from typing import Any

import numpy as np
from builtin_interfaces.msg import Time

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model import geometry, messages
from sensor_scheduler.model.mount import TRIPLES, Mount
from sensor_scheduler.model.spec import Model, Source
from sensor_scheduler.nodes.conversion.message_types import blank_element
from sensor_scheduler.runtime.decoding.decoder import GRAVITY, field
from sensor_scheduler.runtime.decoding.matching import at
from sensor_scheduler.runtime.slots import SECOND

# Where a simulated GPS is if the model gives no datum.
_SOMEWHERE = 47.0, 8.0, 0.0
_FAR = 1000.0


def to_time(nanoseconds: int) -> Any:
    return Time(sec=nanoseconds // SECOND, nanosec=nanoseconds % SECOND)


def set_orientation(target: Any, roll: float, pitch: float, yaw: float) -> None:
    target.x, target.y, target.z, target.w = geometry.quaternion(roll, pitch, yaw)


class Encoder:
    """Covariances are left at zero, which stands for the model's R."""

    def __init__(self, model: Model) -> None:
        self._datum = geometry.Datum(*(model.datum or _SOMEWHERE))
        self._world, self._robot = model.world_frame, model.robot_frame
        self._in_world = messages.in_world(model.plant.states)
        self._shifts = {
            id(source): sensor.shift
            for sensor in model.sensors.values()
            for source in (sensor.gated, sensor.source)
        }

    def write(self, message: Any, source: Source, z: Floats, stamp: int) -> Any:
        """`stamp` is the true time, which the message misses by the sensor's `time_offset`."""
        if hasattr(message, "header"):
            message.header.stamp = to_time(stamp - self._shifts.get(id(source), 0))
            placed = source.type in messages.PLACES
            placed |= source.bare_velocity and self._in_world and not source.mount
            message.header.frame_id = self._world if placed else self._robot
        if source.type == messages.ODOMETRY:
            message.child_frame_id = self._robot
        values = dict(zip(source.labels, z.tolist(), strict=False))
        if source.by_hand and source.mount:
            z = source.mount.to_sensor(source.labels, values)
        fix = [0.0, 0.0, 0.0]
        for part, value in zip(source.parts, z.tolist(), strict=False):
            if part.kind == "number":
                _assign(message, part.path, value)
            elif part.kind == "enu":
                fix[part.axis] = value
        if not source.by_hand:
            _write_turned(message, source, values)
        if source.type == messages.NAV_SAT_FIX:
            message.status.status = 0
            if not source.parts or source.parts[0].kind == "enu":
                message.latitude, message.longitude, message.altitude = self._datum.to_geodetic(fix)
        if source.fields and source.geodetic:
            for path, degrees in zip(source.fix, self._datum.to_geodetic(fix), strict=False):
                _assign(message, path, 0.0)  # Which makes the lists on its way.
                whole = isinstance(field(message, at(path, 0)), int)
                _assign(
                    message, path, round(degrees / messages.INTEGER_DEGREE) if whole else degrees
                )
        if source.type == messages.RANGE:  # Limits that let every simulated reading count.
            message.min_range = min(0.0, 2 * message.range)
            message.max_range = max(_FAR, 2 * message.range)
        for path, text in source.match:
            _assign(message, path, text)
        return message


def _write_turned(message: Any, source: Source, values: dict[str, float]) -> None:
    """The orientation and the vectors, from the robot's or the world's axes to the sensor's."""
    mount = source.mount or Mount()
    attitude, w = geometry.from_euler(*_triple(values, "yaw")), _triple(values, "wz")
    for label, part in zip(source.labels, source.parts, strict=True):
        if part.kind == "euler" or part.kind == "world":
            path = part.path if part.kind == "euler" else messages.BODY_VECTORS[source.type][1]
            set_orientation(field(message, path), *geometry.euler(attitude @ mount.rotation))
        if part.kind in ("body", "world"):
            value = _triple(values, label)
            if part.kind == "world":
                value[2] += GRAVITY * (source.type == messages.IMU)
                value = attitude.T @ value
            if label in source.centred:
                swing = np.cross(w, mount.position)
                value += np.cross(w, swing) if source.type == messages.IMU else swing
            target = field(message, part.path[:-1])
            target.x, target.y, target.z = (mount.rotation.T @ value).tolist()


def _triple(values: dict[str, float], label: str) -> Floats:
    return np.array([values.get(name, 0.0) for name in TRIPLES[label]])


def _assign(message: Any, path: messages.Path, value: float | str) -> None:
    """Lists grow as far as the path needs; `[*]` is their first element. Text is from a match."""
    path = at(path, 0)
    for depth, step in enumerate(path):
        while isinstance(step, int) and len(array := field(message, path[:depth])) <= step:
            array.append(blank_element(field(message, path[: depth - 1]), str(path[depth - 1])))
    holder, last, kind = field(message, path[:-1]), path[-1], type(field(message, path))
    number = messages.number_in(value) if isinstance(value, str) else value
    made = value if kind is str else bytes([int(number or 0)]) if kind is bytes else kind(number)
    if isinstance(last, int):
        holder[last] = made
    else:
        setattr(holder, last, made)
