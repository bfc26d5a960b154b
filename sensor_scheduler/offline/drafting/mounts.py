"""Finds where the sensors of a draft are mounted: from tf, or for an IMU from gravity."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Sequence
from types import SimpleNamespace
from typing import Any

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import LogError
from sensor_scheduler.model import geometry
from sensor_scheduler.model.syntax.todos import todo
from sensor_scheduler.offline.drafting.sensor import DraftSensor
from sensor_scheduler.offline.logs.bag import Bag
from sensor_scheduler.offline.logs.recording import Progress
from sensor_scheduler.runtime.decoding.decoder import GRAVITY
from sensor_scheduler.runtime.decoding.frames import STEEPEST
from sensor_scheduler.runtime.decoding.transforms import StaticTransforms, frame_name

UNKNOWN_ANCHOR = todo("[0, 0, 0]", "x, y and height of its anchor")
_BODIES = ("base_link", "base_footprint")  # REP 105 and REP 120
# A lean that slopes and bends explain, and that changes a turn rate by under 2 %.
_LEVEL = math.radians(11)


class Mounts:
    """The fixed transforms of a bag: those on `/tf_static`, and those that never change on `/tf`.

    For tables, `bag` is None and there are no transforms.

    Attributes:
        robot: the frame of the robot's body, which is the candidate that tf links to most sensors.
    """

    def __init__(self, bag: Bag | None, sensors: Sequence[DraftSensor], progress: Progress) -> None:
        self._static, self._steady = StaticTransforms(), StaticTransforms()
        self._frames: set[str] = set()
        if bag:
            self._read(bag, sensors, progress)
        own = [sensor.stream.own_frame for sensor in sensors]
        wheels = [s.stream.own_frame for s in sensors if s.reads("vx") and not s.differential]
        bodies = [
            frame
            for body in _BODIES
            for frame in sorted({*self._frames, *own})
            if frame.rpartition("/")[2] == body
        ]
        self.robot = max(
            [*bodies, *filter(None, wheels)],
            key=lambda body: sum(self._steady.pose(frame, body) is not None for frame in own),
            default=_BODIES[0],
        )

    def _read(self, bag: Bag, sensors: Sequence[DraftSensor], progress: Progress) -> None:
        """Read the transforms. A tf topic that cannot be decoded leaves the mounts unknown."""
        topics = bag.transform_topics([sensor.stream.topic for sensor in sensors])
        moving = {"/tf", *(topic.removesuffix("_static") for topic in topics)} & set(bag.types)
        with contextlib.suppress(LogError, AttributeError):
            for topic in topics:
                for *_, message in bag.messages([topic]):
                    self._add(message.transforms, self._static, self._steady)
            self._add(_unchanging(bag, moving, progress), self._steady)

    def _add(self, links: list[Any], *trees: StaticTransforms) -> None:
        """Add transforms to these trees, and note their frames."""
        self._frames.update(frame_name(link.header.frame_id) for link in links)
        self._frames.update(frame_name(link.child_frame_id) for link in links)
        for tree in trees:
            tree.add(SimpleNamespace(transforms=links))

    def place(self, sensor: DraftSensor, world: str | None) -> None:
        """Give a sensor its rotation, and whichever of `mount`, `facing` and `range_to` apply.

        `world` is the frame in which anchors are looked up, or None if tf cannot know the model's
        origin.
        """
        frame, keys = sensor.stream.own_frame, sensor.keys
        pose = self._steady.pose(frame, self.robot) if frame else None
        if sensor.parts == ("range",):
            of_anchor = pose is None and frame not in ("", world) and not sensor.stream.custom
            anchor = self._steady.pose(frame, world) if world and of_anchor else None
            keys["range_to"] = (
                UNKNOWN_ANCHOR
                if anchor is None
                else f"{_triple(anchor[:3, 3])}  # where tf has its frame"
            )
        if pose is not None:
            sensor.rotation = pose[:3, :3]
        if sensor.is_gyro and (facing := _by_gravity(sensor)):
            sensor.rotation = geometry.from_euler(*facing)
            meaning = "its roll, pitch and yaw; gravity shows the first two"
            keys["facing"] = todo(_triple(facing), meaning)
        elif pose is None or frame == self.robot:
            return
        elif self._static.pose(frame, self.robot) is not None:
            keys["mount"] = "tf"
        else:
            keys["mount"] = f"{_triple(pose[:3, 3])}  # from /tf, where it does not change"
            keys["facing"] = _triple(geometry.euler(sensor.rotation))


def _unchanging(bag: Bag, topics: set[str], progress: Progress) -> list[Any]:
    """The transforms on these topics that never change, as ROS 1 often sent fixed ones on `/tf`.

    All messages are read, since a robot may be parked for long before it first moves.
    """
    links: dict[str, Any] = {}
    changed = set()
    for *_, message in bag.messages(topics):
        progress(bag.progress())
        for link in message.transforms:
            if links.setdefault(link.child_frame_id, link).transform != link.transform:
                changed.add(link.child_frame_id)
    return [link for child, link in links.items() if child not in changed]


def _by_gravity(sensor: DraftSensor) -> tuple[float, float, float] | None:
    """The roll, pitch and yaw under which an IMU's median acceleration points up. The yaw is 0.

    It is None if the acceleration points up already, or if its size is not that of gravity.
    """
    columns = [sensor.stream.known(part) for part in ("ax", "ay", "az")]
    up = np.array([np.median(column) if len(column) else 0.0 for column in columns])
    size = float(np.linalg.norm(up))
    if min(abs(size / unit - 1) for unit in (GRAVITY, 1.0)) > 0.25:  # Some drivers count in g.
        return None
    up /= size
    from_tf = not np.allclose(sensor.rotation, np.eye(3))
    if sensor.rotation[2] @ up > math.cos(STEEPEST if from_tf else _LEVEL):
        return None
    if np.abs(up).max() > math.cos(_LEVEL):
        up = np.round(up) + 0.0
    return math.atan2(up[1], up[2]), math.atan2(-up[0], math.hypot(*up[1:])), 0.0


def _triple(values: Sequence[float] | Floats) -> str:
    """Three numbers as a YAML list, rounded to four decimals."""
    return f"[{', '.join(f'{round(float(value), 4) + 0.0:.12g}' for value in values)}]"
