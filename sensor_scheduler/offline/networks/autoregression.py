"""x' = A x + w, with w of covariance Q, fitted to rows with gaps by expectation-maximisation."""

from __future__ import annotations

import functools
import itertools
import math
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats, symmetric
from sensor_scheduler.model.steady import steady_covariance

_RIDGES = (1, 3, 10, 30, 100, 300, 1e3, 1e4, 1e6)  # In rows' worth of evidence.
_BLENDS = (0.002, 0.03, 0.1, 0.3, 0.6, 1.0)
_TRIAL_SHARE, _TRIAL_WORK = 0.1, 1e9  # Of the stations in a slot; and rows times states cubed.
_RADIUS = 0.999  # Of A, at most, so that an unread station's error stays bounded.
_ROUNDS, _SETTLED = 15, 0.02  # And the change in Q, relative to its diagonal, at which they end.
_LEAST_NOISE = 1e-6  # Of a column with unit variance.
_MOST_NUMBERS = 3e7  # That the covariances of the gaps may take up.


class Dynamics(NamedTuple):
    A: Floats
    Q: Floats


class Strengths(NamedTuple):
    ridge: float  # pulls A towards one coefficient that all stations share
    blend: float  # pulls Q towards its diagonal


class Moments(NamedTuple):
    """Sums of the expected x x', x' x and x' x' over `pairs` of consecutive rows x and x'."""

    before: Floats
    across: Floats
    after: Floats
    pairs: int

    def residual(self, A: Floats) -> Floats:
        mixed = A @ self.across.T
        return symmetric(self.after - mixed - mixed.T + A @ self.before @ A.T) / self.pairs


def affordable(X: Floats) -> Floats:
    """The newest rows whose gaps fit in memory; nearly always all of them."""
    numbers = np.cumsum(np.isnan(X[::-1]).sum(axis=1) ** 2)
    return X[len(X) - int(np.searchsorted(numbers, _MOST_NUMBERS)) :]


def fit_and_choose(X: Floats, held_back: Floats) -> tuple[Dynamics, Strengths]:
    """The fit to X whose strengths best fill in the rows that are held back from a few readings.

    The likelihood of whole rows would favour a stronger pull, which forgets what the stations have
    in common. Columns have zero mean and unit variance, and NaN is a gap.
    """
    best = Strengths(30, 0.03)
    sums = moments(X, fit(X, best, _independent(X)))
    rows = held_back[: int(np.clip(_TRIAL_WORK / X.shape[1] ** 3, 100, 1500))]
    error = functools.cache(lambda strengths: _sparse_error(rows, _maximise(sums, strengths)))
    for _ in range(2):
        best = min((Strengths(ridge, best.blend) for ridge in _RIDGES), key=error)
        best = min((Strengths(best.ridge, blend) for blend in _BLENDS), key=error)
    return _maximise(sums, best), best


def _sparse_error(X: Floats, dynamics: Dynamics) -> float:
    """The squared error of a Kalman filter that reads a share of the stations per row, in turn."""
    (A, Q), n, total = dynamics, X.shape[1], 0.0
    x, P, count = np.zeros(n), steady_covariance(A, Q), math.ceil(_TRIAL_SHARE * n)
    order = np.random.default_rng(0).permutation(n)  # Neighbouring columns are often neighbours.
    for t, row in enumerate(X):
        read = order[(t * count + np.arange(count)) % n]
        read = read[~np.isnan(row[read])]
        gain = np.linalg.solve(P[read][:, read], P[read]).T
        x, P = x + gain @ (row[read] - x[read]), P - gain @ P[read]
        total += float(np.nansum((row - x) ** 2))
        x, P = A @ x, symmetric(A @ P @ A.T) + Q
    return total


def fit(X: Floats, strengths: Strengths, start: Dynamics) -> Dynamics:
    for _ in range(_ROUNDS):
        found = _maximise(moments(X, start), strengths)
        scale = np.sqrt(found.Q.diagonal())
        change, start = np.abs(found.Q - start.Q) / np.outer(scale, scale), found
        if change.max() < _SETTLED:
            break
    return start


def allowing_for_fit(X: Floats, strengths: Strengths, dynamics: Dynamics) -> Dynamics:
    """With the Q of new rows, which is larger than that of the rows to which A was fitted.

    For T rows and p effective coefficients per station, Akaike's factor is (T + p) / (T - p).
    """
    sums = moments(X, dynamics)
    spread = np.linalg.eigvalsh(sums.before)
    p = float((spread / (spread + strengths.ridge)).sum())
    factor = (sums.pairs + p) / max(sums.pairs - p, 1.0)
    unpredicted = sums.after.trace() / sums.pairs / dynamics.Q.trace()
    return Dynamics(dynamics.A, dynamics.Q * max(min(factor, unpredicted), 1.0))


def moments(X: Floats, dynamics: Dynamics) -> Moments:
    """Given all readings, the gaps are Gaussian with a block-tridiagonal precision, a block per row.

    One sweep eliminates the blocks and one substitutes back, so a row costs only what it lacks.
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
    """A start: each station follows only itself."""
    squares = np.diff(X, axis=0) ** 2
    known = ~np.isnan(squares)
    step = float(np.clip(squares[known].mean(), 1e-4, 2.0)) if known.any() else 1.0
    a, identity = 1 - step / 2, np.eye(X.shape[1])
    return Dynamics(a * identity, (1 - a * a) * identity)


def _maximise(sums: Moments, strengths: Strengths) -> Dynamics:
    A = _transition(sums, strengths.ridge)
    return Dynamics(A, _blended(sums.residual(A), strengths.blend))


def _transition(sums: Moments, ridge: float) -> Floats:
    pull, common = ridge * np.eye(len(sums.before)), sums.across.trace() / sums.before.trace()
    A = np.linalg.solve(sums.before + pull, (sums.across + common * pull).T).T
    stable: Floats = A * (_RADIUS / max(float(np.abs(np.linalg.eigvals(A)).max()), _RADIUS))
    return stable


def _blended(Q: Floats, blend: float) -> Floats:
    return (1 - blend) * Q + np.diag(blend * Q.diagonal() + _LEAST_NOISE)
