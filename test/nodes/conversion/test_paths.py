"""The fast reader of a serialised Path agrees with rclpy."""

import numpy as np
import pytest
from rclpy.serialization import serialize_message

from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.nodes.conversion.paths import read_path, to_path
from sensor_scheduler.runtime.preview.path import Announcement
from support import SECOND


@pytest.mark.parametrize("poses", [0, 1, 9])
@pytest.mark.parametrize("frame", ["", "m", "map", "odom", "robot_1/map", "gelände"])
def test_bytes_of_a_path_are_read_as_rclpy_reads_them(frame, poses):
    points = np.random.default_rng(0).normal(size=(poses, 2))
    path = to_path(points, 7 * SECOND + 5, frame)
    for i, pose in enumerate(path.poses):  # Each length of a name needs another padding.
        pose.header = type(path.header)(stamp=to_time((8 + i) * SECOND), frame_id="f" * i)
    read, expected = read_path(serialize_message(path)), Announcement.of(path)
    assert (read.stamp, read.frame, read.seconds) == (7 * SECOND + 5, frame, max(poses - 1, 0))
    assert read._replace(points=None) == expected._replace(points=None)
    assert np.array_equal(read.points, points)
