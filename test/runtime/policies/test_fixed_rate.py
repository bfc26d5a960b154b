"""The policy `fixed_rate`, and the tuning of its periods and bursts."""

import itertools
from dataclasses import replace

import numpy as np
import pytest

from sensor_scheduler import ModelError, load_model
from sensor_scheduler.offline.runs.simulate import simulate
from sensor_scheduler.runtime.policies.policy import decide, prepare
from sensor_scheduler.runtime.policies.rate_tuning import tune
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler
from support import PLANE, model_of

WALK = """
tick: 1
model: {states: [p, q], A: [[1, 0], [0, 1]], Q: [0.01, 0.04], P0: 0.1}
sensors:
  a: {measures: [p], R: 1e-4, cost: 2}
  b: {measures: [q], R: 1e-4, cost: 2}
  useless: {measures: [p], R: 1e4, cost: 2}
planner: {allow_idle: true}
"""


def fixed(model, seed=0, **options):
    planner = replace(model.planner, policy="fixed_rate", seed=seed, options=options)
    return replace(model, planner=planner)


def grants(model, slots):
    """The holders of each slot. There is no filter, so no sensor is quarantined."""
    scheduler = Scheduler(model)
    prepare(scheduler.policy)
    situations = map(scheduler.situation, range(slots))
    return [scheduler.commit(s, decide(scheduler.policy, s)) for s in situations]


def test_periods_of_random_walks_are_those_of_the_formula():
    """Q T / 2 + cost / T is least at T = sqrt(2 cost / Q)."""
    assert tune(model_of(WALK)).periods == pytest.approx({"a": 20, "b": 10}, rel=0.12)


def test_power_is_shared_as_the_square_root_of_the_noise():
    periods = tune(model_of(WALK).with_planner(**{"goal.power": 0.15})).periods
    assert sum(2 / period for period in periods.values()) == pytest.approx(0.15, rel=1e-3)
    assert periods == pytest.approx({"a": 40, "b": 20}, rel=0.2)


def test_accuracy_is_kept_without_much_to_spare():
    model, errors = load_model("demo").with_planner(**{"goal.accuracy": 0.25}), []
    W = model.state_weights
    simulate(fixed(model), 700, 1, watch=lambda tick, _: errors.append(np.vdot(W, tick.prior[1])))
    assert 0.2 < np.quantile(errors[50:], 0.98) ** 0.5 <= 0.255


def test_tuning_does_as_well_as_periods_found_by_trial_on_the_demo():
    demo = load_model("demo")
    by_trial = {"gps": 80, "beacon_west": 16, "beacon_east": 16, "odometry": 2}
    ours, theirs = (
        simulate(model, 1200, 0, skip=5).costs.objective.mean
        for model in (fixed(demo), fixed(demo, periods=by_trial))
    )
    assert ours <= 1.005 * theirs


def test_tuning_allows_for_the_noise_of_a_moving_robot():
    text = """
tick: 0.1
model: {motion: constant_velocity, process_noise: 0.5, P0: 0.1}
sensors:
  gps: {measures: [x, y], R: 0.01, cost: 0.2}
  wheels: {measures: [vx, vy], R: 1e-4, always_on: true, relative_noise: SHARE}
planner: {allow_idle: true, state_weights: {x: 1, y: 1}}
simulation: {route: [[9, 0], [0, 9]], speed: 2}
"""
    exact, slipping = (
        tune(model_of(text.replace("SHARE", share)), polish=False).periods
        for share in ("0.001", "0.3")
    )
    assert slipping["gps"] < 0.6 * exact["gps"]


def test_robot_with_a_long_tick_is_tuned_among_its_landmarks():
    sensors = "".join(
        f"  s{i}: {{range_to: {point}, R: 0.3}}\n"
        for i, point in enumerate([[30, 0], [0, 30], [-30, 0], [0, -30]])
    )
    text = f"""
tick: 2
model: {{motion: unicycle, process_noise: [0.05, 0.01, 0.001], P0: 1}}
planner: {{state_weights: {{x: 1, y: 1}}, goal: {{power: 0.25}}}}
sensors:
  odom: {{measures: [vx, wz], R: [0.005, 1e-4], always_on: true}}
{sensors}"""
    periods = tune(model_of(text), polish=False).periods
    rates = {name: 1 / period for name, period in periods.items()}
    along_x, along_y = (rates.get(a, 0) + rates.get(b, 0) for a, b in (("s0", "s2"), ("s1", "s3")))
    assert along_x == pytest.approx(along_y, rel=0.3)


@pytest.mark.parametrize("even", [False, True])
def test_fractional_periods_are_kept_without_collisions_in_any_phase(even):
    model, periods = model_of(WALK), {"a": 2.5, "b": 3.7}
    runs = [grants(fixed(model, seed, periods=periods, even=even), 370) for seed in range(3)]
    assert len(set(map(tuple, runs))) > 1
    for run in runs:
        assert max(map(len, run)) == 1
        assert [run.count((name,)) for name in model.scheduled] == pytest.approx(
            [149, 101, 0], abs=1.5
        )


