"""A driving rover whose nodes are restarted and stalled, and whose clock is set."""

import glob
import math
import signal
import sys

import psutil
import pytest
from nav_msgs.msg import Odometry
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter
from std_msgs.msg import Bool

from harness import ROOT
from harness.models import write_model
from harness.scenarios import slow_gps
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from support import SECOND

LIDAR = {"topic": "scan", "type": "sensor_msgs/msg/LaserScan", "fuse": False}


@pytest.fixture(autouse=True)
def _nodes_get_killed(rig):
    rig.avoid_shared_memory()


class Rover:
    """Its model has no datum, so the first fix is the origin."""

    def __init__(self, rig, folder):
        document = slow_gps.document(1, accuracy=1.5) | {"filter": {}}
        document["sensors"]["lidar"] = LIDAR | {"always_on": True, "switch": "lidar/power"}
        self.model, self._rig = write_model(folder / "rover.yaml", document), rig
        self.poses = rig.record(Odometry, "odometry/filtered")
        self._truths = rig.record(Odometry, "ground_truth")
        rig.watch_diagnostics()
        rig.spawn("rover", [sys.executable, str(ROOT / "harness" / "rover_drivers.py"), "0"])

    def drive(self, metres):
        """Wait until the filter knows that the rover has come so far."""

        def has_arrived(pose):
            return pose.pose.pose.position.x > metres and spread(pose) < 1.5

        self._rig.until(lambda: self._rig.count("filter: gps", "fused") and self._truths)
        self._rig.until(lambda: self.poses and has_arrived(self.poses[-1]))

    def offset(self, pose):
        """From the truth to a pose. It stays the same for as long as the origin does."""
        truth = min(self._truths, key=lambda truth: abs(stamp_of(truth) - stamp_of(pose)))
        return pose.pose.pose.position.x - truth.pose.pose.position.x

    def assert_unmoved(self, before, poses):
        self._rig.more(self._truths, 2)
        assert max(abs(self.offset(pose) - self.offset(before)) for pose in poses) < 3


def spread(pose):
    return math.sqrt(pose.pose.covariance[0])


def test_filter_resumes_with_its_datum_but_a_new_launch_does_not(rig, tmp_path):
    rover = Rover(rig, tmp_path)
    rig.start_all(rover.model)
    rover.drive(8)
    rig.stop("filter", how=signal.SIGKILL)
    rig.spin(0.5)
    before, count = rover.poses[-1], len(rover.poses)
    rig.statuses.clear()
    rig.start("filter", rover.model)
    rig.until(lambda: rig.count("filter: gps", "fused") > 1)
    rig.more(rover.poses, 3)
    rover.assert_unmoved(before, rover.poses[count:])
    assert rig.log.count("The first fix is the origin") == 1

    rig.stop("gate", "filter", "scheduler")
    rig.spin(0.5)
    rover.poses.clear()
    rig.start("filter", rover.model)
    rig.matched(rover.poses)
    assert spread(rover.poses[0]) >= 20
    assert rig.log.count("Resuming") == 1


def test_run_keeps_the_goal_and_the_pose_when_all_its_nodes_die_at_once(rig, tmp_path):
    rover = Rover(rig, tmp_path)
    rig.spawn("run", [sys.executable, "-m", "sensor_scheduler", "run", str(rover.model)])
    rover.drive(5)
    values = {"goal.accuracy": 0.9, "policy": "threshold"}
    parameters = [Parameter(name, value=value).to_parameter_msg() for name, value in values.items()]
    answer = rig.call(SetParameters, "scheduler/set_parameters", parameters=parameters)
    assert all(result.successful for result in answer.results)
    before = rover.poses[-1]
    for node in psutil.Process(rig.processes["run"].pid).children():
        node.kill()
    rig.until(lambda: rig.log.count("restarting it") == 3)
    rig.statuses.clear()
    rover.assert_unmoved(before, rig.more(rover.poses, 10))
    rig.until(lambda: rig.status("scheduler: planner"))
    assert rig.status("scheduler: planner", "accuracy goal") == "0.9"
    assert rig.status("scheduler: planner", "policy") == "threshold"


