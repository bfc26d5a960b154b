"""The measurement update of the extended Kalman filter, one part of a reading at a time."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats, symmetric

_STEEP = 1e6  # A variance that falls by more than this factor loses digits in the short form.


class Update(NamedTuple):
    mean: Floats
    covariance: Floats
    used: list[bool]  # This and the rest are per part, given the parts used before it.
    scores: list[float]  # the innovation in standard deviations; infinite if not computable
    variances: list[float]  # of the innovation


def update(
    x: Floats, P: Floats, innovation: list[float], H: Floats, R: Floats, limits: Sequence[float]
) -> Update:
    """x + g e / s and P - g g' / s, with g = P h and s = h' g + r, for each part within its limit.

    Noise that a used part shares with later ones is eliminated from them, so the result is that of
    the joint update on the used parts.
    """
    size, noise = len(innovation), R.tolist()
    used, scores, variances, moved = [False] * size, [math.inf] * size, [math.inf] * size, None
    for i in range(size):
        h, r = H[i], noise[i][i]
        g = P.dot(h)
        s = max(float(g.dot(h)), 0.0) + r
        e = innovation[i] if moved is None else innovation[i] - float(h.dot(moved))
        if not (0 < s < math.inf and abs(e) < math.inf):
            continue
        scores[i], variances[i] = e / math.sqrt(s), s
        if abs(scores[i]) > limits[i]:
            continue
        used[i], K = True, g / s
        moved = K * e if moved is None else moved + K * e
        P = P - K[:, None] * g if s < _STEEP * r else _joseph(P, K, h, r)
        if any(noise[i][i + 1 :]):
            shared = np.array(noise[i]) / r
            innovation = (innovation - shared * innovation[i]).tolist()
            H, noise = H - np.outer(shared, h), (noise - np.outer(shared, noise[i])).tolist()
    return Update(x if moved is None else x + moved, P, used, scores, variances)


def _joseph(P: Floats, K: Floats, h: Floats, r: float) -> Floats:
    """(I - K h') P (I - K h')' + r K K', which stays semidefinite."""
    kept = np.eye(len(P)) - np.outer(K, h)
    return symmetric(kept @ P @ kept.T + r * np.outer(K, K))
