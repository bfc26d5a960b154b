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
from sensor_scheduler.offline.drafting.choice import Choice
from sensor_scheduler.offline.drafting.clocks import measure_delay
from sensor_scheduler.offline.drafting.mounts import UNKNOWN_ANCHOR, Mounts
from sensor_scheduler.offline.drafting.sensor import DraftSensor, number
from sensor_scheduler.offline.drafting.survey import Survey
from sensor_scheduler.offline.drafting.table_survey import TableSurvey

_TICKS = (0.1, 0.2, 0.25, 0.5, 1, 2, 5, 10, 30, 60)
_START = 20.0  # Metres from x0 at which the robot may start.
_NEARLY = 0.95
_USUAL_DELAY = 0.03


class ModelText:
    """Describes the sensors of a choice, and gives the file.

    Attributes:
        unicycle: whether that is its motion model.
        locates: whether it has sensors of the robot's place, and knows where all their anchors are.
    """

    def __init__(self, survey: Survey | TableSurvey, choice: Choice, mounts: Mounts) -> None:
        self._survey, self._choice, self._robot = survey, choice, mounts.robot
        sensors, self.unicycle = choice.sensors, choice.unicycle
        self._delay = measure_delay(sensors)
        for sensor in sensors:
            mounts.place(sensor, "map" if choice.world == "" else choice.world)
            sensor.keys |= sensor.stream.keys
        for sensor in sorted(sensors, key=lambda s: not s.gyro):  # While wheels have a wz.
            noise.describe(sensor, sensors)
        self._scheduled = [sensor for sensor in sensors if not sensor.on_board]
        anchors = [sensor.keys.get("range_to") for sensor in self._scheduled]
        self.locates = bool(anchors) and UNKNOWN_ANCHOR not in anchors

    def text(self, remark: str = "") -> str:
        """The file, with a `remark` on why it has this motion model."""
        choice, tick, densities = self._choice, _tick(self._scheduled), _densities(self._choice)
        lines = [
            "# A draft. Settle each TODO, then run `sensor-scheduler check` on this file.",
            *[f"# {remark}"] * bool(remark),
            "version: 1",
            f"tick: {tick}  # seconds per slot: long enough for a sensor to deliver a reading",
            *_section("model", _model(choice, densities)),
            "sensors:  # R is the scatter of the readings, and drift a guess; `calibrate` fits both",
        ]
        for name, sensor in zip(_names(choice.sensors), choice.sensors, strict=True):
            lines += [f"  {line}" for line in _section(scalar(name), _entry(sensor, tick))]
        planner = {"state_weights": "{x: 1, y: 1}  # what should be accurate"}
        if self._scheduled:
            accuracy = number(_reachable(choice, densities, tick))
            planner["goal"] = f"{{accuracy: {accuracy}}}  # in metres; say what you need"
        lines += _section("planner", planner)
        lines += _section("filter", _filter(self._survey, choice, self._robot, tick))
        if self._delay > _USUAL_DELAY:
            late = math.ceil(100 * self._delay) / 100
            remark = "seconds in which 99 % of the readings arrived"
            lines += _section("network", {"delay": f"{late:g}  # {remark}"})
        if unused := list(left_out(self._survey, choice)):
            lines += ["# Left out:", *(f"#   {text}" for text in unused)]
        return "\n".join(lines) + "\n"


def _section(name: str, keys: dict[str, str]) -> list[str]:
    return [f"{name}:", *(f"  {key}: {text}" for key, text in keys.items())] if keys else []


def _tick(scheduled: Sequence[DraftSensor]) -> float:
    """A sensor that is far slower than most must not hold the others up."""
    periods = [1 / sensor.stream.rate for sensor in scheduled] or [0.0]
    slowest = max(period for period in periods if period <= 10 * statistics.median_low(periods))
    return next((tick for tick in _TICKS if tick >= _NEARLY * slowest), _TICKS[-1])


def _densities(choice: Choice) -> list[float]:
    drive, turn = (motion.agility(rate, choice.sensors) for rate in ("vx", "wz"))
    return [drive, turn, motion.slip(choice.sensors)] if choice.unicycle else [drive]


