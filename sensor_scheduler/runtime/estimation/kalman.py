"""The extended Kalman filter (EKF), for a stack of Gaussians at once, in plain NumPy.

`kernels.py` has the prediction and the update compiled, and a test holds them to these. Means have the
shape (hypotheses, n) and covariances (hypotheses, n, n). Both are changed in place.
"""

from __future__ import annotations

import math

import numpy as np

from sensor_scheduler.arrays import Floats, wrap
from sensor_scheduler.model.motion import unicycle_step

# A unicycle's process noise: the densities of its acceleration, angular acceleration and slip.
Densities = tuple[float, float, float]
# Steps in time, as `predict` describes them: dts, A, Q, densities, errors and scale. It is a plain
# tuple, because Numba takes ten times as long to accept a named one.
Steps = tuple[Floats, Floats, Floats, Densities, Floats, int]
LOG_TWO_PI = math.log(2 * math.pi)


def predict(means: Floats, covariances: Floats, steps: Steps) -> None:
    """Apply the time update x = f(x), P = A P A' + Q for the first of the steps, of `dts[0]` seconds.

    A linear model gives a stack of A and of Q, with one for each step. If those are empty, the model
    is a unicycle with the noise `densities`, which is linearised at each mean. Gauss-Markov errors
    follow the model's states, with the variances and correlation times that are the rows of `errors`.
    Any further states are constant.

    `scale` is the state s of the odometry's scale error, or -1 for none. The process noise is that of
    the speed as it is read, so it is divided by (1 + s)^2. Otherwise a steady speed would favour the
    hypotheses with the smallest scale.
    """
    dts, A, Q, (drive, turn, slip), errors, scale = steps
    dt, divisors = dts.item(0), (1 + means[:, scale]) ** 2 if scale >= 0 else np.ones(len(means))
    if len(A):
        A, Q = A[0], Q[0] / divisors[:, None, None]
        means[:, : len(A)] = means[:, : len(A)] @ A.T
    else:
        pairs = zip(means[:, :5].tolist(), divisors.tolist(), strict=True)
        numbers = [unicycle_step(x, dt, (drive / divisor, turn, slip)) for x, divisor in pairs]
        rows = np.array(numbers).reshape(-1, 11, 5)
        means[:, :5], A, Q = rows[:, 0], rows[:, 1:6], rows[:, 6:]
    _propagate(means, covariances, dt, A, Q, errors)


def _propagate(means: Floats, P: Floats, dt: float, A: Floats, Q: Floats, errors: Floats) -> None:
    """Set P = A P A' + Q over the first states, and let the Gauss-Markov errors decay for dt seconds."""
    p = A.shape[-1]
    P[:, :p] = A @ P[:, :p]
    P[:, :, :p] = P[:, :, :p] @ A.swapaxes(-1, -2)
    P[:, :p, :p] += Q
    if errors.size:
        decay, drifting = np.exp(-dt / errors[1]), slice(p, p + errors.shape[1])
        means[:, drifting] *= decay
        P[:, drifting] *= decay[:, None]
        P[:, :, drifting] *= decay
        P[:, drifting, drifting] += np.diag(errors[0] * (1 - decay**2))


def innovations(
    means: Floats, z: Floats, matrices: Floats, constants: Floats
) -> tuple[Floats, Floats]:
    """Return each mean's innovation z - h(x) and Jacobian H, for h(x) = (1 + G x) C x + B x + b.

    That is a linear sensor whose scale error G picks from the state. `matrices` holds C, G and B.
    `constants` holds b, above a row with the units per radian of each angle, and 0 for other parts.
    """
    C, G, B = matrices
    signal, scale_error, additive = means @ matrices.swapaxes(1, 2)
    E = z - constants[0] - (1 + scale_error) * signal - additive
    H = (1 + scale_error)[:, :, None] * C + signal[:, :, None] * G + B
    for i in constants[1].nonzero()[0]:
        E[:, i] = constants[1, i] * wrap(E[:, i] / constants[1, i])
    return E, H


def update(
    means: Floats,
    covariances: Floats,
    log_weights: Floats,
    E: Floats,
    H: Floats,
    R: Floats,
    gate: float,
    considered: int,
) -> tuple[Floats, Floats]:
    """Apply the measurement update to each Gaussian whose innovation e passes the chi-squared gate.

    With S = H P H' + R and K = P H' inv(S), it sets x = x + K e and, in Joseph's form,
    P = (I - K H) P (I - K H)' + K R K'. The log weight gains the log of the density N(e; 0, S).

    Args:
        R: a stack with one matrix for all the Gaussians, or one for each.
        gate: the largest squared Mahalanobis distance e' inv(S) e that is fused.
        considered: a state whose gain is zero, as in Schmidt's filter; -1 for none.

    Returns:
        The squared Mahalanobis distances, infinite where they cannot be computed, and the
        diagonals of S.
    """
    HP = H @ covariances
    S = HP @ H.swapaxes(1, 2) + R
    inverse, log_determinant = _inverted(S)
    distances = (E[:, None, :] @ inverse @ E[:, :, None]).ravel()
    distances[~(np.isfinite(distances) & np.isfinite(log_determinant))] = np.inf
    passed = (distances <= gate) & (distances < np.inf)
    chosen = slice(None) if passed.all() else passed
    gain = inverse @ HP  # K', one row per part
    if considered >= 0:
        gain[:, :, considered] = 0.0
    P = covariances - gain.swapaxes(1, 2) @ HP
    P -= (P @ H.swapaxes(1, 2) - gain.swapaxes(1, 2) @ R) @ gain
    covariances[chosen] = (0.5 * (P + P.swapaxes(1, 2)))[chosen]
    means[chosen] += (E[:, None, :] @ gain)[chosen, 0]
    log_weights[chosen] -= 0.5 * (distances + log_determinant + E.shape[1] * LOG_TWO_PI)[chosen]
    return distances, S.diagonal(axis1=1, axis2=2)


def _inverted(S: Floats) -> tuple[Floats, Floats]:
    """Return each S's inverse and log determinant, which is finite only if S is positive definite."""
    if S.shape[1] == 1:
        return 1 / S, np.log(S.ravel())
    try:
        roots = np.linalg.cholesky(S).diagonal(axis1=1, axis2=2)
        return np.asarray(np.linalg.inv(S), dtype=float), 2 * np.log(roots).sum(axis=1)
    except np.linalg.LinAlgError:
        if len(S) == 1:
            return np.zeros_like(S), np.array([np.nan])
        inverses, logs = zip(*(_inverted(one[None]) for one in S), strict=True)
        return np.concatenate(inverses), np.concatenate(logs)
