"""The gated measurement update of every hypothesis in a mixture."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation import backend, kalman, splitting
from sensor_scheduler.runtime.estimation.measurement import Channel, Measurement
from sensor_scheduler.runtime.estimation.mixture import Mixture


class Innovations(NamedTuple):
    """Each array has an item per hypothesis."""

    E: Floats  # the innovations
    H: Floats  # the Jacobians
    distances: Floats  # the squared Mahalanobis distances e' inv(S) e
    variances: Floats  # the diagonals of S


def gated_update(
    mixture: Mixture, measurement: Measurement, gate: float, channel: Channel | None = None
) -> Innovations:
    """Fuse a measurement, or one channel of it, into the hypotheses under which it passes the gate.

    The others are left as they are. A hypothesis that is still settling takes the variance that
    linearising a landmark leaves out, where that exceeds R, as a second-order EKF would.
    """
    model, R = measurement.model, measurement.R[None]
    E, H = model.innovations(mixture, measurement.z)
    if model.landmark and mixture.notes["settling"].any():
        blur = model.landmark.blur(mixture.means, mixture.covariances)
        excess = np.maximum(blur - R[0].diagonal(), 0.0) * (mixture.notes["settling"] > 0)[:, None]
        R = R + excess[:, :, None] * np.eye(len(R[0]))
    if channel and len(channel.rows) < E.shape[1]:
        rows = channel.rows
        E, H, R = E.take(rows, 1), H.take(rows, 1), R.take(rows, 1).take(rows, 2)
    distances, variances = backend.for_states(H.shape[2]).update(
        mixture.means, mixture.covariances, mixture.log_weights, E, H, R, gate, model.considered
    )
    return Innovations(E, H, distances, variances)


def update_whole(mixture: Mixture, measurement: Measurement) -> tuple[int, float, Floats]:
    """`gated_update` with the whole measurement and its own gate. It returns a `kalman.summary`."""
    model = measurement.model
    if not (form := model.linear_form(mixture.extensions)):
        best, found = mixture.best, gated_update(mixture, measurement, model.gate)
        return kalman.summary(best, found.E, found.distances, found.variances)
    summary: tuple[int, float, Floats] = backend.for_states(len(mixture.angles)).update_linear(
        mixture.means,
        mixture.covariances,
        mixture.log_weights,
        measurement.z,
        form[0],
        form[1],
        measurement.R,
        model.gate,
        model.considered,
    )
    return summary


def split_round_landmark(mixture: Mixture, model: Model, measurement: Measurement) -> Mixture:
    """The mixture with its settling hypotheses split where they are too wide for this landmark.

    A hypothesis that takes the reading for an outlier stays whole.
    """
    sensor, settling = measurement.model.sensor, mixture.notes["settling"] > 0
    distances = gated_update(mixture, measurement, -math.inf).distances
    whole, parts = np.ones(len(mixture), dtype=bool), []
    for i in np.flatnonzero(settling & (distances <= measurement.model.gate)):
        if len(split := splitting.by_place(mixture.take([i]), model, sensor, measurement.z)) > 1:
            whole[i] = False
            parts.append(split)
    return Mixture.joined([mixture.take(whole), *parts]) if parts else mixture
