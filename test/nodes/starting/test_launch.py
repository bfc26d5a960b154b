"""The launch files on the real `ros2 launch`."""

import importlib.util
import math
import re
import shutil
import signal
import subprocess

import psutil
import pytest
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python
from std_msgs.msg import String

from support import PLANE
from support.example import EXAMPLE


def is_installed(package):
    return subprocess.run(["ros2", "pkg", "prefix", package], capture_output=True).returncode == 0


pytestmark = pytest.mark.skipif(
    not (
        importlib.util.find_spec("launch_ros")
        and shutil.which("ros2")
        and is_installed("sensor_scheduler")
    ),
    reason="needs ros2 launch, and this package built with colcon and sourced",
)
LAUNCH = ["ros2", "launch", "--noninteractive", "sensor_scheduler"]


def test_demo_respawns_a_killed_node_and_stops_quietly(rig):
    estimates = rig.record(Odometry, "/rover/odometry/filtered")
    rig.spawn(
        "launch", [*LAUNCH, "demo.launch.py", "namespace:=rover", "horizon:=8", "epsilon:=1e-2"]
    )
    rig.more(estimates, 20)
    (node,) = [
        p
        for p in psutil.Process(rig.processes["launch"].pid).children()
        if p.name() == "filter_node"
    ]
    node.send_signal(signal.SIGKILL)
    rig.more(estimates, 20)
    assert rig.stop("launch") == [0]
    assert rig.log.count("finished cleanly") == 4
    assert rig.log.count("Resuming from the estimate") == 1
    assert "WARN]" not in rig.log.partition("user interrupted")[2]


def test_what_ros2_param_dumps_can_be_loaded_and_launched(rig, tmp_path):
    def param(verb, node, *more):
        command = ["ros2", "param", verb, "--no-daemon", "--spin-time", "3", f"/{node}", *more]
        return subprocess.run(command, capture_output=True, text=True, check=True)

    rig.watch_diagnostics()
    rig.spawn("launch", [*LAUNCH, "scheduler.launch.py", "model:=patrol", "goal.accuracy:=0.4"])
    rig.until(lambda: all(map(rig.status, ("scheduler: planner", "gate", "filter"))))
    nodes, file = ("scheduler", "gate", "filter"), tmp_path / "dump.yaml"
    dumps = {node: param("dump", node).stdout for node in nodes}
    for node, dump in dumps.items():
        file.write_text(dump)
        loaded = param("load", node, str(file))
        assert "model successful" in loaded.stdout
        # That parameter is rclpy's own, and read-only.
        assert set(re.findall(r"(\S+) failed", loaded.stderr)) <= {"start_type_description_service"}
    rig.stop("launch")
    file.write_text("".join(dumps.values()))
    rig.spawn("launch", [*LAUNCH, "scheduler.launch.py", f"params_file:={file}"])
    rig.until(lambda: rig.log.count("process started") == 2 * len(nodes))
    rig.statuses.clear()  # Only now, since the first launch's last reports may have been queued.
    rig.until(lambda: rig.status("scheduler: planner", "accuracy goal") == "0.4")
    assert "none of our nodes" not in rig.log


def test_base_and_sensor_hosts_launch_together(rig, model_file):
    model, active = (
        f"model:={model_file(PLANE, 'my robot: 1.yaml')}",
        rig.record(String, "active_sensor"),
    )
    rig.watch_diagnostics()
    rig.spawn("base", [*LAUNCH, "scheduler.launch.py", model, "sensors:=c", "policy:=all"])
    rig.spawn("host", [*LAUNCH, "sensor_host.launch.py", model, "sensors:=a,b"])
    rig.until(
        lambda: (
            active
            and active[-1].data == "a,b,c"
            and rig.status("gate_a: b")
            and rig.status("gate_c: c")
        )
    )
    assert rig.status("gate_a", "fallback") == "closed"


PARENT = """
<launch>
  <let name="sensors" value="true"/>
  <set_parameter name="use_sim_time" value="true"/>
  <include file="$(find-pkg-share sensor_scheduler)/launch/demo.launch.py"/>
  <arg name="model" default="waffle"/>
  <log message="the parent's model is $(var model)"/>
</launch>
"""


def test_including_launch_file_keeps_its_own_arguments_and_parameters(rig, model_file):
    rig.spawn("launch", [*LAUNCH[:-1], str(model_file(PARENT, "parent.launch.xml"))])
    rig.until(lambda: rig.log.count("waiting for it") == 4)
    assert "the parent's model is waffle" in rig.log


