"""Starts a Gazebo world, its bridge, a robot that drives its route, and our nodes on its clock."""

import os
import shlex
from typing import Any

from ament_index_python.packages import get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.file.shipped import share_folder
from sensor_scheduler.nodes.starting import launching


def _file(context: Any, argument: str) -> str:
    """Return the absolute path that a launch argument gives, which must be that of a file."""
    path = os.path.abspath(os.path.expanduser(context.launch_configurations[argument]))
    if not os.path.isfile(path):
        raise SchedulerError(f"{argument}:={path} is not a file")
    return path


def _nodes(context: Any) -> list[Any]:
    """Check the packages, the model and the arguments, and return the processes to start."""
    launching.require_packages("Gazebo", "ros_gz_sim", "ros_gz_bridge")
    model = launching.checked_model(context)
    flags = "-r -s" if launching.is_on(context, "headless") else "-r"
    gazebo = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(
            os.path.join(get_package_share_directory("ros_gz_sim"), "launch", "gz_sim.launch.py")
        ),
        # ros_gz_sim hands gz_args to a shell.
        launch_arguments=[
            ("gz_args", f"{flags} {shlex.quote(_file(context, 'world'))}"),
            ("on_exit_shutdown", "true"),
        ],
    )
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        parameters=[{"config_file": ParameterValue(_file(context, "bridge"), value_type=str)}],
        output="screen",
        **launching.placement(context),
    )
    return [
        *launching.base_nodes(context, model),
        launching.gate(context, model),
        launching.node(context, model, "beacon"),
        *([launching.node(context, model, "route")] if model.route is not None else []),
        bridge,
        gazebo,
    ]


def generate_launch_description() -> LaunchDescription:
    """Return the launch description, which uses the shipped world and model by default."""
    shipped = share_folder() / "gazebo"
    return launching.description(
        [
            *launching.common_arguments("gazebo", sim_time=True),
            *launching.base_arguments(),
            launching.flag("headless", False, "Run the Gazebo server without its window"),
            DeclareLaunchArgument(
                "world", default_value=str(shipped / "world.sdf"), description="An SDF world"
            ),
            DeclareLaunchArgument(
                "bridge", default_value=str(shipped / "bridge.yaml"), description="Its topics"
            ),
        ],
        _nodes,
    )
