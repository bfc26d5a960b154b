"""Frame names from outside the model file, so that several robots can share one."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace

from sensor_scheduler.model.spec import Model
from sensor_scheduler.model.syntax.entry import Entry

FRAMES = {
    "world_frame": "The frame that the estimate is in",
    "robot_frame": "The frame of the robot's body",
}


def read_frame(entry: Entry) -> str:
    name = entry.text()
    if name.startswith("/") or name.split() != [name]:
        raise entry.error(f"cannot be {name[:100]!r}; a frame has no leading slash and no spaces")
    return name


def with_frames(model: Model, entries: Mapping[str, Entry]) -> Model:
    """A copy with those of `FRAMES` that the entries give."""
    given = {key: entries[key] for key in FRAMES if entries.get(key)}
    world, robot = (read_frame(given[k]) if k in given else getattr(model, k) for k in FRAMES)
    if given and world == robot:
        raise given.popitem()[1].error(f"makes {world!r} both the world's frame and the robot's")
    return replace(model, world_frame=world, robot_frame=robot)
