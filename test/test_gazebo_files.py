import math
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

from sensor_scheduler import load_model
from sensor_scheduler.model.geometry import from_euler
from sensor_scheduler.model.sensor_models import Landmark
from sensor_scheduler.runtime.estimation.constants import SPEED_SCALE
from support import ROOT

WORLD = ROOT / "gazebo" / "world.sdf"
MODEL = ROOT / "config" / "gazebo.yaml"
TYPES = {
    "Clock": "rosgraph_msgs/msg/Clock",
    "NavSat": "sensor_msgs/msg/NavSatFix",
    "IMU": "sensor_msgs/msg/Imu",
    "Odometry": "nav_msgs/msg/Odometry",
    "Twist": "geometry_msgs/msg/Twist",
}


def test_world_is_valid_sdf():
    tool = (
        shutil.which("ign") or shutil.which("gz") or pytest.skip("neither ign nor gz is installed")
    )
    assert "Valid." in subprocess.check_output([tool, "sdf", "-k", WORLD], text=True)


def test_world_bridge_and_model_agree_on_every_topic_and_type():
    world, model = ElementTree.parse(WORLD), load_model(MODEL)
    offered = {"/clock": ("Clock", "GZ_TO_ROS")}
    for sensor in world.iter("sensor"):
        offered["/" + sensor.findtext("topic")] = (
            {"navsat": "NavSat", "imu": "IMU"}[sensor.get("type")],
            "GZ_TO_ROS",
        )
    for plugin in world.iter("plugin"):
        if plugin.get("name").endswith("OdometryPublisher"):
            offered["/" + plugin.findtext("odom_topic")] = "Odometry", "GZ_TO_ROS"
        if plugin.get("name").endswith("DiffDrive"):
            offered["/" + plugin.findtext("topic")] = "Twist", "ROS_TO_GZ"
            offered["/" + plugin.findtext("odom_topic")] = "Odometry", "GZ_TO_ROS"
    bridge = yaml.safe_load((ROOT / "gazebo" / "bridge.yaml").read_text())
    kinds = {
        e["gz_topic_name"]: (e["gz_type_name"].removeprefix("ignition.msgs."), e["direction"])
        for e in bridge
    }
    assert kinds == offered
    assert all(
        entry["ros_type_name"] == TYPES[kinds[entry["gz_topic_name"]][0]] for entry in bridge
    )
    needed = {
        s.gated.topic: s.gated.type
        for s in model.sensors.values()
        if not isinstance(s.model, Landmark)
    }
    needed |= {
        "/clock": TYPES["Clock"],
        "ground_truth": TYPES["Odometry"],
        "cmd_vel": TYPES["Twist"],
    }
    assert {entry["ros_topic_name"]: entry["ros_type_name"] for entry in bridge} == needed


def test_world_and_model_agree_on_the_datum_and_the_beacons():
    world, model = ElementTree.parse(WORLD), load_model(MODEL)
    assert (
        tuple(
            float(world.findtext(f".//{k}")) for k in ("latitude_deg", "longitude_deg", "elevation")
        )
        == model.datum
    )
    posts = {
        m.get("name"): m.findtext("pose").split()[:2]
        for m in world.iter("model")
        if "beacon" in m.get("name")
    }
    fixed = {
        n: s.model.point[:2] for n, s in model.sensors.items() if isinstance(s.model, Landmark)
    }
    assert posts == {name: [f"{value:g}" for value in point] for name, point in fixed.items()}


def test_world_shows_each_zone_where_the_model_has_it():
    world, zones = ElementTree.parse(WORLD), load_model(MODEL).zones
    assert [zone.name for zone in zones] == ["dock", "shed"]
    for zone in zones:
        shown = world.find(f".//model[@name='{zone.name}']")
        size = [float(number) for number in shown.findtext(".//size").split()]
        assert pose_of(shown)[:2] == pytest.approx(zone.polygon.mean(axis=0))
        assert size[:2] == pytest.approx(np.ptp(zone.polygon, axis=0))


def pose_of(element):
    return [float(number) for number in element.findtext("pose", "0 0 0 0 0 0").split()]


def test_world_and_model_agree_on_the_mounts():
    world, model = ElementTree.parse(WORLD), load_model(MODEL)
    body = world.find(f".//link[@name='{model.robot_frame}']")
    mounts = {s.gated.topic: s.mount for s in model.sensors.values()}
    assert not any(pose_of(body))
    assert body.findall("sensor") == list(world.iter("sensor"))
    for sensor in body.findall("sensor"):
        pose, mount = pose_of(sensor), mounts.pop(sensor.findtext("topic"))
        assert mount.position == pytest.approx(pose[:3])
        assert mount.rotation == pytest.approx(from_euler(*pose[3:]))
        assert pose_of(body.find(f"visual[@name='{sensor.get('name')}_case']")) == pose
    # The odometry and the ranges are those of the body's own origin.
    assert not any(any(mount.position) or mount.turned for mount in mounts.values())


def test_antenna_is_off_centre_and_imu_is_upside_down_and_yawed():
    sensors = load_model(MODEL).sensors
    assert sensors["gps"].mount.off_centre == pytest.approx(0.5)
    assert np.diag(sensors["gyro"].mount.rotation) == pytest.approx([0, 0, -1], abs=1e-3)


def test_model_allows_for_the_worn_tyres_that_the_odometry_counts():
    world, model = ElementTree.parse(WORLD), yaml.safe_load(MODEL.read_text())
    drive, wheels = world.find(".//plugin[wheel_radius]"), model["sensors"]["wheels"]
    assert drive.findtext("odom_topic") == wheels["topic"]
    (radius,) = {float(r.text) for r in world.iterfind(".//*[@name='tyre_contact']//radius")}
    error = abs(float(drive.findtext("wheel_radius")) / radius - 1)
    assert error > 0.01
    assert wheels["rate"] == float(drive.findtext("odom_publish_frequency"))
    assert error < SPEED_SCALE  # The prior of the filter's own state for it.


def test_model_states_the_noise_and_the_bias_of_the_gyro():
    noise = ElementTree.parse(WORLD).find(".//angular_velocity/z/noise")
    given = {element.tag: float(element.text) for element in noise}
    gyro = yaml.safe_load(MODEL.read_text())["sensors"]["gyro"]
    tau = given["dynamic_bias_correlation_time"]
    sigma = given["dynamic_bias_stddev"] * np.sqrt(tau / 2)
    assert gyro["R"] == pytest.approx(given["stddev"] ** 2)
    assert gyro["drift"] == pytest.approx({"sigma": sigma, "tau": tau})
    assert 0 < given["bias_mean"] <= gyro["drift"]["sigma"]


def test_route_leaves_the_reach_of_every_beacon():
    model = yaml.safe_load(MODEL.read_text())
    beacons = [sensor for sensor in model["sensors"].values() if "range_to" in sensor]
    in_reach = {
        any(math.dist(point, b["range_to"][:2]) < b["reach"] for b in beacons)
        for point in model["simulation"]["route"]
    }
    assert in_reach == {True, False}


def test_world_downloads_nothing_and_every_link_is_visible():
    world = ElementTree.parse(WORLD)
    assert not list(world.iter("uri"))
    assert all(link.find("visual") is not None for link in world.iter("link"))
