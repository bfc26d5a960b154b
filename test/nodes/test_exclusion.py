"""Exclusive sensors never fire together, even with rival schedulers and gates as real processes."""

import signal
import sys

import pytest
from nav_msgs.msg import Odometry
from sensor_msgs.msg import Range
from std_msgs.msg import Header

from harness.scenarios import exclusion
from harness.scenarios.exclusion import Fault, Ping
from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from support import PLANE, SECOND, TICK, blocks


def test_sonars_of_the_manual_take_turns_and_never_share_a_slot(
    rig, model_file, tmp_path, monkeypatch
):
    page, grants = "docs/exclusion.md", rig.record(Header, "grants")
    model_file(blocks(page, "yaml")[0], "sonars.yaml")
    model_file(blocks(page, "python")[0], "sonar.py")
    monkeypatch.chdir(tmp_path)
    pings = {name: rig.record(Range, f"raw/{name}") for name in ("north", "east")}
    poses = rig.record(Odometry, "odometry/filtered")
    rig.watch_diagnostics()
    programs = {
        "sensor-scheduler": [sys.executable, "-m", "sensor_scheduler"],
        "python3": [sys.executable],
    }
    for program, *arguments in map(str.split, blocks(page, "bash")[0].splitlines()):
        rig.spawn(arguments[-1], programs[program] + arguments)
    rig.matched(grants, poses, *pings.values())
    # A gate that has yet to discover the scheduler takes turns of its own, whatever is granted.
    rig.until(lambda: rig.status("gate: clock", "skew") and rig.status("gate") == "OK")
    grants.clear()
    for messages in pings.values():
        rig.more(messages, 10)
    assert [rig.stop(name) for name in pings] == [[0], [0]]  # Singly, as in `Rig.stop_all`.
    rig.more(grants, 2)
    slots = [(stamp_of(ping) // TICK, name) for name in pings for ping in pings[name]]
    assert len({slot for slot, _ in slots}) == len(slots)
    holders = {stamp_of(grant) // TICK: grant.frame_id for grant in grants}
    assert sum(holders.get(slot) == name for slot, name in slots) >= 18
    assert all(holders.get(slot, name) == name for slot, name in slots), rig.log


def test_second_scheduler_stands_by_is_reported_and_takes_over(rig, model_file):
    model, grants = model_file(PLANE), rig.record(Header, "grants")
    rig.watch_diagnostics()
    rig.start("gate", model)
    rig.start("scheduler", model, policy="round_robin")
    rig.until(lambda: grants)
    rig.start("scheduler", model, "rival", policy="all")
    rig.until(
        lambda: (
            "stands by" in rig.status("rival: planner")
            and "rival scheduler" in rig.status("scheduler: planner")
            and "Two schedulers" in rig.status("gate")
        )
    )
    assert len({stamp_of(grant) for grant in grants}) == len(grants)
    rig.stop("scheduler", how=signal.SIGKILL)
    triggers = [rig.record(Header, f"sensors/{name}/trigger") for name in "abc"]
    rig.until(lambda: set.intersection(*({stamp_of(m) for m in one} for one in triggers)))
    rig.until(lambda: "stands by" not in rig.status("rival: planner"))


def test_grants_of_another_program_are_reported(rig, model_file):
    rig.watch_diagnostics()
    rig.start("scheduler", model_file(PLANE), policy="round_robin")
    grants = rig.node.create_publisher(Header, "grants", 10)
    rig.node.create_timer(
        0.1, lambda: grants.publish(Header(stamp=to_time(rig.now() // TICK * TICK), frame_id="a"))
    )
    rig.until(lambda: "Another node also publishes grants" in rig.status("scheduler: planner"))


def test_coarse_clock_is_named_and_nothing_else_is_blamed(rig, model_file):
    clock = [100 * SECOND]
    rig.watch_diagnostics()
    rig.start_all(model_file(PLANE), use_sim_time=True, policy="round_robin")
    rig.set_clock(clock[0], readers=3)

    def step():
        clock[0] += SECOND
        rig.set_clock(clock[0])

    rig.node.create_timer(0.1, step)
    rig.until(lambda: rig.count("scheduler: planner", "undecided slots") > 300)
    rig.until(lambda: "coarser" in rig.status("gate"))
    for status in rig.status("scheduler: planner"), rig.status("gate"):
        assert status.startswith("/clock is coarser than the tick: it arrives in steps of 1 s")
        assert status.endswith("lengthen the tick")


@pytest.mark.parametrize(("layout", "simulated"), [("one gate", True), ("a gate per group", False)])
def test_only_drivers_that_ignore_the_stamp_collide_under_faults(rig, layout, simulated):
    faults = [
        Fault("stall", "gate", 0.15),
        Fault("rival", "scheduler"),
        Fault("stall", "scheduler", 1.0),
        Fault("SIGKILL", "scheduler"),
        Fault("stall", "drivers", 1.0),
        Fault("rival", "gate"),
        Fault("SIGINT", "gate"),
        Fault("SIGKILL", "filter"),
    ]
    faults += [Fault(action, "clock", 9) for action in exclusion.CLOCK_FAULTS if simulated]
    outcome = exclusion.run(rig, layout, faults, seed=0, simulated=simulated)
    assert all(exclusion.targets(outcome).values()), outcome


def test_pings_are_judged_by_slot_gap_and_silence():
    times = {10: "a", 110: "b", 150: "c", 160: "c", 710: "d", 810: "a"}  # ms
    verdict = exclusion.judge([Ping(ms * 10**6, name) for ms, name in times.items()])
    assert verdict == (6, 1, 1, 0.04, 0.55, 0.8)


def test_gate_for_some_sensors_gives_way_to_an_earlier_one_and_to_a_gate_for_all(rig, model_file):
    model, triggers = model_file(PLANE), rig.record(Header, "sensors/a/trigger")
    rig.watch_diagnostics()
    rig.start("scheduler", model, policy="round_robin", triggers=False)
    rig.start("gate", model, "some", sensors="a")
    rig.matched(triggers)
    rig.start("gate", model, "twin", sensors="a")
    rig.until(lambda: "Another node of this host drives" in rig.status("twin"))
    rig.stop("twin")
    rig.start("gate", model, "whole")
    rig.until(lambda: "Another node of this host drives" in rig.status("some"))
    rig.stop("whole", how=signal.SIGKILL)
    rig.until(lambda: rig.status("some") == "OK")
    rig.more(triggers, 3)
    assert len({stamp_of(trigger) for trigger in triggers}) == len(triggers)
