"""Drives a simulated robot round the model's route, going by its true pose, and announces its path."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry, Path

from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.common.status import Status
from sensor_scheduler.nodes.conversion.outputs import pose_values
from sensor_scheduler.nodes.conversion.paths import to_path
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from sensor_scheduler.runtime.simulation.route import route_of

_FRESH = 1_000_000_000  # An estimate further than this from the clock may be from before a reset.
_PATIENCE = 10.0  # Seconds that the estimator may take to start before the wait is a warning.


class RouteNode(ModelNode):
    """Holds the robot still until there is an estimate, or it is clear that there is no estimator."""

    def __init__(self) -> None:
        super().__init__("route")

    def connect(self) -> None:
        self._estimate_topic = self.model.external or "odometry/filtered"
        self._commands = self.publisher(Twist, "cmd_vel")
        topic = self.model.planner.path
        self._paths = self.publisher(Path, topic) if topic else None
        self.subscribe(Odometry, "ground_truth", self._steer, qos.NEWEST)
        self.subscribe(Odometry, self._estimate_topic, self._on_estimate, qos.NEWEST)

    def restart(self, now: int) -> None:
        self._route = route_of(self.model)
        self._ready = self._located = self._alone = False
        self._began = self.seconds_active
        self._lack = f"no estimate arrives on {self._estimate_topic}"

    def _on_estimate(self, estimate: Any, now: int) -> None:
        if self._ready:
            return
        age = now - (stamp_of(estimate) or now)
        if abs(age) > _FRESH + self.slots.tick:
            self._lack = (
                f"the stamps on {self._estimate_topic} are {abs(age) / 1e9:.0f} s off the clock; "
                "does its node have use_sim_time?"
            )
        else:
            self._ready = True
            self.get_logger().info(f"An estimate is on {self._estimate_topic}; driving off")

    def _steer(self, truth: Any, now: int) -> None:
        pose = pose_values(truth.pose.pose)
        if self._route and all(map(math.isfinite, pose.values())):
            # A drive keeps its last command through a reset, so standing still is commanded too.
            command, self._located = Twist(), True
            if self._ready or self._alone:
                self._route.advance(pose["x"], pose["y"], now / 1e9)
                command.linear.x, command.angular.z = self._route.twist(
                    pose["x"], pose["y"], pose["yaw"]
                )
                points = self._route.announcement(pose["x"], pose["y"], now / 1e9)
                if self._paths and points is not None:
                    self._paths.publish(to_path(points, now, self.model.world_frame))
            self._commands.publish(command)

    def report(self, now: int) -> Iterator[Status]:
        problem = ""
        if self._route and self.seconds_active - self._began > _PATIENCE:
            self._alone = not self.count_publishers(self.resolve_topic_name(self._estimate_topic))
            if self._alone:
                problem = f"Driving without an estimate: nobody publishes {self._estimate_topic}"
            elif not self._ready:
                problem = f"Not driving: {self._lack}"
            elif not self._located:
                problem = "Not driving: no usable pose arrives on ground_truth"
        yield Status("", self.warnings.set("waiting", problem), {})
