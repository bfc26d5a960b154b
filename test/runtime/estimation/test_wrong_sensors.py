"""The filter tells a faulty sensor from a lost estimate, and warns of the one that it has found."""

import math

import numpy as np
import pytest

from harness.textbook import errors, ours, rmse, textbook
from sensor_scheduler.runtime.estimation.estimator import Estimator
from sensor_scheduler.runtime.reading import Reading
from support import TICK, model_of

ROVER = """
tick: 0.1
model: {motion: unicycle, process_noise: [0.1, 0.1, 0.005], P0: {x: 4, y: 4, yaw: 10}}
sensors:
  gps: {measures: [x, y], R: 0.25}
  wheels: {measures: [vx, wz], R: [0.0025, 0.0004]}
"""
PLANAR = """
tick: 0.1
model: {motion: constant_velocity, process_noise: 0.3, P0: 4}
sensors:
  gps: {measures: [x, y], R: 0.25}
  wheels: {measures: [vx, vy], R: 0.0025}
"""


def drive(seed, speed=1.0, every=2, slots=500, moved=lambda t: (0, 0, 0), turn=None):
    """A winding drive with a fix every so many slots. With `turn`, the wheels give vx and vy."""
    rng = np.random.default_rng(seed)
    pose, readings, truths = np.array([0, 0, rng.uniform(-3, 3)]), [], []
    for k in range(slots):
        wz = 0.3 * math.sin(k / 40 + seed)
        pose = pose + moved(k / 10)
        twist = rng.normal([speed, wz], [0.05, 0.02])
        if turn is not None:
            twist = rng.normal(
                speed * np.array([f(pose[2] - turn) for f in (np.cos, np.sin)]), 0.05
            )
        readings.append(Reading(k * TICK, "wheels", twist, unaligned=turn is not None))
        readings += [Reading(k * TICK, "gps", rng.normal(pose[:2], 0.5))] * (k % every == 0)
        truths += [pose[:2]] * (len(readings) - len(truths))
        half = pose[2] + wz / 20
        pose = pose + np.array([speed * math.cos(half), speed * math.sin(half), wz]) / 10
    return readings, truths


def spoilt(readings, name, start, end, spoil):
    """The sensor's readings of those seconds, changed by a function of the first and of each."""
    hit = [r for r in readings if r.sensor == name and start <= r.stamp / 1e9 < end]
    changed = {id(r): r._replace(value=spoil(hit[0].value, r.value)) for r in hit}
    return [changed.get(id(r), r) for r in readings]


def run(text, readings, truths, after=10):
    """The errors from a time on, and the filter's warnings by sensor and kind."""
    model = model_of(text)
    estimator = Estimator(model, 0)
    found = errors(ours(model, readings, estimator), truths)
    estimator.warnings()
    return found[[r.stamp >= after * 1e9 for r in readings]], estimator.monitor.raised


@pytest.mark.parametrize("seed", range(4))
def test_healthy_drive_gets_no_warning(seed):
    found, warnings = run(ROVER, *drive(seed, slots=1500))
    assert found.max() < 1
    assert not warnings


@pytest.mark.parametrize(("speed", "every"), [(1, 2), (0.3, 1), (3, 2), (1, 10), (1, 40)])
@pytest.mark.parametrize("seed", range(3))
def test_frozen_gps_is_named_and_not_followed(seed, speed, every):
    readings, truths = drive(seed, speed, every, 600)
    found, warnings = run(ROVER, spoilt(readings, "gps", 32, 99, lambda a, _: a), truths, 32)
    assert found.max() < (3 if speed < 3 else 6)
    assert ("gps", "frozen") in warnings


@pytest.mark.parametrize("seed", range(3))
def test_gps_that_freezes_after_a_dozen_fixes_is_named(seed):
    readings, truths = drive(seed, 0.3, 10, 600)
    _, warnings = run(ROVER, spoilt(readings, "gps", 12, 99, lambda a, _: a), truths)
    assert ("gps", "frozen") in warnings


def test_gps_that_holds_its_fix_while_the_wheels_stand_still_gets_no_warning():
    readings, truths = drive(0, 0.1, 1, 300)
    parked = spoilt(readings, "wheels", 20, 99, lambda a, _: 0 * a)
    held = spoilt(parked, "gps", 20, 99, lambda *_: truths[400])
    assert not run(ROVER, held, truths)[1]


