"""Writes a draft with one motion model as the text of a model file."""

from __future__ import annotations

import json
import math
import re
import statistics
from collections.abc import Iterator, Sequence

import numpy as np

from sensor_scheduler.model import messages
from sensor_scheduler.model.file.writer import scalar
from sensor_scheduler.model.syntax.todos import todo
from sensor_scheduler.offline.drafting import motion, noise
from sensor_scheduler.offline.drafting.bag_survey import BagSurvey
from sensor_scheduler.offline.drafting.clocks import measure_delay
from sensor_scheduler.offline.drafting.mounts import UNKNOWN_ANCHOR, Mounts
from sensor_scheduler.offline.drafting.selection import SensorSelection
from sensor_scheduler.offline.drafting.sensor import DraftSensor, number
from sensor_scheduler.offline.drafting.table_survey import TableSurvey

Survey = BagSurvey | TableSurvey

# Seconds. A draft's tick is one of these: round numbers of seconds, of minutes and of hours.
_TICKS = (
    *(0.1, 0.2, 0.25, 0.5, 1, 2, 5, 10, 30),
    *(60 * minutes for minutes in (1, 2, 5, 10, 15, 20, 30)),
    *(3600 * hours for hours in (1, 2, 3, 4, 6, 12, 24)),
)
_START = 20.0  # Metres from x0 at which the robot may start.
_NEARLY = 0.95  # A share from which a rate or a delivery counts as full.
_USUAL_DELAY = 0.03  # Seconds. Only a longer delay is written to the file.


class Draft:
    """A draft for one selection of sensors. Making it estimates their delays, mounts and noise.

    Attributes:
        selection: the sensors that it uses, and the streams that it leaves out.
        locates: whether it has sensors of the robot's position, and knows where all their anchors
            are.
    """

    def __init__(self, survey: Survey, selection: SensorSelection, mounts: Mounts) -> None:
        self._survey, self.selection, self._robot = survey, selection, mounts.robot
        sensors = selection.sensors
        self._delay = measure_delay(sensors)
        for sensor in sensors:
            mounts.place(sensor, "map" if selection.world == "" else selection.world)
            sensor.keys |= sensor.stream.keys
        for sensor in sorted(sensors, key=lambda s: not s.is_gyro):  # Before wheels lose their wz.
            noise.add_noise_keys(sensor, sensors)
        anchors = [sensor.keys.get("range_to") for sensor in selection.scheduled]
        self.locates = bool(anchors) and UNKNOWN_ANCHOR not in anchors

    def text(self, remark: str = "") -> str:
        """The text of the model file, with a `remark` on why it has this motion model."""
        selection = self.selection
        tick, densities = _tick(selection.scheduled), _densities(selection)
        lines = [
            "# A draft. Settle each TODO, then run `sensor-scheduler check` on this file.",
            *([f"# {remark}"] if remark else []),
            "version: 1",
            f"tick: {tick}  # seconds per slot: long enough for a sensor to deliver a reading",
            *_section(
                "model", _motion_keys(selection.unicycle, densities) | _start_keys(selection)
            ),
            "sensors:  # R is the scatter of the readings, and drift a guess; `calibrate` fits both",
        ]
        for name, sensor in zip(_names(selection.sensors), selection.sensors, strict=True):
            lines += [f"  {line}" for line in _section(scalar(name), _sensor_keys(sensor, tick))]
        planner = {"state_weights": "{x: 1, y: 1}  # what should be accurate"}
        if selection.scheduled:
            accuracy = number(_reachable_accuracy(selection, densities, tick))
            planner["goal"] = f"{{accuracy: {accuracy}}}  # in metres; say what you need"
        lines += _section("planner", planner)
        lines += _section("filter", _filter_keys(self._survey, selection, self._robot, tick))
        if self._delay > _USUAL_DELAY:
            late = math.ceil(100 * self._delay) / 100
            remark = "seconds in which 99 % of the readings arrived"
            lines += _section("network", {"delay": f"{late:g}  # {remark}"})
        if unused := list(left_out(self._survey, selection)):
            lines += ["# Left out:", *(f"#   {text}" for text in unused)]
        return "\n".join(lines) + "\n"


