"""Decides which streams of a recording are sensors, and which of their parts are fused."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np

from sensor_scheduler.model import messages
from sensor_scheduler.offline.calibration.noise_fit import white_variance
from sensor_scheduler.offline.drafting import motion
from sensor_scheduler.offline.drafting.sensor import DraftSensor
from sensor_scheduler.offline.drafting.stream import RecordedStream

# The names of topics and frames that mark a truth, another filter's output, and a command.
_TRUTH = re.compile(
    r"truth|mocap|motion_?capture|vicon|vrpn|optitrack|natnet|qualisys|phasespace|leica|rigid_?bod"
    r"|(?<![a-z])gt(?![a-z])|true_?pose"
)
_FILTER = re.compile(
    r"filter|[eu]kf|fused|fusion|amcl|estimat|combined|local_position|odometry/gps"
)
_COMMAND = re.compile(r"gated/|initialpose|goal|(?<![a-z])cmd|command|setpoint|clicked_point")
_ROBOT_FRAME = re.compile(r"(base_link|base_footprint|_optical|_optical_frame)$")
_WORLDS = ("map", "world", "earth", "utm")
_SMOOTH = 0.002**2  # The variance of a position, below that of any sensor that a robot carries.
_SIDEWAYS = 0.2  # Of the speed. Skidding stays below it.


class SensorSelection:
    """The sensors of a draft, as selected for one motion model.

    Commands, truths, other filters' outputs, copies of another topic and velocities in the world's
    axes are left out. They are known by their names, their frames and their data.

    Attributes:
        sensors: the sensors that are drafted.
        left_out: the reason for each other stream.
        unicycle: whether the model is a unicycle, and not a point with a constant velocity.
        world: the frame of the positions, or None with a GPS.
    """

    def __init__(self, streams: Sequence[RecordedStream], *, unicycle: bool | None = None) -> None:
        """Select the sensors for the model that `unicycle` names.

        If that is None, the model is a unicycle if the sensors show no sideways motion, and either
        one reads the forward speed or none reads a position.
        """
        self.left_out: dict[RecordedStream, str] = {}
        gyro = any(stream.type == messages.IMU and _fused_parts(stream) for stream in streams)
        self.sensors = [_as_sensor(stream, gyro) for stream in streams]
        self._drop(_why_no_sensor)
        self._drop(self._derived)
        self._drop(self._not_along_heading)
        self.world = self._world()
        self._drop(self._in_another_frame)
        sliding = [
            s for s in self.sensors if s.stream.type == messages.ODOMETRY and _moves_sideways(s)
        ]
        if unicycle is None:
            only_motion = bool(self.sensors) and not self.scheduled
            unicycle = not sliding and (only_motion or any(s.reads("vx") for s in self.sensors))
        self.unicycle = unicycle
        if not self.unicycle:
            self._drop(_without_heading)
        if sliding and not self.scheduled:
            self.world = sliding[0].stream.frame  # Nothing could tell the angle to another.

    @property
    def scheduled(self) -> list[DraftSensor]:
        """The sensors of the robot's position. The others sense its motion, and are always on."""
        return [sensor for sensor in self.sensors if not sensor.senses_motion]

    def _drop(self, objection: Callable[[DraftSensor], str]) -> None:
        """Leave out each sensor for which `objection` returns a reason.

        The last sensor is asked first, so that of two that repeat each other the first one stays.
        """
        for sensor in self.sensors[::-1]:
            if reason := objection(sensor):
                self.left_out[sensor.stream] = reason
                self.sensors.remove(sensor)

    def _derived(self, sensor: DraftSensor) -> str:
        """A reason to leave out a sensor whose data come from the others, and would count twice."""
        stream, others = sensor.stream, [other for other in self.sensors if other is not sensor]
        if "range" not in sensor.parts and any(_repeats(sensor, other) for other in others):
            return "it repeats another topic"
        standard = {other.stream.type for other in others if not other.stream.custom}
        if stream.custom and stream.type == messages.NAV_SAT_FIX and stream.type in standard:
            return "a driver usually gives the same fixes as the NavSatFix that is drafted"
        worldly = stream.frame.rpartition("/")[2] in _WORLDS
        if stream.type == messages.ODOMETRY and worldly and any(o.reads("vx") for o in others):
            return "odometry in the world's frame is a filter's output, or a truth"
        if _is_too_smooth(sensor) and any(
            not o.senses_motion and not _is_too_smooth(o) for o in others
        ):
            return "it is too smooth for a sensor: a truth, or a filter's output"
        return ""

    def _not_along_heading(self, sensor: DraftSensor) -> str:
        """A reason to leave out a velocity that is not along the robot's heading.

        A GPS's velocity, for example, is east and north. Only Odometry has a heading to rotate one
        by.
        """
        if not sensor.reads("vx"):
            return ""
        wheels = [s for s in self.sensors if s.stream.type == messages.ODOMETRY and s.reads("vx")]
        if sensor in wheels:
            askew = _moves_sideways(sensor) and not all(map(_moves_sideways, wheels))
        else:
            in_fixed_frame = sensor.stream.frame.rpartition("/")[2] in (*_WORLDS, "odom")
            askew = _moves_sideways(sensor) or in_fixed_frame
        return "its velocity is not along the robot's heading" if askew else ""

    def _world(self) -> str | None:
        """The frame of the positions. It is None with a GPS, whose datum no other sensor knows."""
        if any(sensor.stream.type == messages.NAV_SAT_FIX for sensor in self.sensors):
            return None
        frames = [sensor.stream.frame for sensor in self.scheduled if "x" in sensor.parts]
        return min(frames, key=lambda frame: (frame not in _WORLDS, not frame), default="")

    def _in_another_frame(self, sensor: DraftSensor) -> str:
        """Make a pose differential if it is outside the world's frame, as it still shows motion.

        A position without a heading cannot be used so, and the result is then the reason to leave
        it out.
        """
        stream = sensor.stream
        if not _is_absolute_pose(sensor):
            return ""
        if self.world is not None and stream.frame in ("", self.world):
            return ""
        sensor.differential = True
        return "" if "yaw" in sensor.parts else "its frame is not that of the other positions"


