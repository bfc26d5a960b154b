import importlib.util
import re
import signal
import sys
from contextlib import suppress

import pytest

pytest.importorskip("rclpy", reason="needs rclpy")

from nav_msgs.msg import Odometry
from rcl_interfaces.srv import GetParameters, ListParameters, SetParameters
from rclpy.parameter import Parameter, parameter_value_to_python
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy
from sensor_msgs.msg import JointState, Range
from std_msgs.msg import Header, String

from sensor_scheduler import load_model

from . import MODELS, PROGRAMS
from .pin import Leading, assert_kept, is_kept

NODES = ["scheduler", "gate", "filter", "simulator", "route", "beacon"]
DEMO, SPACE = MODELS / "demo.yaml", "/released"
# Their content may change, but a security policy has to name them.
BETWEEN_NODES = ("belief", "grants/outstanding", "clock_check/request", "clock_check/reply")
WITH_GOALS = ("patrol", "gazebo_with_goal")
OF_ROS = ("/rosout", "/parameter_events", "/tf")


def executable(name):
    """What its script does. pip and colcon put the script itself in different folders."""
    points = "metadata.distribution('sensor_scheduler').entry_points"
    code = f"import sys; from importlib import metadata; sys.exit({points}[{name!r}].load()())"
    return [sys.executable, "-c", code]


def relative(name):
    return name.removeprefix(f"{SPACE}/")


def promises(endpoint, *, publishes):
    """Its type, and those qualities of service whose loss would cut off a peer."""
    reliable = endpoint.qos_profile.reliability == ReliabilityPolicy.RELIABLE
    latched = endpoint.qos_profile.durability == DurabilityPolicy.TRANSIENT_LOCAL
    if publishes:
        qualities = {"reliable": reliable, "latched": latched}
    else:
        qualities = {"best_effort": not reliable, "volatile": not latched}
    return {endpoint.topic_type, *(name for name, holds in qualities.items() if holds)}


def graph(probe):
    nodes = {name: {"publishes": {}, "subscribes": {}, "serves": {}} for name in NODES}
    for topic in sorted(
        name for name, _ in probe.get_topic_names_and_types() if name not in OF_ROS
    ):
        for role, endpoints in [
            ("publishes", probe.get_publishers_info_by_topic(topic)),
            ("subscribes", probe.get_subscriptions_info_by_topic(topic)),
        ]:
            for end in (e for e in endpoints if e.node_name in nodes and e.node_namespace == SPACE):
                kept = promises(end, publishes=role == "publishes")
                name = relative(topic)
                nodes[end.node_name][role][name] = set() if name in BETWEEN_NODES else kept
    for name, space in probe.get_node_names_and_namespaces():
        if name in nodes and space == SPACE:
            nodes[name]["serves"] = {
                relative(service): set(types)
                for service, types in probe.get_service_names_and_types_by_node(name, space)
                if service.endswith(("/reset", "/change_state", "/get_state"))
            }
    return nodes


def parameters(rig, node):
    names = rig.call(ListParameters, f"{SPACE}/{node}/list_parameters").result.names
    names = sorted(set(names) - {"start_type_description_service"})
    values = rig.call(GetParameters, f"{SPACE}/{node}/get_parameters", names=names).values
    found = dict(zip(names, map(parameter_value_to_python, values), strict=True))
    assert found.pop("model") == str(DEMO)
    return found


def assert_soon_kept(rig, name, look):
    with suppress(TimeoutError):  # The assertion names what is missing.
        rig.until(lambda: is_kept(name, look()), 60)
    assert_kept(name, look())


