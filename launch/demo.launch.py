"""Starts the scheduler, the gate and the filter on a simulated plant."""

from typing import Any

from launch import LaunchDescription

from sensor_scheduler.nodes.starting import launching


def _nodes(context: Any) -> list[Any]:
    """Check the model and the arguments, and return the nodes to start."""
    model = launching.checked_model(context)
    return [
        *launching.base_nodes(context, model),
        launching.gate(context, model),
        launching.node(context, model, "simulator", "seed"),
    ]


def generate_launch_description() -> LaunchDescription:
    """Return the launch description, whose model is `demo` by default."""
    seed = launching.parameter("seed", "The simulator's noise. Empty: 0")
    arguments = [*launching.common_arguments("demo"), *launching.base_arguments(), seed]
    return launching.description(arguments, _nodes)