def test_host_serves_a_sensor_whose_name_rcl_reads_as_a_boolean(rig, model_file):
    model = model_file(PLANE.replace("  a:", "  n:"))
    rig.watch_diagnostics()
    rig.spawn("host", [*LAUNCH, "sensor_host.launch.py", f"model:={model}", "sensors:=n"])
    rig.until(lambda: rig.status("gate_n: n"))
    assert not rig.status("gate_n: b")


def parameters(rig, node, *names):
    rig.until(lambda: node in {f"{s}/{n}" for n, s in rig.node.get_node_names_and_namespaces()})
    values = rig.call(GetParameters, f"{node}/get_parameters", names=names).values
    return [parameter_value_to_python(value) for value in values]


PUSHING = """
<launch>
  <arg name="namespace" default="rover"/>
  <push_ros_namespace namespace="$(var namespace)"/>
  <set_parameter name="epsilon" value="0.5"/>
  <set_parameter name="budget" value="0.01"/>
  <include file="$(find-pkg-share sensor_scheduler)/launch/scheduler.launch.py"/>
</launch>
"""
PARAMS = """
scheduler:
  ros__parameters: {model: model.yaml, policy: greedy, horizon: 3, budget: 0.02, world_frame: n}
"""


def test_arguments_override_the_file_and_a_pushed_namespace_comes_once(rig, model_file):
    model_file(PLANE)
    poses = rig.record(Odometry, "/rover/odometry/filtered")
    arguments = [f"params_file:={model_file(PARAMS, 'params.yaml')}", "horizon:=7", "gate:=false"]
    arguments += ["robot_frame:=rover/base", "log_level:=ERROR"]
    rig.spawn("launch", [*LAUNCH[:-1], str(model_file(PUSHING, "p.launch.xml")), *arguments])
    rig.matched(poses)
    assert (poses[0].header.frame_id, poses[0].child_frame_id) == ("n", "rover/base")
    names = ("policy", "horizon", "budget", "epsilon", "triggers")
    assert parameters(rig, "/rover/scheduler", *names) == ["greedy", 7, 0.02, 0.5, False]
    nodes = psutil.Process(rig.processes["launch"].pid).children()
    assert ["--log-level error" in " ".join(node.cmdline()) for node in nodes] == [True, True]


def test_example_package_builds_and_launches(rig, tmp_path):
    colcon = shutil.which("colcon") or pytest.skip("needs colcon")
    shutil.copytree(EXAMPLE, tmp_path / "src" / EXAMPLE.name)
    subprocess.run([colcon, "build"], cwd=tmp_path, check=True)
    poses = rig.record(Odometry, "/one/odometry/filtered")
    script = 'source "$0"; exec ros2 launch --noninteractive sonar_example room.launch.py "$1"'
    rig.spawn("launch", ["bash", "-c", script, f"{tmp_path}/install/setup.bash", "namespace:=one"])
    rig.matched(poses)

    def error():
        place = poses[-1].pose.pose.position
        return math.dist((place.x, place.y), (1, 0.5))

    rig.until(lambda: error() < 0.05)
    assert parameters(rig, "/one/scheduler", "policy") == ["when_unsure"]


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("model:=bad.yaml", "bad.yaml:5: sensors.a.R has a negative variance"),
        ("params_file:=params.yaml", "bad.yaml:5: sensors.a.R has a negative variance"),
        ("params_file:=absent.yaml", "params_file absent.yaml"),
        ("seed:=-1", "seed must be at least 0"),
        ("odom_topic:=my odom", "odom_topic 'my odom' is not a valid topic"),
        ("namespace:=my-robot", "namespace '/my-robot' is not valid"),
        ("log_level:=loud", "log_level cannot be 'loud'"),
        ("robot_frame:=map", "both the world's frame and the robot's"),
        ("rviz:=true", "RViz is not installed"),
    ],
)
def test_bad_argument_stops_the_launch_before_any_node(model_file, tmp_path, argument, message):
    if "rviz" in argument and is_installed("rviz2"):
        pytest.skip("RViz is installed")
    model_file(PLANE.replace("0.04", "-1"), "bad.yaml")
    model_file("/**: {ros__parameters: {model: bad.yaml}}", "params.yaml")
    command = [*LAUNCH, "demo.launch.py", argument]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=90)
    assert result.returncode != 0
    assert message in result.stdout
    assert "process started" not in result.stdout


def test_without_gazebo_the_launch_names_the_packages():
    if is_installed("ros_gz_sim"):
        pytest.skip("Gazebo is installed")
    result = subprocess.run(
        [*LAUNCH, "gazebo.launch.py"], capture_output=True, text=True, timeout=90
    )
    assert "ros-gz-sim" in result.stdout