def test_executables_keep_their_topics_services_and_parameters(rig):
    estimates = rig.record(JointState, f"{SPACE}/estimate")
    poses = rig.record(Odometry, f"{SPACE}/odometry/filtered")
    active, grants = (
        rig.record(String, f"{SPACE}/active_sensor"),
        rig.record(Header, f"{SPACE}/grants"),
    )
    for name in NODES:
        arguments = ["--ros-args", "-p", f'model:="{DEMO}"', "-r", f"__ns:={SPACE}"]
        rig.spawn(name, [*executable(f"{name}_node"), *arguments])
    assert_soon_kept(rig, "nodes/graph", lambda: graph(rig.node))
    assert_kept("nodes/parameters", {name: parameters(rig, name) for name in NODES})
    if importlib.util.find_spec("tf2_msgs"):
        rig.until(lambda: rig.node.count_publishers("/tf"))

    policy = Parameter("policy", value="round_robin").to_parameter_msg()
    answer = rig.call(SetParameters, f"{SPACE}/scheduler/set_parameters", parameters=[policy])
    assert answer.results[0].successful
    sensors = set(load_model(DEMO).sensors)
    rig.until(lambda: estimates and poses and sensors & {message.data for message in active})
    rig.until(lambda: sensors & {grant.frame_id for grant in grants})
    frames = [poses[0].header.frame_id, poses[0].child_frame_id]
    assert_kept("nodes/messages", {"estimate": Leading(estimates[0].name), "frames": frames})


def test_run_hands_its_flags_to_the_nodes(rig):
    flags = (
        f"--sim --seed 7 --duration 600 --namespace {SPACE[1:]} --use-sim-time --fallback open "
        "--odom-topic wheels --no-tf --policy greedy --horizon 5 --epsilon 0.5 --budget 0.02 "
        "--accuracy 0.4 --power 2 --reserve 3 --world-frame field --robot-frame body --log-level warn"
    )
    rig.spawn("run", [*executable("sensor-scheduler"), "run", str(DEMO), *flags.split()])

    def as_numbers(values):
        """A node takes a number as text too."""
        numeric = (
            "seed",
            "horizon",
            "epsilon",
            "budget",
            "goal.accuracy",
            "goal.power",
            "goal.reserve",
        )
        return values | {key: float(values[key]) for key in numeric if key in values}

    # A node has read its parameters once it is active, and only then has topics.
    rig.until(lambda: rig.node.count_publishers("/diagnostics") >= 4)
    assert_kept("nodes/run", {name: as_numbers(parameters(rig, name)) for name in NODES[:4]})


def test_nodes_keep_their_diagnostics_and_the_names_in_the_estimate(rig):
    def keys():
        # A key with a colon or a part before "rejected" counts a reason, and comes only with it.
        return {
            name: {key for key in values if not re.search(r": | rejected$|^message$|^level$", key)}
            for name, values in sorted(rig.statuses.items())
        }

    def start(kind, name):
        command = [*executable(f"{kind}_node"), "--ros-args", "-r", f"__ns:=/{name}"]
        rig.spawn(f"{name}/{kind}", [*command, "-p", f'model:="{MODELS / name}.yaml"'])

    rig.watch_diagnostics()
    estimates = {name: rig.record(JointState, f"/{name}/estimate") for name in WITH_GOALS}
    for kind in NODES[:3]:
        start(kind, "patrol")
    start("filter", "gazebo_with_goal")
    start("scheduler", "docs_own_estimator")
    rig.matched(*estimates.values())
    assert_kept("nodes/estimates", {name: Leading(got[0].name) for name, got in estimates.items()})
    assert_soon_kept(rig, "nodes/diagnostics", keys)


def test_documented_parameter_file_sets_the_nodes(rig):
    rig.watch_diagnostics()
    flags = ["--params-file", str(PROGRAMS / "params.yaml")]
    rig.spawn("run", [*executable("sensor-scheduler"), "run", *flags])
    rig.until(
        lambda: rig.status("scheduler: planner") and rig.status("gate") and rig.status("filter")
    )
    assert rig.status("scheduler: planner", "policy") == "greedy"
    assert rig.status("gate", "fallback") == "closed"


@pytest.mark.parametrize(("driver", "noise"), [("driver", 0), ("triggered_driver", 0.3)])
def test_documented_driver_gets_its_pings_through_the_gate(rig, driver, noise):
    gated = rig.record(Range, "gated/north")
    rig.start("gate", MODELS / "sonar_ring.yaml")
    rig.start("scheduler", MODELS / "sonar_ring.yaml", policy="round_robin")
    rig.spawn("driver", [sys.executable, str(PROGRAMS / f"{driver}.py.txt"), "north"])
    try:
        assert [reading.range for reading in rig.more(gated, 2)[:2]] == pytest.approx(
            [3.0, 3.0], abs=noise
        )
    finally:
        rig.stop("driver", how=signal.SIGKILL)
