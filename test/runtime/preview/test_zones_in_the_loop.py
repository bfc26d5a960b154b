"""The closed loop in simulation, along paths and through zones."""

import functools

import numpy as np
import pytest

from harness.scenarios.zones import box
from sensor_scheduler.offline.runs import loop
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler
from sensor_scheduler.runtime.simulation.plant import Plant
from support.lane import BEND, DOCK, DOCK_ROUND_THE_BEND, SHED, drive, lane


def held(score, zone):
    return score.zones[zone].met.mean


@functools.cache
def to_the_dock(path, seed):
    return drive(lane({"dock": DOCK}, path=path), 16, seed)


@pytest.fixture
def schedulers(monkeypatch):
    """The schedulers of the runs that follow, each with what it has said so far."""
    made = []

    class Noting(Scheduler):
        def __init__(self, model):
            super().__init__(model)
            self.ever_quarantined, self.foreseen = set(), {}
            made.append(self)

        def commit(self, situation, choice):
            self.ever_quarantined.update(self.quarantined)
            if warning := self.policy.anticipated.warning:
                self.foreseen[situation.slot] = warning
            return super().commit(situation, choice)

    monkeypatch.setattr(loop, "Scheduler", Noting)
    return made


@pytest.mark.parametrize("path", ["plan", None])
@pytest.mark.parametrize("seed", [0, 1])
def test_planner_enters_a_strict_zone_already_accurate(path, seed):
    score, _ = to_the_dock(path, seed)
    assert held(score, "dock") == 1
    assert score.usage.granted["gps"] < 60


def test_expensive_sensor_leads_in_where_the_best_one_for_its_cost_would_not_do(schedulers):
    cheap = {"cell": {"measures": ["x", "y"], "R": 9, "cost": 0.0001}}
    score, _ = drive(lane({"dock": DOCK}, sensors=cheap), 16)
    assert held(score, "dock") == 1
    assert not schedulers[0].foreseen


def test_threshold_knows_only_the_zone_that_it_is_in():
    score, slots = drive(lane({"dock": DOCK | {"accuracy": 0.15}}, policy="threshold"), 16)
    assert not any(sensors for sensors, state in slots if 14 < state[0] < 22)
    assert held(score, "dock") < 1


def test_path_shows_a_zone_round_a_bend():
    score, _ = drive(lane({"dock": DOCK_ROUND_THE_BEND}, BEND), 13)
    assert next(point.sigma for point in score.plot_data.trace if point.goal == 0.25) < 0.25


def test_path_saves_the_readings_for_a_zone_that_the_robot_turns_away_from():
    along, straight_on = (drive(lane({"dock": DOCK}, BEND, path=p), 15)[0] for p in ("plan", None))
    assert along.met.mean == straight_on.met.mean == 1
    assert along.usage.granted["gps"] < straight_on.usage.granted["gps"] / 2


@pytest.mark.parametrize("seed", [0, 1])
def test_planner_gets_through_a_blind_zone_and_spends_nothing_in_it(schedulers, seed):
    model = lane({"shed": SHED})
    score, slots = drive(model, 28, seed)
    assert held(score, "shed") == 1
    assert score.met.mean > 0.99
    inside = [sensors for sensors, state in slots if model.zones[0].contains(state[None])[0]]
    assert len(inside) > 35
    assert not any(inside)
    assert (schedulers[0].ever_quarantined, schedulers[0].foreseen) == (set(), {})


@pytest.mark.parametrize("policy", ["threshold", "greedy", "round_robin", "fixed_rate"])
def test_no_policy_quarantines_a_blind_sensor_and_all_use_it_again(schedulers, policy):
    _, slots = drive(lane({"shed": SHED}, policy=policy, horizon=1), 30)
    assert not schedulers[0].ever_quarantined
    assert not any(sensors for sensors, state in slots if 32 < state[0] < 36)
    assert any(sensors for sensors, state in slots if state[0] > 38)


def test_zone_that_no_schedule_gets_through_is_named_beforehand_and_costs_little(schedulers):
    tunnel = SHED | {"polygon": box(30, -20, 90, 20)}
    score, slots = drive(lane({"tunnel": tunnel}), 20)
    first, warning = next(iter(schedulers[0].foreseen.items()))
    assert "The accuracy goal of 1 will be missed in the zone tunnel" in warning
    assert slots[first][1][0] < 20
    assert score.usage.granted["gps"] < 120


def test_zone_keeps_a_sensor_on():
    lidar = {"lidar": {"measures": ["yaw"], "R": 1, "cost": 1, "warmup": 5}}
    zones = {"gateway": {"polygon": box(10, -3, 16, 3), "keep_on": ["lidar"]}}
    score, slots = drive(lane(zones, sensors=lidar), 12)
    assert score.met.mean == 1, "the GPS has to read before the lidar takes every slot"
    assert all("lidar" in sensors for sensors, state in slots if 10 <= state[0] <= 16)
    assert not any("lidar" in sensors for sensors, state in slots if not 7 < state[0] < 19)


class Misleading(Plant):
    def __init__(self, model, change):
        super().__init__(model, 0)
        self._change = change

    def step(self):
        sample = super().step()
        return sample if sample.path is None else sample._replace(path=self._change(sample.path))


@pytest.mark.parametrize("change", [lambda p: p[:0], lambda p: p + 50, lambda p: p * np.inf])
@pytest.mark.filterwarnings("ignore:invalid value encountered in multiply")
def test_unusable_path_gives_the_schedule_of_none(change):
    model = lane({"dock": DOCK})
    misled = drive(model, 16, plant=Misleading(model, change))[1]
    without = to_the_dock(None, 0)[1]
    assert [sensors for sensors, _ in misled] == [sensors for sensors, _ in without]


def test_path_tells_when_a_beacon_will_come_within_reach():
    """The cheap beacon lies round the bend, so a planner that knows of it need not wake the GPS."""
    beacon = {"beacon": {"range_to": [24, 14], "R": 0.01, "reach": 12, "cost": 0.001}}
    model = lane({}, BEND, sensors=beacon)
    scheduler = loop.Loop(model, lambda tick: None).scheduler
    scheduler.tracker.offer(loop.Announcement(0, "map", np.array([[0, 0], *BEND], float), 40.0))
    scheduler.tracker.observe(0, model.x0, model.P0)
    scheduler.configure(model.planner)  # This drops the preview that was made without the path.
    preview = scheduler.situation(max(scheduler.grants) + 1).preview
    reached = preview.exact.rules.available[:, preview.exact.names.index("beacon")]
    places = preview.states[: len(reached)][reached]
    assert places[:, 0] == pytest.approx(20, abs=0.01)
    assert places[[0, -1], 1] == pytest.approx([14 - 11.3, 14 + 11.3], abs=3.5)
