import math

import numpy as np
import pytest
from scipy.stats import chi2

from sensor_scheduler import LimitError, load_model
from sensor_scheduler.arrays import wrap
from sensor_scheduler.offline.trials.simulate import simulate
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
def test_normalised_error_stays_in_its_chi_square_band(name):
    model, seeds, final = load_model(name).with_planner(horizon=4), 30, []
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
            verdicts.append(
                (
                    name,
                    estimator.fuse(
                        Reading(slot * TICK, name, np.array(z, dtype=float)), slot * TICK
                    ),
                )
            )
    return mean, verdicts


def test_one_wrong_sensor_among_several_stays_rejected():
    estimator = Estimator(model_of(PLANE.replace("[vx, vy]", "[x, y]")), 0)
    mean, verdicts = run(estimator, range(100), {"b": [0, 0], "c": [0, 0], "a": [50, 50]})
    assert verdicts.count(("a", "outlier")) == 100
    assert mean[0] == pytest.approx(0)


def test_one_wrong_sensor_of_two_stays_rejected():
    mean, _ = run(Estimator(model_of(PLANE), 0), range(50), {"a": [0, 0], "b": [100, 0]})
    assert mean[0] == pytest.approx(0)


@pytest.mark.parametrize(("anchors", "x"), [({"b": [5]}, 10), ({"b": [5], "d": [7]}, 0)])
def test_gps_overrules_one_anchor_but_not_two(anchors, x):
    text = PLANE.replace("measures: [x, y], R: 0.09", "range_to: [5, 0], R: 0.01")
    estimator = Estimator(
        model_of(text.replace("  c:", "  d: {range_to: [0, 7], R: 0.01}\n  c:")), 0
    )
    run(estimator, range(20), {**anchors, "a": [0, 0], "c": [0, 0]})
    mean, _ = run(estimator, range(20, 90), {**anchors, "a": [10, 0], "c": [0, 0]})
    assert mean[0] == pytest.approx(x, abs=0.1)


def test_recovery_of_a_velocity_keeps_what_is_known_of_the_position():
    estimator = Estimator(model_of(PLANE), 0)
    run(estimator, range(20), {"a": [0, 0], "c": [0, 0]})
    run(estimator, range(20, 120), {"c": [9, 0]})
    mean, P = estimator.advance(120 * TICK)
    assert (estimator.recoveries, mean[2]) == (1, pytest.approx(9, abs=0.01))
    assert P[0, 0] < 0.1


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


def test_filter_never_gives_way_further_than_a_double_can_follow():
    model = model_of(PLANE.replace("measures: [x, y], R: 0.04", "range_to: [9, 3], R: 0.01"))
    estimator = Estimator(model, 0)
    mean, verdicts = run(estimator, range(30), {"a": [1e12], "c": [0, 0]})
    assert verdicts.count(("a", "outlier")) == 30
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
def test_blur_is_the_variance_that_the_tangent_misses(part):
    text = PLANE.replace("measures: [x, y], R: 0.04", "range_bearing_to: [4, 3, 1], R: 1")
    landmark, P = model_of(text).sensors["a"].model, np.diag([0.04, 0.01, 1, 1])
    X = np.random.default_rng(0).multivariate_normal(np.zeros(4), P, 100_000)
    (z,), (H,) = landmark.linearise(np.zeros((1, 4)))
    missed = landmark.linearise(X)[0] - z - X @ H.T
    assert landmark.blur(np.zeros(4), P)[part] == pytest.approx(missed[:, part].var(), rel=0.1)


def test_parts_with_correlated_noise_give_the_joint_update_of_those_that_are_used():
    rng = np.random.default_rng(0)
    P, R = (root @ root.T for root in rng.normal(size=(2, 3, 5)))
    H, innovation, good = rng.normal(size=(3, 3)), np.array([0.3, 1e3, -0.2]), [0, 2]
    result = kalman.update(np.zeros(3), P, innovation, H, R, [4.0] * 3)
    K = P @ H[good].T @ np.linalg.inv(H[good] @ P @ H[good].T + R[np.ix_(good, good)])
    assert result.used == [True, False, True]
    assert result.mean == pytest.approx(K @ innovation[good])
    assert result.covariance == pytest.approx(P - K @ H[good] @ P)