def _as_sensor(stream: RecordedStream, has_gyro: bool) -> DraftSensor:
    """The sensor that a stream would be. Odometry whose twist falls short is a differential pose.

    The twist must have the speed, and also the turn rate if the robot turns and has no gyro.
    """
    parts = _fused_parts(stream)
    if stream.type == messages.ODOMETRY:
        moves = (stream.changes("x") or stream.changes("y")) and len(stream.known("yaw"))
        lacks_turn_rate = stream.changes("yaw") and "wz" not in parts and not has_gyro
        if moves and ("vx" not in parts or lacks_turn_rate):
            return DraftSensor(stream, ("x", "y", "yaw"), differential=True)
    return DraftSensor(stream, parts)


def _fused_parts(stream: RecordedStream) -> tuple[str, ...]:
    """The parts of a stream to fuse. Those that are always zero or NaN are not fused."""
    if stream.type == messages.IMU:
        return ("wz",) if any(map(stream.measures, ("wx", "wy", "wz"))) else ()
    if "range" in stream.labels:
        return ("range",) if stream.measures("range") else ()
    if stream.type == messages.NAV_SAT_FIX:
        # A custom type may also hold a place that is no fix, such as the home position.
        usable = stream.changes("x") if stream.custom else len(stream.known("x"))
        return ("x", "y") if usable else ()
    twist = tuple(filter(stream.measures, ("vx", "wz")))
    if twist or stream.type == messages.ODOMETRY or not any(map(stream.measures, "xy")):
        return twist
    return ("x", "y", "yaw") if stream.changes("yaw") else ("x", "y")


def _why_no_sensor(sensor: DraftSensor) -> str:
    """A reason to leave out a stream that is no sensor, judged by itself, or an empty string."""
    stream = sensor.stream
    names = " ".join([stream.topic, stream.frame, stream.own_frame]).lower()
    if _COMMAND.search(stream.topic.lower()):
        return "a command, or the gate's output"
    # An IMU or a range is a reading of its own, whatever cleaned it up on the way.
    if not sensor.is_gyro and "range" not in stream.labels:
        if _TRUTH.search(names):
            return "motion capture or another truth; give it to --truth-topic"
        if _FILTER.search(stream.topic.lower()):
            return "another filter's output"
    if not sensor.parts:
        return "it holds no readings"
    if _is_absolute_pose(sensor) and _ROBOT_FRAME.search(stream.frame):
        return "it is a place as the robot sees it, not the robot's own"
    return "" if stream.rate else "it has only one stamp"


def _repeats(sensor: DraftSensor, other: DraftSensor) -> bool:
    """Whether `other` has all the sensor's parts, and nearly always the same numbers at the same time."""
    if not set(sensor.parts) <= set(other.parts):
        return False
    own, theirs = sensor.stream, other.stream
    nearest = np.searchsorted((theirs.times[1:] + theirs.times[:-1]) / 2, own.times)
    parts = [part for part in sensor.parts if own.changes(part)]
    return bool(parts) and all(
        np.mean((own[part] == theirs[part][nearest])[np.nan_to_num(own[part]) != 0]) > 0.9
        for part in parts
    )


def _is_absolute_pose(sensor: DraftSensor) -> bool:
    """Whether the sensor gives a point or a pose in some frame, which is not made differential."""
    return sensor.stream.type in messages.PLACES and not sensor.senses_motion


def _is_too_smooth(sensor: DraftSensor) -> bool:
    """Whether the sensor gives positions with less noise than any that a robot carries."""
    return _is_absolute_pose(sensor) and white_variance(sensor.stream.known("x"), 4) < _SMOOTH


def _moves_sideways(sensor: DraftSensor) -> bool:
    """Whether the sensor shows a robot that moves sideways, as no unicycle can."""
    if not sensor.reads("vx"):
        return False
    ahead, aside = (motion.typical_size(*sensor.series(part)) for part in ("vx", "vy"))
    # Turning swings a sensor that is off centre, and noise is no motion either.
    swing = motion.typical_size(*sensor.series("wz")) * 0.5
    return aside > max(_SIDEWAYS * ahead, swing, white_variance(sensor.series("vy")[1]) ** 0.5)


def _without_heading(sensor: DraftSensor) -> str:
    """Reduce a sensor to the parts that a model without a heading can use, or say why to drop it."""
    stream = sensor.stream
    if stream.type == messages.ODOMETRY and "vx" in sensor.parts:
        # Some drivers give their twist in the world's axes, whereas the pose is unambiguous.
        sensor.differential = stream.changes("x") or stream.changes("y")
        sensor.parts = ("x", "y") if sensor.differential else ("vx", "vy")
    else:
        sensor.parts = tuple(part for part in sensor.parts if part in ("x", "y", "range"))
    return "" if sensor.parts else "the constant_velocity model has no heading"
