"""What the launch files share."""

from __future__ import annotations

import os
from collections.abc import Callable, Sequence
from typing import Any

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from sensor_scheduler.model.file.loader import load_model
from sensor_scheduler.model.file.shipped import share_folder
from sensor_scheduler.model.planner_settings import TUNABLE
from sensor_scheduler.model.spec import Model
from sensor_scheduler.nodes.conversion.message_types import message_class
from sensor_scheduler.nodes.starting.process import RESPAWN_DELAY
from sensor_scheduler.runtime.gating.gate import FALLBACKS, Gate, split_names

BOOLEAN = ["true", "false", "True", "False"]


def description(arguments: list[Any], nodes: Callable[[Any], list[Any]]) -> Any:
    """In a scope of its own, so that its defaults stay out of a launch file that includes it."""
    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=nodes)])])


def switch(name: str, default: bool, text: str) -> Any:
    return DeclareLaunchArgument(
        name, default_value=str(default).lower(), choices=BOOLEAN, description=text
    )


def parameter(name: str, text: str, choices: Sequence[str] = (), default: str = "") -> Any:
    """An argument for the nodes. Left empty it is not passed, so that a `SetParameter` holds."""
    return DeclareLaunchArgument(
        name, default_value=default, choices=[*choices, ""] if choices else None, description=text
    )


def is_on(context: Any, name: str) -> bool:
    return bool(context.launch_configurations[name].lower() == "true")


def common_arguments(model: str | None, *, sim_time: bool = False) -> list[Any]:
    """Without a default `model`, the user must give one."""
    return [
        DeclareLaunchArgument(
            "model", default_value=model, description="A model file or a shipped model"
        ),
        DeclareLaunchArgument("namespace", default_value="", description="Keeps robots apart"),
        parameter("use_sim_time", "Follow /clock. Empty: false", BOOLEAN, "true" * sim_time),
        parameter("autostart", "Activate the nodes without a manager. Empty: true", BOOLEAN),
        parameter("fallback", "The gate without grants. Empty: auto", FALLBACKS),
    ]


def base_arguments() -> list[Any]:
    """For a launch file that calls `base_nodes`."""
    return [
        *(
            parameter(name, f"{text}. Empty: the model file's")
            for name, (_, text) in TUNABLE.items()
        ),
        switch("rviz", False, "Start RViz"),
        parameter("publish_tf", "Publish the estimate on /tf. Empty: true", BOOLEAN),
        parameter("odom_topic", "Odometry that is already in tf"),
    ]


def checked_model(context: Any) -> Model:
    """A wrong model stops the launch here, where a node would be respawned for ever."""
    return load_model(context.launch_configurations["model"])


def node(
    context: Any, model: Model, kind: str, *arguments: str, name: str | None = None, **more: str
) -> Any:
    """One of our nodes, given the named launch arguments and `more` as parameters."""
    given = context.launch_configurations
    texts = {key: given[key] for key in ("autostart", *arguments)} | more
    # As text, or launch would parse each as YAML. The nodes read text as a model file's.
    parameters = {
        key: ParameterValue(text, value_type=str)
        for key, text in {"model": os.path.abspath(model.path), **texts}.items()
        if text
    }
    return Node(
        package="sensor_scheduler",
        executable=f"{kind}_node",
        name=name,
        namespace=given["namespace"] or None,
        parameters=[parameters, *_clock(context)],
        output="screen",
        respawn=True,
        respawn_delay=RESPAWN_DELAY,
    )


def _clock(context: Any) -> list[dict[str, bool]]:
    given = context.launch_configurations["use_sim_time"]
    return [{"use_sim_time": is_on(context, "use_sim_time")}] if given else []


def gate(context: Any, model: Model, sensors: str = "") -> Any:
    """A gate for these sensors, or all. It is named after the first, so that names stay unique."""
    served = split_names(sensors)
    for name in Gate(model, served).counts:
        message_class(model, name, model.sensors[name].gated)
    # The last comma keeps rcl from reading a lone sensor called n or y as a boolean.
    listed = "".join(f"{name}," for name in served)
    own_name = f"gate_{served[0]}" if served else None
    return node(context, model, "gate", "fallback", name=own_name, sensors=listed)


def base_nodes(context: Any, model: Model) -> list[Any]:
    """The scheduler, the filter unless the user has their own, and RViz if asked for."""
    from sensor_scheduler.runtime.scheduling.validation import checked_policy

    given = context.launch_configurations
    checked_policy(model.with_planner(**{name: given[name] for name in TUNABLE if given[name]}))
    for name, sensor in model.sensors.items():
        if sensor.size:
            message_class(model, name, sensor.source)
    nodes = [node(context, model, "scheduler", *TUNABLE)]
    if not model.external:
        nodes.append(node(context, model, "filter", "publish_tf", "odom_topic"))
    if is_on(context, "rviz"):
        layout = str(share_folder() / "config" / "sensor_scheduler.rviz")
        rviz = Node(
            package="rviz2",
            executable="rviz2",
            namespace=given["namespace"] or None,
            arguments=["-d", layout, "-f", model.world_frame],
            parameters=_clock(context),
        )
        nodes.append(rviz)
    return nodes
