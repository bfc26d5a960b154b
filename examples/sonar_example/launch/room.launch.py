"""Scheduler, gate and filter, and a driver for each sonar."""

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, GroupAction, IncludeLaunchDescription
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch.substitutions import LaunchConfiguration, PathJoinSubstitution
from launch_ros.actions import Node, PushRosNamespace
from launch_ros.substitutions import FindPackageShare


def shared(package, *path):
    return PathJoinSubstitution([FindPackageShare(package), *path])


def generate_launch_description():
    params = LaunchConfiguration("params_file")
    scheduling = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(shared("sensor_scheduler", "launch", "scheduler.launch.py")),
        launch_arguments={"params_file": params}.items(),
    )
    sonars = [
        Node(package="sonar_example", executable="sonar", name=name, parameters=[params])
        for name in ("east_sonar", "north_sonar")
    ]
    return LaunchDescription(
        [
            DeclareLaunchArgument("namespace", default_value=""),
            DeclareLaunchArgument(
                "params_file", default_value=shared("sonar_example", "config", "params.yaml")
            ),
            # The include comes first, so that what it refuses leaves no driver running.
            GroupAction([PushRosNamespace(LaunchConfiguration("namespace")), scheduling, *sonars]),
        ]
    )
