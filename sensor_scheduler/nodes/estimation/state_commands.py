"""The ways to change the filter's state from outside: `input`, `initialpose` and `reset`."""

from __future__ import annotations

from typing import Any

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from sensor_scheduler.arrays import covariance
from sensor_scheduler.model.sensor_models import POSE
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.conversion import outputs
from sensor_scheduler.nodes.estimation.readings import ReadingTopics
from sensor_scheduler.nodes.estimation.recovery import Recovery
from sensor_scheduler.runtime.decoding.decoder import Unusable, checked, stamp_of
from sensor_scheduler.runtime.estimation.estimator import Estimator


class StateCommands:
    """Applies control inputs, initial poses and resets to the estimator, and ignores bad ones."""

    def __init__(
        self, node: ModelNode, estimator: Estimator, readings: ReadingTopics, recovery: Recovery
    ) -> None:
        self._node, self._estimator = node, estimator
        self._readings, self._recovery = readings, recovery

    def connect(self) -> None:
        """Create the two subscriptions and the service. `initialpose` needs a state x, y or z."""
        node = self._node
        node.subscribe(JointState, "input", self._on_input, qos.BEST_EFFORT)
        if outputs.has_pose(node.model):
            node.subscribe(PoseWithCovarianceStamped, "initialpose", self._on_pose, qos.BEST_EFFORT)
        service = node.create_service(Trigger, "reset", self._on_reset)
        node.on_disconnect(lambda: node.destroy_service(service))

    def _on_input(self, message: Any, now: int) -> None:
        """Add a known change to the named states, at the start of the slot of the stamp."""
        node, states = self._node, self._node.model.states
        change = np.zeros(len(states))
        try:
            change[[states.index(name) for name in message.name]] = message.position
            slot = node.slots.nearest(stamp_of(message) or 0)
            self._estimator.add_input(slot, checked(change), now)
        except (ValueError, Unusable):
            node.warnings.set("input", "Ignoring inputs that lack a finite position per state name")

    def _on_pose(self, message: Any, now: int) -> None:
        """Replace the pose states and their covariance by those of a pose in the world frame."""
        model, frame = self._node.model, message.header.frame_id.lstrip("/")
        chosen = [i for i, name in enumerate(POSE) if name in model.states]
        try:
            if frame not in ("", model.world_frame):
                raise ValueError(f"it is in the frame {frame}, not {model.world_frame}")
            with np.errstate(all="ignore"):
                pose = outputs.pose_values(message.pose.pose)
            values = {POSE[i]: pose[POSE[i]] for i in chosen}
            checked(np.array(list(values.values())))
            block = checked(np.reshape(message.pose.covariance, (6, 6))[np.ix_(chosen, chosen)])
            self._readings.drain(now)
            self._estimator.set_states(now, values, covariance(block))
            self._recovery.note_placed()
        except (ValueError, Unusable) as error:
            self._node.get_logger().warning(
                f"Ignoring the initial pose: {error}", throttle_duration_sec=1
            )

    def _on_reset(self, request: Any, response: Any) -> Any:
        now = self._node.now()
        response.success = now is not None
        response.message = "Back at x0 and P0" if response.success else "The clock has not begun"
        if now is not None:
            self._estimator.reset(now)
            self._recovery.note_placed()
        return response
