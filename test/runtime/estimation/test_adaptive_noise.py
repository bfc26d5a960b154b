"""Noise that is learnt from the innovations (`filter.learn`), or that is relative to the reading."""

import numpy as np
import pytest

from harness.textbook import ours, rmse
from sensor_scheduler.offline.runs.loop import Loop
from sensor_scheduler.runtime.estimation.estimator import Estimator
from sensor_scheduler.runtime.reading import Reading
from support import TICK, model_of

LINE = """
tick: 0.1
model: {motion: constant_velocity, axes: [x], process_noise: 0.1}
sensors: {s: {measures: x, R: 0.01}}
planner: {state_weights: {x: 1}}
filter: {learn: %s}
"""


def run(process, noise, every, seed, count=800):
    """Return the RMSE without learning and with it, then the learnt factors on Q and on R."""
    rng, x, readings, truths, dt = np.random.default_rng(seed), np.zeros(2), [], [], every / 10
    Q = 0.1 * process * np.array([[dt**3 / 3, dt**2 / 2], [dt**2 / 2, dt]])
    for k in range(count):
        readings.append(Reading(k * every * TICK, "s", rng.normal(x[:1], 0.1 * noise**0.5)))
        truths.append(x[:1])
        x = rng.multivariate_normal([x[0] + dt * x[1], x[1]], Q)
    errors = []
    for learn in ("false", "true"):
        estimator = Estimator(model := model_of(LINE % learn), 0)
        errors.append(rmse(ours(model, readings, estimator), truths))
    belief = estimator.belief(readings[-1].stamp)
    return *errors, belief.process, belief.noise[0].item() / 0.01


@pytest.mark.parametrize("every", [1, 10])
def test_correct_noise_is_left_as_it_is(every):
    plain, learning, process, noise = np.mean([run(1, 1, every, s, 500) for s in range(3)], axis=0)
    assert learning < 1.01 * plain
    assert (process, noise) == pytest.approx((1, 1), abs=0.25)


def test_rougher_motion_raises_the_process_noise():
    plain, learning, process, noise = run(20, 1, 1, 0)
    assert learning < 0.8 * plain
    assert process > 4 > 2 * noise


@pytest.mark.parametrize("factor", [10, 0.1])
def test_noisier_or_quieter_sensor_changes_its_own_noise(factor):
    plain, learning, process, noise = run(1, factor, 1, 0)
    assert learning < 0.95 * plain
    assert 0.5 < noise / factor < 2
    assert 0.3 < process < 3


def test_lower_process_noise_is_learnt_from_rare_readings():
    assert 0.03 < run(0.05, 1, 20, 0, 200)[2] < 0.3


ROVER = """
tick: 0.2
model: {motion: unicycle, process_noise: [0.01, 0.01], P0: 0.01}
sensors:
  gps: {measures: [x, y], R: 0.04, cost: 1}
  odom: {measures: [vx, wz], R: 1e-6, relative_noise: 0.2, always_on: true}
planner: {horizon: 5, work: 1e4, goal: {accuracy: 0.3}, state_weights: {x: 1, y: 1}}
"""


@pytest.mark.parametrize("speed", [0.0, 1.0])
def test_with_relative_noise_only_a_moving_robot_buys_fixes(speed):
    ticks, rng = [], np.random.default_rng(0)
    loop = Loop(model_of(ROVER.replace("P0", f"x0: {{v: {speed}}}, P0")), ticks.append)
    for slot in range(500):
        loop.offer(Reading(loop.now, "odom", rng.normal([speed, 0], [1e-3 + 0.2 * speed, 1e-3])))
        loop.offer(Reading(loop.now, "gps", rng.normal([speed * slot / 5, 0], 0.2)))
        loop.advance(loop.slots.start(slot + 1))
    fixes = sum(bool(tick.sensors) for tick in ticks)
    assert fixes > 5 if speed else fixes == 0
    assert max(tick.prior[1][:2, :2].trace() for tick in ticks) < 1.05 * 0.3**2
