"""`threshold` and `paced`, their margin, and that the planner does not lose to them in the model."""

import numpy as np
import pytest

from harness.models import PAPER, model_from
from harness.scenarios.goals import ROVER, spending
from sensor_scheduler import ModelError, load_model
from sensor_scheduler.runtime.policies.pacing import Pacing
from sensor_scheduler.runtime.policies.policy import decide, prepare
from sensor_scheduler.runtime.scheduling.accuracy import MISSES, WINDOW, SafetyMargin
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler
from support import RANDOM_WALK, model_of

WALK = RANDOM_WALK.replace("sensors:\n", "sensors:\n  dear: {measures: [x], R: 0.001, cost: 3}\n")
MOVING = ROVER | {"model": ROVER["model"] | {"x0": [0, 0, 1, 0]}}


def in_the_model(model, slots):
    """The holders and the variance of each slot, where every reading is as the model expects."""
    if model.planner.policy != "receding":  # It needs a horizon only for dead ends, and has none.
        model = model.with_planner(horizon=1)
    scheduler, holders, variances = Scheduler(model), [], []
    prepare(scheduler.policy)
    for slot in range(slots):
        situation = scheduler.situation(slot)
        holders.append(scheduler.commit(situation, decide(scheduler.policy, situation)))
        variances.append(np.vdot(model.state_weights, situation.covariance))
    return holders, np.array(variances)


def test_paced_reads_the_best_sensor_for_its_cost_at_an_even_pace():
    holders, _ = in_the_model(model_of(WALK % "policy: paced, goal: {power: 0.125}"), 200)
    assert set(holders) == {(), ("good",)}
    assert set(np.diff([slot for slot, names in enumerate(holders) if names][-15:])) == {8}


@pytest.mark.parametrize(("options", "level"), [("", 1.0), (", options: {level: 0.8}", 0.64)])
def test_threshold_reads_at_the_last_moment(options, level):
    model = model_of(WALK % f"policy: threshold, goal: {{accuracy: 1}}{options}")
    holders, variances = in_the_model(model, 100)
    assert set(holders) == {(), ("good",)}
    assert level - 0.1 < variances.max() <= level


@pytest.mark.parametrize("level", ["0", "1.5", "high"])
def test_invalid_level_is_refused(level):
    with pytest.raises(ModelError, match=r"planner.options.*level"):
        Scheduler(model_of(WALK % f"policy: threshold, options: {{level: {level}}}"))


@pytest.mark.parametrize(
    ("model", "power"),
    [(MOVING, 0.3), (MOVING, 2), (PAPER, 2), (PAPER, 5)],
    ids=lambda value: value if isinstance(value, (int, float)) else "",
)
def test_planner_does_not_lose_to_the_even_pace_in_the_model(model, power):
    model = load_model(model) if model is PAPER else model_from(model)
    model = model.with_planner(horizon=10, **{"goal.power": power})
    ours, theirs = (
        in_the_model(model.with_planner(policy=policy), 500)[1][100:].mean()
        for policy in ("receding", "paced")
    )
    assert ours**0.5 <= 1.02 * theirs**0.5


@pytest.mark.parametrize(("accuracy", "warmup"), [(0.35, 3), (0.7, 3), (0.7, 25)])
def test_planner_does_not_lose_to_the_threshold_in_the_model(accuracy, warmup):
    model = model_from(MOVING).with_planner(**{"goal.accuracy": accuracy})
    if warmup > 3:  # Then the GPS is the only source of positions.
        sensors = {"gps": ROVER["sensors"]["gps"] | {"warmup": warmup, "cost": 0.5}}
        model = model_from(MOVING | {"sensors": sensors}).with_planner(
            **{"goal.accuracy": accuracy}
        )
    energy = {}
    for policy in ("receding", "threshold"):
        holders, variances = in_the_model(model.with_planner(policy=policy), 600)
        assert variances[20:].max() <= 1.01 * accuracy**2
        energy[policy] = spending(model, [(names, ()) for names in holders]).sum()
    assert energy["receding"] <= 1.02 * energy["threshold"]


def test_rollouts_look_beyond_a_short_horizon():
    """Q T / 2 + cost / T is least at T = 100 slots."""
    text = WALK.replace("cost: 1}", "cost: 500}").replace("cost: 3", "cost: 5000")
    holders, _ = in_the_model(model_of(text % "horizon: 3, allow_idle: true"), 700)
    pauses = np.diff([slot for slot, names in enumerate(holders) if names])
    assert pauses[-3:] == pytest.approx(100, rel=0.15)


def test_margin_settles_at_the_quantile_of_the_forecast_errors():
    margin, missed, shares = SafetyMargin(), [], []
    for ratio in np.exp(np.random.default_rng(0).normal(0, 0.1, 20_000)):
        missed.append(ratio * margin.share > 1)
        shares.append(margin.share)
        margin.note(ratio * margin.share, margin.share)
    assert np.mean(missed) == pytest.approx(0.01, abs=0.003)
    assert np.median(shares) == pytest.approx(np.exp(-0.1 * 2.326), rel=0.02)


def test_margin_ignores_a_brief_fault_and_forgets_a_long_one():
    margin = SafetyMargin()
    for _ in range(MISSES):
        margin.note(50.0, 1.0)
    assert margin.share == 1
    margin.note(50.0, 1.0)
    assert margin.share == 0.5
    for _ in range(WINDOW):
        margin.note(0.9, 1.0)
    assert margin.share == 1


@pytest.mark.parametrize(("P0", "unsearched"), [(400, True), (0.01, False)])
def test_simple_rule_decides_while_the_position_is_too_uncertain_to_linearise(P0, unsearched):
    model = model_of(
        f"tick: 0.1\nmodel: {{motion: constant_velocity, process_noise: 0.5, P0: {{x: {P0}, y: {P0}}}}}\n"
        "sensors: {a: {range_to: [9, 1], R: 0.01}, b: {range_to: [9, -1], R: 0.01}}\n"
        "planner: {state_weights: {x: 1, y: 1}, goal: {power: 1}}"
    )
    scheduler = Scheduler(model)
    prepare(scheduler.policy)
    decide(scheduler.policy, scheduler.situation(0))
    assert (scheduler.policy.epsilon is None) == unsearched


def test_planner_leaves_no_power_unused_even_if_it_overvalues_energy(monkeypatch):
    monkeypatch.setattr(Pacing, "weight", lambda *_: 1e-4)
    model = model_of(WALK % "goal: {power: 0.125}")
    holders, _ = in_the_model(model, 300)
    assert spending(model, [(names, ()) for names in holders])[20:].mean() > 0.115
