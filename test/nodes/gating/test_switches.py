"""A live gate turns drivers on and off through each kind of switch."""

import signal
import sys

import pytest
from nav_msgs.msg import Odometry
from sensor_msgs.msg import NavSatFix, NavSatStatus
from std_msgs.msg import Bool, Header
from std_srvs.srv import SetBool

from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.runtime.slots import SECOND
from support import ROOT

KINDS = {
    "SetBool": "{service: a/power}",
    "Empty": "{on: a/start, off: a/stop}",
    "Trigger": "{on: a/start, off: a/stop}",
    "lifecycle": "{lifecycle: a}",
    "flag": "{node: a, parameter: enabled}",
    "number": "{node: a, parameter: hertz, on: 10, off: 0}",
}
HEAD = "tick: 0.3\nmodel: {motion: random_walk}\nsensors:\n"


def sensor(name, switch, more=""):
    return f"  {name}: {{measures: [x], R: 1, switch: {switch}{more}}}\n"


def start_driver(rig, kind, name="a"):
    rig.spawn(name, [sys.executable, str(ROOT / "harness" / "switched_driver.py"), kind, name])


def reaches(rig, states, *values):
    for value in values:
        states.clear()
        rig.until(lambda value=value: states and states[-1].data == value)


@pytest.mark.parametrize("kind", KINDS)
def test_driver_that_starts_late_follows_its_slots_and_is_left_off(rig, model_file, kind):
    states = rig.record(Bool, "a/on")
    enables = rig.record(Bool, "sensors/a/enable", qos.LATCHED)
    rig.start("gate", model_file(HEAD + sensor("a", KINDS[kind]) + "  b: {measures: [y], R: 1}"))
    rig.matched(enables)
    start_driver(rig, kind)
    reaches(rig, states, False, True, False, True)
    assert rig.stop("gate") == [0]
    reaches(rig, states, False)


@pytest.mark.parametrize("kind", ["SetBool", "lifecycle"])
def test_gate_that_stops_leaves_a_driver_on_if_it_is_told_to(rig, model_file, kind):
    states, switch = rig.record(Bool, "a/on"), KINDS[kind].replace("}", ", when_stopped: on}")
    rig.watch_diagnostics()
    start_driver(rig, kind)
    rig.start("gate", model_file(HEAD + sensor("a", switch)), fallback="closed")
    reaches(rig, states, False)
    rig.until(
        lambda: "falling back to closed" in rig.status("gate") and rig.status("gate: a") == "OK"
    )
    assert rig.stop("gate") == [0]
    reaches(rig, states, True)
    assert "without an answer" not in rig.log


@pytest.mark.parametrize(("kind", "on"), [("SetBool", False), ("lifecycle", True)])
def test_killed_driver_is_brought_to_the_wanted_state_again(rig, model_file, kind, on):
    states = rig.record(Bool, "a/on")
    text = HEAD + sensor("a", KINDS[kind], f", always_on: {on}") + "  b: {measures: [y], R: 1}"
    rig.start("gate", model_file(text), fallback="closed")
    for _ in range(2):
        start_driver(rig, kind)
        reaches(rig, states, on)
        rig.stop("a", how=signal.SIGKILL)
        rig.until(lambda: states.clear() or rig.spin(0.2) or not states)


def test_bad_switches_are_named_and_do_not_hold_up_the_gate(rig, model_file):
    faults = {
        "a": ("a/power", "refuses (too hot)"),
        "b": ("b/power", "has not answered"),
        "c": ("c/power", "nobody offers /c/power"),
        "d": ("{on: a/power, off: a/stop}", "has the type SetBool, not Empty or Trigger"),
        "e": ("{node: a, parameter: missing}", "no such parameter"),
    }
    rig.watch_diagnostics()
    triggers = rig.record(Header, "sensors/b/trigger")
    start_driver(rig, "refusing")
    start_driver(rig, "hanging", "b")
    rig.start("gate", model_file(HEAD + "".join(sensor(n, s) for n, (s, _) in faults.items())))
    for name, (_, cause) in faults.items():
        causes = (cause, "no answer in") if name == "b" else (cause,)
        rig.until(lambda n=name, c=causes: any(text in rig.status(f"gate: {n}") for text in c))
        assert rig.status(f"gate: {name}").startswith(f"{name}: its switch")
    assert len(rig.more(triggers, 2)) >= 2
    assert rig.status("gate: c", "level") == "ERROR"
    assert rig.stop("gate") == [0]
    assert "Stopping without an answer from the service b/power" in rig.log


@pytest.mark.parametrize(("need", "talks"), [(5, True), (40, False)])
def test_cold_gps_gets_its_fix_with_the_released_rover(rig, model_file, need, talks):
    """The GPS that talks obeys `enable`, and the silent one has a switch."""
    text = (ROOT / "test" / "release" / "frozen" / "models" / "gps_rover.yaml").read_text()
    time, since = [100 * SECOND], [None]

    def power(on):
        since[0] = (since[0] or time[0]) if on else None

    def serve(request, response):
        power(request.data)
        response.success = True
        return response

    def step():
        time[0] += SECOND // 20
        rig.set_clock(time[0])
        if since[0] and ((warm := time[0] - since[0] >= need * SECOND) or talks):
            status = NavSatStatus(status=0 if warm else -1)
            header = Header(stamp=to_time(time[0]))
            fixes.publish(NavSatFix(header=header, status=status, latitude=47.0, longitude=8.0))

    if talks:
        topic = "sensors/gps/enable"
        rig.node.create_subscription(Bool, topic, lambda on: power(on.data), qos.LATCHED)
    else:
        rig.node.create_service(SetBool, "gps/power", serve)
        text = text.replace("    cost: 1.0", "    switch: gps/power\n    cost: 1.0")
    rig.watch_diagnostics()
    estimates = rig.record(Odometry, "odometry/filtered")
    rig.start_all(model_file(text), use_sim_time=True)
    fixes = rig.publisher(NavSatFix, "gps/fix")
    rig.set_clock(time[0], readers=3)
    rig.node.create_timer(0.015, step)
    rig.until(lambda: rig.count("filter: gps", "fused"))
    assert time[0] >= (100 + need) * SECOND
    rig.until(lambda: estimates and estimates[-1].pose.covariance[0] < 1)
