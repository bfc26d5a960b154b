"""A robot that drives in a circle, as a process that no fault strikes: its argument is a folder.

It publishes `/clock` and its wheels, which are always on. It judges every pose that the filter
publishes, counts the orders to its wheels' driver, and writes what it found when it is stopped.
"""

from __future__ import annotations

import json
import math
import random
import sys
import time
from collections import Counter
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rclpy
from nav_msgs.msg import Odometry
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Bool
from std_srvs.srv import SetBool

from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.nodes.starting.signals import catch_signals
from sensor_scheduler.runtime.decoding.decoder import stamp_of

_RADIUS, _RAMP = 10.0, 2.0  # Metres; and the time constant in seconds with which it gets to 1 m/s.
_NOISE = 0.05, 0.01  # Of the speed and of the rate of turn.
_BEGINNING = 100 * 10**9  # Of simulated time.
_CLOCK_PERIOD = 0.02
WHEELS = {
    "topic": "odom",
    "type": "Odometry",
    "measures": ["vx", "wz"],
    "R": [noise**2 for noise in _NOISE],
    "always_on": True,
    "rate": 20,
    "switch": "wheels/power",
}


class Epoch(NamedTuple):
    """The time between two steps of the clock. Its methods take the system's time."""

    offset: int  # from the system's time to the robot's, in whole ticks
    set_off: int | None  # the system's time at which the robot began to drive
    tick: int
    skips: int = 0  # how often the simulation has run on unseen

    def unbroken(self, now: int) -> int:
        """A time in which each of the world's slots has a place of its own, and a skip takes a tick."""
        return now + self.skips * self.tick

    def speed(self, now: int) -> float:
        return 1 - math.exp(-self._seconds(now) / _RAMP)

    def place(self, now: int) -> tuple[float, float]:
        angle = (self._seconds(now) - _RAMP * self.speed(now)) / _RADIUS
        return _RADIUS * math.sin(angle), _RADIUS * (1 - math.cos(angle))

    def _seconds(self, now: int) -> float:
        return max(now - (self.set_off or now), 0) / 1e9


class SharedTime:
    """The present epoch, in a file that all processes of a run read."""

    def __init__(self, folder: Path | str) -> None:
        self._file = Path(folder, "epoch.json")

    @staticmethod
    def create(folder: Path, tick: int, *, simulated: bool) -> SharedTime:
        shared = SharedTime(folder)
        shared._write(Epoch(_offset_of_a_beginning(tick) * simulated, None, tick))
        return shared

    @property
    def epoch(self) -> Epoch:
        return Epoch(*json.loads(self._file.read_text()))

    @property
    def since_reset(self) -> int:
        return time.time_ns() + self.epoch.offset - _BEGINNING

    def set_off(self) -> None:
        self._write(self.epoch._replace(set_off=time.time_ns()))

    def step(self, nanoseconds: int, *, moving: bool = False) -> None:
        """The robot stays where it is, unless it is `moving` for as long as the step."""
        offset, set_off, tick, skips = self.epoch
        self._write(
            Epoch(offset + nanoseconds, set_off - nanoseconds * moving, tick, skips + moving)
        )

    def reset(self) -> None:
        offset = _offset_of_a_beginning(self.epoch.tick)
        self._write(self.epoch._replace(offset=offset, set_off=time.time_ns()))

    def _write(self, epoch: Epoch) -> None:
        (draft := self._file.with_suffix(".new")).write_text(json.dumps(epoch))
        draft.replace(self._file)


def _offset_of_a_beginning(tick: int) -> int:
    return _BEGINNING - time.time_ns() // tick * tick


class Findings(NamedTuple):
    poses: int
    misleading: int  # those that are off by more than 2 m and by more than four of their sigmas
    worst: float  # the largest error of any pose,
    its_sigma: float  # and that pose's sigma in the direction of its error
    on: int  # orders to the wheels' driver, by its switch or by `enable`
    off: int


def findings(folder: Path | str) -> Findings:
    return Findings(*json.loads(Path(folder, "findings.json").read_text()))


class Robot(Node):
    def __init__(self, folder: str) -> None:
        super().__init__("robot")
        self._shared, self._orders = SharedTime(folder), Counter[bool]()
        self._epochs = [self._shared.epoch]
        self._errors: list[tuple[float, float]] = []
        self._wheels = self.create_publisher(Odometry, "odom", 10)
        self._time = self.create_publisher(Clock, "/clock", 1)
        self.create_service(SetBool, "wheels/power", self._switch)
        self.create_subscription(
            Bool, "sensors/wheels/enable", lambda on: self._orders.update([on.data]), qos.LATCHED
        )
        self.create_subscription(Odometry, "odometry/filtered", self._judge, 100)
        self.create_timer(1 / WHEELS["rate"], self._drive)
        if self._epochs[0].offset:
            self.create_timer(_CLOCK_PERIOD, self._tell_the_time)

    @property
    def findings(self) -> Findings:
        misleading = sum(error > max(2, 4 * sigma) for error, sigma in self._errors)
        worst, orders = max(self._errors, default=(0.0, 0.0)), self._orders
        return Findings(len(self._errors), misleading, *worst, orders[True], orders[False])

    def _epoch(self) -> Epoch:
        if (epoch := self._shared.epoch) != self._epochs[-1]:
            self._epochs = [self._epochs[-1], epoch]
        return epoch

    def _switch(self, request: Any, response: Any) -> Any:
        self._orders[request.data] += 1
        response.success = True
        return response

    def _tell_the_time(self) -> None:
        self._time.publish(Clock(clock=to_time(self._epoch().offset + time.time_ns())))

    def _drive(self) -> None:
        epoch, now, message = self._epoch(), time.time_ns(), Odometry(child_frame_id="base_link")
        message.header.stamp = to_time(now + epoch.offset)
        message.twist.twist.linear.x = random.gauss(epoch.speed(now), _NOISE[0])
        message.twist.twist.angular.z = random.gauss(epoch.speed(now) / _RADIUS, _NOISE[1])
        self._wheels.publish(message)

    def _judge(self, estimate: Any) -> None:
        """Against the truth at its stamp, which may be from before the last step of the clock."""
        stamp, now = stamp_of(estimate), time.time_ns()
        epoch = min(reversed(self._epochs), key=lambda one: abs(stamp - one.offset - now))
        position = estimate.pose.pose.position
        error = np.subtract((position.x, position.y), epoch.place(stamp - epoch.offset))
        P, metres = np.reshape(estimate.pose.covariance, (6, 6))[:2, :2], math.hypot(*error)
        if metres:
            self._errors.append((metres, math.sqrt(error @ P @ error) / metres))


def main(folder: str) -> None:
    stop = catch_signals()
    rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
    robot, executor = Robot(folder), SingleThreadedExecutor()
    executor.add_node(robot)
    while not stop():
        executor.spin_once(timeout_sec=0.1)
    Path(folder, "findings.json").write_text(json.dumps(robot.findings))


if __name__ == "__main__":
    main(sys.argv[1])
