"""Offset, white noise and drift from a sensor's errors, robustly against outliers."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from scipy.optimize import nnls

from sensor_scheduler.arrays import Bools, Floats

_CLIP = 3.5  # Sigmas.
_CLIPPED_VARIANCE = 0.9939  # Of a unit Gaussian that is cut off there.
_LAGS = 24


class Fit(NamedTuple):
    offset: float
    white: float  # a variance
    sigma: float  # zero if the errors show no drift
    tau: float


def inliers(values: Floats) -> Bools:
    """Starts from the median deviation. The next step of a rounded reading is never an outlier."""
    distance = np.abs(values - np.median(values))
    step = 1.5 * distance[distance > 1e-12].min(initial=distance.max()) + 1e-12
    kept = distance <= max(_CLIP * np.median(distance) / 0.6745, step)
    for _ in range(5):
        kept = np.abs(values - values[kept].mean()) <= max(_CLIP * values[kept].std(), step)
    return kept


def variance(values: Floats) -> float:
    return float(values[inliers(values)].var() / _CLIPPED_VARIANCE)


def fit_errors(times: Floats, errors: Floats) -> Fit:
    """Fits half the variance of a difference over a lag h: white + sigma^2 (1 - exp(-h / tau))."""
    offset, total = float(errors[inliers(errors)].mean()), variance(errors)
    white_only = Fit(offset, total, 0.0, 0.0)
    steps = np.unique(np.geomspace(1, max(len(times) // 6, 1), _LAGS).astype(int))
    lags = np.array([np.median(times[s:] - times[:-s]) for s in steps])
    spread = np.array([variance(errors[s:] - errors[:-s]) / 2 for s in steps])
    if len(steps) < 6 or lags[0] <= 0 or spread.min() <= 0:
        return white_only
    # Drift must lower the spread at the shortest lag by more than chance would.
    if spread[0] > total * (1 - max(0.05, 4 / np.sqrt(len(times)))):
        return white_only
    weights = 1 / (spread * np.sqrt(1 + lags / lags[len(lags) // 2]))  # Long lags have few samples.
    best = np.inf, white_only
    for tau in np.geomspace(lags[0], lags[-1], 200):
        basis = np.column_stack([np.ones(len(lags)), -np.expm1(-lags / tau)])
        (white, drift), misfit = nnls(basis * weights[:, None], spread * weights)
        if misfit < best[0]:
            best = (
                misfit,
                Fit(offset, max(float(white), 0.01 * total), float(np.sqrt(drift)), float(tau)),
            )
    return best[1]
