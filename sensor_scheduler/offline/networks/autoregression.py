"""Fits a vector autoregression x(t+1) = A x(t) + w, with w ~ N(0, Q), to rows with gaps.

The method is expectation-maximisation (EM) with shrinkage. In all functions, X has a row per slot
and a column per station, each column has zero mean and unit variance, and NaN is a gap.
"""

from __future__ import annotations

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats, symmetric
from sensor_scheduler.model.steady import steady_covariance

_RIDGES = (1, 3, 10, 30, 100, 300, 1e3, 1e4, 1e6)  # To try. Each weighs as much as so many rows.
_BLENDS = (0.002, 0.03, 0.1, 0.3, 0.6, 1.0)  # To try.
_VALIDATION_SHARE = 0.1  # Of the stations, which the validating filter reads in a slot.
_VALIDATION_WORK = 1e9  # The most rows times states cubed in one run of that filter.
_RADIUS = 0.999  # The largest spectral radius of A, so that an unread station's error is bounded.
_ROUNDS = 15  # Of EM, at most.
_SETTLED = 0.02  # The change in Q, relative to its diagonal, below which EM ends.
_LEAST_NOISE = 1e-6  # Added to the diagonal of Q, for columns with unit variance.
_MOST_NUMBERS = 3e7  # That the covariances of the gaps may take up in memory.


class Dynamics(NamedTuple):
    """The transition matrix and the process noise covariance of the autoregression."""

    A: Floats
    Q: Floats


class Shrinkage(NamedTuple):
    """How strongly the fit is regularised."""

    ridge: float  # pulls A towards one coefficient that all stations share
    blend: float  # pulls Q towards its diagonal


class Moments(NamedTuple):
    """The sufficient statistics of the autoregression, summed over `pairs` of consecutive rows."""

    before: Floats  # the sum of E[x(t) x(t)']
    across: Floats  # the sum of E[x(t+1) x(t)']
    after: Floats  # the sum of E[x(t+1) x(t+1)']
    pairs: int

    def residual(self, A: Floats) -> Floats:
        """The mean expected covariance of x(t+1) - A x(t), which estimates Q for this A."""
        mixed = A @ self.across.T
        return symmetric(self.after - mixed - mixed.T + A @ self.before @ A.T) / self.pairs


def rows_within_memory(X: Floats) -> Floats:
    """The newest rows for which the covariances of the gaps fit in memory; nearly always all rows."""
    numbers = np.cumsum(np.isnan(X[::-1]).sum(axis=1) ** 2)
    return X[len(X) - int(np.searchsorted(numbers, _MOST_NUMBERS)) :]


def fit_and_choose(X: Floats, held_back: Floats) -> tuple[Dynamics, Shrinkage]:
    """Fit X, and choose the shrinkage by coordinate search on the rows that are held back.

    The criterion is the error of a filter that reads only a few stations per slot. The likelihood
    of whole rows would favour stronger shrinkage, which forgets what the stations have in common.
    """
    best = Shrinkage(30, 0.03)
    sums = moments(X, fit(X, best, _independent(X)))
    rows = held_back[: int(np.clip(_VALIDATION_WORK / X.shape[1] ** 3, 100, 1500))]
    error = functools.cache(lambda shrinkage: _validation_error(rows, _maximise(sums, shrinkage)))
    for _ in range(2):
        best = min((Shrinkage(ridge, best.blend) for ridge in _RIDGES), key=error)
        best = min((Shrinkage(best.ridge, blend) for blend in _BLENDS), key=error)
    return _maximise(sums, best), best


def _validation_error(X: Floats, dynamics: Dynamics) -> float:
    """The summed squared error of a Kalman filter that reads the stations in turn, a tenth per row.

    The readings are exact and select states, so R is zero and H P is just some rows of P. The
    general filter in `runtime.estimation.kalman` gives the same result, but takes up to twice as
    long, and this loop runs for every shrinkage that is tried.
    """
    (A, Q), n, total = dynamics, X.shape[1], 0.0
    x, P, count = np.zeros(n), steady_covariance(A, Q), math.ceil(_VALIDATION_SHARE * n)
    order = np.random.default_rng(0).permutation(n)  # Neighbouring columns are often neighbours.
    for t, row in enumerate(X):
        read = order[(t * count + np.arange(count)) % n]
        read = read[~np.isnan(row[read])]
        gain = np.linalg.solve(P[read][:, read], P[read]).T
        x, P = x + gain @ (row[read] - x[read]), P - gain @ P[read]
        total += float(np.nansum((row - x) ** 2))
        x, P = A @ x, symmetric(A @ P @ A.T) + Q
    return total


