"""The fixed transforms of `/tf_static`."""

from __future__ import annotations

from typing import Any

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.runtime.decoding.decoder import MAX_VALUE, Unusable, rotation_of, vector

_MOST_FRAMES = 10_000


def frame_name(text: object) -> str:
    """Return a frame's name without the leading slash that ROS 1 allowed."""
    return str(text).lstrip("/")


class StaticTransforms:
    """Holds the tree of fixed transforms, and looks up poses in it without needing tf2."""

    def __init__(self) -> None:
        self._parents: dict[str, tuple[str, Floats]] = {}  # with the pose in the parent, 4 by 4

    def add(self, message: Any) -> None:
        """Take in a TFMessage. As in tf, the newest link of a frame counts, and no invalid one."""
        for link in message.transforms:
            child, pose = frame_name(link.child_frame_id), np.eye(4)
            try:
                pose[:3, :3] = rotation_of(link.transform.rotation)
            except Unusable:
                continue
            pose[:3, 3] = vector(link.transform.translation)
            room = child in self._parents or len(self._parents) < _MOST_FRAMES
            if room and (np.abs(pose) < MAX_VALUE).all():
                self._parents[child] = frame_name(link.header.frame_id), pose

    def pose(self, frame: str, within: str) -> Floats | None:
        """Return the 4 by 4 pose of a frame `within` another, or None if no chain links the two."""
        theirs = self._ancestors(within)
        for ancestor, pose in self._ancestors(frame).items():
            if ancestor in theirs:
                return np.asarray(np.linalg.solve(theirs[ancestor], pose), dtype=float)
        return None

    def _ancestors(self, frame: str) -> dict[str, Floats]:
        """Return the frame's pose in itself and in each frame above it. A loop ends the chain."""
        poses: dict[str, Floats] = {frame: np.eye(4)}
        while frame in self._parents and self._parents[frame][0] not in poses:
            parent, link = self._parents[frame]
            poses[parent], frame = link @ poses[frame], parent
        return poses