def test_stalled_gate_is_reported_and_always_on_sensors_keep_running(rig, tmp_path):
    rover, lidar = Rover(rig, tmp_path), rig.record(Bool, "lidar/on")
    enables = rig.record(Bool, "sensors/lidar/enable", qos.LATCHED)
    rig.start_all(rover.model)
    rover.drive(1)
    rig.processes["gate"].send_signal(signal.SIGSTOP)
    try:
        rig.until(
            lambda: "The gate of gps, wheels, lidar is silent" in rig.status("scheduler: planner")
        )
        assert rig.status("scheduler: planner", "level") == "ERROR"
        fused = rig.count("filter: wheels", "fused")
        rig.until(lambda: rig.count("filter: wheels", "fused") > fused + 30)
        rig.until(lambda: "its gate is silent" in rig.status("filter: gps"))
    finally:
        rig.processes["gate"].send_signal(signal.SIGCONT)
    rig.until(lambda: "gate" not in rig.status("scheduler: planner"))
    rig.stop("gate", "filter", "scheduler")
    rig.more(lidar, 5)
    assert all(message.data for message in lidar + enables)


def test_step_of_the_system_clock_does_not_move_the_robot(rig, tmp_path, monkeypatch):
    if not (libraries := glob.glob("/usr/lib/*/faketime/libfaketimeMT.so.1")):
        pytest.skip("needs libfaketime")
    offset = tmp_path / "offset"
    offset.write_text("+0\n")
    monkeypatch.setenv("LD_PRELOAD", libraries[0])
    monkeypatch.setenv("FAKETIME_TIMESTAMP_FILE", str(offset))
    monkeypatch.setenv("FAKETIME_NO_CACHE", "1")
    monkeypatch.setenv("FAKETIME_DONT_FAKE_MONOTONIC", "1")
    # That workaround spoils the timed waits by which Python's threads take turns, so that a node
    # stalls for many seconds while its second thread loads the kernels.
    monkeypatch.setenv("FAKETIME_FORCE_MONOTONIC_FIX", "0")
    rover = Rover(rig, tmp_path)
    rig.start_all(rover.model)
    rover.drive(5)
    for seconds in 20, 3600:
        before, fixes = rover.poses[-1], rig.count("filter: gps", "fused")
        (draft := tmp_path / "draft").write_text(f"+{seconds}\n")
        draft.replace(offset)
        rig.until(lambda s=seconds: stamp_of(rover.poses[-1]) > rig.now() + (s - 5) * SECOND)
        after = [rover.poses[-1], *rig.more(rover.poses, 5)]
        rover.assert_unmoved(before, after)
        assert max(map(spread, after)) < 3
        rig.until(lambda fixes=fixes: rig.count("filter: gps", "fused") > fixes)
    # libfaketime 0.9.10 makes `time.sleep` fail with EINVAL. Gate and scheduler call it as they
    # stop, if a driver has yet to answer.
    rig.stop("gate", "scheduler", how=signal.SIGKILL)


def test_filter_that_was_away_too_long_is_silent_until_it_is_located(rig, model_file):
    text = "{tick: 0.1, model: {motion: random_walk}, sensors: {a: {type: Odometry, measures: [x, y], R: 1}}}"
    model, clock = model_file(text), [100 * SECOND]
    poses = rig.record(Odometry, "odometry/filtered")
    rig.watch_diagnostics()

    def step():
        clock[0] += SECOND // 20
        rig.set_clock(clock[0])

    for kind in "gate", "filter":
        rig.start(kind, model, use_sim_time=True)
    rig.set_clock(clock[0], readers=2)
    rig.node.create_timer(0.05, step)
    rig.until(lambda: poses and rig.status("filter", "recoveries") and rig.status("gate"))
    rig.stop("filter", how=signal.SIGKILL)
    clock[0] += 3600 * SECOND
    rig.start("filter", model, use_sim_time=True)
    rig.until(lambda: "away for too long" in rig.status("filter"))
    assert rig.status("filter", "level") == "ERROR"
    assert stamp_of(poses[-1]) < 3600 * SECOND
    readings, place = rig.node.create_publisher(Odometry, "raw/a", 10), Odometry()
    place.pose.pose.position.x, place.pose.pose.orientation.w = 2.0, 1.0

    def send():
        # Slots then begin between its fusion and its stamp, and their estimates do not include it.
        place.header.stamp = to_time(clock[0] + SECOND // 4)
        readings.publish(place)

    rig.node.create_timer(0.05, send)
    rig.until(lambda: stamp_of(poses[-1]) > 3600 * SECOND)
    assert all(pose.pose.pose.position.x > 1 for pose in poses if stamp_of(pose) > 3600 * SECOND)
