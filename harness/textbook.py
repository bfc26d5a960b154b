"""A plain extended Kalman filter, as the reference that ours must not lose to."""

import math

import numpy as np
from scipy.stats import chi2

from sensor_scheduler.runtime.estimation.estimator import Estimator


def textbook(model, readings, sigmas=4.0):
    """The mean and covariance after each reading. It rejects a whole reading beyond `sigmas`."""
    x, P, time, tick = model.x0, model.P0, 0, round(model.tick * 1e9)
    limits = [chi2.isf(math.erfc(sigmas / math.sqrt(2)), size) for size in range(65)]
    for reading in readings:
        sensor = model.sensors[reading.sensor]
        if model.motion.discrete:
            steps = [model.tick] * (reading.stamp // tick - time // tick)
        else:
            steps = [(reading.stamp - time) / 1e9]
        for dt in steps:
            x, A, Q = model.motion.step(x, dt)
            P = A @ P @ A.T + Q
        time, R = reading.stamp, sensor.R if reading.noise is None else reading.noise
        (expected,), (H,) = sensor.observe(x[None])
        innovation, S = sensor.wrapped(reading.value - expected), H @ P @ H.T + R
        if innovation @ np.linalg.solve(S, innovation) <= limits[len(S)]:
            K = np.linalg.solve(S, H @ P).T
            kept = np.eye(len(x)) - K @ H
            x, P = x + K @ innovation, kept @ P @ kept.T + K @ R @ K.T
        yield x, P


def ours(model, readings, estimator=None):
    """The same from the product's filter."""
    estimator, slot, tick = estimator or Estimator(model, 0), 0, round(model.tick * 1e9)
    for reading in readings:
        while slot <= reading.stamp // tick:
            estimator.advance(slot * tick)
            slot += 1
        estimator.fuse(reading, reading.stamp)
        yield estimator.estimate(reading.stamp + 1)


def errors(beliefs, truths):
    """The distance of each belief's first states from the truth of its reading."""
    return np.array([math.dist(x[: len(t)], t) for (x, _), t in zip(beliefs, truths, strict=True)])


def rmse(beliefs, truths, skip=0):
    return math.sqrt(np.mean(errors(beliefs, truths)[skip:] ** 2))
