"""Replaces several weighted Gaussians by one with the same first two moments, in plain NumPy.

`mixture_kernels.py` has both functions compiled, and a test holds them to these. `angles` marks the
states whose differences are wrapped.
"""

from __future__ import annotations

import numpy as np

from sensor_scheduler.arrays import Bools, Floats, Ints, symmetric, wrap
from sensor_scheduler.runtime.estimation.constants import PUBLISH_ABOVE, TAIL_RATIO


def moments(
    means: Floats, covariances: Floats, log_weights: Floats, angles: Bools, n: int
) -> tuple[Floats, Floats]:
    """Return the most probable mean over the first n states, and the sum of w (P + d d') about it.

    d leads from that mean to each of the others. Weights below `PUBLISH_ABOVE` are left out.
    """
    best = int(log_weights.argmax())
    P = covariances[best]
    if len(means) > 1:
        weights = np.exp(log_weights - log_weights[best])
        weights *= weights > PUBLISH_ABOVE
        weights /= weights.sum()
        d = _wrapped(means - means[best], angles)
        P = weights.dot(covariances.reshape(len(d), -1)).reshape(P.shape) + (d.T * weights).dot(d)
    return _wrapped(means[best].copy(), angles)[:n], symmetric(P[:n, :n])


def merge(
    means: Floats, covariances: Floats, log_weights: Floats, angles: Bools, own: int
) -> tuple[Ints, Floats, Floats, Floats]:
    """Merge each Gaussian of a sorted stack into the first one near it that begins a group.

    Two are near if, in every state, their means are within a standard deviation of each other and
    their variances within `TAIL_RATIO`. That depends slightly on the axes of the map. The states from
    the index `own` on are extensions, which must be used by both or by neither.

    Returns:
        The group of each Gaussian, and the log weights, means and covariances of the groups.
    """
    variances = covariances.diagonal(axis1=1, axis2=2)
    d = _wrapped(means - means[:, None], angles)
    alike = variances <= TAIL_RATIO * variances[:, None]
    near = (d * d <= variances + variances[:, None]) & alike & alike.swapaxes(0, 1)
    used = variances[:, own:] > 0
    near[:, :, own:] &= used == used[:, None]
    heads: list[int] = []  # The most probable Gaussian of each group.
    groups = np.empty(len(means), dtype=np.int64)
    for i, row in enumerate(np.asarray(near.all(axis=2)).tolist()):
        groups[i] = group = next((g for g, head in enumerate(heads) if row[head]), len(heads))
        if group == len(heads):
            heads.append(i)
    if len(heads) == len(means):
        return groups, log_weights, means, covariances
    weights = np.equal.outer(range(len(heads)), groups) * np.exp(log_weights)
    totals = weights.sum(axis=1)
    weights /= totals[:, None]
    d = d[heads]
    shifts = weights[:, None] @ d
    d -= shifts
    P = weights.dot(covariances.reshape(len(means), -1)).reshape(-1, *covariances.shape[1:])
    P += (d.swapaxes(1, 2) * weights[:, None]) @ d
    return groups, np.log(totals), means[heads] + shifts[:, 0], P


def _wrapped(states: Floats, angles: Bools) -> Floats:
    """Bring the angles in states, or in differences of states, into [-pi, pi) in place."""
    for i in angles.nonzero()[0].tolist():
        states[..., i] = wrap(states[..., i])
    return states
