"""The covariance of a linear model over many steps without readings, by repeated doubling."""

from __future__ import annotations

from sensor_scheduler.arrays import Floats, symmetric

_DOUBLINGS = 30


def double_step(A: Floats, Q: Floats) -> tuple[Floats, Floats]:
    """Return the A and Q of two steps of x <- A x + w in a row."""
    return A @ A, A @ Q @ A.T + Q


def steady_covariance(A: Floats, Q: Floats) -> Floats:
    """Solve the discrete Lyapunov equation S = A S A' + Q for a stable A.

    This is Smith's doubling method. SciPy is not used, since the gate reads models too.
    """
    for _ in range(_DOUBLINGS):
        A, Q = double_step(A, Q)
        if not A.any():
            break
    return symmetric(Q)
