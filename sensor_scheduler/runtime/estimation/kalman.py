"""The measurement update of the extended Kalman filter, without the parts that are outliers."""

from __future__ import annotations

import math
import operator
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv, dpotrf, dtrtri

from sensor_scheduler.arrays import Floats, symmetric

_STEEP = 1e6  # A variance that falls by more than this factor loses digits in the short form.


class Update(NamedTuple):
    mean: Floats
    covariance: Floats
    used: list[bool]  # This and the rest are per part, given the parts used before it.
    scores: list[float]  # the innovation in standard deviations; infinite if not computable
    sigmas: list[float]  # of the innovation
    plain: bool = False  # All parts were used, and gently.


def update(
    x: Floats, P: Floats, innovation: Floats, H: Floats, R: Floats, limits: Sequence[float]
) -> Update:
    """With the parts that are within their limits, each judged given the good ones before it."""
    size = len(limits)
    mean, covariance, scores, sigmas, gentle = fused(x, P, innovation, H, R)
    if all(map(operator.le, map(abs, scores), limits)):
        return Update(mean, covariance, [True] * size, scores, sigmas, gentle)
    result = Update(x, P, [False] * size, [math.inf] * size, [math.inf] * size)
    kept: list[int] = []
    for i, limit in enumerate(limits):
        rows = [*kept, i]
        mean, covariance, scores, sigmas, _ = fused(
            x, P, innovation[rows], H[rows], R[rows][:, rows]
        )
        if math.isfinite(scores[-1]):
            result.scores[i], result.sigmas[i] = scores[-1], sigmas[-1]
            if abs(scores[-1]) <= limit:
                result.used[i], kept = True, rows
                result = result._replace(mean=mean, covariance=covariance)
    return result


def fused(
    x: Floats, P: Floats, innovation: Floats, H: Floats, R: Floats
) -> tuple[Floats, Floats, list[float], list[float], bool]:
    """x + Y' y and P - Y' Y, where L L' = H P H' + R, Y = inv(L) H P and y = inv(L) innovation.

    Then y, which is NaN if that fails, the diagonal of L, and whether that short form kept enough
    digits. LAPACK is called directly, since NumPy's wrappers take longer than all the arithmetic.
    """
    HP = H.dot(P)
    L, failed = dpotrf(HP.dot(H.T) + R, 1)
    sigmas = L.diagonal().tolist()
    if failed or not sum(sigmas) < math.inf:
        return x, P, [math.nan] * len(sigmas), sigmas, False
    inverse = dtrtri(L, 1)[0]
    Y, y = inverse.dot(HP), inverse.dot(innovation)
    if max(sigmas) ** 2 < _STEEP * min(R.diagonal().tolist()):
        return x + y.dot(Y), P - Y.T.dot(Y), y.tolist(), sigmas, True
    K = Y.T @ inverse
    rest = np.eye(len(P)) - K @ H  # Joseph's form stays semidefinite.
    return x + y.dot(Y), symmetric(rest @ P @ rest.T + K @ R @ K.T), y.tolist(), sigmas, False


def fused_again(
    x: Floats, P: Floats, innovation: Floats, H: Floats, R: Floats
) -> tuple[Floats, Floats]:
    """`fused` in fewer steps, for an update that is known to be gentle and needs no verdict."""
    HP = H.dot(P)
    _, gain, failed = dposv(HP.dot(H.T) + R, HP)
    return (x, P) if failed else (x + innovation.dot(gain), P - HP.T.dot(gain))