def _model(choice: Choice, densities: list[float]) -> dict[str, str]:
    keys = {
        "motion": "constant_velocity  # x, y, vx, vy",
        "process_noise": f"{number(densities[0])}  # more if the robot changes speed abruptly",
    }
    if choice.unicycle:
        keys["motion"] = "unicycle  # x, y, yaw, v, wz"
        listed = ", ".join(map(number, densities))
        keys["process_noise"] = f"[{listed}]  # acceleration, angular acceleration and slip"
    streams = [sensor.stream for sensor in choice.sensors if not sensor.on_board]
    speed = motion.speed(choice.sensors)
    start = dict.fromkeys(("x", "y"), 0.0)
    if streams:
        # An anchor may be at the origin, or as far beyond it as the robot is on this side.
        ranges = [s.known("range")[:9] for s in streams if s.filled("range")]
        start = dict.fromkeys(start, max([_START, *map(np.median, ranges)]) ** 2)
        start |= {"yaw": 10.0} if choice.unicycle else {}
        remark = "variances that cover where it may start"
    else:
        start |= {"yaw": 0.0} if choice.unicycle else {}
        remark = "nothing tells its place, so the origin is where it starts"
    if speed > 2:  # Beyond what the default covers.
        start |= dict.fromkeys(("v",) if choice.unicycle else ("vx", "vy"), speed**2)
    if placed := next((s for s in streams if "x" in s.labels and choice.world is not None), None):
        x, y = (round(float(np.median(placed.known(part)[:9])), 1) + 0.0 for part in "xy")
        keys["x0"] = f"{{x: {x}, y: {y}}}  # where it started in this recording"
    variances = ", ".join(f"{state}: {number(value)}" for state, value in start.items())
    return keys | {"P0": f"{{{variances}}}  # {remark}"}


def _entry(sensor: DraftSensor, tick: float) -> dict[str, str]:
    stream = sensor.stream
    keys = {"topic": stream.topic} if stream.topic != stream.name else {}  # A table may have none.
    keys["type"] = stream.custom.type if stream.custom else stream.type
    if stream.match:
        pairs = (f"{_path(path)}: {scalar(value)}" for path, value in stream.match.items())
        keys["match"] = f"{{{', '.join(pairs)}}}"
    if custom := stream.custom:
        keys["fields"], scale = f"[{', '.join(map(_path, custom.fields))}]", f"{custom.scale:.6g}"
        if stream.type != messages.NAV_SAT_FIX:
            meaning = "how many of its units make a metre"
            keys["scale"] = todo(scale, meaning) if custom.guessed else scale
    if sensor.parts != ("range",):
        keys["measures"] = f"[{', '.join(sensor.parts)}]"
    if sensor.differential:
        keys["differential"] = "true"
    keys |= sensor.keys
    if sensor.on_board or stream.rate * tick < _NEARLY:
        keys["rate"] = f"{number(min(stream.rate, 1e6), 3)}  # Hz"
    if sensor.on_board:
        return keys | {"always_on": "true"}
    if (usable := len(stream.known(sensor.parts[0])) / stream.received) < _NEARLY:
        keys["delivery"] = f"{number(usable)}  # the share of its messages that hold a reading"
    return keys | {"cost": "1  # of a reading, in your own unit, such as joules"}


def _path(path: str) -> str:
    return json.dumps(path) if "[" in path else path


def _reachable(choice: Choice, densities: list[float], tick: float) -> float:
    """An accuracy that leaves room to save: half as much again as the best sensor's in each slot."""
    # It takes three ranges to place the robot, and their geometry is not known yet.
    variance, slots = min(
        (4 * s.variance, 3) if s.parts == ("range",) else (2 * s.variance, 1)
        for s in choice.sensors
        if not s.on_board
    )
    wait = slots * tick
    if choice.unicycle and all(motion.source_of(rate, choice.sensors) for rate in ("vx", "wz")):
        return 1.5 * math.sqrt(variance + 2 * densities[2] * wait)
    return 1.5 * math.sqrt(variance + 2 * densities[0] * wait**3)


def _filter(
    survey: Survey | TableSurvey, choice: Choice, robot: str, tick: float
) -> dict[str, str]:
    keys = {}
    if survey.datum and choice.world is None:
        place = ", ".join(map(str, map(round, survey.datum.place, (9, 9, 3))))
        keys["datum"] = f"[{place}]  # the first fix; a truth must share it"
    if choice.world not in (None, "", "map"):
        keys["world_frame"] = scalar(choice.world or "")
    if robot != "base_link":
        keys["robot_frame"] = scalar(robot)
    if tick > _TICKS[0] and any(sensor.on_board for sensor in choice.sensors):
        keys["rate"] = f"{1 / _TICKS[0]:g}  # Hz of the published estimate"
    return keys


def left_out(survey: Survey | TableSurvey, choice: Choice) -> Iterator[str]:
    """A line for each topic that is no sensor. Its names are quoted, so that none can end the comment."""
    reasons = [(topic, "", reason) for topic, reason in survey.left_out.items()]
    reasons += [
        (stream.topic, f" {json.dumps(stream.match)}" * bool(stream.match), reason)
        for stream, reason in choice.left_out.items()
    ]
    for topic, match, reason in sorted(reasons):
        if kind := json.dumps(survey.describe(topic))[1:-1]:
            yield f"{json.dumps(topic)}{match} ({kind}): {reason}"


def _names(sensors: Sequence[DraftSensor]) -> list[str]:
    """The words of each topic, without those that all of them share, and then its id."""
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
