"""Fits a network's model to its table: a mean and cycles per station, and an autoregression."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.baseline import Baseline
from sensor_scheduler.model.steady import steady_covariance
from sensor_scheduler.offline.logs.recording import Progress
from sensor_scheduler.offline.logs.stations import DAY, YEAR, StationTable
from sensor_scheduler.offline.networks import autoregression
from sensor_scheduler.offline.networks.autoregression import Dynamics

_HARMONICS = 3  # Of a day, and of a year.
_REPEATS = 2  # How often a table must cover a period, to tell a cycle from the weather.
_DAMPING = 1.0  # In rows. It keeps a cycle small where a station has seen only a part of it.
_LEAVE_ONE_OUT_ROWS = (
    300  # The most held-back rows in which each station is predicted from the others.
)


@dataclass(frozen=True)
class Validation:
    """The mean squared error of four predictors on the rows that were held back, for each station.

    It is NaN for a station without a reading in those rows. The same rows choose the shrinkage, so
    the model's error is slightly optimistic.
    """

    rows: int
    model: Floats  # one slot ahead
    last_reading: Floats  # repeating the station's last reading
    baseline: Floats  # from the mean and the cycles alone
    from_others: Floats  # given the other stations' readings in the same row


@dataclass(frozen=True)
class Network:
    """The fitted model of a network in the table's own units, with its data and its validation."""

    stations: StationTable
    baseline: Baseline
    dynamics: Dynamics
    R: Floats  # the variance of each station's reading
    delivery: Floats  # the share of slots with a reading, since the station's first
    validation: Validation


def fit_network(stations: StationTable, progress: Progress = lambda share: None) -> Network:
    """Fit the model of a network to the readings of its stations.

    The first two thirds of the rows are fitted, and the rest choose the shrinkage and validate the
    result. The final fit uses all the rows. R is the variance of a column's rounding, and at least
    a thousandth of the station's Q.
    """
    values, read = stations.values, ~np.isnan(stations.values)
    rows = np.flatnonzero(read.any(axis=1))
    cut, periods = rows[2 * len(rows) // 3], _periods(stations)
    _, X, scale = _departures(stations, periods, cut)
    early, late = map(autoregression.rows_within_memory, (X[:cut], X[cut:]))
    first, shrinkage = autoregression.fit_and_choose(early, late)
    progress(0.6)
    validation = _validate(X, cut, first, scale, values)
    progress(0.7)
    baseline, X, scale = _departures(stations, periods, len(values))
    X = autoregression.rows_within_memory(X)
    A, Q = autoregression.with_prediction_error(
        X, shrinkage, autoregression.fit(X, shrinkage, first)
    )
    A, Q = A * np.outer(scale, 1 / scale), Q * np.outer(scale, scale)
    # A station's state is what it reads, so only rounding is left as the noise of a reading.
    steps = np.array([np.diff(np.unique(column[~np.isnan(column)])).min() for column in values.T])
    R = np.clip(steps**2 / 12, 1e-3 * Q.diagonal(), Q.diagonal())
    delivery = read.sum(axis=0) / (len(values) - read.argmax(axis=0))
    return Network(stations, baseline, Dynamics(A, Q), R, delivery, validation)


def _periods(stations: StationTable) -> Floats:
    """The periods in seconds of those daily and yearly harmonics that the table is able to show."""
    span = np.nanmax(stations.seconds) - np.nanmin(stations.seconds) + stations.tick
    return np.array([
        period / k
        for period in (DAY, YEAR)
        for k in range(1, _HARMONICS + 1)
        if span > 0.99 * _REPEATS * period and period / k >= 2 * stations.tick
    ])  # fmt: skip


def _departures(
    stations: StationTable, periods: Floats, end: int
) -> tuple[Baseline, Floats, Floats]:
    """Fit each station's mean and cycles to the rows before `end`, by ridge regression.

    Returns:
        That baseline, the standardised departures of all rows from it, and each station's standard
            deviation by which they were divided.
    """
    damping = np.diag([0.0] + [_DAMPING] * (2 * len(periods)))
    weights, departures, scale = [], [], []
    for seconds, column in zip(stations.seconds.T, stations.values.T, strict=True):
        angles = 2 * np.pi * np.nan_to_num(seconds)[:, None] / periods
        terms = np.hstack([np.ones((len(angles), 1)), np.cos(angles), np.sin(angles)])
        rows = np.flatnonzero(~np.isnan(column))
        early = rows[rows < end]
        # A station that begins late has nothing else to take its level from.
        rows = early if len(np.unique(column[early])) > 2 else rows
        weights.append(
            np.linalg.solve(terms[rows].T @ terms[rows] + damping, column[rows] @ terms[rows])
        )
        departures.append(column - terms @ weights[-1])
        scale.append(max(np.std(departures[-1][rows]), 1e-6 * np.std(column[rows])))
    W, k = np.array(weights).T, len(periods)
    baseline = Baseline(W[0], periods, W[1 : k + 1], W[k + 1 :])
    return baseline, np.column_stack(departures) / scale, np.array(scale)


def _validate(X: Floats, cut: int, dynamics: Dynamics, scale: Floats, values: Floats) -> Validation:
    """Validate the dynamics on the standardised departures X, from the row `cut` on."""
    (A, Q), read = dynamics, ~np.isnan(X)
    model, last_reading, from_others = np.full((3, *X.shape), np.nan)
    x, last = np.zeros(len(A)), np.full(len(A), np.nan)
    for t in range(len(X)):
        x = A @ x
        model[t], last_reading[t] = X[t] - x, (values[t] - last) / scale
        x, last = np.where(read[t], X[t], x), np.where(read[t], values[t], last)
    S, later = steady_covariance(A, Q), cut + np.flatnonzero(read[cut:].any(axis=1))
    for t in later[np.unique(np.linspace(0, len(later) - 1, _LEAVE_ONE_OUT_ROWS).astype(int))]:
        inverse = np.linalg.inv(S[read[t]][:, read[t]])
        from_others[t, read[t]] = inverse @ X[t, read[t]] / inverse.diagonal()

    def mean_square(errors: Floats) -> Floats:
        counts = (~np.isnan(errors[cut:])).sum(axis=0)
        means: Floats = np.nansum(errors[cut:] ** 2, axis=0) / np.where(counts, counts, np.nan)
        return means * scale**2

    return Validation(len(later), *map(mean_square, (model, last_reading, X, from_others)))