def fit(X: Floats, shrinkage: Shrinkage, start: Dynamics) -> Dynamics:
    """Run EM from the dynamics `start` until Q settles, and return the result."""
    for _ in range(_ROUNDS):
        found = _maximise(moments(X, start), shrinkage)
        scale = np.sqrt(found.Q.diagonal())
        change, start = np.abs(found.Q - start.Q) / np.outer(scale, scale), found
        if change.max() < _SETTLED:
            break
    return start


def with_prediction_error(X: Floats, shrinkage: Shrinkage, dynamics: Dynamics) -> Dynamics:
    """The dynamics with Q enlarged, since new rows have larger residuals than the fitted ones.

    For T rows and p effective coefficients per station, Akaike's final prediction error has the
    factor (T + p) / (T - p). Q never grows beyond the variance of the rows themselves.
    """
    sums = moments(X, dynamics)
    spread = np.linalg.eigvalsh(sums.before)
    p = float((spread / (spread + shrinkage.ridge)).sum())
    factor = (sums.pairs + p) / max(sums.pairs - p, 1.0)
    unpredicted = sums.after.trace() / sums.pairs / dynamics.Q.trace()
    return Dynamics(dynamics.A, dynamics.Q * max(min(factor, unpredicted), 1.0))


def moments(X: Floats, dynamics: Dynamics) -> Moments:
    """The E step: the expected moments of the rows, given all the readings and these dynamics.

    The gaps are jointly Gaussian, with a block-tridiagonal precision that has a block per row. One
    sweep eliminates the blocks and one substitutes back, so a row costs only as much as it has
    gaps.
    """
    A, n = dynamics.A, X.shape[1]
    inverse = np.linalg.inv(dynamics.Q)
    link, filled = inverse @ A, np.nan_to_num(X)
    onward, pulls = A.T @ link, (filled[1:] - filled[:-1] @ A.T) @ inverse
    slope = np.pad(pulls @ A, ((0, 1), (0, 0))) - np.pad(pulls, ((1, 0), (0, 0)))
    gaps = {int(t): np.flatnonzero(np.isnan(X[t])) for t in np.flatnonzero(np.isnan(X).any(axis=1))}
    ends = {0: np.eye(n) + onward, len(X) - 1: inverse}
    inner, solved = inverse + onward, dict[int, tuple[Floats, Floats]]()
    for t, own in gaps.items():
        J, h = ends.get(t, inner)[own][:, own], slope[t, own]
        if t - 1 in gaps:
            B, (P, mean) = link[own][:, gaps[t - 1]], solved[t - 1]
            J, h = J - B @ P @ B.T, h + B @ mean
        P = np.linalg.inv(J)
        solved[t] = P, P @ h
    before, across, after = np.zeros((3, n, n))
    for t, own in reversed(gaps.items()):
        P, mean = solved[t]
        if t + 1 in gaps:
            later, (P_later, mean_later) = gaps[t + 1], solved.pop(t + 1)
            gain = P @ link[later][:, own].T
            across[later[:, None], own] += P_later @ gain.T
            solved[t] = P, mean = P + gain @ P_later @ gain.T, mean + gain @ mean_later
        filled[t, own] = mean
        for total in itertools.compress((before, after), (t < len(X) - 1, t > 0)):
            total[own[:, None], own] += P
    old, new = filled[:-1], filled[1:]
    return Moments(before + old.T @ old, across + new.T @ old, after + new.T @ new, len(old))


def _independent(X: Floats) -> Dynamics:
    """A start for EM, in which each station follows only itself, with one common coefficient."""
    squares = np.diff(X, axis=0) ** 2
    known = ~np.isnan(squares)
    step = float(np.clip(squares[known].mean(), 1e-4, 2.0)) if known.any() else 1.0
    a, identity = 1 - step / 2, np.eye(X.shape[1])
    return Dynamics(a * identity, (1 - a * a) * identity)


def _maximise(sums: Moments, shrinkage: Shrinkage) -> Dynamics:
    """The M step: the regularised A and Q for these moments."""
    A = _transition(sums, shrinkage.ridge)
    return Dynamics(A, _blended(sums.residual(A), shrinkage.blend))


def _transition(sums: Moments, ridge: float) -> Floats:
    """A by ridge regression towards a multiple of the identity, scaled down if it is not stable."""
    pull, common = ridge * np.eye(len(sums.before)), sums.across.trace() / sums.before.trace()
    A = np.linalg.solve(sums.before + pull, (sums.across + common * pull).T).T
    stable: Floats = A * (_RADIUS / max(float(np.abs(np.linalg.eigvals(A)).max()), _RADIUS))
    return stable


def _blended(Q: Floats, blend: float) -> Floats:
    """Q shrunk towards its diagonal by the share `blend`."""
    return (1 - blend) * Q + np.diag(blend * Q.diagonal() + _LEAST_NOISE)
