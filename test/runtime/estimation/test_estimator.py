"""The filter as an EKF: its equations, its outlier gate, late readings and unknown starts."""

import math

import numpy as np
import pytest
from scipy.stats import chi2, multivariate_normal

from sensor_scheduler import LimitError, load_model
from sensor_scheduler.arrays import wrap
from sensor_scheduler.offline.runs.simulate import simulate
from sensor_scheduler.runtime.estimation import kalman
from sensor_scheduler.runtime.estimation.estimator import Estimator
from sensor_scheduler.runtime.reading import Reading
from support import CASES, PLANE, SECOND, TICK, model_of


def test_equals_filterpy_on_a_linear_model():
    filterpy = pytest.importorskip("filterpy.kalman")
    model, seen = load_model(CASES / "vector.yaml"), []
    simulate(model.with_planner(policy="random"), 200, 0, watch=lambda *both: seen.append(both))
    x, P = model.x0, model.P0
    for tick, sample in seen:
        assert tick.prior[0] == pytest.approx(x, abs=1e-9)
        assert tick.prior[1] == pytest.approx(P, abs=1e-9)
        sensor = model.sensors[tick.sensors[0]]
        z = next(z for name, _, z in sample.readings if name == sensor.name)
        x, P = filterpy.update(x, P, z, sensor.R, sensor.model.C)
        x, P = filterpy.predict(x, P, model.plant.A, model.plant.Q)
        x = x if sample.input is None else x + sample.input


@pytest.mark.parametrize(
    "name", [CASES / "paper.yaml", "demo", "uwb_anchors", "gps_rover", "temperature_network"]
)
def test_normalised_estimation_error_stays_in_its_chi_squared_band(name):
    model, seeds, final = load_model(name).with_planner(policy="greedy", horizon=1), 30, []
    n = len(model.states)
    for seed in range(seeds):
        seen = []
        simulate(model, 80, seed, watch=lambda *both, seen=seen: seen.append(both))
        (mean, P), truth = seen[-1][0].prior, seen[-1][1].start
        error = model.wrapped(mean - truth)
        final.append(error @ np.linalg.solve(P, error))
    low, high = chi2.interval(0.999, seeds * n)
    assert low < sum(final) < high


def test_late_readings_are_put_in_order():
    rng, model = np.random.default_rng(0), model_of(PLANE)
    readings = [
        Reading(13_000_000 * (i + 1), "abc"[i % 3], rng.normal(0, 0.1, 2)) for i in range(20)
    ]

    def estimate(order):
        estimator = Estimator(model, 0)
        for slot in range(4):
            estimator.advance(slot * TICK)
        assert not any(estimator.fuse(readings[i], 3 * TICK) for i in order)
        return np.concatenate([part.ravel() for part in estimator.advance(4 * TICK)])

    assert estimate(rng.permutation(20)) == pytest.approx(estimate(range(20)), abs=1e-12)


@pytest.mark.parametrize("motion", ["unicycle", "constant_velocity"])
@pytest.mark.parametrize("seed", range(2))
def test_a_slots_readings_give_the_same_together_as_one_by_one(motion, seed):
    """Among them are outliers, a duplicate, and fixes that arrive late, inside a run of readings."""
    model = model_of(
        f"tick: 0.1\nmodel: {{motion: {motion}, P0: 0.01}}\nsensors:\n"
        "  wheels: {measures: [vx], R: 0.01, rate: 100, always_on: true}\n"
        "  gps: {measures: [x, y], R: 0.04}\n  anchor: {range_to: [3, 4], R: 0.04}\n"
        "planner: {goal: {accuracy: 1}}"
    )
    rng, single, together = np.random.default_rng(seed), Estimator(model, 0), Estimator(model, 0)
    for slot in range(30):
        start = slot * TICK
        expected, found = single.advance(start), together.advance(start)
        assert found[0] == pytest.approx(expected[0], abs=1e-9)
        assert found[1] == pytest.approx(expected[1], abs=1e-9)
        stamps = start + np.arange(10) * TICK // 10
        readings = [Reading(int(t), "wheels", rng.normal([0], 0.1)) for t in stamps]
        readings.insert(3, Reading(start + 25_000_000, "anchor", rng.normal([5], 0.2)))
        readings.insert(8, Reading(start - 155_000_000, "gps", rng.normal([0, 0], 0.2)))
        readings.append(readings[1])
        if slot % 10 == 9:
            readings[5] = readings[5]._replace(value=np.array([40.0]))
        arrivals = [(start + TICK - 1, reading) for reading in readings]
        assert together.fuse_all(arrivals) == [single.fuse(one, now) for now, one in arrivals]
    assert together.counts["gps"].used == 28
    assert together.counts["wheels"].used == 297


