"""Which streams are sensors, and which of their parts are fused."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence

import numpy as np

from sensor_scheduler.model import messages
from sensor_scheduler.offline.drafting import motion, noise
from sensor_scheduler.offline.drafting.sensor import DraftSensor
from sensor_scheduler.offline.drafting.stream import RecordedStream

_TRUTH = re.compile(
    r"truth|mocap|motion_?capture|vicon|vrpn|optitrack|natnet|qualisys|phasespace|leica|rigid_?bod"
    r"|(?<![a-z])gt(?![a-z])|true_?pose"
)
_FILTER = re.compile(
    r"filter|[eu]kf|fused|fusion|amcl|estimat|combined|local_position|odometry/gps"
)
_COMMAND = re.compile(r"gated/|initialpose|goal|(?<![a-z])cmd|command|setpoint|clicked_point")
_ON_BOARD = re.compile(r"(base_link|base_footprint|_optical|_optical_frame)$")
_WORLDS = ("map", "world", "earth", "utm")
_SMOOTH = 0.002**2  # The variance of a position, below that of any sensor that a robot carries.
_SIDEWAYS = 0.2  # Of the speed. Skidding stays below it.


class Choice:
    """The sensors of a draft with one motion model.

    Attributes:
        sensors: those that are drafted.
        left_out: the reason for each other stream.
        unicycle: whether the model is a unicycle, and not a point with a constant velocity.
        world: the frame of the positions, or None with a GPS.
    """

    def __init__(self, streams: Sequence[RecordedStream], *, unicycle: bool | None = None) -> None:
        """Without `unicycle`, the model is what the sensors suggest, for lack of a trial."""
        self.left_out: dict[RecordedStream, str] = {}
        gyro = any(s.type == messages.IMU and _parts(s, False)[0] for s in streams)
        self.sensors = [DraftSensor(stream, *_parts(stream, gyro)) for stream in streams]
        self._drop(_unfit)
        self._drop(self._derived)
        self._drop(self._askew)
        self.world = self._world()
        self._drop(self._misplaced)
        sliding = [s for s in self.sensors if s.stream.type == messages.ODOMETRY and _slides(s)]
        self.unicycle = not sliding and self._drives() if unicycle is None else unicycle
        if not self.unicycle:
            self._drop(_for_a_point)
        if sliding and all(sensor.on_board for sensor in self.sensors):
            self.world = sliding[0].stream.frame  # Nothing could tell the angle to another.

    def _drives(self) -> bool:
        """Whether a sensor reads the speed along the heading, or only on-board ones are there."""
        on_board = [sensor.on_board for sensor in self.sensors]
        return any(sensor.reads("vx") for sensor in self.sensors) or (
            any(on_board) and all(on_board)
        )

    def _drop(self, objection: Callable[[DraftSensor], str]) -> None:
        """Last first, so that of two alike the first stays."""
        for sensor in self.sensors[::-1]:
            if reason := objection(sensor):
                self.left_out[sensor.stream] = reason
                self.sensors.remove(sensor)

    def _derived(self, sensor: DraftSensor) -> str:
        """Whatever its name, what is made from the others would count them twice."""
        stream, others = sensor.stream, [other for other in self.sensors if other is not sensor]
        if "range" not in sensor.parts and any(_repeats(sensor, other) for other in others):
            return "it repeats another topic"
        standard = {other.stream.type for other in others if not other.stream.custom}
        if stream.custom and stream.type == messages.NAV_SAT_FIX and stream.type in standard:
            return "a driver usually gives the same fixes as the NavSatFix that is drafted"
        worldly = stream.frame.rpartition("/")[2] in _WORLDS
        if stream.type == messages.ODOMETRY and worldly and any(o.reads("vx") for o in others):
            return "odometry in the world's frame is a filter's output, or a truth"
        if _smooth(sensor) and any(not o.on_board and not _smooth(o) for o in others):
            return "it is too smooth for a sensor: a truth, or a filter's output"
        return ""

    def _askew(self, sensor: DraftSensor) -> str:
        """A GPS's velocity is east and north. Only Odometry has the heading to turn one by."""
        if not sensor.reads("vx"):
            return ""
        wheels = [s for s in self.sensors if s.stream.type == messages.ODOMETRY and s.reads("vx")]
        if sensor in wheels:
            askew = _slides(sensor) and not all(map(_slides, wheels))
        else:
            askew = _slides(sensor) or sensor.stream.frame.rpartition("/")[2] in (*_WORLDS, "odom")
        return "its velocity is not along the robot's heading" * askew

    def _world(self) -> str | None:
        """The frame of the positions. None with a GPS, whose datum no other sensor knows."""
        if any(sensor.stream.type == messages.NAV_SAT_FIX for sensor in self.sensors):
            return None
        frames = [s.stream.frame for s in self.sensors if "x" in s.parts and not s.on_board]
        return min(frames, key=lambda frame: (frame not in _WORLDS, not frame), default="")

    def _misplaced(self, sensor: DraftSensor) -> str:
        """A pose in a frame of its own still shows how the robot moves."""
        stream = sensor.stream
        if sensor.on_board or stream.type not in messages.PLACES:
            return ""
        if self.world is not None and stream.frame in ("", self.world):
            return ""
        sensor.differential = True
        return "" if "yaw" in sensor.parts else "its frame is not that of the other positions"


