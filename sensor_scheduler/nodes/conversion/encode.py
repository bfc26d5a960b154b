"""Readings to messages, for simulated sensors: the inverse of the runtime's decoder."""

from __future__ import annotations

from typing import Any

import numpy as np
from builtin_interfaces.msg import Time

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model import geometry, messages
from sensor_scheduler.model.mount import TRIPLES, Mount
from sensor_scheduler.model.spec import Model, Source
from sensor_scheduler.runtime.decoding.decoder import GRAVITY, field
from sensor_scheduler.runtime.slots import SECOND

# Where a simulated GPS is if the model gives no datum.
_SOMEWHERE = 47.0, 8.0, 0.0


def to_time(nanoseconds: int) -> Any:
    return Time(sec=nanoseconds // SECOND, nanosec=nanoseconds % SECOND)


def set_orientation(target: Any, roll: float, pitch: float, yaw: float) -> None:
    target.x, target.y, target.z, target.w = geometry.quaternion(roll, pitch, yaw)


class Encoder:
    """Covariances are left at zero, which stands for the model's R."""

    def __init__(self, model: Model) -> None:
        self._datum = geometry.Datum(*(model.datum or _SOMEWHERE))
        self._world, self._robot = model.world_frame, model.robot_frame

    def write(self, message: Any, source: Source, z: Floats, stamp: int) -> Any:
        if hasattr(message, "header"):
            message.header.stamp = to_time(stamp)
            message.header.frame_id = self._world if source.type in messages.PLACES else self._robot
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


def _assign(message: Any, path: messages.Path, value: float) -> None:
    holder, last = field(message, path[:-1]), path[-1]
    if isinstance(last, int):
        while len(holder) <= last:
            holder.append(0)
        holder[last] = type(holder[last])(value)
    else:
        setattr(holder, last, type(getattr(holder, last))(value))
