"""Where the covariance of a stable discrete model settles when nothing is read."""

from __future__ import annotations

from sensor_scheduler.arrays import Floats, symmetric

_DOUBLINGS = 30


def steady_covariance(A: Floats, Q: Floats) -> Floats:
    """The S = A S A' + Q, by doubling, since the gate reads models too and does without SciPy."""
    for _ in range(_DOUBLINGS):
        A, Q = A @ A, A @ Q @ A.T + Q
        if not A.any():
            break
    return symmetric(Q)
