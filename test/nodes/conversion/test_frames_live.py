"""Mounts, `match` and `differential`, on real messages and live nodes."""

import importlib.util
import math

import numpy as np
import pytest
from geometry_msgs.msg import TransformStamped
from sensor_msgs.msg import Imu, JointState, Range
from std_msgs.msg import Header

from sensor_scheduler.errors import ModelError
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.conversion.encode import Encoder, set_orientation, to_time
from sensor_scheduler.nodes.conversion.message_types import message_class
from sensor_scheduler.runtime.decoding.decoder import Decoder, stamp_of
from sensor_scheduler.runtime.decoding.interpreter import Interpreter
from support import SECOND, TICK, model_of

MOUNT = "mount: [0.4, -0.2, 0.3], facing: [0.5, -1, 2]"
FULL = f"states: [yaw, wz, ax, ay], A: {np.eye(4).tolist()}, Q: 1"


def one_sensor(options, motion="motion: unicycle"):
    return f"tick: 0.1\nmodel: {{{motion}}}\nsensors: {{s: {{R: 0.01, {options}}}}}"


@pytest.mark.parametrize(
    ("options", "motion"),
    [
        (f"type: Imu, measures: [yaw, wz, ax, ay], {MOUNT}", FULL),
        (f"type: Imu, {MOUNT}", "motion: constant_acceleration"),
        (f"type: Odometry, {MOUNT}", "motion: constant_velocity"),
        (f"type: Odometry, measures: [x, y, yaw, vx, wz], {MOUNT}", "motion: unicycle"),
        ("measures: [yaw, wz], facing: [3.14159265, 0, 1]", "motion: unicycle"),
        ("type: TwistStamped", "motion: constant_velocity"),
        ("range_to: [1, 1], match: {header.frame_id: a3, radiation_type: 1}", "motion: unicycle"),
        (
            "measures: [x], type: visualization_msgs/MarkerArray, match: {'markers[*].id': 7}, "
            "fields: ['markers[*].pose.position.x']",
            "motion: unicycle",
        ),
        (
            "measures: [v], type: sensor_msgs/JointState, match: {'name[*]': left}, "
            "fields: ['velocity[*]']",
            "motion: unicycle",
        ),
    ],
)
def test_simulated_message_is_read_back_without_a_warning(options, motion):
    model = model_of(one_sensor(f"{options}, time_offset: 2", motion))
    source, interpreter = model.sensors["s"].source, Interpreter(model, Decoder(None))
    z = 0.25 * np.arange(1, len(source.parts) + 1)
    sent = Encoder(model).write(message_class(model, "s", source)(), source, z, 5 * SECOND)
    for _ in range(20):
        reading = interpreter.read("s", sent, stamp_of(sent) or 3 * SECOND)
    assert (reading.value, reading.stamp) == (pytest.approx(z), 5 * SECOND)
    assert not interpreter.warnings("s")


@pytest.mark.parametrize(
    ("match", "cause"),
    [("header.frameid: a", "did you mean frame_id"), ("radiation_type: a", "is a number")],
)
def test_match_that_no_message_could_have_is_refused(match, cause):
    model = model_of(one_sensor(f"range_to: [1, 1], match: {{{match}}}"))
    with pytest.raises(ModelError, match=cause):
        message_class(model, "s", model.sensors["s"].source)


ANCHORS = """
tick: 0.1
model: {motion: constant_velocity}
sensors:
  a: {range_to: [3, 0], R: 1, topic: ranges, match: {header.frame_id: a}, time_offset: -50}
  b: {range_to: [0, 3], R: 1, topic: ranges, match: {header.frame_id: x}, always_on: true}
  far: {range_to: [90, 0], R: 1, topic: ranges, match: {header.frame_id: far}, reach: 5, always_on: true}
"""


def test_gate_gives_a_slot_only_to_a_matching_message_on_its_corrected_stamp(rig, model_file):
    gated, model = rig.record(Range, "gated/a"), model_file(ANCHORS)
    rig.watch_diagnostics()
    rig.start("gate", model, fallback="closed")
    rig.start("filter", model)
    ranges, grants = rig.publisher(Range, "ranges", readers=3), rig.publisher(Header, "grants")

    def send():
        grants.publish(Header(stamp=to_time((rig.now() // TICK + 1) * TICK), frame_id="a"))
        for frame in ("other", "a"):
            header = Header(stamp=to_time(rig.now() + 50 * SECOND), frame_id=frame)
            ranges.publish(Range(header=header, range=3.0))

    rig.node.create_timer(0.1, send)
    rig.until(
        lambda: rig.count("filter: a", "fused") > 3 and "check match" in rig.status("gate: b")
    )
    assert {message.header.frame_id for message in gated} == {"a"}
    assert stamp_of(gated[-1]) > rig.now()
    assert rig.count("gate: b", "received") == 0
    assert rig.status("gate: far") == "OK"


def test_simulated_differential_sensor_is_fused(rig, model_file):
    text = one_sensor("type: Odometry, differential: true, always_on: true").replace("0.01", "1e-6")
    rig.watch_diagnostics()
    for kind in ("gate", "filter", "simulator"):
        rig.start(kind, model_file(text))
    rig.until(lambda: rig.count("filter: s", "fused") > 20)
    assert rig.count("filter: s", "rejected") < 4


GYRO = one_sensor("type: Imu, mount: tf, always_on: true")


def test_mount_comes_from_tf_static_and_nothing_is_fused_before(rig, model_file):
    tf = pytest.importorskip("tf2_msgs.msg").TFMessage
    estimates = rig.record(JointState, "estimate")
    rig.watch_diagnostics()
    rig.start("filter", model_file(GYRO))
    gyro, sent = rig.publisher(Imu, "gated/s"), Imu(header=Header(frame_id="imu_link"))
    sent.angular_velocity.y = 0.4

    def send():
        sent.header.stamp = to_time(rig.now())
        gyro.publish(sent)

    rig.node.create_timer(0.05, send)
    rig.until(lambda: "does not link its frame 'imu_link'" in rig.log)
    assert rig.count("filter: s", "fused") == 0
    link = TransformStamped(header=Header(frame_id="base_link"), child_frame_id="imu_link")
    set_orientation(link.transform.rotation, math.pi / 2, 0.0, 0.0)
    rig.node.create_publisher(tf, "/tf_static", qos.LATCHED).publish(tf(transforms=[link]))
    rig.until(lambda: rig.count("filter: s", "fused") > 5)
    assert rig.more(estimates, 1)[0].position[4] == pytest.approx(0.4, abs=0.01)


@pytest.mark.skipif(bool(importlib.util.find_spec("tf2_msgs")), reason="tf2_msgs is installed")
def test_mount_from_tf_without_its_package_is_refused(rig, model_file):
    rig.start("filter", model_file(GYRO))
    rig.until(lambda: rig.processes["filter"].poll() is not None)
    assert rig.stop("filter") != [0]
    assert "needs the ROS package tf2_msgs" in rig.log


@pytest.mark.skipif(bool(importlib.util.find_spec("tf2_msgs")), reason="tf2_msgs is installed")
def test_odom_topic_without_the_package_for_transforms_gets_a_warning(rig):
    rig.watch_diagnostics()
    rig.start("filter", "demo", odom_topic="odom")
    rig.until(lambda: rig.statuses)
    assert "no transform is published without the ROS package tf2_msgs" in rig.log
