"""The measurement update of the extended Kalman filter."""

from __future__ import annotations

import functools
import math
from typing import NamedTuple

import numpy as np
from scipy.special import chdtri

from sensor_scheduler.arrays import Floats, symmetric
from sensor_scheduler.model.sensor_models import Landmark
from sensor_scheduler.model.spec import SensorSpec


class Update(NamedTuple):
    mean: Floats
    covariance: Floats
    innovation: Floats
    H: Floats
    S: Floats  # the innovation's covariance
    surprise: float  # the normalised innovation squared; infinite if the update is not usable


def update(x: Floats, P: Floats, sensor: SensorSpec, z: Floats, R: Floats) -> Update:
    """x + K (z - h(x)), and Joseph's (I - K H) P (I - K H)' + K R K', which stays semidefinite."""
    expected, jacobians = sensor.observe(x[None])
    H, innovation = jacobians[0], sensor.wrapped(z - expected[0])
    if isinstance(sensor.model, Landmark):
        # A lost filter must not take a circle for its tangent, and grow sure of a wrong place.
        R = R + np.diag(np.maximum(sensor.model.blur(x, P) - R.diagonal(), 0.0))
    PH = P @ H.T
    S = H @ PH + R
    try:
        inverse = 1 / S if len(S) == 1 else np.linalg.inv(S)
    except np.linalg.LinAlgError:
        return Update(x, P, innovation, H, S, math.inf)
    surprise = float(innovation @ inverse @ innovation)
    if not 0 <= surprise < math.inf:
        return Update(x, P, innovation, H, S, math.inf)
    K = PH @ inverse
    kept = np.eye(len(x)) - K @ H
    return Update(
        x + K @ innovation, symmetric(kept @ P @ kept.T + K @ R @ K.T), innovation, H, S, surprise
    )


@functools.cache
def surprise_limit(sigmas: float, size: int) -> float:
    """The chi-square value that a reading of this size passes as rarely as a scalar does `sigmas`."""
    return float(chdtri(size, math.erfc(sigmas / math.sqrt(2))))
