"""Frame names given outside the model file, so that several robots can share one file."""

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
    """Read the name of a tf frame, which has no leading slash and no spaces."""
    name = entry.text()
    if name.startswith("/") or name.split() != [name]:
        raise entry.error(f"cannot be {name[:100]!r}; a frame has no leading slash and no spaces")
    return name


def with_frames(model: Model, entries: Mapping[str, Entry]) -> Model:
    """Return a copy of the model with the frame names that `entries` gives for `FRAMES`."""
    given = {key: entries[key] for key in FRAMES if entries.get(key)}
    world = read_frame(given["world_frame"]) if "world_frame" in given else model.world_frame
    robot = read_frame(given["robot_frame"]) if "robot_frame" in given else model.robot_frame
    if given and world == robot:
        raise given.popitem()[1].error(f"makes {world!r} both the world's frame and the robot's")
    return replace(model, world_frame=world, robot_frame=robot)
