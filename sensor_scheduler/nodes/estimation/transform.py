"""The filter's transform on `/tf`."""

from __future__ import annotations

import math
from collections import deque
from typing import Any

from nav_msgs.msg import Odometry
from std_msgs.msg import Header

from sensor_scheduler.model.spec import Model
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.conversion import outputs
from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from sensor_scheduler.runtime.slots import nanoseconds

_LATENESS = 0.1  # Seconds by which a busy computer may hold a publication up.


def default_tolerance(model: Model) -> float:
    """Return the seconds from an estimate's stamp until the next estimate is surely published.

    An estimate may wait for the readings of its slot, which makes that two periods. Only the
    transform to the odometry's frame stays true for so long; the robot's own pose does not.
    """
    return 2 * (1 / model.rate if model.rate else model.tick) + model.delay + _LATENESS


class TransformPublisher:
    """Publishes the estimated pose as a transform from the world frame. It needs `tf2_msgs`.

    The transform leads to the robot's frame, or with an `odom_topic` to the frame of that odometry,
    as REP 105 asks. As in AMCL it is dated `tolerance` seconds ahead, so that a lookup at the
    present time succeeds. None stands for `default_tolerance` with an `odom_topic`, and 0 without.

    Attributes:
        warning: why the odometry cannot be used, or empty if it can.
    """

    def __init__(self, node: ModelNode, odom_topic: str, tolerance: float | None) -> None:
        from tf2_msgs.msg import TFMessage

        self._model = node.model
        if tolerance is None:
            tolerance = default_tolerance(node.model) if odom_topic else 0.0
        self._tolerance = nanoseconds(tolerance)
        self._publisher, self._message_type = node.publisher(TFMessage, "/tf"), TFMessage
        self._needs_odometry = bool(odom_topic)
        self._recent: deque[Any] = deque(maxlen=20)  # The last usable messages on `odom_topic`.
        self.warning = ""
        if odom_topic:
            self.warning = f"No transform: nothing usable arrives on {odom_topic}"
            node.subscribe(Odometry, odom_topic, self._on_odometry, qos.NEWEST)

    def publish(self, estimate: Any, time: int) -> None:
        """Publish the transform for an Odometry `estimate`, using the odometry nearest to `time`."""
        if self._needs_odometry and not self._recent:
            return
        odometry = min(self._recent, key=lambda m: abs((stamp_of(m) or 0) - time), default=None)
        transform = outputs.to_transform(estimate, odometry, self._model.states)
        transform.header = Header(
            stamp=to_time(time + self._tolerance), frame_id=estimate.header.frame_id
        )
        self._publisher.publish(self._message_type(transforms=[transform]))

    def _on_odometry(self, message: Any, now: int) -> None:
        """Keep a message that is finite, and whose frame lies between the world and the robot."""
        frame, model = message.header.frame_id, self._model
        if frame in ("", model.world_frame, model.robot_frame):
            self.warning = (
                f"No transform: odom_topic is in the frame {frame!r}, but needs one of its own "
                f"between {model.world_frame} and {model.robot_frame}"
            )
        elif all(map(math.isfinite, outputs.pose_values(message.pose.pose).values())):
            self.warning = ""
            self._recent.append(message)
