"""Scheduler and gate beside an estimator that is not ours."""

import sys

from harness.scenarios import external
from support import PLANE


def test_rules_hold_and_the_plan_is_sound_with_an_independent_estimator():
    result = external.run(60, 50, skip=50)
    assert sum(result["readings"].values()) > 10
    assert (result["outside their slot"], result["sharing a slot"]) == (0, 0)
    assert int(result["estimator"]["used"]) > 60
    assert result["with the true error"] < 0.2  # Reading the GPS in every slot would cost 0.4.


def test_run_starts_no_filter_and_names_the_silent_topic(rig, model_file):
    camera = "  camera: {type: sensor_msgs/msg/Image, fuse: false}\nplanner:"
    path = model_file(PLANE.replace("planner:", camera) + "filter: {external: ekf/odom}\n")
    rig.watch_diagnostics()
    command = ["run", str(path), "--sim", "--policy", "round_robin"]
    rig.spawn("run", [sys.executable, "-m", "sensor_scheduler", *command])
    rig.until(lambda: "nobody publishes /ekf/odom" in rig.status("scheduler: estimator"))
    rig.until(
        lambda: (
            all(rig.count(f"gate: {name}", "forwarded") > 3 for name in "abc")
            and rig.status("scheduler: planner") == "OK"
        )
    )
    assert "filter" not in rig.node.get_node_names()
    assert rig.node.count_subscribers("/gated/a") == 1
    assert rig.node.count_subscribers("/gated/camera") == 0
