"""Somebody else's estimator for the demo's rover: FilterPy's extended Kalman filter as a node.

It imports nothing of the product. Its arguments are the model file and its rate in Hz.
"""

from __future__ import annotations

import contextlib
import functools
import heapq
import itertools
import math
import sys
from pathlib import Path

import numpy as np
import rclpy
import yaml
from filterpy.common import Q_continuous_white_noise
from filterpy.kalman import ExtendedKalmanFilter
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry
from rclpy.executors import ExternalShutdownException
from rclpy.qos import qos_profile_sensor_data
from rclpy.time import Time
from sensor_msgs.msg import JointState, NavSatFix, Range

EQUATOR, ECCENTRICITY_SQUARED = 6_378_137.0, 6.694_38e-3


class Textbook:
    """The states are x, y, vx and vy. The rover is taken to face the way that it moves."""

    def __init__(self, node, document, rate):
        self.node, self.document, self.period = node, document, round(1e9 / rate)
        self.ekf, self.time = ExtendedKalmanFilter(4, 2), None
        self.ekf.x, self.ekf.P = np.zeros(4), np.diag(document["model"]["P0"])
        self.queue, self.order = [], itertools.count()
        self.listen(JointState, "input", self.steer)
        self.listen(NavSatFix, "gated/gps", self.fix)
        self.listen(TwistStamped, "gated/odometry", self.velocity)
        for name, sensor in document["sensors"].items():
            if "range_to" in sensor:
                self.listen(Range, f"gated/{name}", functools.partial(self.distance, sensor))
        self.output = node.create_publisher(Odometry, document["filter"]["external"], 10)
        node.create_timer(1 / rate, self.publish)

    def listen(self, message_type, topic, use):
        def enqueue(message):
            stamp = Time.from_msg(message.header.stamp).nanoseconds
            heapq.heappush(self.queue, (stamp, next(self.order), use, message))

        self.node.create_subscription(message_type, topic, enqueue, qos_profile_sensor_data)

    def steer(self, message):
        self.ekf.x = self.ekf.x + message.position

    def fix(self, message):
        latitude, longitude, height = self.document["filter"]["datum"]
        w = 1 - ECCENTRICITY_SQUARED * math.sin(math.radians(latitude)) ** 2
        ring = (EQUATOR / w**0.5 + height) * math.cos(math.radians(latitude))
        meridian = EQUATOR * (1 - ECCENTRICITY_SQUARED) / w**1.5 + height
        z = np.radians([message.longitude - longitude, message.latitude - latitude])
        self.linear(z * (ring, meridian), np.eye(4)[:2], "gps")

    def velocity(self, message):
        v = message.twist.linear
        self.linear(np.array([v.x, v.y]), np.eye(4)[2:], "odometry")

    def linear(self, z, H, name):
        R = self.document["sensors"][name]["R"] * np.eye(2)
        self.ekf.update(z, lambda x: H, lambda x: H @ x, R)

    def distance(self, sensor, message):
        away = self.ekf.x[:2] - sensor["range_to"]
        expected = np.linalg.norm(away, keepdims=True)
        H, R = np.pad(away / expected, (0, 2))[None], np.array([[sensor["R"]]])
        self.ekf.update(np.array([message.range]), lambda x: H, lambda x: expected, R)

    def motion(self, until):
        dt, density = max(until - self.time, 0) / 1e9, self.document["model"]["process_noise"]
        Q = Q_continuous_white_noise(2, dt, density, block_size=2, order_by_dim=False)
        return np.eye(4) + dt * np.eye(4, k=2), Q

    def publish(self):
        now = self.node.get_clock().now().nanoseconds // self.period * self.period
        self.time = self.time or now
        while self.queue and self.queue[0][0] <= now:
            stamp, _, use, message = heapq.heappop(self.queue)
            self.ekf.F, self.ekf.Q = self.motion(stamp)
            self.ekf.predict()
            self.time = max(self.time, stamp)
            use(message)
        F, Q = self.motion(now)
        self.output.publish(to_odometry(now, F @ self.ekf.x, F @ self.ekf.P @ F.T + Q))


def to_odometry(time, x, P):
    yaw, message = math.atan2(x[3], x[2]), Odometry(child_frame_id="base_link")
    message.header.stamp, message.header.frame_id = Time(nanoseconds=time).to_msg(), "map"
    pose = message.pose.pose
    pose.position.x, pose.position.y = x[:2].tolist()
    pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
    message.twist.twist.linear.x = math.hypot(*x[2:])
    to_body = np.array([[math.cos(yaw), math.sin(yaw)], [-math.sin(yaw), math.cos(yaw)]])
    message.pose.covariance = np.pad(P[:2, :2], (0, 4)).ravel()
    message.twist.covariance = np.pad(to_body @ P[2:, 2:] @ to_body.T, (0, 4)).ravel()
    return message


def main():
    rclpy.init(args=[])
    node = rclpy.create_node("textbook")
    Textbook(node, yaml.safe_load(Path(sys.argv[1]).read_text()), float(sys.argv[2]))
    with contextlib.suppress(KeyboardInterrupt, ExternalShutdownException):
        try:
            rclpy.spin(node)
        except Exception:
            if rclpy.ok():  # Otherwise Ctrl-C came in the middle of a call.
                raise


if __name__ == "__main__":
    main()
