"""Arguments and parameter files, as the launch files and `run` read them."""

import importlib
import re
import sys

import pytest
import rclpy
from nav_msgs.msg import Odometry

from sensor_scheduler import SchedulerError, load_model
from sensor_scheduler.nodes.starting.checks import check_node
from sensor_scheduler.nodes.starting.settings import PARAMETERS, NodeSettings
from support import PLANE, blocks


@pytest.fixture
def settings(model_file):
    def make(text, namespace="", **arguments):
        return NodeSettings(arguments, str(model_file(text, "params.yaml")), namespace)

    return make


def section(nodes, values):
    return f"{nodes}: {{ros__parameters: {{{values}}}}}\n"


def test_documented_file_gives_each_node_its_own_parameters(settings):
    given = settings(blocks("docs/launching.md", "yaml")[0], "rover", policy="")
    model = given.model()
    assert given.parameters(model, "scheduler") == {"model": model.path, "policy": "greedy"}
    assert given.parameters(model, "gate", "gate_a") == {"model": model.path, "fallback": "closed"}
    assert not given.warning()


@pytest.mark.parametrize(
    ("nodes", "applies"),
    [
        *((nodes, True) for nodes in ("/**", "simulator", "/**/simulator", "/a/*/simulator")),
        *((nodes, True) for nodes in ("/a/b/simulator", "a/b/simulator", "/a/**")),
        *((nodes, False) for nodes in ("/simulator", "/*/simulator", "/c/**", "simulator2")),
    ],
)
def test_section_applies_by_name_and_namespace(settings, nodes, applies):
    given = settings(section(nodes, "seed: 3"), "a/b", model="demo")
    assert given.parameters(given.model(), "simulator").get("seed") == (3 if applies else None)
    assert ("no section for our nodes" in given.warning()) != applies


def test_filter_learns_of_the_schedulers_goal(settings):
    given = settings(section("scheduler", "goal.accuracy: 0.4"), model="demo")
    assert given.parameters(given.model(), "filter")["goal.accuracy"] == 0.4


def test_argument_beats_a_named_section_which_beats_a_wildcard(settings):
    text = "a:\n  " + section("scheduler", "horizon: 2, budget: 0.01")
    given = settings(text + section("/**", "horizon: 3, model: demo, baud: 1"), "a", budget="2e-2")
    values = given.parameters(given.model(), "scheduler")
    assert (values["horizon"], values["budget"]) == (2, 0.02)
    assert "sets baud, which none" in given.warning()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "params.yaml:1: is empty"),
        ("a: [", "not valid YAML"),
        ("- 1", "must be a mapping"),
        ("scheduler: {horizon: 3}", "scheduler.horizon must stand under"),
        ("ros__parameters: {horizon: 3}", "must stand under a node's name"),
        ("scheduler: {ros__parameters: 3}", "must be a mapping"),
        (section("scheduler", "horizen: 3"), "did you mean horizon?"),
        (section("/**", "goal: {acuracy: 1}"), "did you mean goal.accuracy?"),
        (section("/**", "goal_power: 1"), "did you mean goal.power?"),
        (section("/**", "planner: {goal: {accuracy: 1}}"), "did you mean goal.accuracy?"),
        (section("/**", "goal.power: 1, goal: {power: 2}"), "sets goal.power a second time"),
        (section("filter", "transform_tolerance: -1"), "must be at least 0"),
        (section("scheduler", "budget: 3"), "below the tick"),
        (section("/**", "policy: gredy"), "params.yaml:1: /**.ros__parameters.policy cannot be"),
        (section("/**", "use_sim_time: maybe"), "must be true or false"),
        (section("gate", "sensors: [gps, sonar]"), "no sensor sonar"),
        (section("filter", "odom_topic: a//b"), "not a valid topic"),
        (section("filter", "robot_frame: /base"), "no leading slash"),
        (section("gate", "world_frame: a") + section("filter", "world_frame: b"), "must agree"),
    ],
)
def test_bad_file_stops_run_before_any_node(cli, model_file, text, message):
    error = cli(
        "run", "demo", "--duration", 0, "--params-file", model_file(text, "params.yaml"), status=2
    )
    assert message in error


def test_run_without_any_model_is_refused(cli):
    assert "no model is given" in cli("run", status=2)


def test_mount_from_tf_needs_its_package(model_file, monkeypatch):
    monkeypatch.setitem(sys.modules, "tf2_msgs", None)
    sensors = "{a: {range_to: [1, 1], R: 1, mount: tf}}"
    model = load_model(model_file(f"{{tick: 1, model: {{motion: unicycle}}, sensors: {sensors}}}"))
    with pytest.raises(SchedulerError, match="needs the ROS package tf2_msgs"):
        check_node(model, "filter", {})


def test_two_robots_share_a_model_under_their_own_frames(rig, model_file):
    model, poses = str(model_file(PLANE)), {}
    for name in ("one", "two"):
        poses[name] = rig.record(Odometry, f"/{name}/odometry/filtered")
        flags = f"--namespace {name} --world-frame {name}/map --robot-frame {name}/base"
        flags += " --policy greedy --log-level fatal"
        rig.spawn(name, [sys.executable, "-m", "sensor_scheduler", "run", model, *flags.split()])
    rig.matched(*poses.values())
    for name, (pose, *_) in poses.items():
        assert (pose.header.frame_id, pose.child_frame_id) == (f"{name}/map", f"{name}/base")
    assert not re.search("INFO|WARN", rig.log)


def test_every_parameter_of_every_node_can_come_from_a_file():
    interval = sys.getswitchinterval()
    rclpy.init(args=[], signal_handler_options=rclpy.SignalHandlerOptions.NO)
    try:
        for kind, known in PARAMETERS.items():
            module = importlib.import_module(f"sensor_scheduler.nodes.{kind}")
            node = getattr(module, f"{kind.title()}Node")()
            declared = set(node.get_parameters_by_prefix(""))
            node.destroy_node()
            assert {"model"} <= declared <= set(known), kind
    finally:
        rclpy.shutdown()
        sys.setswitchinterval(interval)


@pytest.mark.parametrize("nodes", ["scheduler", "/**"])
def test_nested_keys_are_read(settings, nodes):
    values = "goal: {accuracy: 0.4, power: null}, qos_overrides: {/tf: {publisher: {depth: 9}}}"
    given = settings(section(nodes, values), model="demo")
    for kind in "scheduler", "filter":
        assert given.parameters(given.model(), kind)["goal.accuracy"] == 0.4
    assert not given.warning()


def test_none_lifts_the_models_goal(settings):
    given = settings(section("/**", "goal.accuracy: none"), model="patrol")
    model = given.model()
    lifted = given.parameters(model, "scheduler")["goal.accuracy"]
    assert model.planner.goal
    assert not model.with_planner(**{"goal.accuracy": lifted}).planner.goal


@pytest.mark.parametrize(
    "key", ["goal_tolerance", "goal.pose", "global_power", "xy_goal_accuracy", "power"]
)
def test_key_of_another_package_under_a_wildcard_is_only_mentioned(settings, key):
    given = settings(section("/**", f"{key}: 1"), model="demo")
    assert list(given.parameters(given.model(), "scheduler")) == ["model"]
    assert key in given.warning()
