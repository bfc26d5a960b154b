"""Turns simulated readings into messages. It is the inverse of the runtime's decoder."""

from __future__ import annotations

from typing import Any

import numpy as np
from builtin_interfaces.msg import Time

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model import geometry, messages
from sensor_scheduler.model.mount import TRIPLES, Mount
from sensor_scheduler.model.source import Source
from sensor_scheduler.model.spec import Model
from sensor_scheduler.nodes.conversion.message_types import blank_element
from sensor_scheduler.runtime.decoding.decoder import GRAVITY, field
from sensor_scheduler.runtime.decoding.matching import at
from sensor_scheduler.runtime.slots import SECOND

# Where a simulated GPS is if the model gives no datum.
_DEFAULT_DATUM = 47.0, 8.0, 0.0
_MAX_RANGE = 1000.0  # Metres.


def to_time(nanoseconds: int) -> Any:
    """Return a time in nanoseconds as a builtin_interfaces/Time."""
    return Time(sec=nanoseconds // SECOND, nanosec=nanoseconds % SECOND)


def set_orientation(target: Any, roll: float, pitch: float, yaw: float) -> None:
    """Set a Quaternion message to the rotation with these Euler angles."""
    target.x, target.y, target.z, target.w = geometry.quaternion(roll, pitch, yaw)


class Encoder:
    """Writes readings into messages of their sensors' types, as a driver would.

    Covariances are left at zero, which stands for the model's R.
    """

    def __init__(self, model: Model) -> None:
        self._datum = geometry.Datum(*(model.datum or _DEFAULT_DATUM))
        self._world, self._robot = model.world_frame, model.robot_frame
        self._in_world = messages.in_world(model.plant.states)
        self._shifts = {
            id(source): sensor.shift
            for sensor in model.sensors.values()
            for source in (sensor.gated, sensor.source)
        }

    def write(self, message: Any, source: Source, z: Floats, stamp: int) -> Any:
        """Fill `message` with the reading `z`, and return it.

        `stamp` is the true time, which the message's stamp misses by the sensor's `time_offset`.
        """
        if hasattr(message, "header"):
            message.header.stamp = to_time(stamp - self._shifts.get(id(source), 0))
            message.header.frame_id = self._frame(source)
        if source.type == messages.ODOMETRY:
            message.child_frame_id = self._robot
        values = dict(zip(source.labels, z.tolist(), strict=False))
        if source.separate_numbers and source.mount:
            z = source.mount.to_sensor(source.labels, values)
        fix = [0.0, 0.0, 0.0]
        for part, value in zip(source.parts, z.tolist(), strict=False):
            if part.kind == "number":
                _assign(message, part.path, value)
            elif part.kind == "enu":
                fix[part.axis] = value
        if not source.separate_numbers:
            _write_in_sensor_axes(message, source, values)
        self._write_fix(message, source, fix)
        if source.type == messages.RANGE:  # Limits that let every simulated reading count.
            message.min_range = min(0.0, 2 * message.range)
            message.max_range = max(_MAX_RANGE, 2 * message.range)
        for path, text in source.match:
            _assign(message, path, text)
        return message

    def _frame(self, source: Source) -> str:
        """Return the world frame for a position or a world velocity, and else the robot's frame."""
        world_velocity = source.bare_velocity and self._in_world and not source.mount
        return self._world if source.type in messages.PLACES or world_velocity else self._robot

    def _write_fix(self, message: Any, source: Source, fix: list[float]) -> None:
        """Write metres east, north and up as a latitude and a longitude, if the source has those.

        Integer fields get degrees times 1e7.
        """
        if source.type == messages.NAV_SAT_FIX:
            message.status.status = 0
            if not source.fields:
                message.latitude, message.longitude, message.altitude = self._datum.to_geodetic(fix)
        if source.fields and source.geodetic:
            for path, degrees in zip(source.fix, self._datum.to_geodetic(fix), strict=False):
                _assign(message, path, 0.0)  # This makes the lists on the path, to show its type.
                whole = isinstance(field(message, at(path, 0)), int)
                _assign(
                    message, path, round(degrees / messages.INTEGER_DEGREE) if whole else degrees
                )


def _write_in_sensor_axes(message: Any, source: Source, values: dict[str, float]) -> None:
    """Write the orientation and the vectors of a known message type, in the sensor's own axes.

    At a lever arm r, a velocity gains w x r and an acceleration w x (w x r). An IMU also feels
    gravity.
    """
    mount = source.mount or Mount()
    attitude, w = geometry.from_euler(*_triple(values, "yaw")), _triple(values, "wz")
    for label, part in zip(source.labels, source.parts, strict=True):
        if part.kind == "euler" or part.kind == "world":
            path = part.path if part.kind == "euler" else messages.BODY_VECTORS[source.type][1]
            set_orientation(field(message, path), *geometry.euler(attitude @ mount.rotation))
        if part.kind in ("body", "world"):
            value = _triple(values, label)
            if part.kind == "world":
                if source.type == messages.IMU:
                    value[2] += GRAVITY
                value = attitude.T @ value
            if label in source.centred:
                lever_velocity = np.cross(w, mount.position)
                value += (
                    np.cross(w, lever_velocity) if source.type == messages.IMU else lever_velocity
                )
            target = field(message, part.path[:-1])
            target.x, target.y, target.z = (mount.rotation.T @ value).tolist()


def _triple(values: dict[str, float], label: str) -> Floats:
    """Return the vector of three that `label` is a part of, with zero for what is not measured."""
    return np.array([values.get(name, 0.0) for name in TRIPLES[label]])


def _assign(message: Any, path: messages.Path, value: float | str) -> None:
    """Set the field at `path` to a number, or to the text of a `match`, in the field's own type.

    Lists grow as far as the path needs, and `[*]` stands for their first element.
    """
    path = at(path, 0)
    for depth, step in enumerate(path):
        if isinstance(step, int):
            array = field(message, path[:depth])
            while len(array) <= step:
                array.append(blank_element(field(message, path[: depth - 1]), str(path[depth - 1])))
    holder, last, kind = field(message, path[:-1]), path[-1], type(field(message, path))
    number = messages.number_in(value) if isinstance(value, str) else value
    made: object
    if kind is str:
        made = value
    elif kind is bytes:
        made = bytes([int(number or 0)])
    else:
        made = kind(number)
    if isinstance(last, int):
        holder[last] = made
    else:
        setattr(holder, last, made)
