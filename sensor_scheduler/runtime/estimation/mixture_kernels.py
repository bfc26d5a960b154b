"""The functions of `moment_matching.py`, compiled with Numba; they are described there."""

from __future__ import annotations

import math

import numpy as np

from sensor_scheduler.arrays import Bools, Floats, Ints
from sensor_scheduler.runtime.estimation.constants import PUBLISH_ABOVE, TAIL_RATIO
from sensor_scheduler.runtime.estimation.kernels import most_probable, wrapped
from sensor_scheduler.solver.kernels.jit import entry, kernel


def moments(
    means: Floats, covariances: Floats, log_weights: Floats, angles: Bools, n: int
) -> tuple[Floats, Floats]:
    """Return the most probable mean over the first n states, and the mixture's error about it."""
    mean, P = np.empty(n), np.zeros((n, n))
    _moments(means, covariances, log_weights, angles, mean, P)
    return mean, P


def merge(
    means: Floats, covariances: Floats, log_weights: Floats, angles: Bools, own: int
) -> tuple[Ints, Floats, Floats, Floats]:
    """Return the group of each Gaussian, and the log weights, means and covariances of the groups."""
    (groups, heads), totals = np.empty((2, len(means)), dtype=np.int64), np.zeros(len(means))
    (merged, d), P = np.zeros((2, *means.shape)), np.zeros(covariances.shape)
    count = _merge(
        means, covariances, log_weights, angles, own, groups, heads, totals, merged, P, d
    )
    return groups, totals[:count], merged[:count], P[:count]


@entry
def _moments(
    means: Floats, covariances: Floats, log_weights: Floats, angles: Bools, mean: Floats, P: Floats
) -> None:
    """Fill `mean` and P, which starts at zero. Until the end, `mean` holds each difference d."""
    best, total, n = most_probable(log_weights), 0.0, len(mean)
    for k in range(len(means)):
        weight = math.exp(log_weights[k] - log_weights[best]) if k != best else 1.0
        if weight > PUBLISH_ABOVE:
            for i in range(n):
                mean[i] = _difference(means, angles, k, best, i)
            _add_spread(P, weight, covariances[k], mean)
            total += weight
    for i in range(n):
        mean[i] = wrapped(means[best, i]) if angles[i] else means[best, i]
        for j in range(i + 1):
            P[i, j] = P[j, i] = 0.5 * (P[i, j] + P[j, i]) / total


@entry
def _merge(
    means: Floats, covariances: Floats, log_weights: Floats, angles: Bools, own: int, groups: Ints,
    heads: Ints, totals: Floats, merged: Floats, P: Floats, d: Floats,
) -> int:  # fmt: skip
    """Fill `groups`, and for each group `totals`, `merged` and P, which start at zero.

    `heads` and d are scratch. Returns the number of groups.
    """
    count, n = 0, len(angles)
    for k in range(len(means)):
        group = 0
        while group < count and not _is_near(means, covariances, angles, own, k, heads[group]):
            group += 1
        if group == count:
            heads[count], count = k, count + 1
        groups[k] = group
        totals[group] += math.exp(log_weights[k])
    for k, group in enumerate(groups):  # For now, `merged` is the shift from the group's head.
        for i in range(n):
            d[k, i] = _difference(means, angles, k, heads[group], i)
            merged[group, i] += math.exp(log_weights[k]) / totals[group] * d[k, i]
    for k, group in enumerate(groups):
        for i in range(n):
            d[k, i] -= merged[group, i]
        _add_spread(P[group], math.exp(log_weights[k]) / totals[group], covariances[k], d[k])
    for group in range(count):
        totals[group] = math.log(totals[group])
        for i in range(n):
            merged[group, i] += means[heads[group], i]
    return count


@kernel
def _is_near(means: Floats, covariances: Floats, angles: Bools, own: int, a: int, b: int) -> bool:
    """Return whether the Gaussians a and b may be merged."""
    for i in range(len(angles)):
        one, other, d = (
            covariances[a, i, i],
            covariances[b, i, i],
            _difference(means, angles, a, b, i),
        )
        alike = one <= TAIL_RATIO * other and other <= TAIL_RATIO * one
        if not (alike and d * d <= one + other) or (i >= own and (one > 0) != (other > 0)):
            return False
    return True


@kernel
def _difference(means: Floats, angles: Bools, a: int, b: int, i: int) -> float:
    """Return state i of the mean a, less that of the mean b."""
    d: float = means[a, i] - means[b, i] if a != b else 0.0
    return wrapped(d) if angles[i] else d


@kernel
def _add_spread(total: Floats, weight: float, P: Floats, d: Floats) -> None:
    """Add weight times (P + d d') to `total`, over as many states as d has."""
    for i in range(len(d)):
        for j in range(len(d)):
            total[i, j] += weight * (P[i, j] + d[i] * d[j])
