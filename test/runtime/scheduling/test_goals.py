"""The accuracy goal and the power limit, in the token bucket alone and in closed loop."""

import random

import numpy as np
import pytest

from harness.models import model_from
from harness.scenarios import slow_gps
from harness.scenarios.goals import PARKED, ROVER, calm, overspending, with_faults
from sensor_scheduler import ModelError
from sensor_scheduler.offline.runs.loop import Loop
from sensor_scheduler.offline.runs.simulate import simulate
from sensor_scheduler.runtime.gating.gate import Gate
from sensor_scheduler.runtime.grants import GrantWindow
from sensor_scheduler.runtime.health.liveness import misses_allowed
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler
from sensor_scheduler.runtime.token_bucket import TokenBucket
from support import PLANE, model_of


def rover(policy="receding", **goal):
    """A simple policy needs a horizon only to avoid dead ends, and this model has none."""
    horizon = ROVER["planner"]["horizon"] if policy == "receding" else 1
    planner = ROVER["planner"] | {"policy": policy, "goal": goal, "horizon": horizon}
    return model_from(ROVER | {"planner": planner})


@pytest.mark.parametrize(
    "policy", ["receding", "paced", "threshold", "greedy", "round_robin", "random"]
)
def test_every_policy_keeps_the_power_limit_and_leaves_little_unspent(policy):
    model = rover(policy, power=1, reserve=8)
    run = with_faults(model, 600, 1)
    assert 0 < overspending(model, run.holders) <= 8 + 1e-6
    assert sum(model.sensors[name].cost for names, _ in run.holders for name in names) > 0.5 * 120


@pytest.mark.parametrize("seed", range(6))
def test_token_bucket_keeps_any_demand_within_the_power_limit(seed):
    rng, reserve = random.Random(seed), [3.5, 5, 20][seed % 3]
    model = rover(power=2, reserve=reserve)
    bucket, holders = TokenBucket(model), [((), ())] * 500
    for slot in sorted(rng.sample(range(500), 400)):
        bucket.advance_to(slot)
        names = bucket.buy(rng.sample(["gps", "gps", "camera"], 1) * (rng.random() < 0.5))
        holders[slot] = names, bucket.keep_awake(["gps"] * (rng.random() < 0.1))
    assert 0.6 * reserve < overspending(model, holders) <= reserve + 1e-6


@pytest.mark.parametrize("fallback", ["round_robin", "open"])
def test_gate_keeps_the_power_limit_through_restarts_and_its_fallback(fallback):
    gate, goal = Gate(model_from(ROVER), fallback=fallback), rover(power=1, reserve=8)
    holders = []
    for slot in range(600):
        now = slot * 200_000_000
        if slot % 200 < 50:  # Each scheduler starts with a full bucket, and worse.
            gate.hear(
                GrantWindow(f"{slot // 200}", slot + 4, [("gps",)], (), goal.planner.goal), now
            )
        gate.advance(now)
        holders.append((tuple(gate.holders(slot, now)), ()))
    assert overspending(goal, holders) <= 8 + 1e-6
    used = {name for names, _ in holders[60:200] for name in names}
    assert used >= ({"gps", "camera", "wheels"} if fallback == "round_robin" else {"wheels"})


def test_accuracy_holds_under_faults_and_costs_less_where_it_is_looser():
    tight, loose = (with_faults(rover(accuracy=a), 1200, 0) for a in (0.35, 0.7))
    for run, accuracy in ((tight, 0.35), (loose, 0.7)):
        # The margin bridges lost readings, but neither an outage nor the uncertainty after an outlier.
        assert (run.stated[20:] <= accuracy).mean() > 0.94
        assert 0.5 * accuracy < np.median(run.stated)
        assert np.sqrt(np.mean(run.errors**2)) < 1.1 * accuracy
    counts = [sum(len(names) for names, _ in run.holders) for run in (tight, loose)]
    assert counts[1] < 0.7 * counts[0]


def test_cheap_sensor_that_dies_costs_a_few_slots_and_no_lasting_margin():
    sensors = {"gps": {"measures": ["x", "y"], "R": 0.04, "cost": 5}}
    sensors["beacon"] = sensors["gps"] | {"cost": 1}
    document = ROVER | {"sensors": sensors, "simulation": {"outages": {"beacon": [20, 60]}}}
    run = calm(model_from(document).with_planner(**{"goal.accuracy": 0.6}), 500, 0)
    # Each miss before the beacon is quarantined takes four slots to notice and to make up for.
    assert 0 < (run.stated > 0.6).sum() <= 4 * misses_allowed(1.0)
    assert run.stated[400:].max() > 0.45


def test_cheap_speed_is_valued_though_positions_are_further_apart_than_the_horizon():
    ours, theirs = (
        calm(rover(p, power=0.3), 1000, 0).stated[150:] for p in ("receding", "fixed_rate")
    )
    assert np.mean(ours**2) ** 0.5 < 1.05 * np.mean(theirs**2) ** 0.5


