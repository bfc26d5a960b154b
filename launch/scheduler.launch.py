"""Starts the scheduler, the gate and the filter on a robot's own topics."""

from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument

from sensor_scheduler.nodes.starting import launching


def _nodes(context: Any) -> list[Any]:
    """Check the model and the arguments, and return the nodes to start."""
    model = launching.checked_model(context)
    gated = launching.is_on(context, "gate")
    nodes = launching.base_nodes(context, model, gated=gated)
    if gated:
        nodes.append(launching.gate(context, model, context.launch_configurations["sensors"]))
    return nodes


def generate_launch_description() -> LaunchDescription:
    """Return the launch description. It needs a model, as an argument or in `params_file`."""
    return launching.description(
        [
            *launching.common_arguments(None),
            *launching.base_arguments(),
            launching.flag("gate", True, "Run a gate here; false if every sensor has its own host"),
            DeclareLaunchArgument(
                "sensors", default_value="", description="What that gate serves; empty for all"
            ),
        ],
        _nodes,
    )
