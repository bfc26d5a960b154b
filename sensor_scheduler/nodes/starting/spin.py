"""Runs one node, from starting ROS to shutting it down."""

from __future__ import annotations

import gc
from collections.abc import Callable

import rclpy
from rclpy.executors import SingleThreadedExecutor
from rclpy.lifecycle import TransitionCallbackReturn
from rclpy.signals import SignalHandlerOptions

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.starting.watchdog import exit_if_stuck

# Seconds. Deactivating deletes topics in DDS too, but a gate first has four to switch its drivers.
_DEACTIVATION_TIMEOUT = 10


def spin(make: Callable[[], ModelNode], stop: Callable[[], bool]) -> int:
    """Make a node, activate it if it has `autostart`, and run it until `stop` returns true.

    Return the exit status, which is 2 if the node could not be configured or activated.
    """
    try:
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
        node = make()
    except Exception as error:  # rclpy has a type of its own for each kind of bad argument.
        raise SchedulerError(f"the node does not start: {error}") from error
    status = 1  # As Python's own, after an exception.
    try:
        status = _run(node, stop)
        return status
    finally:
        with exit_if_stuck(status, _DEACTIVATION_TIMEOUT):
            node.on_deactivate(None)
        with exit_if_stuck(status):
            node.destroy_node()
            rclpy.try_shutdown()


def _run(node: ModelNode, stop: Callable[[], bool]) -> int:
    node.warnings.is_stopping = stop
    success = TransitionCallbackReturn.SUCCESS
    if node.setting("autostart").flag() and not (
        node.trigger_configure() == success and node.trigger_activate() == success
    ):
        return 2
    gc.freeze()  # What start-up made is never garbage, and scanning it would delay a tick.
    executor = SingleThreadedExecutor()
    executor.add_node(node)
    while not stop():
        executor.spin_once()
    return 0
