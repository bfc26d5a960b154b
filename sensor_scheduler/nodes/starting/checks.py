"""Finds what a node would refuse, before any node is started."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from rclpy.exceptions import NameValidationException
from rclpy.expand_topic_name import expand_topic_name
from rclpy.validate_full_topic_name import validate_full_topic_name
from rclpy.validate_namespace import validate_namespace

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.planner_settings import TUNABLE
from sensor_scheduler.model.spec import Model
from sensor_scheduler.nodes.conversion.message_types import check_mount, message_class
from sensor_scheduler.runtime.gating.gate import Gate, split_names


def check_namespace(namespace: str) -> None:
    """Raise a `SchedulerError` unless ROS accepts this absolute namespace."""
    try:
        validate_namespace(namespace)
    except NameValidationException as error:
        raise SchedulerError(f"namespace {namespace!r} is not valid. {error}") from None


def check_node(model: Model, kind: str, parameters: Mapping[str, Any]) -> None:
    """Raise the `SchedulerError` that a node of this kind would raise with these parameters."""
    if kind == "scheduler":
        # Imported here, since a host with only a gate needs no solver.
        from sensor_scheduler.runtime.scheduling.validation import checked_policy

        checked_policy(model.with_planner(**{k: parameters[k] for k in TUNABLE if k in parameters}))
    elif kind == "gate":
        for name in Gate(model, split_names(parameters.get("sensors", ""))).counts:
            message_class(model, name, model.sensors[name].gated)
    elif kind == "filter":
        _check_filter(model, parameters.get("odom_topic", ""))


def _check_filter(model: Model, odom_topic: str) -> None:
    """Check the message types and mounts of the fused sensors, and the name of `odom_topic`."""
    for name, sensor in model.sensors.items():
        if sensor.size:
            message_class(model, name, sensor.source)
            check_mount(model, sensor)
    try:
        if odom_topic:
            validate_full_topic_name(expand_topic_name(odom_topic, "filter", "/"))
    except (NameValidationException, ValueError) as error:
        raise SchedulerError(f"odom_topic {odom_topic!r} is not a valid topic. {error}") from None