def test_parked_rover_buys_no_fixes_and_holds_its_accuracy():
    run = calm(model_from(PARKED), 600, 0)
    fixes, parked = np.array([len(names) for names, _ in run.holders]), run.states[:, 3] == 0
    assert parked.mean() > 0.6
    assert fixes[parked].sum() <= 0.15 * fixes.sum()
    assert (run.stated <= 0.5).mean() >= 0.98


def test_sensor_with_a_warm_up_is_woken_in_time():
    only = ROVER | {"sensors": {"gps": ROVER["sensors"]["gps"] | {"warmup": 8}}}
    model, stated = model_from(only).with_planner(**{"goal.accuracy": 1.0}), []
    simulate(model, 400, 0, watch=lambda t, _: stated.append(t.prior[1][:2, :2].trace() ** 0.5))
    assert 0.9 < max(stated[40:]) <= 1.0


def rest(loop, slots):
    """Run the loop for so many slots, with a rover that stands at the origin."""
    for _ in range(slots):
        for name in ROVER["sensors"]:
            loop.offer(Reading(loop.now, name, np.zeros(2)))
        loop.advance(loop.now + loop.slots.tick)


def test_goal_can_change_while_running_and_is_reported_only_while_it_is_missed():
    loop = Loop(model := rover(accuracy=0.7), lambda _: None)
    for values, problem, most in (
        ({}, "", 0.7),
        ({"goal.accuracy": 0.3}, "", 0.3),
        ({"goal.accuracy": 0.01}, "The accuracy goal of 0.01 is not met", 0.3),
        ({"goal.accuracy": 0.2, "goal.power": 0.2}, "within the power goal", 9),
        ({"goal.accuracy": 0.7}, "", 0.7),
    ):
        loop.scheduler.configure(model.with_planner(**values).planner)
        loop.scheduler.policy.prepare()
        rest(loop, 150)
        goals = loop.scheduler.goals
        assert problem in goals.warning if problem else not goals.warning
        assert goals.variance <= most**2


def test_free_readings_cost_one_each_under_a_goal():
    model = model_of(PLANE.replace("horizon: 4", "horizon: 4, goal: {power: 2, reserve: 3}"))
    assert sum(simulate(model, 300, 0).usage.granted.values()) == pytest.approx(60, abs=4)


@pytest.mark.parametrize(
    ("goal", "message"),
    [
        ("{power: 0}", "goal.power must be above 0"),
        ("{acuracy: 1}", "did you mean accuracy"),
        ("{accuracy: 1, reserve: 2}", "reserve does not apply without a power"),
    ],
)
def test_invalid_goal_is_refused_with_its_cause(goal, message):
    with pytest.raises(ModelError, match=message):
        model_of(PLANE.replace("horizon: 4", f"goal: {goal}"))


@pytest.mark.parametrize("phase", [0, 1])
def test_grants_do_not_fall_in_step_with_the_empty_slots_of_a_slow_sensor(phase):
    model = model_of(PLANE.split("  a:")[0] + "  a: {measures: [x, y], R: 0.04, rate: 5}\n")
    ticks = []
    loop = Loop(model.with_planner(**{"goal.accuracy": 0.6}), ticks.append)
    for slot in range(600):
        if slot % 2 == phase:
            loop.offer(Reading(loop.now, "a", np.random.default_rng(slot).normal(0, 0.2, 2)))
        loop.advance(loop.slots.start(slot + 1))
    assert loop.estimator.counts["a"].used > 0.35 * sum(len(tick.sensors) for tick in ticks)


@pytest.mark.parametrize(("power", "met"), [(15, True), (5, False)])
def test_driver_that_stays_on_is_counted_once_and_does_not_starve_the_others(power, met):
    text = PLANE.replace("R: 0.04", "R: 0.04, warmup: 2").replace("R: ", "cost: 1, R: ")
    scheduler = Scheduler(
        model_of(text).with_planner(policy="round_robin", **{"goal.power": power})
    )
    scheduler.still_on = ["a"]
    granted = [
        scheduler.commit(scheduler.situation(slot), ["abc"[slot // 4 % 3]]) for slot in range(2000)
    ]
    others = sum(names not in ((), ("a",)) for names in granted[-600:]) / 60
    assert others > 1
    assert scheduler.goals.power == pytest.approx(10 + others, rel=0.02)
    assert (scheduler.goals.power < 1.02 * power) == met == scheduler.goals.met
    assert ("do not switch off" in scheduler.goals.warning) != met


def test_misses_of_the_start_up_set_no_margin():
    """The first 28 slots are granted for a rover at rest, but it drives off in an unknown direction."""
    model, variances = model_from(slow_gps.document(26, accuracy=0.7)), []
    loop = Loop(
        model.with_planner(policy="threshold"),
        lambda tick: variances.append(tick.prior[1][:2, :2].trace()),
    )
    rng = np.random.default_rng(0)
    for now in range(0, 20 * 10**9, 10**8):
        loop.advance(now)
        loop.offer(Reading(now, "wheels", rng.normal([1, 0], [0.1, 0.01])))
        loop.offer(Reading(now, "gps", rng.normal([now / 1e9, 0], 0.5)))
    assert sum(variance > 0.7**2 for variance in variances) > 20
    assert loop.scheduler.goals.accuracy.level == pytest.approx(0.7**2, rel=0.02)
