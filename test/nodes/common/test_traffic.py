"""What the gate concludes from the messages that come, and from those that do not."""

import array
import random
import sys

import pytest
from sensor_msgs.msg import Image, JointState, LaserScan
from std_msgs.msg import Header

from harness import ROOT
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.nodes.starting.process import node_command

LIDAR = """
tick: 0.5
model: {motion: random_walk}
sensors:
  place: {measures: [x, y], R: 1, always_on: true}
  lidar: {topic: scan, type: sensor_msgs/msg/LaserScan, fuse: false, max_gap: 8, cost: 1, switch: %s}
planner: {policy: greedy, allow_idle: true}
"""


def spending(rig):
    return float(rig.status("scheduler: planner", "spending") or 0)


def test_driver_that_keeps_publishing_when_off_is_reported_and_its_power_is_counted(
    rig, model_file
):
    model = model_file(LIDAR % "{on: start_motor, off: stop_motor}")
    rig.watch_diagnostics()
    rig.spawn("rover", [sys.executable, str(ROOT / "harness" / "rover_drivers.py"), "0"])
    rig.start("gate", model)
    rig.until(lambda: "keeps publishing after it was switched off" in rig.status("gate: lidar"))
    assert rig.status("gate: lidar", "level") == "ERROR"
    rig.start("scheduler", model)
    rig.until(lambda: spending(rig) > 1.6)  # Of 2. Its grants alone cost 0.25.
    assert "drivers that stay on: lidar" in rig.status("scheduler: planner")
    assert spending(rig) <= 2


def test_driver_that_sleeps_without_listeners_is_listened_to_only_in_its_slots(rig, model_file):
    model, gated = model_file(LIDAR % "unsubscribe"), rig.record(LaserScan, "gated/lidar")
    scans, awake = rig.node.create_publisher(LaserScan, "scan", 10), []

    def scan():
        awake.append(scans.get_subscription_count() > 0)
        if awake[-1]:
            scans.publish(LaserScan(header=Header(stamp=to_time(rig.now()))))

    rig.node.create_timer(0.05, scan)
    rig.watch_diagnostics()
    rig.start("gate", model, fallback="closed")
    rig.start("scheduler", model)
    rig.matched(gated)
    awake.clear()
    rig.more(gated, 3)
    assert sum(awake) < len(awake) / 3
    assert rig.status("gate: lidar") == "OK"
    rig.record(LaserScan, "scan")
    rig.until(lambda: rig.status("gate: lidar").endswith("has other subscribers: probe"))
    rig.until(lambda: "drivers that stay on: lidar" in rig.status("scheduler: planner"))


@pytest.mark.parametrize("key", ["cost: 1", "always_on: true", "reliable: true"])
def test_large_images_are_lost_and_named_unless_they_are_reliable(rig, model_file, key):
    camera, reliable = f"{{type: sensor_msgs/msg/Image, fuse: false, {key}}}", "reliable" in key
    text = LIDAR.partition("  lidar")[0] + f"  camera: {camera}"
    rig.watch_diagnostics()
    rig.start("gate", model_file(text))
    images = rig.publisher(Image, "raw/camera", 5)
    image, sent = Image(data=array.array("B", bytes(10**6))), []
    rig.node.create_timer(0.05, lambda: sent.append(images.publish(image)))
    rig.until(
        lambda: "lost" in rig.status("gate: camera") or rig.count("gate: camera", "received") > 100
    )
    if not reliable and rig.count("gate: camera", "received") > len(sent) / 2:
        pytest.skip("this machine's transport does not lose large messages")
    assert ("set reliable: true" in rig.status("gate: camera")) != reliable


def test_sensor_that_is_always_on_is_fused_once_and_forwarded_to_listeners(rig, model_file):
    model, sent = model_file(LIDAR % "unsubscribe"), []
    rig.watch_diagnostics()
    rig.start("gate", model)
    rig.start("filter", model)
    rig.until(lambda: rig.status("gate: place") and rig.status("filter: place"))
    places = rig.node.create_publisher(JointState, "raw/place", qos.BEST_EFFORT)

    def send():
        sent.append(
            JointState(header=Header(stamp=to_time(rig.now())), position=[len(sent) / 1e3] * 2)
        )
        places.publish(sent[-1])

    rig.node.create_timer(0.02, send)
    rig.until(lambda: rig.count("filter: place", "fused") > 50)
    assert not rig.count("filter: place", "rejected: duplicate stamp")
    gated = rig.record(JointState, "gated/place")
    assert all(message in sent for message in rig.more(gated, 10))


def test_topic_that_is_remapped_only_for_the_gate_still_reaches_the_filter(rig, model_file):
    model = model_file(LIDAR % "unsubscribe")
    rig.watch_diagnostics()
    rig.spawn("gate", [*node_command("gate", {"model": str(model)}), "-r", "raw/place:=elsewhere"])
    rig.start("filter", model)
    estimates = rig.record(JointState, "estimate")
    for topic, place in ("elsewhere", 1.0), ("raw/place", -1.0):
        send = rig.publisher(JointState, topic).publish
        rig.node.create_timer(
            0.05, lambda s=send, x=place: s(JointState(position=[random.gauss(x, 1e-3)] * 2))
        )
    rig.until(lambda: len(estimates) > 5 and min(one.position[0] for one in estimates[-5:]) > 0.9)
