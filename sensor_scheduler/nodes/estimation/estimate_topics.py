"""Every topic on which the estimate goes out. A message that nobody wants is not made."""

from __future__ import annotations

import importlib.util
import math
from collections import deque
from collections.abc import Collection
from typing import Any

from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState
from std_msgs.msg import Header
from visualization_msgs.msg import MarkerArray

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.conversion import outputs
from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.nodes.conversion.markers import to_markers
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from sensor_scheduler.runtime.slots import nanoseconds

_MARKER_PAUSE = 50_000_000
_LATENESS = 0.1  # Seconds by which a busy computer may hold a publication up.


def default_tolerance(model: Model) -> float:
    """The seconds from an estimate's stamp until the next one is surely out.

    An estimate may wait for the readings of its slot, which makes that two periods. Only the
    transform to the odometry's frame stays true for so long; the robot's own pose does not.
    """
    return 2 * (1 / model.rate if model.rate else model.tick) + model.delay + _LATENESS


class EstimateTopics:
    """The transform is dated `tolerance` seconds ahead, or by default as `default_tolerance` says."""

    def __init__(
        self, node: ModelNode, *, publish_tf: bool, odom_topic: str, tolerance: float | None
    ) -> None:
        self._node, model = node, node.model
        if tolerance is None:
            tolerance = default_tolerance(model) if odom_topic else 0.0
        self._tolerance = nanoseconds(tolerance)
        self._state = node.publisher(JointState, "estimate")
        self._state_writer = outputs.StateWriter(model, covariance=True)
        self._odometry: Any = None
        self._tf: Any = None
        self.transform_problem = ""
        self._wheels: deque[Any] = deque(maxlen=20)
        self._needs_wheels, self._marked = bool(odom_topic), 0
        if not outputs.has_pose(model):
            return
        self._odometry = node.publisher(Odometry, "odometry/filtered")
        self._odometry_writer = outputs.OdometryWriter(model)
        self._markers = node.publisher(MarkerArray, "markers")
        if publish_tf and importlib.util.find_spec("tf2_msgs"):
            from tf2_msgs.msg import TFMessage

            self._tf, self._tf_type = node.publisher(TFMessage, "/tf"), TFMessage
            if odom_topic:
                self.transform_problem = f"No transform: nothing usable arrives on {odom_topic}"
                node.subscribe(Odometry, odom_topic, self._on_wheels, qos.NEWEST)

    def publish(self, time: int, mean: Floats, P: Floats, active: Collection[str]) -> None:
        if self._state.get_subscription_count():
            self._state.publish(self._state_writer.write(time, mean, P))
        if self._odometry is None:
            return
        estimate = self._odometry_writer.write(time, mean, P)
        self._odometry.publish(estimate)
        if self._tf and (self._wheels or not self._needs_wheels):
            wheels = min(self._wheels, key=lambda m: abs((stamp_of(m) or 0) - time), default=None)
            transform = outputs.to_transform(estimate, wheels, self._node.model.states)
            transform.header = Header(
                stamp=to_time(time + self._tolerance), frame_id=estimate.header.frame_id
            )
            self._tf.publish(self._tf_type(transforms=[transform]))
        if abs(time - self._marked) >= _MARKER_PAUSE and self._markers.get_subscription_count():
            self._marked = time
            self._markers.publish(to_markers(self._node.model, estimate, active))

    def _on_wheels(self, message: Any, now: int) -> None:
        frame, model = message.header.frame_id, self._node.model
        if frame in ("", model.world_frame, model.robot_frame):
            self.transform_problem = (
                f"No transform: odom_topic is in the frame {frame!r}, but needs one of its own "
                f"between {model.world_frame} and {model.robot_frame}"
            )
        elif all(map(math.isfinite, outputs.pose_values(message.pose.pose).values())):
            self.transform_problem = ""
            self._wheels.append(message)
