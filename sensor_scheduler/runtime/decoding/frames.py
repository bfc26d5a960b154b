"""Warns where a sensor's messages contradict what the model assumes about its frame or its mount."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model import messages
from sensor_scheduler.model.mount import EULER, SLIGHT, TRIPLES, Mount
from sensor_scheduler.model.mounted import states_read
from sensor_scheduler.model.sensor_models import POSE, Landmark, Linear
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.runtime.decoding.decoder import GRAVITY
from sensor_scheduler.runtime.decoding.transforms import frame_name

OPTICAL = ("_optical", "_optical_frame")  # REP 103
STEEPEST = math.radians(25)  # No ground robot leans further on average.
_FEWEST = 10  # Messages whose mean acceleration stands for gravity.


def header_frame(message: Any) -> str:
    """Return the frame in a message's header, or an empty text if it has none."""
    return frame_name(getattr(getattr(message, "header", None), "frame_id", ""))


def sensor_frame(sensor: SensorSpec, message: Any) -> str:
    """Return the frame that moves with the sensor, or an empty text if the message does not name it.

    A Pose or a Point names only the frame that it is given in.
    """
    if sensor.source.type == messages.ODOMETRY:
        return frame_name(message.child_frame_id)
    placed = sensor.source.type in messages.PLACES and isinstance(sensor.model, Linear)
    return "" if placed else header_frame(message)


def frame_warning(sensor: SensorSpec, message: Any, world: str) -> str:
    """Warn if a message is in a NED or optical frame, or has a position outside the `world` frame.

    The text is empty if the frame is as the model assumes.
    """
    frame, source = header_frame(message), sensor.source
    # A C or a plugin may be written for any frame; only states picked by name imply one.
    if not _measures_named_states(sensor):
        return ""
    where = f"readings are in the frame {frame[:60]!r}"
    own_frame = source.type not in messages.PLACES
    allowed_for = "facing" in sensor.mount.stated if own_frame else source.fields
    if frame.endswith(("_ned", *OPTICAL)) and not allowed_for:
        remedy = "set facing" if own_frame else "pick its numbers in that order with fields"
        return f"{where}, but are taken as x forward or east, y left or north, and z up; {remedy}"
    placed = not own_frame and set(sensor.model.parts) & set(POSE)
    if placed and frame not in ("", world):
        return (
            f"{where}, but are taken as in {world}; transform them, set filter.world_frame, or, "
            "for a pose that drifts, set differential: true"
        )
    return ""


def twist_warning(model: Model, sensor: SensorSpec, message: Any) -> str:
    """Warn if a Twist is in other axes than the model's velocity; the text is empty if it is not.

    A Twist has no orientation, so it cannot be turned, and is fused as it is.
    """
    frame, states, world = header_frame(message), model.plant.states, model.world_frame
    if not (sensor.source.bare_velocity and frame and {"x", "y"} <= set(states)):
        return ""
    where = f"its velocity is in the frame {frame[:60]!r}, but is taken as"
    if not messages.in_world(states) or sensor.mount.stated:
        return f"{where} along the robot's own axes" if frame == frame_name(world) else ""
    if frame == frame_name(world):
        return ""
    remedy = (
        "give its facing, even if 0" if "yaw" in states else "use motion: unicycle, or Odometry"
    )
    return (
        f"{where} in {world}, which holds only while the robot never turns; {remedy}, or if it is "
        "in the world's axes, pick its numbers with fields"
    )


def mount_warning(model: Model, sensor: SensorSpec, frame: str, true: Mount, R: Floats) -> str:
    """Warn if the model ignores a part of the `true` mount that shows in readings of noise R.

    A part shows if it shifts a reading by a third of its standard deviation, or turns its axes by
    more than `SLIGHT`. The text is empty if none does.
    """
    unstated = {"mount", "facing"} - sensor.mount.stated
    if not isinstance(sensor.model, Landmark):
        unstated -= set(sensor.model.keys)
    variances = R.diagonal() + (sensor.drift[0] ** 2 if sensor.drift else 0.0)
    # A constant error does not average out, so it matters well below one sigma.
    limits = np.maximum(np.sqrt(variances) / 3, SLIGHT)
    found = {}
    if "mount" in unstated and _lever_arm_matters(model, sensor, true, limits):
        found["mount"] = true.position
    if "facing" in unstated and _facing_matters(model, sensor, true, limits):
        found["facing"] = true.angles
    if not found:
        return ""
    keys = " and ".join(
        f"{key}: {[round(number, 3) + 0.0 for number in numbers]}" for key, numbers in found.items()
    )
    return (
        f"/tf_static places its frame {frame[:60]!r} on {model.robot_frame} in a way that the model "
        f"ignores; set mount: tf, or {keys}"
    )


