"""Paths, zones, requests and `goal/met` on live nodes."""

import shlex
import sys

import numpy as np
import pytest
from nav_msgs.msg import Path
from std_msgs.msg import Bool, Float64, Header, String
from visualization_msgs.msg import MarkerArray

from harness.models import write_model
from harness.scenarios.zones import box, relay_paths
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.conversion.paths import to_path
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from support import PLANE, TICK, blocks
from support.lane import DOCK, document


def test_coming_readings_follow_a_path_that_is_replaced(rig, tmp_path):
    dock = DOCK | {"polygon": [[60, 20], [64, 20], [64, 24], [60, 24]]}
    slow = {"simulation": {"route": [[200, 0], [0, 0]], "speed": 1}}
    simulated = write_model(tmp_path / "simulated.yaml", document({"dock": dock}) | slow)
    model = write_model(tmp_path / "model.yaml", document({"dock": dock}, path="relayed") | slow)
    arrays, turn = rig.record(MarkerArray, "markers"), []

    def places():
        """Where the newest markers of the scheduler expect the GPS to read."""
        found = [m for array in arrays[-30:] for m in array.markers if m.ns == "readings/gps"]
        return np.array([(p.x, p.y) for m in found[-1:] for p in m.points]).reshape(-1, 2)

    def path(points):
        return np.array([points[0], points[0] + (5, 0), points[0] + (5, 99)]) if turn else points

    relay_paths(rig, "plan", "relayed", path)
    rig.watch_diagnostics()
    rig.start_all(model)
    rig.start("simulator", simulated)
    rig.until(lambda: rig.status("scheduler: path", "followed") == "True")
    # The first markers may still be of a plan without the path, which continues the robot's turn.
    rig.until(lambda: len(places()) > 2 and np.abs(places()[:, 1]).max() < 5)
    turn.append(True)
    rig.until(lambda: places()[:, 1].max(initial=0) > 20)
    zones = [m for array in arrays for m in array.markers if m.ns == "zones"]
    assert [[p.x, p.y] for p in zones[-2].points[:4]] == dock["polygon"]
    assert (zones[-1].text, zones[-1].header.frame_id) == ("dock", "map")


def test_scheduler_says_why_it_has_no_path(rig, tmp_path):
    rig.watch_diagnostics()
    rig.start("scheduler", write_model(tmp_path / "model.yaml", document({})), policy="threshold")
    rig.until(lambda: "Planning without a path" in rig.status("scheduler: path"))
    paths = rig.publisher(Path, "plan")
    for points, frame, cause in ((np.eye(2), "odom", "'odom'"), (np.zeros((0, 2)), "map", "empty")):
        paths.publish(to_path(points, rig.now(), frame))
        rig.until(lambda cause=cause: cause in rig.status("scheduler: path"))


@pytest.mark.parametrize(("west", "goal"), [(-50, "0.25"), (40, "1")])
def test_scheduler_reports_the_goal_of_the_place_that_the_robot_is_in(rig, tmp_path, west, goal):
    zones = {"dock": DOCK | {"polygon": box(west, -50, 50, 50)}}
    rig.watch_diagnostics()
    rig.start("scheduler", write_model(tmp_path / "m.yaml", document(zones)), policy="threshold")
    rig.until(lambda: rig.status("scheduler: planner"))
    assert rig.status("scheduler: planner", "accuracy goal") == goal


def test_request_holds_a_sensor_until_it_is_ended(rig, model_file):
    grants = rig.record(Header, "grants")
    rig.start("scheduler", model_file(PLANE), policy="round_robin")
    requests = rig.publisher(Float64, "sensors/b/request")
    rig.matched(grants)
    requests.publish(Float64(data=-1.0))
    rig.until(lambda: "Ignoring a request for b" in rig.log)
    requests.publish(Float64(data=1000.0))
    rig.until(lambda: [grant.frame_id for grant in grants[-15:]] == ["b"] * 15)
    requests.publish(Float64(data=0.0))
    rig.until(lambda: {grant.frame_id for grant in grants[-3:]} == set("abc"))
    assert len({stamp_of(grant) // TICK for grant in grants}) == len(grants)


def test_goal_met_is_latched_and_false_without_a_filter_or_a_scheduler(rig, model_file):
    model = model_file(PLANE.replace("work: 1e5", "goal: {accuracy: 2}, policy: threshold"))
    met = rig.record(Bool, "goal/met", qos.LATCHED)
    rig.start_all(model, "simulator")
    rig.until(lambda: met and met[-1].data)
    rig.matched(rig.record(Bool, "goal/met", qos.LATCHED))
    rig.stop("filter")
    rig.until(lambda: not met[-1].data)
    rig.start("filter", model)
    rig.until(lambda: met[-1].data)
    rig.stop("scheduler")
    rig.until(lambda: not met[-1].data)


def test_nav2_example_follows_its_path_and_reads_the_lidar_on_request(rig, cli, model_file):
    page = "docs/nav2.md"
    model_file(blocks(page, "yaml")[0], "robot.yaml")
    check, run = (shlex.split(line)[1:] for line in blocks(page, "bash")[0].splitlines())
    said = cli(*check)
    assert "The goal is met:" in said
    assert "in the zone charger" in said
    active = rig.record(String, "active_sensor")
    rig.watch_diagnostics()
    rig.spawn("run", [sys.executable, "-m", "sensor_scheduler", *run[:-1], "300"])
    rig.until(lambda: active and rig.status("scheduler: path", "followed") == "True")
    assert not any("lidar" in message.data for message in active)
    rig.spawn("docking", [sys.executable, "-c", blocks(page, "python")[0]])
    rig.until(lambda: sum("lidar" in message.data for message in active) > 20)
    assert rig.processes.pop("docking").wait(30) == 0
