"""A rover's drivers: `python -m harness.rover_drivers SECONDS`.

It drives east at 1 m/s, by the steady clock, and tells its place on `ground_truth`. Its GPS is switched
by the service `gps/power`, and needs SECONDS of unbroken power for a fix after every sleep. Its lidar is
switched by `lidar/power`; it also answers `start_motor` and `stop_motor`, but ignores them. The two tell
whether they are on, on `gps/on` and `lidar/on`.
"""

from __future__ import annotations

import signal
import sys
import threading
import time
from typing import Any

import numpy as np
import rclpy
from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.signals import SignalHandlerOptions
from sensor_msgs.msg import LaserScan, NavSatFix
from std_msgs.msg import Bool, Header
from std_srvs.srv import Empty, SetBool

_METRES_PER_DEGREE = 111_178.0, 76_061.0  # North and east, at the model's datum.


class Rover(Node):
    def __init__(self, need: float) -> None:
        super().__init__("rover")
        self._need, self._rng, self._began = need, np.random.default_rng(0), time.monotonic()
        self._since: float | None = None
        self._fixes = self.create_publisher(NavSatFix, "gps/fix", 10)
        self._wheels = self.create_publisher(Odometry, "odom", 10)
        self._state = self.create_publisher(Bool, "gps/on", 10)
        self.create_service(SetBool, "gps/power", self._switch)
        self._truth = self.create_publisher(Odometry, "ground_truth", 10)
        self._scans, self._scanning = self.create_publisher(LaserScan, "scan", 10), True
        self._lidar_state = self.create_publisher(Bool, "lidar/on", 10)
        self.create_service(SetBool, "lidar/power", self._switch_lidar)
        for name in "start_motor", "stop_motor":
            self.create_service(Empty, name, lambda _, response: response)
        for period, callback in (0.05, self._drive), (0.1, self._locate), (0.1, self._scan):
            self.create_timer(period, callback, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def _switch_lidar(self, request: Any, response: Any) -> Any:
        self._scanning, response.success = request.data, True
        return response

    def _scan(self) -> None:
        self._lidar_state.publish(Bool(data=self._scanning))
        if self._scanning:
            self._scans.publish(LaserScan(header=Header(stamp=self.get_clock().now().to_msg())))

    def _switch(self, request: Any, response: Any) -> Any:
        self._since = (self._since or time.monotonic()) if request.data else None
        response.success = True
        return response

    def _drive(self) -> None:
        message = Odometry(child_frame_id="base_link")
        message.header.stamp = self.get_clock().now().to_msg()
        message.pose.pose.orientation.w = 1.0
        message.twist.twist.linear.x = self._rng.normal(1.0, 0.1)
        message.twist.twist.angular.z = self._rng.normal(0.0, 0.01)
        self._wheels.publish(message)
        message.pose.pose.position.x = time.monotonic() - self._began
        self._truth.publish(message)

    def _locate(self) -> None:
        self._state.publish(Bool(data=self._since is not None))
        if self._since is None:
            return
        north, east = (
            self._rng.normal([0.0, time.monotonic() - self._began], 0.5) / _METRES_PER_DEGREE
        )
        message = NavSatFix(latitude=47.0 + north, longitude=8.0 + east, altitude=400.0)
        message.header.stamp = self.get_clock().now().to_msg()
        message.status.status = 0 if time.monotonic() - self._since >= self._need else -1
        self._fixes.publish(message)


if __name__ == "__main__":
    stop = threading.Event()
    signal.signal(signal.SIGINT, lambda *_: stop.set())
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    rover = Rover(float(sys.argv[1]))
    while not stop.is_set():
        rclpy.spin_once(rover, timeout_sec=0.1)
