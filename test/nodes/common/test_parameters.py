"""Live nodes take good parameters, and refuse bad ones with a reason."""

import subprocess

import pytest
from rcl_interfaces.srv import DescribeParameters, GetParameters, SetParameters
from rclpy.parameter import Parameter
from std_msgs.msg import String

from sensor_scheduler.model.planner_settings import TUNABLE
from sensor_scheduler.nodes.starting.process import node_command
from support import PLANE


def test_planner_changes_while_running_and_refuses_bad_values(rig, model_file):
    active = rig.record(String, "active_sensor")
    rig.start(
        "scheduler",
        model_file(PLANE, "a model: [1] #é.yaml"),
        horizon=3.0,
        epsilon="1e-3",
        budget=0,
    )

    def change(name, value):
        parameters = [Parameter(name, value=value).to_parameter_msg()]
        return rig.call(SetParameters, "scheduler/set_parameters", parameters=parameters).results[0]

    rig.more(active, 2)
    horizon, epsilon, policy = rig.call(
        GetParameters, "scheduler/get_parameters", names=["horizon", "epsilon", "policy"]
    ).values
    assert (horizon.integer_value, epsilon.double_value, policy.string_value) == (
        3,
        0.001,
        "receding",
    )
    described = rig.call(
        DescribeParameters, "scheduler/describe_parameters", names=[*TUNABLE, "model"]
    )
    assert all(descriptor.description for descriptor in described.descriptors)
    for name, value, reason in (
        ("epsilon", -1, "epsilon must be at least 0"),
        ("horizon", 2.5, "whole number"),
        ("horizon", [1, 2], "must be a finite number"),
        ("policy", "gredy", "did you mean greedy?"),
        ("budget", 5, "below the tick"),
        ("model", "other.yaml", "unconfigured"),
    ):
        result = change(name, value)
        assert not result.successful
        assert reason in result.reason
    assert change("epsilon", 1).successful
    assert change("policy", "all").successful
    rig.until(lambda: active[-1].data == "a,b,c")


def test_renamed_and_remapped_node_takes_a_wildcard_parameter_file(rig, model_file):
    file = model_file(
        f"/**:\n  ros__parameters:\n    model: {model_file(PLANE)}\n    policy: all\n", "p.yaml"
    )
    active = rig.record(String, "/robot/who")
    remaps = ["-r", "__node:=renamed", "-r", "active_sensor:=who", "--params-file", str(file)]
    rig.spawn("scheduler", node_command("scheduler", {}, "robot") + remaps)
    rig.until(lambda: active and active[-1].data == "a,b,c")


@pytest.mark.parametrize(
    ("kind", "sensor", "message"),
    [
        ("filter", None, "the parameter model is not set"),
        ("scheduler", "R: -1", "negative variance"),
        ("gate", "R: 1, type: this/msg/Nothing, fields: [x, y]", "not an installed message type"),
        ("filter", "R: 1, type: PointStamped, fields: [piont.x, point.y]", "did you mean point?"),
        ("filter", "R: 1, type: PointStamped, fields: [point, point.y]", "point is not a number"),
    ],
)
def test_node_refuses_to_run_on_bad_input(model_file, kind, sensor, message):
    parameters = {"model": str(model_file(PLANE.replace("R: 0.04", sensor)))} if sensor else {}
    result = subprocess.run(
        node_command(kind, parameters), capture_output=True, text=True, timeout=90
    )
    assert result.returncode == 2
    assert message in result.stderr
    assert "Traceback" not in result.stderr
    assert "Zen of Python" not in result.stdout


def test_node_that_is_given_a_misspelt_goal_directly_refuses_to_run():
    command = node_command("scheduler", {"model": "demo", "goal.acuracy": 1})
    result = subprocess.run(command, capture_output=True, text=True, timeout=90)
    assert result.returncode == 2
    assert "did you mean goal.accuracy?" in result.stderr


def test_parameter_may_be_set_to_the_value_that_it_has(rig):
    rig.start("gate", "demo")
    rig.until(lambda: rig.node.count_publishers("/gated/gps"))
    for fallback, accepted in ("auto", True), ("open", False):
        parameters = [Parameter("fallback", value=fallback).to_parameter_msg()]
        answer = rig.call(SetParameters, "gate/set_parameters", parameters=parameters)
        assert answer.results[0].successful == accepted