def _parts(stream: RecordedStream, gyro: bool) -> tuple[tuple[str, ...], bool]:
    """The parts that hold something, and whether they are a pose to take differences of."""
    if stream.type == messages.IMU:
        return ("wz",) * any(stream.filled(part) for part in ("wx", "wy", "wz")), False
    if "range" in stream.labels:
        return ("range",) * stream.filled("range"), False
    if stream.type == messages.NAV_SAT_FIX:
        # A driver's own type may also hold a place that is no fix, such as the home position.
        usable = stream.changes("x") if stream.custom else bool(len(stream.known("x")))
        return ("x", "y") * usable, False
    twist = tuple(part for part in ("vx", "wz") if stream.filled(part))
    if stream.type != messages.ODOMETRY:
        placed = stream.filled("x") or stream.filled("y")
        return twist or ("x", "y", *("yaw",) * stream.changes("yaw")) * placed, False
    moves = (stream.changes("x") or stream.changes("y")) and len(stream.known("yaw"))
    lacking = "vx" not in twist or (stream.changes("yaw") and "wz" not in twist and not gyro)
    return (("x", "y", "yaw"), True) if moves and lacking else (twist, False)


def _unfit(sensor: DraftSensor) -> str:
    stream = sensor.stream
    names = " ".join([stream.topic, stream.frame, stream.own_frame]).lower()
    if _COMMAND.search(stream.topic.lower()):
        return "a command, or the gate's output"
    # An IMU or a range is a reading of its own, whatever cleaned it up on the way.
    if not sensor.gyro and "range" not in stream.labels:
        if _TRUTH.search(names):
            return "motion capture or another truth; give it to --truth-topic"
        if _FILTER.search(stream.topic.lower()):
            return "another filter's output"
    if not sensor.parts:
        return "it holds no readings"
    if stream.type in messages.PLACES and not sensor.on_board and _ON_BOARD.search(stream.frame):
        return "it is a place as the robot sees it, not the robot's own"
    return "" if stream.rate else "it has only one stamp"


def _repeats(sensor: DraftSensor, other: DraftSensor) -> bool:
    """Whether the other has all its parts, and nearly always the same numbers at the same time."""
    if not set(sensor.parts) <= set(other.parts):
        return False
    own, theirs = sensor.stream, other.stream
    nearest = np.searchsorted((theirs.times[1:] + theirs.times[:-1]) / 2, own.times)
    parts = [part for part in sensor.parts if own.changes(part)]
    return bool(parts) and all(
        np.mean((own[part] == theirs[part][nearest])[np.nan_to_num(own[part]) != 0]) > 0.9
        for part in parts
    )


def _smooth(sensor: DraftSensor) -> bool:
    pose = sensor.stream.type in messages.PLACES and not sensor.on_board
    return pose and noise.scatter(sensor.stream.known("x"), 4) < _SMOOTH


def _slides(sensor: DraftSensor) -> bool:
    """Whether it shows a robot that moves sideways, as no unicycle can."""
    if not sensor.reads("vx"):
        return False
    ahead, aside = (motion.typical(*sensor.series(part)) for part in ("vx", "vy"))
    # Turning swings a sensor that is off centre, and noise is no motion either.
    swing = motion.typical(*sensor.series("wz")) * 0.5
    return aside > max(_SIDEWAYS * ahead, swing, noise.scatter(sensor.series("vy")[1]) ** 0.5)


def _for_a_point(sensor: DraftSensor) -> str:
    """Keeps what a model without a heading can use."""
    stream = sensor.stream
    if stream.type == messages.ODOMETRY and "vx" in sensor.parts:
        # Some drivers give their twist in the world's axes, and the pose leaves no such doubt.
        sensor.differential = stream.changes("x") or stream.changes("y")
        sensor.parts = ("x", "y") if sensor.differential else ("vx", "vy")
    else:
        sensor.parts = tuple(part for part in sensor.parts if part in ("x", "y", "range"))
    return "" if sensor.parts else "the constant_velocity model has no heading"
