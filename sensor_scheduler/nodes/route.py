"""The route node, which drives a simulated robot round the model's route and announces its path."""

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

# Nanoseconds. An estimate that is further than this from the clock may be from before a reset.
_MAX_AGE = 1_000_000_000
_START_TIMEOUT = 10.0  # Seconds that the estimator may take to start without a warning.


class RouteNode(ModelNode):
    """Steers by the true pose on `ground_truth`, and publishes `cmd_vel`.

    It holds the robot still until there is an estimate, or it is clear that there is no estimator.
    """

    def __init__(self) -> None:
        super().__init__("route")

    def connect(self) -> None:
        """Create the topics of the commands, the path, the true pose and the estimate."""
        self._estimate_topic = self.model.external or "odometry/filtered"
        self._commands = self.publisher(Twist, "cmd_vel")
        topic = self.model.planner.path
        self._paths = self.publisher(Path, topic) if topic else None
        self.subscribe(Odometry, "ground_truth", self._steer, qos.NEWEST)
        self.subscribe(Odometry, self._estimate_topic, self._on_estimate, qos.NEWEST)

    def restart(self, now: int) -> None:
        """Go back to the start of the route, and wait for an estimate again."""
        self._route = route_of(self.model)
        self._has_estimate = self._has_truth = self._has_no_estimator = False
        self._started_at = self.seconds_active
        self._why_waiting = f"no estimate arrives on {self._estimate_topic}"

    def _on_estimate(self, estimate: Any, now: int) -> None:
        """Let the robot drive once an estimate has a stamp near the present time."""
        if self._has_estimate:
            return
        age = now - (stamp_of(estimate) or now)
        if abs(age) > _MAX_AGE + self.slots.tick:
            self._why_waiting = (
                f"the stamps on {self._estimate_topic} are {abs(age) / 1e9:.0f} s off the clock; "
                "does its node have use_sim_time?"
            )
        else:
            self._has_estimate = True
            self.get_logger().info(f"An estimate is on {self._estimate_topic}; driving off")

    def _steer(self, truth: Any, now: int) -> None:
        """Answer a true pose with a velocity command, and with the path when that is due."""
        pose = pose_values(truth.pose.pose)
        if self._route and all(map(math.isfinite, pose.values())):
            # A drive keeps its last command through a reset, so standing still is commanded too.
            command, self._has_truth = Twist(), True
            if self._has_estimate or self._has_no_estimator:
                self._route.advance(pose["x"], pose["y"], now / 1e9)
                command.linear.x, command.angular.z = self._route.twist(
                    pose["x"], pose["y"], pose["yaw"]
                )
                points = self._route.announcement(pose["x"], pose["y"], now / 1e9)
                if self._paths and points is not None:
                    self._paths.publish(to_path(points, now, self.model.world_frame))
            self._commands.publish(command)

    def report(self, now: int) -> Iterator[Status]:
        """Yield why the robot is not driving. If no estimator has appeared, let it drive anyway."""
        problem = ""
        if self._route and self.seconds_active - self._started_at > _START_TIMEOUT:
            self._has_no_estimator = not self.count_publishers(
                self.resolve_topic_name(self._estimate_topic)
            )
            if self._has_no_estimator:
                problem = f"Driving without an estimate: nobody publishes {self._estimate_topic}"
            elif not self._has_estimate:
                problem = f"Not driving: {self._why_waiting}"
            elif not self._has_truth:
                problem = "Not driving: no usable pose arrives on ground_truth"
        yield Status("", self.warnings.set("waiting", problem), {})
