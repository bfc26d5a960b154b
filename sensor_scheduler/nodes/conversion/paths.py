"""Conversions between a nav_msgs/Path and its points in the plane."""

from __future__ import annotations

import struct
from typing import Any

import numpy as np
from geometry_msgs.msg import PoseStamped
from nav_msgs.msg import Path
from rclpy.serialization import deserialize_message
from std_msgs.msg import Header

from sensor_scheduler.arrays import Floats
from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.runtime.preview.path import Announcement
from sensor_scheduler.runtime.slots import SECOND

_LITTLE_ENDIAN_CDR = b"\x00\x01"
_HEADER = struct.Struct("<iII")  # Seconds, nanoseconds, and the length of the frame's name.
_POSE = struct.Struct("<2d40x")  # x and y, without z and the orientation.


def to_path(points: Floats, stamp: int, frame: str) -> Any:
    """Return a Path through rows of x and y.

    Every pose has the path's own stamp, so the message says nothing of the speed.
    """
    path = Path(header=Header(stamp=to_time(stamp), frame_id=frame))
    for x, y in points.tolist():
        pose = PoseStamped(header=path.header)
        pose.pose.position.x, pose.pose.position.y = x, y
        path.poses.append(pose)
    return path


def read_path(serialised: bytes) -> Announcement:
    """Return the stamp, frame, points and duration of a serialised Path.

    It parses the CDR bytes itself, since rclpy would hold up a tick for 50 ms per 1,000 poses.
    """
    if not serialised.startswith(_LITTLE_ENDIAN_CDR):
        return Announcement.of(deserialize_message(serialised, Path))
    data = memoryview(serialised)[4:]
    seconds, nanoseconds, length = _HEADER.unpack_from(data)
    frame = bytes(data[_HEADER.size :][:length]).rstrip(b"\0").decode(errors="replace")
    at = _aligned(_HEADER.size + length, 4) + 4
    stamps, points = [], []
    for _ in range(int.from_bytes(data[at - 4 : at], "little")):
        whole, part, length = _HEADER.unpack_from(data, at)
        at = _aligned(at + _HEADER.size + length, 8) + _POSE.size
        stamps.append(whole * SECOND + part)
        points.append(_POSE.unpack_from(data, at - _POSE.size))
    duration = (stamps[-1] - stamps[0]) / SECOND if stamps else 0.0
    return Announcement(
        seconds * SECOND + nanoseconds, frame, np.array(points).reshape(-1, 2), duration
    )


def _aligned(offset: int, size: int) -> int:
    """Round an offset up to a multiple of `size`, as CDR pads its fields."""
    return offset + -offset % size
