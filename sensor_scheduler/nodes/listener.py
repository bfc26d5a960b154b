"""A node that only listens, to the diagnostics of all and to the schedule of one namespace."""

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
        self._executor.shutdown()
        self.node.destroy_node()
        rclpy.try_shutdown()

    def wait(self) -> None:
        """Briefly, for one message."""
        self._executor.spin_once(timeout_sec=0.1)

    def hear_statuses(self, callback: Callable[[Sequence[HeardStatus], int], None]) -> None:
        """The callback gets what one node says at one time, and the time on that node's clock."""

        def on_array(array: Any) -> None:
            callback([_plain(status) for status in array.status], stamp_of(array) or 0)

        self._subscribe(DiagnosticArray, "/diagnostics", on_array)

    def hear_slots(self, namespace: str, callback: Callable[[str], None]) -> None:
        """The callback gets who is active, once a tick. It replaces that of an earlier call."""
        if self._schedule is not None:
            self.node.destroy_subscription(self._schedule)
        topic = f"{namespace.rstrip('/')}/active_sensor"
        self._schedule = self._subscribe(String, topic, lambda message: callback(message.data))

    def _subscribe(self, message_type: type, topic: str, callback: Callable[[Any], None]) -> Any:
        return self.node.create_subscription(
            message_type, topic, callback, qos.RELIABLE, event_callbacks=qos.subscription_events()
        )


def _plain(status: Any) -> HeardStatus:
    problem = "" if status.level == DiagnosticStatus.OK else status.message
    values = {pair.key: pair.value for pair in status.values}
    return HeardStatus(status.name, status.hardware_id, problem, values)