def test_continuous_model_fuses_at_the_stamp():
    model = model_of(
        PLANE.replace("P0: 1", "P0: [1, 1, 0, 0], x0: {vx: 10}").replace("0.04", "1e-9")
    )
    estimator = Estimator(model, 0)
    estimator.fuse(Reading(TICK // 4, "a", np.zeros(2)), TICK // 2)
    assert estimator.advance(TICK)[0][0] == pytest.approx(0.75, abs=1e-3)


def test_odd_stamps_are_dropped_and_counted_without_a_reset():
    estimator, z = Estimator(model_of(PLANE), 0), np.ones(2)
    now = 10 * SECOND
    verdicts = [
        estimator.fuse(Reading(stamp, "a", z), now) for stamp in (now, now, 1, now + 10 * SECOND)
    ]
    assert verdicts == [None, "duplicate stamp", "too late", "stamp in the future"]
    assert (estimator.counts["a"].received, estimator.counts["a"].used) == (4, 1)
    assert estimator.advance(now + TICK)[0][0] > 0.9


def run(estimator, slots, readings):
    verdicts = []
    for slot in slots:
        mean = estimator.advance(slot * TICK)[0]
        for name, z in readings.items():
            reading = Reading(slot * TICK, name, np.array(z, dtype=float))
            verdicts.append((name, estimator.fuse(reading, slot * TICK)))
    return mean, verdicts


def test_one_wrong_sensor_among_several_stays_rejected():
    estimator = Estimator(model_of(PLANE.replace("[vx, vy]", "[x, y]")), 0)
    mean, verdicts = run(estimator, range(100), {"b": [0, 0], "c": [0, 0], "a": [50, 50]})
    assert verdicts.count(("a", "outlier")) == 100
    assert mean[0] == pytest.approx(0, abs=1e-3)


def test_one_wrong_sensor_of_two_stays_rejected():
    mean, _ = run(Estimator(model_of(PLANE), 0), range(50), {"a": [0, 0], "b": [100, 0]})
    assert mean[0] == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(("anchors", "x"), [({"b": [5]}, 10), ({"b": [5], "d": [7]}, 0)])
def test_gps_overrules_one_anchor_but_not_two(anchors, x):
    text = PLANE.replace("measures: [x, y], R: 0.09", "range_to: [5, 0], R: 0.01")
    estimator = Estimator(
        model_of(text.replace("  c:", "  d: {range_to: [0, 7], R: 0.01}\n  c:")), 0
    )
    for slot in range(90):
        values = {**anchors, "a": [10 * (slot >= 20), 0], "c": [0, 0]}
        jitter = 1e-4 * (slot % 2)  # An anchor that repeats its value exactly would be frozen.
        mean, _ = run(estimator, [slot], {name: np.add(z, jitter) for name, z in values.items()})
    assert mean[0] == pytest.approx(x, abs=0.1)


def test_jump_of_a_velocity_is_followed_with_a_wide_covariance_until_a_fix_confirms_it():
    estimator = Estimator(model_of(PLANE), 0)
    run(estimator, range(20), {"a": [0, 0], "c": [0, 0]})
    run(estimator, range(20, 120), {"c": [9, 0]})
    mean, P = estimator.advance(120 * TICK)
    assert mean[[0, 2]] == pytest.approx([90, 9], rel=0.01)
    assert P[0, 0] > 1
    run(estimator, [120], {"a": [mean[0], 0], "c": [9, 0]})
    assert estimator.advance(121 * TICK)[1][0, 0] < 0.1


@pytest.mark.parametrize("reads", ["measures: yaw", "C: [0, 0, 1, 0, 0]"])
def test_angles_are_wrapped(reads):
    model = model_of(
        "tick: 0.1\nmodel: {motion: unicycle, x0: {yaw: 3.1}}\nsensors: "
        f"{{compass: {{{reads}, R: 1e-4}}}}"
    )
    mean, verdicts = run(Estimator(model, 0), range(3), {"compass": [-3.1]})
    assert {verdict for _, verdict in verdicts} == {None}
    assert -math.pi <= mean[2] < -3


def test_overflow_names_the_state():
    model = model_of("tick: 0.1\nmodel: {A: 100, Q: 1, states: wild}\nsensors: {s: {C: 1, R: 1}}")
    with pytest.raises(LimitError, match="state wild"):
        run(Estimator(model, 0), range(100), {})


def test_reading_too_far_for_double_precision_is_never_followed():
    model = model_of(PLANE.replace("measures: [x, y], R: 0.04", "range_to: [9, 3], R: 0.01"))
    estimator = Estimator(model, 0)
    mean, verdicts = run(estimator, range(30), {"a": [1e12], "c": [0, 0]})
    assert ("a", None) not in verdicts
    assert mean == pytest.approx(0)


ROVER = """
tick: 0.1
model: {motion: unicycle, process_noise: 0.5}
sensors:
  gps: {measures: [x, y], R: 0.25}
  wheels: {measures: [vx, wz], R: 0.001, always_on: true}
"""


def drive(estimator, start, yaw, speed, slots):
    """In a straight line, with a fix every second that arrives late. Yields errors and covariances."""
    rng, way = np.random.default_rng(0), speed * np.array([math.cos(yaw), math.sin(yaw)]) / 10
    for slot in range(slots):
        mean, P = estimator.advance(now := slot * TICK)
        yield np.append(mean[:2] - start - slot * way, wrap(mean[2] - yaw)), P[:3, :3]
        estimator.fuse(Reading(now, "wheels", rng.normal([speed, 0], 0.03)), now)
        if slot % 10 == 3:
            fix = rng.normal(start + (slot - 2) * way, 0.5)
            estimator.fuse(Reading(now - 2 * TICK, "gps", fix), now)


@pytest.mark.parametrize("start", [(0, 0), (50, -30)])
@pytest.mark.parametrize("degrees", range(0, 360, 45))
def test_rover_finds_its_heading_from_any_start(start, degrees):
    seen = list(drive(Estimator(model_of(ROVER), 0), start, math.radians(degrees), 1.2, 200))
    errors = np.array([error for error, _ in seen[100:]])
    assert np.abs(errors[:, 2]).max() < 0.3
    assert np.hypot(*errors[:, :2].T).max() < 1.5
    assert np.mean([e @ np.linalg.solve(P, e) for e, P in seen[100:]]) < 2 * 3


def test_parked_rover_does_not_claim_to_know_its_heading():
    model = model_of(ROVER.replace("process_noise: 0.5", "process_noise: 0.5, P0: {yaw: 10}"))
    *_, (_, P) = drive(Estimator(model, 0), (0, 0), math.pi, 0.0, 300)
    assert P[2, 2] > 2


@pytest.mark.parametrize("seed", range(8))
def test_ranges_alone_find_a_robot_that_may_be_anywhere(seed):
    anchors, rng = np.array([[0, 0], [20, 0], [20, 12], [0, 12]]), np.random.default_rng(seed)
    model = model_of(
        "tick: 0.1\nmodel: {motion: constant_velocity, P0: {x: 100, y: 100}}\nsensors:\n"
        + "".join(f"  a{i}: {{range_to: {a.tolist()}, R: 0.0064}}\n" for i, a in enumerate(anchors))
    )
    estimator, place = Estimator(model, 0), rng.uniform([4, 3], [16, 9])
    for slot in range(16):
        mean = estimator.advance(slot * TICK)[0]
        z = rng.normal(np.linalg.norm(anchors[slot % 4] - place), 0.08, 1)
        assert estimator.fuse(Reading(slot * TICK, f"a{slot % 4}", z), slot * TICK) is None
    assert math.dist(mean[:2], place) < 0.5


@pytest.mark.parametrize("part", [0, 1])
def test_curvature_is_the_variance_that_linearising_leaves_out(part):
    text = PLANE.replace("measures: [x, y], R: 0.04", "range_bearing_to: [4, 3, 1], R: 1")
    landmark, P = model_of(text).sensors["a"].model, np.diag([0.04, 0.01, 1, 1])
    X = np.random.default_rng(0).multivariate_normal(np.zeros(4), P, 100_000)
    (z,), (H,) = landmark.linearise(np.zeros((1, 4)))
    missed = landmark.linearise(X)[0] - z - X @ H.T
    (curvature,) = landmark.second_order_variance(np.zeros((1, 4)), P[None])
    assert curvature[part] == pytest.approx(missed[:, part].var(), rel=0.1)


def test_update_with_correlated_noise_is_the_textbook_one():
    rng = np.random.default_rng(0)
    P, R = (root @ root.T for root in rng.normal(size=(2, 3, 5)))
    H, e = rng.normal(size=(3, 3)), np.array([0.3, 1.0, -0.2])
    means, covariances, log_weights = np.zeros((1, 3)), P[None].copy(), np.zeros(1)
    kalman.update(means, covariances, log_weights, e[None], H[None], R[None], math.inf, -1)
    S = H @ P @ H.T + R
    K = P @ H.T @ np.linalg.inv(S)
    assert means[0] == pytest.approx(K @ e)
    assert covariances[0] == pytest.approx(P - K @ H @ P)
    assert log_weights[0] == pytest.approx(multivariate_normal(cov=S).logpdf(e))


@pytest.mark.parametrize("degrees", [0, 30, 45, 90, 200])
@pytest.mark.parametrize(("sigmas", "reason"), [(4.3, None), (5.5, "outlier")])
def test_outlier_gate_of_a_position_is_the_same_in_every_direction(degrees, sigmas, reason):
    estimator = Estimator(model_of(PLANE + "filter: {outlier_sigmas: 4}"), 0)
    for k in range(20):
        estimator.fuse(Reading(k, "a", np.full(2, k * 1e-9)), k)
    deviation = math.sqrt(estimator.estimate(20)[1][0, 0] + 0.04)
    z = sigmas * deviation * np.array([f(math.radians(degrees)) for f in (math.cos, math.sin)])
    assert estimator.fuse(Reading(20, "a", z), 20) == reason


def test_late_window_holds_beside_a_sensor_of_1_khz():
    model, rng = model_of(PLANE + "filter: {late_window: 2}"), np.random.default_rng(0)
    fast = [Reading(k * SECOND // 1000, "c", rng.normal(0, 0.1, 2)) for k in range(2500)]
    fix, found = Reading(6 * TICK + 1, "a", np.array([0.5, -0.5])), []
    for readings in ([*fast[:601], fix, *fast[601:]], [*fast, fix]):
        estimator, now = Estimator(model, 0), 0
        for reading in readings:
            now = max(now, reading.stamp)
            if reading.stamp % TICK == 0:
                estimator.advance(now)
            estimator.fuse(reading, now)
        assert estimator.counts["a"].used == 1
        found.append(estimator.estimate(now + 1))
    for in_order, late in zip(*found, strict=True):
        assert late == pytest.approx(in_order)
