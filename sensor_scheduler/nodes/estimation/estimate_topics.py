"""The topics on which the filter publishes its estimate."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState
from visualization_msgs.msg import MarkerArray

from sensor_scheduler.arrays import Floats
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.conversion import outputs
from sensor_scheduler.nodes.conversion.markers import to_markers
from sensor_scheduler.nodes.conversion.message_types import has_tf
from sensor_scheduler.nodes.estimation.transform import TransformPublisher

_MARKER_PERIOD = 50_000_000  # Nanoseconds. Markers go out no more often than this.


class EstimateTopics:
    """Publishes `estimate`, and for a model with a position `odometry/filtered`, markers and `/tf`.

    `estimate` and the markers are only made while they have a subscriber. `odom_topic` and
    `tolerance` are those of `TransformPublisher`.
    """

    def __init__(
        self, node: ModelNode, *, publish_tf: bool, odom_topic: str, tolerance: float | None
    ) -> None:
        self._model = model = node.model
        self._state = node.publisher(JointState, "estimate")
        self._state_writer = outputs.StateWriter(model, covariance=True)
        self._odometry: Any = None
        self._transform: TransformPublisher | None = None
        self._last_markers = 0  # Their stamp.
        if outputs.has_pose(model):
            self._odometry = node.publisher(Odometry, "odometry/filtered")
            self._odometry_writer = outputs.OdometryWriter(model)
            self._markers = node.publisher(MarkerArray, "markers")
            if publish_tf and has_tf():
                self._transform = TransformPublisher(node, odom_topic, tolerance)

    @property
    def transform_problem(self) -> str:
        """Why the transform cannot be published, or empty if it can or is not wanted."""
        return self._transform.warning if self._transform else ""

    def publish(self, time: int, mean: Floats, P: Floats, active: Collection[str]) -> None:
        """Publish a mean and a covariance stamped `time`. The markers show the `active` sensors."""
        if self._state.get_subscription_count():
            self._state.publish(self._state_writer.write(time, mean, P))
        if self._odometry is None:
            return
        estimate = self._odometry_writer.write(time, mean, P)
        self._odometry.publish(estimate)
        if self._transform:
            self._transform.publish(estimate, time)
        markers_are_due = abs(time - self._last_markers) >= _MARKER_PERIOD
        if markers_are_due and self._markers.get_subscription_count():
            self._last_markers = time
            self._markers.publish(to_markers(self._model, estimate, active))
