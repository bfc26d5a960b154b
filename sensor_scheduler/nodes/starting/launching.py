"""The arguments and nodes that the launch files share.

A launch file makes all its nodes, and so checks them, before any of them starts. `context` is the
LaunchContext throughout.
"""

from __future__ import annotations

import atexit
import contextlib
import functools
import json
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from ament_index_python.packages import get_packages_with_prefixes
from launch import Condition, LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, OpaqueFunction
from launch.logging import get_logger
from launch_ros.actions import Node

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.file.shipped import share_folder
from sensor_scheduler.model.frame_names import FRAMES
from sensor_scheduler.model.planner_settings import TUNABLE
from sensor_scheduler.model.spec import Model
from sensor_scheduler.model.syntax.entry import entry_of
from sensor_scheduler.nodes.common.saved_state import STATE_FOLDER, state_folder
from sensor_scheduler.nodes.starting.checks import check_namespace, check_node
from sensor_scheduler.nodes.starting.parameter_file import Section, read_sections
from sensor_scheduler.nodes.starting.process import RESPAWN_DELAY
from sensor_scheduler.nodes.starting.settings import LOG_LEVELS, NodeSettings, read_log_level
from sensor_scheduler.runtime.gating.gate import FALLBACKS, split_names

BOOLEAN = ["true", "false", "True", "False"]
_FOR_ALL = ("model", "use_sim_time", "autostart", *FRAMES)


def description(arguments: list[Any], nodes: Callable[[Any], list[Any]]) -> Any:
    """Return a launch description that declares the arguments and starts `nodes(context)`.

    It has a scope of its own, so that its defaults stay out of a launch file that includes it.
    """
    return LaunchDescription([GroupAction([*arguments, OpaqueFunction(function=nodes)])])


def flag(name: str, default: bool, text: str) -> Any:
    """Declare a launch argument that is true or false."""
    return DeclareLaunchArgument(
        name, default_value=str(default).lower(), choices=BOOLEAN, description=text
    )


def parameter(name: str, text: str, choices: Sequence[str] = (), default: str = "") -> Any:
    """Declare a launch argument that becomes a parameter of the nodes.

    If it is left empty, `params_file` or a parent's `SetParameter` gives the value.
    """
    return DeclareLaunchArgument(
        name, default_value=default, choices=[*choices, ""] if choices else None, description=text
    )


def is_on(context: Any, name: str) -> bool:
    """Return whether the launch argument of a `flag` is true."""
    return bool(context.launch_configurations[name].lower() == "true")


def common_arguments(model: str | None, *, sim_time: bool = False) -> list[Any]:
    """Declare the arguments that every launch file takes.

    Without a default `model`, the user must give one, as an argument or in `params_file`.
    """

    def file_names_no_model(context: Any) -> bool:
        given = context.launch_configurations
        return bool(given.get("model")) or not (
            NodeSettings({}, given["params_file"], namespace(context)).model_path()
        )

    return [
        DeclareLaunchArgument("namespace", default_value="", description="Keeps robots apart"),
        parameter("params_file", "A ROS parameter file, which the other arguments override"),
        DeclareLaunchArgument(
            "model",
            default_value=model,
            description="A model file or a shipped model, unless params_file names one",
            condition=Condition(predicate=file_names_no_model),
        ),
        parameter("log_level", f"One of {', '.join(LOG_LEVELS)}. Empty: info"),
        *(parameter(name, f"{text}. Empty: the model file's") for name, text in FRAMES.items()),
        parameter(
            "use_sim_time", "Follow /clock. Empty: false", BOOLEAN, "true" if sim_time else ""
        ),
        parameter("autostart", "Activate the nodes without a manager. Empty: true", BOOLEAN),
        parameter("fallback", "The gate without grants. Empty: auto", FALLBACKS),
    ]


def base_arguments() -> list[Any]:
    """Declare the arguments of the scheduler, the filter and RViz, which `base_nodes` starts."""
    return [
        *(
            parameter(name, f"{text}. Empty: the model file's")
            for name, (_, text) in TUNABLE.items()
        ),
        parameter("triggers", "Trigger sensors without a gate. Empty: true, with a gate", BOOLEAN),
        flag("rviz", False, "Start RViz"),
        parameter("publish_tf", "Publish the estimate on /tf. Empty: true", BOOLEAN),
        parameter("odom_topic", "Odometry that is already in tf"),
        parameter("transform_tolerance", "Seconds by which the transform is dated ahead"),
    ]


def namespace(context: Any) -> str:
    """Return the absolute namespace of the nodes.

    A relative one goes below the one that a parent has pushed, unless that contains it already: a
    parent's argument of the same name reaches this launch file too.
    """
    own = context.launch_configurations["namespace"]
    pushed = (context.launch_configurations.get("ros_namespace") or "").rstrip("/")
    if not own.startswith("/"):
        own = pushed if f"/{own.rstrip('/')}/" in f"{pushed}/" else f"{pushed}/{own}"
    whole = own.rstrip("/") or "/"
    check_namespace(whole)
    return whole