def _section(name: str, keys: dict[str, str]) -> list[str]:
    """The YAML lines of a mapping, or none if it has no keys."""
    return [f"{name}:", *(f"  {key}: {text}" for key, text in keys.items())] if keys else []


def _tick(scheduled: Sequence[DraftSensor]) -> float:
    """The shortest usual tick in which every scheduled sensor delivers a reading.

    A sensor that is over ten times slower than most is ignored, so that it does not hold up the
    others.
    """
    periods = [1 / sensor.stream.rate for sensor in scheduled] or [0.0]
    slowest = max(period for period in periods if period <= 10 * statistics.median_low(periods))
    return next((tick for tick in _TICKS if tick >= _NEARLY * slowest), _TICKS[-1])


def _densities(selection: SensorSelection) -> list[float]:
    """The process noise densities: acceleration, and for a unicycle angular acceleration and slip."""
    drive, turn = (motion.acceleration_density(rate, selection.sensors) for rate in ("vx", "wz"))
    return [drive, turn, motion.slip_density(selection.sensors)] if selection.unicycle else [drive]


def _motion_keys(unicycle: bool, densities: list[float]) -> dict[str, str]:
    """The keys of the section `model` that give the motion and its noise."""
    listed = ", ".join(map(number, densities))
    if unicycle:
        return {
            "motion": "unicycle  # x, y, yaw, v, wz",
            "process_noise": f"[{listed}]  # acceleration, angular acceleration and slip",
        }
    return {
        "motion": "constant_velocity  # x, y, vx, vy",
        "process_noise": f"{listed}  # more if the robot changes speed abruptly",
    }


def _start_keys(selection: SensorSelection) -> dict[str, str]:
    """The keys of the section `model` that give the initial state and its covariance."""
    streams = [sensor.stream for sensor in selection.scheduled]
    position, heading = 0.0, 0.0
    remark = "nothing tells its place, so the origin is where it starts"
    if streams:
        # An anchor may be at the origin, or as far beyond it as the robot is on this side.
        ranges = [s.known("range")[:9] for s in streams if s.measures("range")]
        position, heading = max([_START, *map(np.median, ranges)]) ** 2, 10.0
        remark = "variances that cover where it may start"
    start = {"x": position, "y": position} | ({"yaw": heading} if selection.unicycle else {})
    if (speed := motion.speed(selection.sensors)) > 2:  # Beyond what the default covers.
        start |= dict.fromkeys(("v",) if selection.unicycle else ("vx", "vy"), speed**2)
    keys = {}
    placed = next((stream for stream in streams if "x" in stream.labels), None)
    if placed and selection.world is not None:
        x, y = (round(float(np.median(placed.known(part)[:9])), 1) + 0.0 for part in "xy")
        keys["x0"] = f"{{x: {x}, y: {y}}}  # where it started in this recording"
    variances = ", ".join(f"{state}: {number(value)}" for state, value in start.items())
    return keys | {"P0": f"{{{variances}}}  # {remark}"}


def _sensor_keys(sensor: DraftSensor, tick: float) -> dict[str, str]:
    """The keys of one sensor's entry, each with its YAML text and comment."""
    stream = sensor.stream
    keys = {"topic": stream.topic} if stream.topic != stream.name else {}  # A table may have none.
    keys["type"] = stream.custom.type if stream.custom else stream.type
    if stream.match:
        pairs = (f"{_path(path)}: {scalar(value)}" for path, value in stream.match.items())
        keys["match"] = f"{{{', '.join(pairs)}}}"
    if custom := stream.custom:
        keys["fields"], scale = f"[{', '.join(map(_path, custom.fields))}]", f"{custom.scale:.6g}"
        if stream.type != messages.NAV_SAT_FIX:
            meaning = "how many of its units make a metre (P0, drift and the goal assume the same)"
            keys["scale"] = todo(scale, meaning) if custom.guessed else scale
    if sensor.parts != ("range",):
        keys["measures"] = f"[{', '.join(sensor.parts)}]"
    if sensor.differential:
        keys["differential"] = "true"
    keys |= sensor.keys
    if sensor.senses_motion or stream.rate * tick < _NEARLY:
        keys["rate"] = f"{number(min(stream.rate, 1e6), 3)}  # Hz"
    if sensor.senses_motion:
        return keys | {"always_on": "true"}
    if (usable := len(stream.known(sensor.parts[0])) / stream.received) < _NEARLY:
        keys["delivery"] = f"{number(usable)}  # the share of its messages that hold a reading"
    return keys | {"cost": "1  # of a reading, in your own unit, such as joules"}