def test_frozen_gps_is_fused_again_once_its_value_changes():
    readings, _ = drive(0)
    estimator = Estimator(model := model_of(ROVER), 0)
    list(ours(model, spoilt(readings, "gps", 20, 30, lambda a, _: a), estimator))
    assert 30 < estimator.counts["gps"].refused["frozen"] < 50
    assert not estimator.monitor.standing


def test_frozen_gps_that_nothing_contradicts_is_still_pointed_out():
    readings, truths = zip(
        *(p for p in zip(*drive(0), strict=True) if p[0].sensor == "gps"), strict=True
    )
    _, warnings = run(PLANAR, spoilt(readings, "gps", 30, 99, lambda a, _: a), truths)
    assert warnings.keys() & {("gps", "repeats"), ("gps", "frozen")}


@pytest.mark.parametrize("off", [(4, 0), (7, -7), (0, 50), (900, 900)])
@pytest.mark.parametrize("seconds", [1, 3])
@pytest.mark.parametrize("seed", range(2))
def test_burst_of_bad_fixes_is_not_followed(seed, seconds, off):
    readings, truths = drive(seed, slots=300)
    found, warnings = run(
        ROVER, spoilt(readings, "gps", 20, 20 + seconds, lambda _, z: z + off), truths
    )
    assert found.max() < 1
    assert set(warnings) <= {("gps", "fault")}
    assert warnings or seconds == 1  # A fault is reported once it has been likely for a while.


@pytest.mark.parametrize("jump", [(5, 0, 0), (40, -30, 2), (0, 800, 3)])
@pytest.mark.parametrize("every", [2, 10])
@pytest.mark.parametrize("seed", range(2))
def test_robot_that_was_carried_off_is_found(seed, every, jump):
    readings, truths = drive(seed, every=every, moved=lambda t: np.multiply(jump, t == 20))
    found, warnings = run(ROVER, readings, truths, 30)
    assert found.max() < 2
    assert ("gps", "lost") in warnings


def test_bad_turn_rate_does_not_cost_the_speed_and_is_named():
    readings, _ = drive(0)
    gyro = [r._replace(sensor="gyro", value=r.value[1:]) for r in readings if r.sensor == "wheels"]
    wheels = spoilt(
        [r for r in readings if r.sensor == "wheels"],
        "wheels",
        10,
        99,
        lambda _, z: z * (0.5, 1) + (0, 2),
    )
    model = model_of(ROVER + "  gyro: {measures: [wz], R: 0.0004}")
    estimator = Estimator(model, 0)
    *_, (mean, _) = ours(
        model, [r for pair in zip(gyro, wheels, strict=True) for r in pair], estimator
    )
    assert mean[3:] == pytest.approx([0.5, gyro[-1].value[0]], abs=0.1)
    assert [text.split(";")[0] for text in estimator.warnings()] == [
        "gyro: disagrees with wheels.wz, which is the likelier cause",
        "wheels.wz: disagrees with gyro, and is taken to be faulty",
    ]


@pytest.mark.parametrize("noise", [0.01, 0.1, 1])
def test_sonar_stuck_at_its_maximum_is_not_followed(noise):
    anchors, rng = [[3, 0], [0, 3], [-3, 0]], np.random.default_rng(0)
    text = f"tick: 0.1\nmodel: {{motion: random_walk, process_noise: {noise / 10}}}\nsensors:\n"
    text += "".join(f"  s{i}: {{range_to: {a}, R: 4e-4}}\n" for i, a in enumerate(anchors))
    path = [(math.sin(k / 200), math.cos(k / 150) - 1) for k in range(600)]
    readings = [
        Reading(k * TICK, f"s{k % 3}", rng.normal(math.dist(anchors[k % 3], place), 0.02, 1))
        for k, place in enumerate(path)
    ]
    found, warnings = run(text, spoilt(readings, "s0", 20, 99, lambda *_: np.array([6.0])), path)
    assert found.max() < 0.3
    assert {name for name, _ in warnings} == {"s0"}


ROOM = """
tick: 0.1
model: {motion: random_walk, axes: [x], process_noise: %g, x0: 20}
sensors: {t: {C: 1, R: %g}}
"""


