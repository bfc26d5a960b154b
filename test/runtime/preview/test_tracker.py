"""Locating the robot on its announced path, and predicting its states along it."""

import numpy as np
import pytest

from sensor_scheduler import load_model
from sensor_scheduler.runtime.preview.path import Announcement
from sensor_scheduler.runtime.preview.tracker import PathTracker
from support import SECOND

MODEL = load_model("yard")
CORNER = np.array([[0.0, 0], [10, 0], [10, 10]])


class Robot:
    """Drives in straight lines, and tells a tracker of each slot's exact state."""

    def __init__(self, points=CORNER, frame="map", seconds=0.0):
        self.tracker, self.slot, self.mean = PathTracker(MODEL), 0, np.zeros(len(MODEL.states))
        self.tracker.offer(Announcement(0, frame, points, seconds))

    def drive(self, seconds, speed, yaw=0.0):
        for _ in range(round(seconds / MODEL.tick)):
            self.slot += 1
            self.mean[:2] += speed * MODEL.tick * np.array([np.cos(yaw), np.sin(yaw)])
            self.mean[2:4] = yaw, speed
            self.tracker.observe(self.slot, self.mean.copy(), 0.01 * np.eye(len(self.mean)))
        return self

    def expected(self, seconds):
        slots = self.slot + np.arange(round(seconds / MODEL.tick) + 1)
        states = self.tracker.states(self.mean, slots)
        return None if states is None else states[-1, :4]


def test_robot_is_expected_round_the_corner_at_its_speed_and_to_stop_at_the_end():
    robot = Robot().drive(2, speed=2)
    assert robot.expected(5) == pytest.approx([10, 4, np.pi / 2, 2])
    assert robot.expected(30)[[0, 1, 3]] == pytest.approx([10, 10, 0])


def test_stamps_give_the_speed_until_the_robot_has_kept_one():
    robot = Robot(seconds=40.0).drive(0.1, speed=0)
    assert robot.tracker.speed == pytest.approx(0.5)
    assert robot.drive(4, speed=2).tracker.speed == pytest.approx(2, rel=0.05)


def test_halt_does_not_lower_the_expected_speed():
    assert Robot().drive(2, speed=2).drive(5, speed=0).tracker.speed == pytest.approx(2)


def test_robot_may_reverse_along_its_path():
    robot = Robot().drive(2, speed=-1, yaw=np.pi)
    assert robot.expected(3) == pytest.approx([5, 0, np.pi, -1], abs=1e-6)


def test_way_back_is_told_from_the_way_out():
    robot = Robot(np.array([[0.0, 0], [10, 0], [0, 0]])).drive(10, 1).drive(3, 1, np.pi)
    assert robot.expected(2)[:2] == pytest.approx([5, 0], abs=1e-6)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Robot(np.zeros((0, 2))).drive(1, 1), "it is empty"),
        (lambda: Robot(frame="odom").drive(1, 1), "in the frame 'odom'"),
        (lambda: Robot(CORNER * [1, np.nan]).drive(1, 1), "not a usable number"),
        (lambda: Robot(CORNER + 30).drive(1, 1), "the robot is not on it"),
        (lambda: Robot().drive(2, 1).drive(4, 1, yaw=-np.pi / 2), "the robot is not on it"),
        (lambda: Robot().drive(2, 1).drive(12, 0), "it is stale"),
    ],
)
def test_unusable_path_is_not_followed_and_is_reported_until_a_good_one_comes(make, cause):
    robot = make()
    assert robot.expected(1) is None
    assert cause in robot.tracker.warning
    now = round(robot.slot * MODEL.tick * SECOND)
    robot.tracker.offer(Announcement(now, "/map", robot.mean[:2] + CORNER))
    assert (robot.drive(1, 1).tracker.following, robot.tracker.warning) == (True, "")


def test_path_that_was_announced_once_holds_while_the_robot_advances_and_ends_without_a_warning():
    robot = Robot().drive(20, 0.5).drive(15, 0.5, np.pi / 2)
    assert robot.tracker.following
    robot.drive(5, 0.5, np.pi / 2).drive(15, 0)
    assert (robot.tracker.following, robot.tracker.warning) == (False, "")
