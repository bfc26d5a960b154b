"""Drives a simulated robot round the model's route, going by its true pose."""

from __future__ import annotations

import math
from typing import Any

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry

from sensor_scheduler.nodes.conversion.outputs import pose_values
from sensor_scheduler.nodes.plumbing import qos
from sensor_scheduler.nodes.plumbing.base import ModelNode
from sensor_scheduler.runtime.simulation.route import route_of


class RouteNode(ModelNode):
    def __init__(self) -> None:
        super().__init__("route")

    def connect(self) -> None:
        self._commands = self.publisher(Twist, "cmd_vel")
        self.subscribe(Odometry, "ground_truth", self._steer, qos.NEWEST)

    def restart(self, now: int) -> None:
        self._route = route_of(self.model)

    def _steer(self, truth: Any, now: int) -> None:
        pose = pose_values(truth.pose.pose)
        if self._route and all(map(math.isfinite, pose.values())):
            command = Twist()
            command.linear.x, command.angular.z = self._route.twist(
                pose["x"], pose["y"], pose["yaw"]
            )
            self._commands.publish(command)