def _lever_arm_matters(model: Model, sensor: SensorSpec, true: Mount, limits: Floats) -> bool:
    """Return whether the sensor's distance from the centre shifts any part by more than its limit.

    That is judged at a metre from a landmark, and at a turn of a radian a second.
    """
    x, y, z = map(abs, true.position)
    level, states = true.off_centre, model.plant.states
    effects = {"x": level, "y": level, "z": z, "vx": y, "vy": x, "ax": x, "ay": y}
    effects |= {"range": math.hypot(level, z * ("z" in states)), "bearing": level}
    if messages.in_world(states):
        effects |= dict.fromkeys(("vx", "vy", "ax", "ay"), level)
    if sensor.offset.any():  # A height can be allowed for by hand, as it does not turn.
        del effects["z"]
    if isinstance(sensor.model, Landmark) or _measures_named_states(sensor):
        sizes = [effects.get(messages.part_for(part), 0.0) for part in sensor.model.parts]
        return bool((sizes > limits).any())
    # The noise of a plugin or a C need not be in metres.
    return any(effects.get(state, 0.0) > 5 * SLIGHT for state in states_read(sensor.model, states))


def _facing_matters(model: Model, sensor: SensorSpec, true: Mount, limits: Floats) -> bool:
    """Return whether the sensor's orientation on the robot changes any part noticeably."""
    if isinstance(sensor.model, Landmark):
        parts = list(sensor.model.parts)
    elif sensor.differential:
        parts = ["yaw"] if sensor.differential.body else []
        limits = np.full(len(parts), SLIGHT)
    else:
        parts = _turned_parts(sensor)
    return any(
        _angle_matters(part, true, limit, offset) or _axis_matters(part, true, parts)
        for part, limit, offset in zip(parts, limits, sensor.offset, strict=False)
    )


def _angle_matters(part: str, true: Mount, limit: float, offset: float) -> bool:
    """Return whether a part is an angle that the mount distorts, or shifts with no `offset` set."""
    if part not in (*EULER, "bearing"):
        return False
    angle = true.angles[EULER.index(part) if part in EULER else 2]
    skewed = part != "yaw" and true.rotation[2, 2] < 1 - SLIGHT
    mixed = part in EULER[:2] and abs(true.angles[2]) > 5 * SLIGHT
    return skewed or mixed or (abs(angle) > limit and not offset)


def _axis_matters(part: str, true: Mount, measured: list[str]) -> bool:
    """Return whether a part is an axis of a vector, and the mount mixes `measured` axes into it.

    An axis that is not measured is taken to be one along which the robot hardly moves.
    """
    if part in EULER or part not in TRIPLES:
        return False
    error = (true.rotation - np.eye(3))[TRIPLES[part].index(part)]
    return bool(np.abs(error[np.isin(TRIPLES[part], measured)]).max() > SLIGHT)


def _measures_named_states(sensor: SensorSpec) -> bool:
    """Return whether the sensor picks states by name, as opposed to having a C or a plugin."""
    return isinstance(sensor.model, Linear) and not sensor.model.parts[0].isdigit()


def _turned_parts(sensor: SensorSpec) -> list[str]:
    """Return each part's name, left empty if facing has no effect on it or a sign allows for that."""
    source, model = sensor.source, sensor.model
    if source.fields or not isinstance(model, Linear):
        return []
    negated = (sensor.scale < 0) | (model.C < 0).any(axis=1)
    return [
        "" if part.kind == "world" or flipped else label
        for label, part, flipped in zip(source.labels, source.parts, negated, strict=False)
    ]


class GravityCheck:
    """Finds an IMU that is not upright from its mean acceleration, which on a level robot points up.

    Attributes:
        matters: whether the check applies: to an IMU whose facing affects its readings, in a model
            without roll and pitch.
    """

    def __init__(self, model: Model, sensor: SensorSpec) -> None:
        level = not {"roll", "pitch"} & set(model.plant.states)
        # A heading is about the world's vertical, whichever way up the sensor is.
        parts = set(_turned_parts(sensor)) - {"", "yaw"}
        self.matters = sensor.source.type == messages.IMU and level and bool(parts)
        self._mount, self._sum, self._count = sensor.mount, (0.0, 0.0, 0.0), 0

    def add(self, message: Any) -> None:
        """Add an Imu message's acceleration to the mean, if it is measured and credible."""
        a, (x, y, z) = message.linear_acceleration, self._sum
        measured = message.linear_acceleration_covariance[0] != -1
        if measured and math.hypot(a.x, a.y, a.z) < 10 * GRAVITY:
            self._sum = x + a.x, y + a.y, z + a.z
            self._count += 1

    def warning(self) -> str:
        """Return the warning with the `facing` to set, or an empty text if gravity is as expected."""
        if self._count < _FEWEST:
            return ""
        mean = np.array(self._sum) / self._count
        size = math.hypot(*mean)
        if abs(size / GRAVITY - 1) > 0.25:  # The driver removes gravity, or does not measure it.
            return ""
        lean = math.acos(np.clip(self._mount.rotation[2] @ mean / size, -1, 1))
        if lean < STEEPEST:
            return ""
        roll, pitch = math.atan2(mean[1], mean[2]), math.atan2(-mean[0], math.hypot(*mean[1:]))
        return (
            f"gravity is {math.degrees(lean):.0f} degrees from where the model expects it, so the "
            f"IMU is {'upside down' if lean > math.pi - STEEPEST else 'tilted or on its side'}; "
            f"set facing: [{roll:.2f}, {pitch:.2f}, its yaw], or a mount: tf that says so"
        )