def room(values):
    return [Reading(k * TICK, "t", np.array([value])) for k, value in enumerate(values)]


def test_thermometer_that_repeats_a_rounded_value_is_fused():
    true = np.concatenate([np.full(300, 20.0), np.linspace(20, 21, 300), np.full(300, 21.0)])
    estimator = Estimator(model := model_of(ROOM % (1e-3, 0.01)), 0)
    assert rmse(ours(model, room(true.round(1)), estimator), true[:, None]) < 0.05
    assert (estimator.counts["t"].used, estimator.warnings()) == (900, [])


@pytest.mark.parametrize("ramp", [20, 70])
def test_thermometer_that_settles_is_not_frozen_because_its_peer_has_an_offset(ramp):
    true = 20 + 0.15 * np.maximum(ramp - np.arange(200), 0)
    peer = np.random.default_rng(0).normal(true + 0.1, 0.1)
    text = ROOM.replace("x0: 20", f"x0: {true[0]}").replace("}}", "}, u: {C: 1, R: 0.01}}")
    pairs = zip(room(true.round(1)), room(peer), strict=True)
    readings = [r for t, u in pairs for r in (t, u._replace(sensor="u"))]
    _, warnings = run(text % (0.1, 0.004), readings, np.zeros((400, 1)))
    assert ("t", "frozen") not in warnings


def test_thermometer_that_steps_and_then_repeats_itself_is_followed():
    true = np.repeat([20.0, 25.0], 100)
    assert run(ROOM % (1e-3, 0.01), room(true), true[:, None], 15)[0].max() < 0.01


@pytest.mark.parametrize("R", [0.01, 0.1, 1])
def test_heavy_tailed_state_is_not_made_worse_by_the_outlier_gate(R):
    model, ratios = model_of(ROOM % (10, R)), []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        true = 20 + (rng.standard_t(3, 1000) / math.sqrt(3)).cumsum()[:, None]
        readings = room(rng.normal(true[:, 0], math.sqrt(R)))
        ratios.append(rmse(ours(model, readings), true) / rmse(textbook(model, readings, 37), true))
    assert np.median(ratios) < 1.02


def test_spikes_of_a_sensor_are_still_rejected():
    rng, model = np.random.default_rng(0), model_of(ROOM % (0.1, 0.01))
    true = 20 + rng.normal(0, 0.1, 2000).cumsum()[:, None]
    spikes = (rng.random(2000) < 0.05) * rng.uniform(-10, 10, 2000)
    readings = room(rng.normal(true[:, 0], 0.1) + spikes)
    assert rmse(ours(model, readings), true) < 1.05 * rmse(textbook(model, readings), true)


@pytest.mark.parametrize(("sigma", "kind"), [(0.01, "calm"), (3, "scatter")])
def test_noise_far_from_the_stated_one_is_pointed_out(sigma, kind):
    values = np.random.default_rng(0).normal(20, sigma, 200)
    assert ("t", kind) in run(ROOM % (1e-4, 1), room(values), np.zeros((200, 1)))[1]


def test_two_sensors_that_disagree_within_the_outlier_gate_are_both_named():
    rng, text = np.random.default_rng(0), ROOM.replace("}}", "}, u: {C: 1, R: 1}}") % (1e-4, 1)
    readings = [
        Reading(k * TICK, "tu"[k % 2], rng.normal(20 + 4 * (k % 2), 1, 1)) for k in range(400)
    ]
    _, warnings = run(text, readings, np.zeros((400, 1)))
    for one, other in ("tu", "ut"):
        assert any(text.startswith(f"{one}: disagrees with {other}") for text in warnings.values())


@pytest.mark.parametrize("degrees", [0, 10, 45, 90, 180, -120])
def test_odometry_frame_may_be_turned_any_way(degrees):
    model, ratios = model_of(PLANAR), []
    for seed in range(3):
        readings, truths = drive(seed, turn=math.radians(degrees))
        found, warnings = run(PLANAR, readings, truths, 5)
        fixes = [(r, t) for r, t in zip(readings, truths, strict=True) if r.sensor == "gps"]
        alone, at = zip(*fixes, strict=True)
        ratios.append(np.sqrt(np.mean(found**2)) / rmse(textbook(model, alone), at, 25))
        assert not warnings
    assert max(ratios) < 0.6


