"""Live nodes report and survive dead peers, silent sensors and bad clocks."""

import signal

import numpy as np
from geometry_msgs.msg import PoseWithCovarianceStamped
from sensor_msgs.msg import JointState
from std_msgs.msg import Bool, Header, String
from std_srvs.srv import Trigger

from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from support import PLANE, SECOND, TICK


class Sensors:
    """Drivers that all read the same value twice a slot, until told to be silent."""

    def __init__(self, rig, clock=None):
        self.silent, self.value, self._clock = set(), 1.0, clock or rig.now
        self._rng = np.random.default_rng(0)
        self._publishers = {
            name: rig.node.create_publisher(JointState, f"raw/{name}", qos.BEST_EFFORT)
            for name in "abc"
        }
        self.gated = {name: rig.record(JointState, f"gated/{name}") for name in "abc"}
        self.estimates = rig.record(JointState, "estimate")
        rig.node.create_timer(0.04, self._publish)

    def _publish(self):
        header = Header(stamp=to_time(self._clock()))
        for name, publisher in self._publishers.items():
            if name not in self.silent:
                # A driver that repeats its value exactly would count as frozen.
                value = self.value * (name != "c") + 1e-6 * self._rng.normal()
                publisher.publish(JointState(header=header, position=[value] * 2))

    def settle(self, rig, value):
        """Move the plant, and wait for the estimate to follow."""
        self.value, first = value, len(self.estimates)
        rig.until(
            lambda: self.estimates[first:] and abs(self.estimates[-1].position[0] - value) < 0.1
        )

    def assert_sound(self):
        slots = [stamp_of(m) // TICK for messages in self.gated.values() for m in messages]
        assert len(slots) == len(set(slots)) > 10
        assert np.isfinite([m.position for m in self.estimates]).all()


def test_each_node_can_be_killed_and_the_system_heals(rig, model_file):
    model, sensors, grants = model_file(PLANE), Sensors(rig), rig.record(Header, "grants")
    enable = rig.record(Bool, "sensors/b/enable", qos.LATCHED)
    rig.watch_diagnostics()
    rig.start_all(model)
    sensors.settle(rig, 1.0)

    rig.stop("scheduler", how=signal.SIGKILL)
    rig.until(lambda: "falling back to round_robin" in rig.status("gate"))
    assert all(rig.more(messages, 2) for messages in sensors.gated.values())
    assert {m.data for m in rig.more(enable, 3)} == {True, False}
    sensors.settle(rig, 2.0)
    rig.start("scheduler", model)
    rig.until(lambda: rig.status("gate") == "OK")

    rig.stop("filter", how=signal.SIGKILL)
    rig.until(lambda: "Nothing comes from the filter" in rig.status("scheduler: planner"))
    assert all(grant.frame_id for grant in rig.more(grants, 10))
    rig.start("filter", model)
    sensors.settle(rig, 30.0)

    rig.stop("gate", how=signal.SIGKILL)
    rig.until(lambda: "a" in rig.status("scheduler: planner", "benched"))
    rig.start("gate", model)
    sensors.settle(rig, 31.0)
    rig.until(lambda: not rig.status("scheduler: planner", "benched"))
    sensors.assert_sound()


def test_silent_sensor_is_reported_quarantined_and_readmitted(rig, model_file):
    sensors, grants = Sensors(rig), rig.record(Header, "grants")
    rig.watch_diagnostics()
    rig.start_all(model_file(PLANE.replace("[vx, vy], R: 0.01", "[vx, vy], R: 9")))
    rig.until(lambda: len(sensors.gated["a"]) > 20 and rig.status("scheduler: planner") == "OK")
    sensors.silent, silenced = {"a"}, rig.now() // TICK
    rig.more(grants, 80)
    wasted = np.array(
        [
            stamp_of(g) // TICK
            for g in grants
            if g.frame_id == "a" and stamp_of(g) // TICK > silenced
        ]
    )
    probes = (np.diff(wasted) >= 5).sum()
    assert probes >= 2
    assert len(wasted) - probes <= 10
    assert rig.status("gate: a") == "a: /raw/a has a publisher, but is silent"
    assert rig.status("filter: a") == "Not fused lately: nothing arrives"
    sensors.silent = set()
    rig.more(sensors.gated["a"], 15)
    rig.until(
        lambda: rig.status("scheduler: planner", "benched") == "" and rig.status("gate: a") == "OK"
    )
    sensors.assert_sound()


def test_driver_on_another_clock_is_named_until_it_is_corrected(rig, model_file):
    ahead = [2 * SECOND]
    Sensors(rig, lambda: rig.now() + ahead[0])
    rig.watch_diagnostics()
    rig.start("gate", model_file(PLANE))
    rig.until(lambda: "stamp in the future" in rig.status("gate: a"))
    ahead[0] = 0
    rig.until(lambda: rig.status("gate: a") == "OK")
    assert rig.log.count("a: dropping readings, stamp in the future") == 1


def test_filter_warns_of_a_sensor_that_disagrees_and_of_being_lost(rig, model_file):
    sensors, text = Sensors(rig), PLANE.replace("[vx, vy]", "[x, y], offset: 1e7")
    rig.start_all(model_file(text), policy="round_robin")
    rig.until(lambda: "c: disagrees with" in rig.log)
    sensors.settle(rig, 1.0)
    earlier = rig.log.count("was lost")
    sensors.settle(rig, 5000.0)  # Further than any wait could widen the covariance.
    rig.until(lambda: rig.log.count("was lost") > earlier)
    sensors.assert_sound()


def test_nodes_wait_for_a_missing_clock_and_follow_one_that_jumps_back(rig, model_file):
    rig.watch_diagnostics()
    rig.start_all(model_file(PLANE), use_sim_time=True)
    rig.until(lambda: rig.log.count("nothing arrives on /clock") == 3)
    time = [500 * SECOND]

    def run_clock():
        time[0] += TICK // 5
        rig.set_clock(time[0])

    rig.set_clock(time[0], readers=3)
    rig.node.create_timer(0.02, run_clock)
    sensors = Sensors(rig, lambda: time[0])
    for start, value in ((400, 5.0), (300, -5.0), (1, 2.0)):
        sensors.settle(rig, value)
        rig.more(sensors.gated["a"], 4)
        time[0] = start * SECOND
    sensors.settle(rig, 7.0)
    assert stamp_of(sensors.estimates[-1]) < 100 * SECOND
    assert (
        rig.log.count("nothing arrives on /clock")
        == 2 * rig.log.count("No longer so: use_sim")
        == 6
    )
    sensors.assert_sound()


def test_pose_can_be_set_and_reset(rig, model_file):
    estimates = rig.record(JointState, "estimate")
    rig.start("filter", model_file(PLANE))
    poses, pose = (
        rig.publisher(PoseWithCovarianceStamped, "initialpose"),
        PoseWithCovarianceStamped(),
    )
    for frame, x, logged in (
        ("elsewhere", 9.0, "not map"),
        ("map", float("nan"), "not finite"),
        ("map", 4.0, ""),
    ):
        pose.header.frame_id, pose.pose.pose.position.x = frame, x
        timer = rig.node.create_timer(0.1, lambda: poses.publish(pose))
        rig.until(
            lambda logged=logged: logged in rig.log if logged else estimates[-1].position[0] == 4
        )
        timer.cancel()
    rig.more(estimates, 3)
    assert {m.position[0] for m in estimates} == {0, 4}
    assert rig.call(Trigger, "reset", server="filter").success
    rig.until(lambda: estimates[-1].position[0] == 0)


def test_lifecycle_is_left_to_a_manager_without_autostart(rig, model_file):
    active = rig.record(String, "active_sensor")
    rig.start("scheduler", model_file(PLANE), autostart=False, policy="greedy")

    assert rig.change_state("scheduler", "CONFIGURE")
    assert not rig.node.count_publishers("/active_sensor")
    assert rig.change_state("scheduler", "ACTIVATE")
    rig.more(active, 3)
    assert not rig.change_state("scheduler", "CONFIGURE")  # Invalid while it is active.
    assert rig.change_state("scheduler", "DEACTIVATE", "CLEANUP")
    rig.until(lambda: not rig.node.count_publishers("/active_sensor"))
    assert rig.change_state("scheduler", "CONFIGURE", "ACTIVATE")
    assert rig.more(active, 3)[-1].data


def test_clock_skew_between_hosts_is_reported(rig, model_file):
    model = model_file(PLANE)
    rig.watch_diagnostics()
    rig.start("gate", model, sensors="a")
    rig.start("scheduler", model, use_sim_time=True, policy="greedy")
    rig.set_clock(rig.now() - 2 * SECOND)
    rig.node.create_timer(0.01, lambda: rig.set_clock(rig.now() - 2 * SECOND))
    rig.until(lambda: "synchronise the clocks" in rig.status("gate: clock"))
    rig.until(lambda: abs(float(rig.status("gate: clock", "skew")) - 2) < 0.1)
