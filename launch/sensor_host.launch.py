"""Starts a gate alone, on a host that carries some of the sensors."""

from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument

from sensor_scheduler.nodes.starting import launching


def _nodes(context: Any) -> list[Any]:
    """Check the model and the arguments, and return the gate."""
    model = launching.checked_model(context)
    return [launching.gate(context, model, context.launch_configurations["sensors"])]


def generate_launch_description() -> LaunchDescription:
    """Return the launch description. It needs a model, and the names of this host's sensors."""
    sensors = DeclareLaunchArgument("sensors", description="This host's sensors, comma-separated")
    arguments = [*launching.common_arguments(None), sensors]
    return launching.description(arguments, _nodes)
