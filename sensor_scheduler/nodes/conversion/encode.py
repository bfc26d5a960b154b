"""Readings to messages, for simulated sensors: the inverse of the runtime's decoder."""

from __future__ import annotations

from typing import Any

from builtin_interfaces.msg import Time

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model import geometry, messages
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
        vectors = {kind: [0.0, 0.0, 0.0] for kind in ("euler", "enu", "world")}
        for part, value in zip(source.parts, z.tolist(), strict=False):
            if part.kind == "number":
                _assign(message, part.path, value)
            else:
                vectors[part.kind][part.axis] = value
            if part.kind == "euler":
                set_orientation(field(message, part.path), *vectors["euler"])
        if any(part.kind == "world" for part in source.parts):
            vectors["world"][2] += GRAVITY * (source.type == messages.IMU)
            turn = geometry.rotation(*geometry.quaternion(*vectors["euler"]))
            body = field(message, messages.BODY_VECTORS[source.type][0])
            body.x, body.y, body.z = (turn.T @ vectors["world"]).tolist()
        if source.type == messages.NAV_SAT_FIX:
            message.status.status = 0
            if not source.parts or source.parts[0].kind == "enu":
                message.latitude, message.longitude, message.altitude = self._datum.to_geodetic(
                    vectors["enu"]
                )
        return message


def _assign(message: Any, path: messages.Path, value: float) -> None:
    holder, last = field(message, path[:-1]), path[-1]
    if isinstance(last, int):
        while len(holder) <= last:
            holder.append(0)
        holder[last] = type(holder[last])(value)
    else:
        setattr(holder, last, type(getattr(holder, last))(value))