def test_equal_periods_take_turns_evenly():
    model = model_of(WALK)
    run = grants(fixed(model, 1, periods=dict.fromkeys(model.scheduled, 12), even=True), 120)
    read = [slot for slot, names in enumerate(run) if names and slot > 12]
    assert set(np.diff(read)) == {4}
    assert len({run[slot] for slot in read[:3]}) == 3


def test_slow_sensor_opens_the_run_whatever_its_phase():
    for seed in range(3):
        assert grants(fixed(model_of(WALK), seed, periods={"a": 2, "b": 500}), 1) == [("b",)]


def test_schedule_does_not_depend_on_the_covariance():
    model = fixed(model_of(WALK), periods={"a": 7, "b": 3})
    assert grants(model, 50) == grants(replace(model, P0=1e6 * model.P0), 50)


def test_max_gap_overrides_the_periods():
    text = PLANE.replace("0.04", "0.04, max_gap: 3, cooldown: 2").replace("0.09", "9, max_gap: 4")
    run = grants(fixed(model_of(text), periods={"c": 1}), 120)
    for name, gap in (("a", 3), ("b", 4)):
        assert np.diff([-1, *(k for k, names in enumerate(run) if name in names), 120]).max() <= gap


def test_tuned_rates_of_a_thousand_sensors_fill_the_slots():
    sensors = "".join(f"  s{i}: {{measures: [x, y], R: {1 + i % 7}}}\n" for i in range(1000))
    model = model_of(
        f"tick: 1\nmodel: {{motion: constant_velocity, process_noise: 1}}\nsensors:\n{sensors}"
    )
    rates = np.array([1 / period for period in tune(model).periods.values()])
    assert rates.sum() == pytest.approx(1, rel=0.01)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"periods": 3}, "slots per sensor"),
        ({"periods": {"z": 3}}, "names z"),
        ({"periods": {"a": 0.5}}, "periods.a must be at least 1"),
        ({"periods": {"a": float("nan")}}, "periods.a must be a finite number"),
        ({"periods": {}, "even": 2}, "true or false"),
    ],
)
def test_bad_periods_are_refused(options, cause):
    with pytest.raises(ModelError, match=cause):
        Scheduler(fixed(model_of(WALK), **options))


@pytest.mark.parametrize("even", [False, True])
def test_burst_is_unbroken_and_comes_once_per_period(even):
    model = fixed(model_of(WALK), periods={"a": 20, "b": 10}, bursts={"a": 4}, even=even)
    run = grants(model, 240)[40:]
    turns = [len(list(slots)) for names, slots in itertools.groupby(run) if names == ("a",)]
    assert set(turns[1:-1]) == {4}
    assert [run.count((name,)) for name in "ab"] == pytest.approx([40, 20], abs=3)


def test_periods_and_bursts_can_be_given_in_a_model_file():
    options = "options: {periods: {a: 20}, bursts: {a: 3}, even: false}"
    model = model_of(WALK.replace("allow_idle", f"policy: fixed_rate, {options}, allow_idle"))
    assert grants(model, 60) == grants(fixed(model, periods={"a": 20}, bursts={"a": 3}), 60)


def test_tuned_rates_reach_the_accuracy_from_a_large_initial_error():
    text = WALK.replace("Q: [0.01, 0.04], P0: 0.1", "Q: 0, P0: 100").replace("1e-4", "1")
    periods = tune(model_of(text).with_planner(**{"goal.accuracy": 0.3}), polish=False).periods
    assert max(periods["a"], periods["b"]) < 200


def test_tuner_shares_a_warm_up_among_a_burst_of_readings():
    text = """
tick: 1
model: {states: [p], A: [[1]], Q: 0.01, P0: 0.1}
sensors: {gps: {measures: [p], R: 1, cost: 1, warmup: WARMUP}}
planner: {goal: {power: 0.5}}
"""
    assert tune(model_of(text.replace("WARMUP", "0")), polish=False).bursts == {}
    periods, _, bursts = tune(model_of(text.replace("WARMUP", "8")), polish=False)
    assert bursts["gps"] >= 4
    assert (8 + bursts["gps"]) / periods["gps"] == pytest.approx(0.5, rel=0.01)


@pytest.mark.parametrize(
    ("bursts", "cause"),
    [
        (3, "bursts must give a number of slots per sensor"),
        ({"z": 3}, "bursts names z"),
        ({"a": 0}, "bursts.a must be at least 1"),
        ({"a": 2.5}, "bursts.a must be a whole number"),
        ({"a": "six"}, "bursts.a must be a finite number"),
        ({"a": 11}, "longer than its period of 10"),
        ({"useless": 2}, "needs a period"),
        ({"b": 2}, "cooldown of 1 forbids"),
    ],
)
def test_bad_bursts_are_refused(bursts, cause):
    model = model_of(WALK.replace("[q], R", "[q], cooldown: 1, R"))
    with pytest.raises(ModelError, match=cause):
        Scheduler(fixed(model, periods={"a": 10, "b": 10}, bursts=bursts))
