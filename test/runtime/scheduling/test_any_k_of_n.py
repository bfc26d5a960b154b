"""Three of 37 stations in each slot, which are too many combinations to list."""

import numpy as np
import pytest

from harness.models import model_from
from sensor_scheduler import InfeasibleError, solve
from sensor_scheduler.offline.runs.simulate import simulate
from sensor_scheduler.runtime.policies.constraints import can_hold
from sensor_scheduler.runtime.policies.policy import decide, prepare
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler
from sensor_scheduler.runtime.scheduling.validation import require_feasible

EXCLUSIVE = ["s0", "s1", "s2"]


def stations(policy="receding", **every):
    places = np.random.default_rng(0).random((37, 2))
    Q = np.exp(-3 * np.linalg.norm(places - places[:, None], axis=2))
    sensors = {f"s{i}": {"C": [row], "R": 0.1} | every for i, row in enumerate(np.eye(37).tolist())}
    planner = {"policy": policy, "per_slot": 3, "exclusive": [EXCLUSIVE], "minimise": "estimate"}
    motion = {"A": (0.9 * np.eye(37)).tolist(), "Q": Q.tolist(), "P0": 1}
    return model_from({"tick": 1, "model": motion, "sensors": sensors, "planner": planner})


def run(model, slots):
    ticks = []
    simulate(model, slots, 0, watch=lambda tick, _: ticks.append(tick))
    return ticks


@pytest.mark.parametrize(
    "policy", ["receding", "greedy", "round_robin", "random", "periodic", "paced"]
)
def test_every_policy_keeps_the_constraints_with_three_of_37(policy):
    slots = [set(tick.sensors) for tick in run(stations(policy, cooldown=2, max_gap=16), 36)]
    assert all(len(names) == 3 and len(names & set(EXCLUSIVE)) <= 1 for names in slots)
    for i in range(37):
        gaps = np.diff([-1, *(k for k, names in enumerate(slots) if f"s{i}" in names), len(slots)])
        assert gaps.max() <= 16
        assert gaps[1:-1].min() > 2


def test_planning_three_of_37_beats_round_robin():
    planned, rotated = (
        np.mean([np.trace(tick.covariance) for tick in run(stations(policy), 40)[15:]])
        for policy in ("receding", "round_robin")
    )
    assert planned < 0.95 * rotated


def test_receding_decides_itself_and_leaves_nothing_to_greedy():
    scheduler = Scheduler(stations())
    prepare(scheduler.policy)
    for slot in range(3):
        situation = scheduler.situation(slot)
        choice = decide(scheduler.policy, situation)
        assert len(choice) == 3
        assert scheduler.commit(situation, choice) == choice


def test_a_plugin_can_solve_its_situation():
    problem = Scheduler(stations(max_gap=16)).situation(0).problem
    assert can_hold(problem, solve(problem).schedule[0])
    assert can_hold(problem, ["s36"])
    for names in (["s0", "s1"], ["s4", "s4"], ["s4", "s5", "s6", "s7"], []):
        assert not can_hold(problem, names)


def test_more_readings_due_than_fit_are_refused():
    require_feasible(stations(max_gap=13))
    with pytest.raises(InfeasibleError, match="max_gap: 12"):
        require_feasible(stations(max_gap=12))
