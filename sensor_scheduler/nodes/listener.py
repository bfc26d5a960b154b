"""The ROS side of `watch`: a node that listens to the diagnostics and to the active sensors."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions
from std_msgs.msg import String

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from sensor_scheduler.runtime.statuses import HeardStatus


class Listener:
    """Starts ROS in this process, and passes what it hears to callbacks as plain values.

    The callbacks run inside `wait`.
    """

    def __init__(self, namespace: str = "/") -> None:
        try:
            rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
            self.node = rclpy.create_node(
                f"watch_{os.getpid()}", namespace=namespace, start_parameter_services=False
            )
        except Exception as error:  # rclpy has a type of its own for each kind of bad setting.
            raise SchedulerError(f"ROS does not start: {error}") from error
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self._schedule: Any = None

    def close(self) -> None:
        """Destroy the node, and shut ROS down."""
        self._executor.shutdown()
        self.node.destroy_node()
        rclpy.try_shutdown()

    def wait(self) -> None:
        """Handle one message, waiting at most a tenth of a second for it."""
        self._executor.spin_once(timeout_sec=0.1)

    def hear_statuses(self, callback: Callable[[Sequence[HeardStatus], int], None]) -> None:
        """Subscribe to `/diagnostics`.

        The callback gets the statuses of one message, and its stamp on the sender's clock.
        """

        def on_array(array: Any) -> None:
            callback([_to_heard_status(status) for status in array.status], stamp_of(array) or 0)

        self._subscribe(DiagnosticArray, "/diagnostics", on_array)

    def hear_slots(self, namespace: str, callback: Callable[[str], None]) -> None:
        """Subscribe to a namespace's `active_sensor`, in place of any earlier namespace's.

        The callback gets the comma-separated names of the active sensors, once per tick.
        """
        if self._schedule is not None:
            self.node.destroy_subscription(self._schedule)
        topic = f"{namespace.rstrip('/')}/active_sensor"
        self._schedule = self._subscribe(String, topic, lambda message: callback(message.data))

    def _subscribe(self, message_type: type, topic: str, callback: Callable[[Any], None]) -> Any:
        return self.node.create_subscription(
            message_type, topic, callback, qos.RELIABLE, event_callbacks=qos.subscription_events()
        )


def _to_heard_status(status: Any) -> HeardStatus:
    problem = "" if status.level == DiagnosticStatus.OK else status.message
    values = {pair.key: pair.value for pair in status.values}
    return HeardStatus(status.name, status.hardware_id, problem, values)
