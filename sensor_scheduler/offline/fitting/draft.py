"""A first model file for the topics in a bag."""

from __future__ import annotations

import json
import re
from collections import Counter
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.model import messages
from sensor_scheduler.model.file.read_source import TOPIC
from sensor_scheduler.model.spec import Source
from sensor_scheduler.offline.fitting import noise_fit
from sensor_scheduler.offline.logs.bag import Bag
from sensor_scheduler.runtime.decoding.decoder import Decoder, Unusable

_SAMPLE, _MOST_MESSAGES = 500, 200_000
_NOT_SENSORS = re.compile(
    r"truth|mocap|vicon|filtered|gated/|initialpose|goal|cmd_vel|clicked_point"
)
_TICKS = (0.1, 0.2, 0.25, 0.5, 1, 2, 5, 10, 30, 60)


@dataclass
class _Topic:
    name: str
    type: str
    parts: tuple[str, ...]
    stamps: list[int] = field(default_factory=list)
    values: list[Floats] = field(default_factory=list)

    @property
    def period(self) -> float:
        steps = np.diff(np.unique(self.stamps))
        return float(np.median(steps)) / 1e9 if len(steps) else _TICKS[0]

    @property
    def on_board(self) -> bool:
        return self.parts[0] in ("vx", "wz")


def draft_model(path: Path, warnings: list[str]) -> str:
    with closing(Bag(path, warnings)) as bag:
        usable = {
            name: kind
            for name, kind in sorted(bag.types.items())
            if kind in messages.PARTS and TOPIC.fullmatch(name) and not _NOT_SENSORS.search(name)
        }
        if not usable:
            raise LogError(
                f"{path}: has no topic of a known sensor type; it has {listing(bag.types)}"
            )
        turning = any("wz" in messages.PARTS[k] and "Vector3" not in k for k in usable.values())
        topics = {name: _Topic(name, kind, _parts(kind, turning)) for name, kind in usable.items()}
        decoder = Decoder(None)
        _sample(bag, topics, decoder)
        left_out = {name: kind for name, kind in sorted(bag.types.items()) if name not in usable}
    slowest = max((t.period for t in topics.values() if not t.on_board), default=0.0)
    tick = next((tick for tick in _TICKS if tick >= 0.95 * slowest), _TICKS[-1])
    lines = [
        "# A draft. Settle each TODO, then run `sensor-scheduler check` on this file.",
        "version: 1",
        f"tick: {tick}  # seconds per slot: long enough for every sensor to deliver a reading",
        "model:",
        "  motion: "
        + ("unicycle  # x, y, yaw, v, wz" if turning else "constant_velocity  # x, y, vx, vy"),
        "  process_noise: 0.5  # TODO: more if the robot changes speed abruptly",
        "  x0: {x: 0, y: 0}  # TODO: where the robot starts, if that is known",
        "  P0: {x: 400, y: 400"
        + ", yaw: 10" * turning
        + "}  # variances that cover where it may really be",
        "sensors:  # R is a guess from the scatter of successive readings; `calibrate` fits it",
    ]
    all_on_board = all(topic.on_board for topic in topics.values())
    for name, topic in zip(_sensor_names(list(topics)), topics.values(), strict=True):
        lines += [f"  {name}:", *(f"    {line}" for line in _sensor(topic, all_on_board))]
    lines += [
        "planner:",
        "  horizon: 10",
        "  state_weights: {x: 1, y: 1}  # what should be accurate",
    ]
    lines += ["  allow_idle: false  # true, with a cost on each sensor, saves energy"]
    if decoder.datum:
        lines += [
            "filter:",
            f"  datum: {list(decoder.datum.place)}  # the first fix; truth must share it",
        ]
    if left_out:
        lines += ["# Left out, as not sensors or of a type that needs `fields`:"]
        lines += [f"#   {json.dumps(name)} {json.dumps(kind)}" for name, kind in left_out.items()]
    return "\n".join(lines) + "\n"


def _parts(message_type: str, turning: bool) -> tuple[str, ...]:
    wanted = ("range", "x", "y", *(("yaw", "vx", "wz") if turning else ()))
    return tuple(part for part in messages.usual_parts(message_type) if part in wanted)


def _sample(bag: Bag, topics: dict[str, _Topic], decoder: Decoder) -> None:
    for count, (name, stamp, _, message) in enumerate(bag.messages(topics)):
        topic = topics[name]
        if len(topic.stamps) < _SAMPLE:
            topic.stamps.append(stamp)
            source = Source(
                name, topic.type, tuple(messages.PARTS[topic.type][p] for p in topic.parts)
            )
            try:
                topic.values.append(decoder.read(source, message, noise=False)[0])
            except Unusable:
                continue
        elif count > _MOST_MESSAGES or all(len(t.stamps) == _SAMPLE for t in topics.values()):
            return


def _sensor(topic: _Topic, schedule_all: bool) -> list[str]:
    lines = [f"topic: {topic.name}", f"type: {topic.type}"]
    if topic.type == messages.RANGE:
        lines.append("range_to: [0, 0, 0]  # TODO: x, y and height of the point that it ranges to")
    else:
        doubt = "  # TODO: say what this vector is" * ("Vector3" in topic.type)
        lines.append(f"measures: [{', '.join(topic.parts)}]{doubt}")
    noise = [1.0] * len(topic.parts)
    if len(topic.values) > 10:
        # Second differences take out steady motion, and have six times the variance.
        noise = [max(noise_fit.variance(d) / 6, 1e-6) for d in np.diff(topic.values, 2, axis=0).T]
    lines.append(f"R: [{', '.join(f'{value:.2g}' for value in noise)}]")
    if topic.on_board and not schedule_all:
        rate = min(1 / topic.period, 1e6)
        return [
            *lines,
            "always_on: true  # remove this to schedule it too",
            f"rate: {rate:.3g}  # Hz",
        ]
    return [*lines, "cost: 0  # the price of a reading, in units of weighted variance"]


def _sensor_names(topics: list[str]) -> list[str]:
    """Each topic's words, without those that all of them share."""
    words = [[word for word in topic.split("/") if word] for topic in topics]
    shared = set.intersection(*map(set, words)) if len(topics) > 1 else set()
    names: list[str] = []
    used: Counter[str] = Counter()
    for own in words:
        name = re.sub("_+", "_", "_".join([w for w in own if w not in shared] or own)).strip("_")[
            :80
        ]
        name = name if name[:1].isalpha() else f"sensor{name}"
        used[name] += 1
        names.append(name if used[name] == 1 else f"{name}_{len(names)}")
    return names
