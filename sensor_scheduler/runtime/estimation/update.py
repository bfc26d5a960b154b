"""The outlier gate, and the EKF measurement update of the hypotheses that pass it.

The gate is a chi-squared test: an innovation e with the covariance S passes if its squared
Mahalanobis distance e' inv(S) e is at most the threshold that `measurement.chi_squared_gate`
derives from `filter.outlier_sigmas`. It tests a whole vector, so it is the same in every direction.
A reading that fails is not simply dropped: `explanations.py` makes a hypothesis for each possible
cause.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation import backend, splitting
from sensor_scheduler.runtime.estimation.measurement import Channel, Measurement
from sensor_scheduler.runtime.estimation.mixture import Mixture


class Innovations(NamedTuple):
    """The innovations of one measurement. Each array has an item for each hypothesis."""

    E: Floats  # the innovations
    H: Floats  # the Jacobians
    distances: Floats  # the squared Mahalanobis distances e' inv(S) e
    variances: Floats  # the diagonals of S


def gated_update(
    mixture: Mixture, measurement: Measurement, gate: float, channel: Channel | None = None
) -> Innovations:
    """Fuse a measurement, or one channel of it, into the hypotheses under which it passes the gate.

    The others are left as they are. So a `gate` of minus infinity only computes the innovations,
    and one of infinity always fuses. A hypothesis that is still settling takes the variance that
    linearising a landmark leaves out, where that exceeds R, as a second-order EKF would.
    """
    model, R = measurement.model, measurement.R[None]
    E, H = model.innovations(mixture, measurement.z)
    if model.landmark and mixture.metadata["settling"].any():
        curvature = model.landmark.second_order_variance(mixture.means, mixture.covariances)
        settling = mixture.metadata["settling"] > 0
        excess = np.maximum(curvature - R[0].diagonal(), 0.0) * settling[:, None]
        R = R + excess[:, :, None] * np.eye(len(R[0]))
    if channel and len(channel.rows) < E.shape[1]:
        rows = channel.rows
        E, H, R = E.take(rows, 1), H.take(rows, 1), R.take(rows, 1).take(rows, 2)
    distances, variances = backend.ekf_for(H.shape[2]).update(
        mixture.means, mixture.covariances, mixture.log_weights, E, H, R, gate, model.consider_state
    )
    return Innovations(E, H, distances, variances)


def split_round_landmark(mixture: Mixture, model: Model, measurement: Measurement) -> Mixture:
    """Return the mixture after splitting each settling hypothesis that is too wide for a landmark.

    A hypothesis that takes the reading for an outlier stays whole. The filter does not call this
    for the same landmark twice in a row, so that a lone landmark never makes it sure of its place.
    """
    sensor, settling = measurement.model.sensor, mixture.metadata["settling"] > 0
    distances = gated_update(mixture, measurement, -math.inf).distances
    whole, parts = np.ones(len(mixture), dtype=bool), []
    for i in np.flatnonzero(settling & (distances <= measurement.model.gate)):
        split = splitting.by_place(mixture.take([i]), model, sensor, measurement.z)
        if len(split) > 1:
            whole[i] = False
            parts.append(split)
    return Mixture.joined([mixture.take(whole), *parts]) if parts else mixture
