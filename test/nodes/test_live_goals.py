"""Accuracy and power goals on live nodes."""

from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from harness.scenarios import slow_gps
from support import PLANE


def test_goal_changes_while_running_and_one_out_of_reach_is_reported(rig, model_file):
    def change(name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return rig.call(SetParameters, "scheduler/set_parameters", parameters=parameters).results[0]

    def status(key="message"):
        return rig.status("scheduler: planner", key)

    rig.watch_diagnostics()
    rig.start_all(model_file(PLANE.replace("work: 1e5", "goal: {accuracy: 0.6}")), "simulator")
    rig.until(lambda: status("accuracy") and status("accuracy goal") == "0.6")
    assert "above 0" in change("goal.power", 0).reason
    assert change("goal.accuracy", 0.01).successful
    rig.until(lambda: "The accuracy goal of 0.01 is not met" in status())
    assert change("goal.accuracy", "none").successful
    assert change("goal.power", 2).successful
    rig.until(lambda: status("power goal") == "2" and "goal" not in status())
    assert not status("accuracy goal")


def test_gps_that_is_slower_than_its_warmup_gets_fixes_on_a_power_goal_and_is_named(rig, tmp_path):
    slow_gps.start(rig, slow_gps.document(3, power=0.6, reserve=6), 2.0, tmp_path)
    rig.until(lambda: "The warmup of gps is too short" in rig.status("scheduler: planner"))
    fixes = rig.count("filter: gps", "fused")
    rig.until(lambda: rig.count("filter: gps", "fused") > fixes + 10)