def test_sharp_turn_that_the_model_rules_out_is_followed_within_a_second_or_so():
    rng, times = np.random.default_rng(0), np.arange(200) / 10
    path = np.column_stack([np.minimum(times, 10), 2 * np.maximum(times - 10, 0)])
    readings = [Reading(k * TICK, "gps", z) for k, z in enumerate(rng.normal(path, 0.1))]
    text = PLANAR.replace("0.3", "0.01").replace("0.25", "0.01")
    found, warnings = run(text, readings, path, 11.5)
    assert found.max() < 0.3
    assert ("gps", "lost") in warnings


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("scattered", [False, True])
def test_burst_is_not_followed_without_odometry_either(seed, scattered):
    rng, path = np.random.default_rng(seed), np.arange(300)[:, None] * (0.1, 0.05)
    readings = [Reading(k * TICK, "gps", z) for k, z in enumerate(rng.normal(path, 0.5))]
    burst = spoilt(readings, "gps", 20, 21, lambda _, z: z + rng.normal(50, 20 * scattered, 2))
    assert run(PLANAR, burst, path)[0].max() < 2


@pytest.mark.parametrize("rate", ["", ", rate: 10"])
def test_fast_sensor_whose_rate_the_planner_does_not_know_is_pointed_out(rate):
    text = ROVER.replace("tick: 0.1", "tick: 1").replace("0.25", "0.25, cost: 1")
    _, warnings = run(text.replace("0.0004]", f"0.0004], always_on: true{rate}"), *drive(0))
    assert [text.split("; ")[-1] for text in warnings.values()] == ["set rate: 10"] * (not rate)


def test_first_fix_far_from_x0_is_followed_and_x0_is_named():
    readings, truths = drive(0, slots=150)
    far = np.array([5e5, 4e6])
    shifted = spoilt(readings, "gps", 0, 99, lambda _, z: z + far)
    found, warnings = run(ROVER, shifted, np.add(truths, far))
    assert found.max() < 1
    assert ["far from x0" in text for text in warnings.values()] == [True]


@pytest.mark.parametrize("how", ["reset", "new pose"])
def test_warnings_end_when_the_filter_starts_afresh(how):
    readings, _ = drive(0, slots=230)
    estimator, now = Estimator(model := model_of(ROVER), 0), 23 * 10 * TICK
    list(ours(model, spoilt(readings, "gps", 20, 99, lambda _, z: z + 50), estimator))
    assert ("gps", "fault") in estimator.monitor.standing
    if how == "reset":
        estimator.reset(now)
    else:
        estimator.set_states(now, {"x": 50.0, "y": 50.0}, np.eye(2))
    estimator.advance(now + TICK)
    assert not estimator.monitor.standing


def test_silence_is_reported_until_the_sensor_is_back():
    model = model_of(ROVER.replace("0.0004]", "0.0004], always_on: true"))
    readings = [r for r in drive(0)[0] if r.sensor == "gps" or not 20 < r.stamp / 1e9 < 30]
    estimator = Estimator(model, 0)
    silent = [
        reading.stamp / 1e9
        for reading, _ in zip(readings, ours(model, readings, estimator), strict=True)
        if ("wheels", "silent") in estimator.monitor.standing
    ]
    assert 22 < min(silent) < 25
    assert 29 < max(silent) < 30.5


@pytest.mark.parametrize("order", ["abc", "cab", "ccba"])
def test_two_sensors_that_agree_win_in_the_end_however_far_off_the_third_is(order):
    text = PLANAR.split("sensors:")[0] + "sensors:\n"
    text += "".join(f"  {name}: {{measures: [x, y], R: 0.04}}\n" for name in "abc")
    rng, names = np.random.default_rng(0), [order[k % len(order)] for k in range(200)]
    true = np.repeat([[1.0, 1.0], [5000.0, 5000.0]], [10, 190], axis=0)
    readings = [
        Reading(k * TICK, name, rng.normal((-1e7, -1e7) if name == "c" else true[k], 0.2))
        for k, name in enumerate(names)
    ]
    found, warnings = run(text, readings, true, 15)
    assert found.max() < 1
    assert ("c", "fault") in warnings
