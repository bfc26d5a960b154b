"""The launch files on the real `ros2 launch`."""

import importlib.util
import shutil
import signal
import subprocess

import psutil
import pytest
from nav_msgs.msg import Odometry
from std_msgs.msg import String

from support import PLANE

pytestmark = pytest.mark.skipif(
    not (importlib.util.find_spec("launch_ros") and shutil.which("ros2"))
    or subprocess.run(["ros2", "pkg", "prefix", "sensor_scheduler"], capture_output=True).returncode
    != 0,
    reason="needs ros2 launch, and this package built with colcon and sourced",
)
LAUNCH = ["ros2", "launch", "--noninteractive", "sensor_scheduler"]


def test_demo_respawns_a_killed_node_and_stops_quietly(rig):
    estimates = rig.record(Odometry, "/rover/odometry/filtered")
    rig.spawn(
        "launch", [*LAUNCH, "demo.launch.py", "namespace:=rover", "horizon:=8", "epsilon:=1e-2"]
    )
    rig.more(estimates, 10)
    (node,) = [
        p
        for p in psutil.Process(rig.processes["launch"].pid).children()
        if p.name() == "filter_node"
    ]
    node.send_signal(signal.SIGKILL)
    rig.more(estimates, 20)
    assert rig.stop("launch") == [0]
    assert rig.log.count("finished cleanly") == 4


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


def test_wrong_model_stops_the_launch(model_file):
    model = model_file(PLANE.replace("0.04", "-1"))
    result = subprocess.run(
        [*LAUNCH, "scheduler.launch.py", f"model:={model}"],
        capture_output=True,
        text=True,
        timeout=90,
    )
    assert result.returncode != 0
    assert f"{model}:5: sensors.a.R has a negative variance" in result.stdout


def test_without_gazebo_the_launch_names_the_packages():
    if subprocess.run(["ros2", "pkg", "prefix", "ros_gz_sim"], capture_output=True).returncode == 0:
        pytest.skip("Gazebo is installed")
    result = subprocess.run(
        [*LAUNCH, "gazebo.launch.py"], capture_output=True, text=True, timeout=90
    )
    assert "ros-gz-sim" in result.stdout