def require_packages(what: str, *packages: str) -> None:
    """Raise a `SchedulerError` with the apt command if any of these ROS packages is missing."""
    if missing := [name for name in packages if name not in get_packages_with_prefixes()]:
        distro = os.environ.get("ROS_DISTRO", "$ROS_DISTRO")
        names = " ".join(f"ros-{distro}-{name.replace('_', '-')}" for name in missing)
        raise SchedulerError(f"{what} is not installed. Install it: sudo apt install {names}")


def checked_model(context: Any) -> Model:
    """Load the model, and log any warning about the parameter file.

    A wrong model stops the launch here, since a node with it would be respawned for ever.
    """
    settings = _settings(context)
    if warning := settings.warning():
        get_logger("sensor_scheduler").warning(warning)
    return settings.model()


def node(
    context: Any, model: Model, kind: str, *arguments: str, name: str = "", **more: str
) -> Any:
    """Check one of our nodes, and return the action that starts and respawns it.

    Its parameters come from the parameter files, the named launch `arguments` and `more`.
    """
    parameters = _settings(context, *arguments, **more).parameters(model, kind, name)
    check_node(model, kind, parameters)
    return Node(
        package="sensor_scheduler",
        executable=f"{kind}_node",
        name=name or None,
        parameters=[
            _write_parameters(parameters, f"{namespace(context).rstrip('/')}/{name or kind}")
        ],
        output="screen",
        respawn=True,
        respawn_delay=RESPAWN_DELAY,
        additional_env={STATE_FOLDER: _state_folder()},
        **placement(context),
    )


def placement(context: Any) -> dict[str, Any]:
    """Return the namespace and the log level, as keyword arguments for any `Node`."""
    level = read_log_level(context.launch_configurations["log_level"])
    return {
        "namespace": namespace(context),
        "ros_arguments": ["--log-level", level] if level else None,
    }


def gate(context: Any, model: Model, sensors: str = "") -> Any:
    """Return a gate for these sensors, or for all.

    It is named after the first, so that the gates of several hosts have different names.
    """
    served = split_names(sensors)
    name = f"gate_{served[0]}" if served else ""
    return node(context, model, "gate", "fallback", name=name, sensors=",".join(served))


def base_nodes(context: Any, model: Model, *, gated: bool = True) -> list[Any]:
    """Return the scheduler, the filter unless the model has an external one, and RViz if asked for.

    If this launch is not `gated`, gates elsewhere send the triggers, so by default the scheduler
    sends none.
    """
    triggers = context.launch_configurations["triggers"] or ("" if gated else "false")
    nodes = [node(context, model, "scheduler", *TUNABLE, triggers=triggers)]
    if not model.external:
        nodes.append(
            node(context, model, "filter", "publish_tf", "odom_topic", "transform_tolerance")
        )
    if is_on(context, "rviz"):
        require_packages("RViz", "rviz2")
        layout = str(share_folder() / "config" / "sensor_scheduler.rviz")
        simulated = _settings(context).parameters(model, "scheduler").get("use_sim_time", False)
        rviz = Node(
            package="rviz2",
            executable="rviz2",
            arguments=["-d", layout, "-f", model.world_frame],
            parameters=[{"use_sim_time": simulated}],
            **placement(context),
        )
        nodes.append(rviz)
    return nodes


def _settings(context: Any, *arguments: str, **more: str) -> NodeSettings:
    """Return the settings for a node that takes the common launch arguments and the named ones."""
    given = context.launch_configurations
    texts = {key: given.get(key) for key in (*_FOR_ALL, *arguments)} | more
    return NodeSettings(texts, given["params_file"], namespace(context), list(_inherited(context)))


def _inherited(context: Any) -> Iterator[Section]:
    """Yield what a parent's `SetParameter` and `SetParametersFromFile` give to every node."""
    for item in context.launch_configurations.get("global_params", ()):
        if isinstance(item, tuple):
            yield Section("/**", entry_of("", dict([item])))
        else:
            # ROS hands this file to the nodes itself, so its rules hold, and not ours.
            with contextlib.suppress(SchedulerError):
                yield from (Section(f"/{s.nodes}", s.values) for s in read_sections(Path(item)))


@functools.cache
def _state_folder() -> str:
    """Return the folder for this launch's saved state, which is removed when the launch exits."""
    folder = state_folder()
    atexit.register(folder.cleanup)
    return folder.name


def _write_parameters(parameters: dict[str, Any], node_name: str) -> Path:
    """Write a node's parameters to a temporary file, and return its path.

    The file is JSON, whose quotes keep a text such as `n` or `1e3` from becoming another type.
    """
    # Under the node's own name too, since ROS prefers that to a wildcard in any later file.
    sections = {nodes: {"ros__parameters": parameters} for nodes in ("/**", node_name)}
    with tempfile.NamedTemporaryFile("w", encoding="utf-8", suffix=".yaml", delete=False) as file:
        json.dump(sections, file, ensure_ascii=False)
    atexit.register(Path(file.name).unlink, missing_ok=True)
    return Path(file.name)