def _path(path: str) -> str:
    """A field's path as YAML, which needs quotes if it has brackets."""
    return json.dumps(path) if "[" in path else path


def _reachable_accuracy(selection: SensorSelection, densities: list[float], tick: float) -> float:
    """An accuracy goal in metres that the sensors can probably keep, and that leaves room to save.

    It is 1.5 times the error of the best position sensor if that is read in every slot.
    """
    # It takes three ranges to place the robot, and their geometry is not known yet.
    variance, slots = min(
        (4 * s.variance, 3) if s.parts == ("range",) else (2 * s.variance, 1)
        for s in selection.scheduled
    )
    wait = slots * tick
    has_odometry = all(motion.best_sensor_of(rate, selection.sensors) for rate in ("vx", "wz"))
    if selection.unicycle and has_odometry:
        return 1.5 * math.sqrt(variance + 2 * densities[2] * wait)
    return 1.5 * math.sqrt(variance + 2 * densities[0] * wait**3)


def _filter_keys(
    survey: Survey, selection: SensorSelection, robot: str, tick: float
) -> dict[str, str]:
    """The keys of the section `filter` that differ from their defaults: datum, frames and rate."""
    keys = {}
    if survey.datum and selection.world is None:
        place = ", ".join(map(str, map(round, survey.datum.place, (9, 9, 3))))
        keys["datum"] = f"[{place}]  # the first fix; a truth must share it"
    if selection.world not in (None, "", "map"):
        keys["world_frame"] = scalar(selection.world or "")
    if robot != "base_link":
        keys["robot_frame"] = scalar(robot)
    if tick > _TICKS[0] and any(sensor.senses_motion for sensor in selection.sensors):
        keys["rate"] = f"{1 / _TICKS[0]:g}  # Hz of the published estimate"
    return keys


def left_out(survey: Survey, selection: SensorSelection) -> Iterator[str]:
    """A line for each topic but tf that is not drafted, with its type and the reason.

    Names are quoted, so that a line break in one cannot end the comment that the line goes into.
    """
    reasons = [(topic, "", reason) for topic, reason in survey.left_out.items()]
    for stream, reason in selection.left_out.items():
        match = f" {json.dumps(stream.match)}" if stream.match else ""
        reasons.append((stream.topic, match, reason))
    for topic, match, reason in sorted(reasons):
        kind = survey.types[topic].rpartition("/")[2]
        if kind and kind.lower() != "tfmessage":
            yield f"{json.dumps(topic)}{match} ({json.dumps(kind)[1:-1]}): {reason}"


def _names(sensors: Sequence[DraftSensor]) -> list[str]:
    """A unique name for each sensor: the words of its topic that not all topics share, and its id."""
    words = [[word for word in sensor.stream.topic.split("/") if word] for sensor in sensors]
    shared = set.intersection(*map(set, words)) if len(set(map(tuple, words))) > 1 else set()
    names: list[str] = []
    for own, sensor in zip(words, sensors, strict=True):
        kept = [
            *([word for word in own if word not in shared] or own),
            *sensor.stream.match.values(),
        ]
        name = re.sub("[^A-Za-z0-9]+", "_", "_".join(kept))[:80].strip("_")
        name = name if name[:1].isalpha() else f"sensor{name}"
        name = sensor.stream.name or name
        while name in names:
            name += f"_{len(names)}"
        names.append(name)
    return names
