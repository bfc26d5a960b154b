"""The nodes as separate processes on DDS, seen from outside."""

import os
import re
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Header, String
from visualization_msgs.msg import MarkerArray

from harness.scenarios import soak
from sensor_scheduler import load_model
from sensor_scheduler.model.syntax.todos import todo
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.conversion.message_types import message_class
from sensor_scheduler.nodes.conversion.outputs import read_state
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from support import CASES, PLANE, TICK

COMMAND = [sys.executable, "-m", "sensor_scheduler"]


def test_each_tick_announces_its_grant_once(rig, model_file):
    """The clock waits for the scheduler, so that no tick can be lost to a stall."""
    grants, active = rig.record(Header, "grants"), rig.record(String, "active_sensor")
    rig.start("scheduler", model_file(PLANE), use_sim_time=True, policy="random")
    slot = 1000

    def tick():
        nonlocal slot
        slot += 1
        rig.set_clock(slot * TICK)

    def granted_ahead():
        return grants and stamp_of(grants[-1]) > slot * TICK

    rig.until(lambda: tick() or rig.spin(0.05) or (grants and active))
    rig.until(granted_ahead)
    first = slot + 1

    def granted_so_far():
        holder = {stamp_of(grant) // TICK: grant.frame_id for grant in grants}
        return [holder[k] for k in range(first, slot + 1)]

    def tick_until_varied():
        """Greedy decides whenever a tick overtakes the policy's thread, and it never picks b."""
        tick()
        rig.until(granted_ahead)
        return slot - first >= 40 and set(granted_so_far()) == set("abc")

    rig.until(tick_until_varied)
    expected = granted_so_far()
    rig.until(lambda: [message.data for message in active[-len(expected) :]] == expected)
    assert len({stamp_of(grant) for grant in grants}) == len(grants)


def test_one_grant_per_slot_and_no_reading_outside_its_slot(rig):
    model = load_model("demo")
    grants, markers = rig.record(Header, "grants"), rig.record(MarkerArray, "markers")
    gated = {
        n: rig.record(message_class(model, n, s.gated), f"gated/{n}")
        for n, s in model.sensors.items()
    }
    truths, estimates = (
        rig.record(Odometry, "ground_truth"),
        rig.record(Odometry, "odometry/filtered"),
    )
    enable = rig.record(Bool, "sensors/odometry/enable", qos.LATCHED)
    rig.watch_diagnostics()
    rig.start_all("demo", "simulator")
    rig.matched(gated["odometry"], truths, estimates, markers, grants, enable)
    rig.connected()
    rig.more(grants, 40)
    holder = {stamp_of(grant) // TICK: grant.frame_id for grant in grants}
    assert len(holder) == len(grants)
    for name, messages in gated.items():
        slots = [stamp_of(m) // TICK for m in messages if stamp_of(m) // TICK >= min(holder)]
        assert len(set(slots)) == len(slots)
        assert all(holder[slot] == name for slot in slots)
    true = {stamp_of(m): m.pose.pose.position for m in truths}
    errors = [
        abs(m.pose.pose.position.x - true[stamp_of(m)].x)
        for m in estimates[-30:]
        if stamp_of(m) in true
    ]
    assert np.median(errors) < 0.5
    assert {m.data for m in enable} == {True, False}
    assert {marker.ns for marker in markers[-1].markers} == {"covariance", "sensors", "active"}


@pytest.mark.parametrize(
    "name", [CASES / "paper.yaml", "sonar_ring", "uwb_anchors", "gps_rover", "temperature_network"]
)
def test_model_runs_with_the_simulator_in_a_namespace(rig, name):
    model = load_model(name)
    n, estimates = len(model.states), rig.record(JointState, "/one/estimate")
    truths = rig.record(JointState, "/one/ground_truth/state")
    rig.watch_diagnostics()
    rig.spawn("run", [*COMMAND, "run", str(name), "--sim", "--namespace", "one"])
    rig.until(
        lambda: sum(rig.count(f"one/filter: {s}", "fused") for s in model.scheduled) >= 3 and truths
    )
    rig.more(estimates, 2)
    true = {stamp_of(m): np.array(m.position) for m in truths}
    last = next(m for m in reversed(estimates) if stamp_of(m) in true)
    mean, P = read_state(last, n)
    assert last.name[:n] == list(model.states)
    assert (np.abs(model.wrapped(mean - true[stamp_of(last)])) < 6 * np.sqrt(P.diagonal())).all()
    children = psutil.Process(rig.processes["run"].pid).children()
    assert rig.stop("run") == [0]
    assert len(children) == 4
    assert not any(child.is_running() for child in children)


def test_greedy_decides_while_the_kernels_compile(rig, tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    grants = rig.record(Header, "grants")
    rig.watch_diagnostics()
    rig.start("scheduler", CASES / "paper.yaml")
    rig.matched(grants)
    rig.until(lambda: rig.status("scheduler: planner"))
    seen = rig.more(grants, 50)
    assert set(np.diff([stamp_of(grant) for grant in seen])) == {TICK}
    assert all(grant.frame_id for grant in seen)
    # The status comes only once a second, so it may lag behind the grants.
    rig.until(lambda: rig.count("scheduler: planner", "greedy while starting") >= 50)


def test_scheduler_drives_enable_until_a_gate_does(rig, model_file):
    model, enable = model_file(PLANE), rig.record(Bool, "sensors/a/enable", qos.LATCHED)
    rig.start("scheduler", model, policy="round_robin")
    rig.until(lambda: [m.data for m in enable].count(True) > 3)
    rig.start("gate", model)
    rig.until(
        lambda: (
            [p.node_name for p in rig.node.get_publishers_info_by_topic("/sensors/a/enable")]
            == ["gate"]
        )
    )
    assert {m.data for m in rig.more(enable, 4)} == {True, False}


def test_nodes_that_stop_leave_no_shared_memory_behind(rig):
    rig.watch_diagnostics()
    rig.start_all("demo", "simulator")
    rig.connected()
    # Fast DDS holds a lock file open beside each segment that it owns.
    locks = [
        file.path
        for process in rig.processes.values()
        for file in psutil.Process(process.pid).open_files()
        if re.fullmatch(r"/dev/shm/fast(dds|rtps)_[0-9a-f]+_el", file.path)
    ]
    if not locks:
        pytest.skip("needs the shared memory of Fast DDS")
    # One at a time: when they stop together, Fast DDS can hang before it has cleaned up.
    assert [rig.stop(name) for name in list(rig.processes)] == [[0]] * 4
    assert not [lock for lock in locks if os.path.exists(lock.removesuffix("_el"))]


def test_second_signal_exits_quietly(rig):
    active = rig.record(String, "active_sensor")
    rig.start_all("demo", "simulator")
    rig.until(lambda: active)
    for process in rig.processes.values():
        process.send_signal(signal.SIGINT)
        process.send_signal(signal.SIGTERM)
    assert rig.stop(*rig.processes) == [0] * 4


def test_gate_loads_neither_the_solver_nor_numba():
    code = (
        "import sys, sensor_scheduler.nodes.main, sensor_scheduler.nodes.gate as g, sensor_scheduler as s;"
        "g.Gate(s.load_model('uwb_anchors'));"
        "print([m for m in sys.modules if m.startswith(('numba', 'scipy', 'sensor_scheduler.solver'))])"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "[]\n"


def test_nodes_run_without_the_libraries_that_rosdep_may_lack(rig, tmp_path, monkeypatch):
    for name in ("numba", "rosbags", "mcap"):
        (tmp_path / f"{name}.py").write_text(f"raise ImportError('No module named {name}')")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    rig.watch_diagnostics()
    rig.start_all("patrol", "simulator")
    rig.until(lambda: rig.count("filter: beacon_west", "fused") + rig.count("filter: gps", "fused"))
    rig.until(lambda: "the search needs Numba" in rig.status("scheduler: planner"))
    assert "Greedy stands in" in rig.status("scheduler: planner")


def test_scheduler_warns_of_a_value_that_a_draft_made_up(rig, model_file):
    anchor = f"  d:\n    R: 1\n    range_to: {todo('[0, 0]', 'its anchor')}\nplanner"
    rig.watch_diagnostics()
    rig.start("scheduler", model_file(PLANE.replace("planner", anchor)), policy="greedy")
    rig.until(lambda: "range_to is still the TODO" in rig.status("scheduler: planner"))


def test_demo_prints_its_comparison_and_saves_its_picture(tmp_path):
    command = [*COMMAND, "demo", "--duration", "4"]
    text = subprocess.check_output(command, cwd=tmp_path, text=True, env=os.environ, timeout=200)
    assert all(
        word in text
        for word in ("active:", "receding (live)", "threshold", "fixed_rate", "goal held")
    )
    assert (tmp_path / "demo.png").read_bytes().startswith(b"\x89PNG")


def test_running_nodes_stay_on_the_slot_grid_and_log_nothing():
    result = soak.run(6, quick=True)
    assert result["slots"] > 40
    assert (result["stamps off the grid"], result["exit statuses"]) == (0, [0] * 4)
    assert result["least eigenvalue"] > 0
    assert result["log"] == []
