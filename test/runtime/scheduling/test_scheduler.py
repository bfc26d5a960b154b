"""The scheduler in closed loop: its cost, its constraints, and sensors that fail."""

import numpy as np
import pytest

from harness.scenarios import endurance
from sensor_scheduler import InfeasibleError, load_model
from sensor_scheduler.offline.runs.loop import Loop
from sensor_scheduler.offline.runs.simulate import simulate
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler
from support import CASES, PLANE, model_of

POLICIES = (
    "receding",
    "greedy",
    "round_robin",
    "random",
    "periodic",
    "fixed_rate",
    "threshold",
    "paced",
)


def schedule(model, slots, works=lambda name, slot: True, noise=lambda name: None):
    """The holders of each slot, for a plant at rest whose sensors work when told to."""
    holders = []
    loop = Loop(model, lambda tick: holders.append(tick.sensors))
    for slot in range(slots):
        for name, sensor in model.sensors.items():
            if works(name, slot):
                loop.offer(
                    Reading(loop.slots.start(slot), name, np.zeros(sensor.size), noise(name))
                )
        loop.advance(loop.slots.start(slot + 1))
    return holders


def slots_of(holders, name):
    return np.array([slot for slot, names in enumerate(holders) if name in names])


def test_papers_example_keeps_its_cost_in_closed_loop():
    assert simulate(load_model(CASES / "paper.yaml"), 340, 0, skip=10).costs.objective.mean <= 18.0


def test_looking_ahead_pays_in_the_demo():
    model = load_model("demo")
    cost = {
        p: simulate(model.with_planner(policy=p), 400, 0, skip=5).costs.objective.mean
        for p in POLICIES[:3]
    }
    assert cost["receding"] < 0.7 * min(cost["greedy"], cost["round_robin"])


def test_terminal_cost_makes_up_for_a_short_horizon():
    short = load_model("demo").with_planner(horizon=3)
    with_it, without = (
        simulate(short.with_planner(terminal_cost=t), 400, 0, skip=5) for t in (True, False)
    )
    assert with_it.costs.objective.mean < 0.7 * without.costs.objective.mean


@pytest.mark.parametrize("policy", POLICIES)
def test_every_policy_keeps_the_constraints_across_ticks(policy):
    text = PLANE.replace("0.04", "0.04, cooldown: 2").replace("0.09", "9, max_gap: 7")
    text = text.replace("0.01", "0.01, available: [1, 1, 0]").replace(
        "horizon: 4", "horizon: 4, allow_idle: true"
    )
    holders = schedule(model_of(text).with_planner(policy=policy), 200)
    assert max(map(len, holders)) == 1
    assert np.diff(slots_of(holders, "a")).min() >= 3
    assert np.diff([-1, *slots_of(holders, "b"), 200]).max() <= 7
    assert not (slots_of(holders, "c") % 3 == 2).any()


@pytest.mark.parametrize("policy", POLICIES)
def test_exclusive_groups_never_share_a_slot(policy):
    model, seen = load_model("sonar_ring").with_planner(policy=policy, horizon=2), []
    simulate(model, 60, 0, watch=lambda tick, _: seen.append(set(tick.sensors)))
    assert max(map(len, seen)) == 2
    assert not any(set(group) <= names for names in seen for group in model.planner.exclusive)


@pytest.mark.parametrize("policy", POLICIES)
@pytest.mark.parametrize(("tick", "slots"), [("0.1", 600), ("0.01", 900)])
def test_dead_sensor_loses_its_slots_is_probed_and_comes_back(policy, tick, slots):
    """Each run goes on after the outage for the longest pause between probes, and 100 slots more."""
    model = model_of(
        PLANE.replace("tick: 0.1", f"tick: {tick}").replace("[vx, vy], R: 0.01", "[x, y], R: 1")
    )
    holders = schedule(
        model.with_planner(policy=policy),
        slots,
        lambda name, slot: name != "a" or not 50 <= slot < 450,
    )
    granted = slots_of(holders, "a")
    dead = granted[(granted >= 50) & (granted < 450)]
    probes = dead[1:][np.diff(dead) > 8]
    assert 2 <= len(probes) <= 20
    assert len(dead) - len(probes) <= 10
    assert (granted >= slots - 100).sum() >= 20


def test_max_gap_of_a_dead_sensor_does_not_stop_the_others():
    model = model_of(PLANE.replace("0.04", "0.04, max_gap: 2").replace("0.09", "0.09, cooldown: 1"))
    holders = schedule(model, 200, lambda name, slot: name == "b")
    assert len(slots_of(holders[100:], "b")) >= 40
    assert np.diff(slots_of(holders, "b")).min() >= 2


def test_planner_learns_the_noise_that_messages_report():
    model = model_of(PLANE.replace("[vx, vy], R: 0.01", "[x, y], R: 1"))
    holders = schedule(model, 80, noise=lambda name: 50 * np.eye(2) if name == "a" else None)
    assert holders[0] == ("a",)
    assert set(holders[10:]) == {("b",)}


def test_planner_counts_on_an_always_on_sensor_only_while_it_delivers():
    text = PLANE.replace("0.04", "0.04, cost: 0.05").replace("0.09", "1e-4, always_on: true")
    model = model_of(
        text.replace("0.01", "9, cost: 1").replace("horizon: 4", "horizon: 4, allow_idle: true")
    )
    holders = schedule(model, 200, lambda name, slot: name != "b" or slot < 100)
    assert not any(holders[10:100])
    assert len(slots_of(holders[100:], "a")) > 5


def test_scheduler_without_a_filter_plans_on_from_its_own_covariance():
    scheduler = Scheduler(model_of(PLANE).with_planner(policy="greedy"))
    for slot in range(300):
        situation = scheduler.situation(slot)
        scheduler.commit(situation, None)
    assert situation.covariance.trace() < 0.2
    assert not scheduler.quarantined


def test_conflicting_constraints_are_refused_before_running():
    with pytest.raises(InfeasibleError, match=r"a.max_gap: 1, b.max_gap: 5"):
        Scheduler(
            model_of(PLANE.replace("0.04", "0.04, max_gap: 1").replace("0.09", "0.09, max_gap: 5"))
        )


@pytest.mark.parametrize("document", [endurance.MODEL, endurance.UNICYCLE])
def test_invariants_hold_under_random_faults(document):
    result = endurance.run(2500, document)
    events = "blackout", "clock jump", "filter reset", "policy changed"
    assert not result["violations"]
    assert set(result["faults"]) >= {*endurance.FAULTS, *events}
    assert np.median(result["median error by tenth"]) < 0.5


def test_steadily_late_sensor_keeps_its_slots():
    text = PLANE.replace("tick: 0.1", "tick: 0.02").replace("0.09", "90").replace("0.01", "90")
    holders = []
    loop = Loop(
        model_of(text).with_planner(policy="greedy"), lambda tick: holders.append(tick.sensors)
    )
    for slot in range(400):
        loop.advance(loop.slots.start(slot))
        for name in "abc":
            loop.offer(Reading(loop.slots.start(slot - 8), name, np.zeros(2)))
    assert set(holders[200:]) == {("a",)}
