"""The extended Kalman filter of `kalman.py`, compiled with Numba; the equations are stated there.

Kernels allocate nothing, so the four functions at the top give them arrays to write into.
The steps at the bottom also serve `calibrate`, which runs them over a whole log.
"""

from __future__ import annotations

import math
import threading

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.file.read_sensor import MAX_PARTS
from sensor_scheduler.model.motion import unicycle_step
from sensor_scheduler.runtime.estimation.backend import MOST_COMPILED_STATES
from sensor_scheduler.runtime.estimation.kalman import LOG_TWO_PI, Densities
from sensor_scheduler.solver.kernels.jit import entry, kernel

_unicycle_step = kernel(unicycle_step)


class _Scratch(threading.local):
    """Each thread's work arrays, as large as the most states and the most parts need."""

    def __init__(self) -> None:
        self.square = np.empty((3, MOST_COMPILED_STATES + 1, MOST_COMPILED_STATES))
        self.wide = np.empty((5, MAX_PARTS, max(MAX_PARTS, MOST_COMPILED_STATES)))


_scratch = _Scratch()


def predict(
    means: Floats, covariances: Floats, dt: float, A: Floats, Q: Floats, errors: Floats, scale: int
) -> None:
    """Apply the linear time update of `kalman.predict` to a stack of Gaussians, in place."""
    _predict_all(means, covariances, dt, A, Q, errors, scale, _scratch.square)


def predict_unicycle(
    means: Floats, covariances: Floats, dt: float, densities: Densities, errors: Floats, scale: int
) -> None:
    """Apply the unicycle's time update of `kalman.predict_unicycle`, in place."""
    _predict_unicycles(means, covariances, dt, densities, errors, scale, _scratch.square)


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
    """Apply the gated measurement update of `kalman.update`, and return what that does."""
    count, m = E.shape
    table, work = np.empty((count, 1 + 2 * m)), _scratch.wide
    _update_all(means, covariances, log_weights, E, H, R, gate, considered, table, work)
    return table[:, 0], table[:, 1 + m :]


def update_linear(
    means: Floats,
    covariances: Floats,
    log_weights: Floats,
    z: Floats,
    matrices: Floats,
    constants: Floats,
    R: Floats,
    gate: float,
    considered: int,
) -> tuple[int, float, Floats]:
    """Apply a linear sensor's gated update, as `kalman.update_linear` does, and return its summary."""
    table, work = np.empty((len(means), 1 + 2 * len(z))), _scratch.wide
    best, worst = _update_linear(
        means, covariances, log_weights, z, matrices, constants, R, gate, considered, table, work
    )
    return best, worst, table


@entry
def _predict_all(
    means: Floats,
    covariances: Floats,
    dt: float,
    A: Floats,
    Q: Floats,
    errors: Floats,
    scale: int,
    work: Floats,
) -> None:
    """Run the loop of `predict` over the Gaussians, with `work` as scratch space."""
    moved, noise = work[0, 0], work[1]
    for k in range(len(means)):
        x = means[k]
        divisor = (1 + x[scale]) ** 2 if scale >= 0 else 1.0
        for i in range(len(A)):
            moved[i] = dot(A[i], x, len(A))
            for j in range(len(A)):
                noise[i, j] = Q[i, j] / divisor
        for i in range(len(A)):
            x[i] = moved[i]
        propagate(x, covariances[k], dt, len(A), A, noise, errors, work[0])


@entry
def _predict_unicycles(
    means: Floats,
    covariances: Floats,
    dt: float,
    densities: Densities,
    errors: Floats,
    scale: int,
    work: Floats,
) -> None:
    """Run the loop of `predict_unicycle` over the Gaussians, with `work` as scratch space."""
    for k in range(len(means)):
        drive = densities[0] / ((1 + means[k, scale]) ** 2 if scale >= 0 else 1.0)
        move_unicycle(means[k], dt, (drive, densities[1], densities[2]), work)
        propagate(means[k], covariances[k], dt, 5, work[0], work[1], errors, work[2])


@entry
def _update_all(
    means: Floats,
    covariances: Floats,
    log_weights: Floats,
    E: Floats,
    H: Floats,
    R: Floats,
    gate: float,
    considered: int,
    table: Floats,
    work: Floats,
) -> None:
    """Run the loop of `update`, and write each Gaussian's distance and variances into `table`."""
    for k in range(len(means)):
        noise = R[min(k, len(R) - 1)]
        log_weights[k] += _update_one(
            means[k], covariances[k], E[k], H[k], noise, gate, considered, table[k], work
        )


@entry
def _update_linear(
    means: Floats,
    covariances: Floats,
    log_weights: Floats,
    z: Floats,
    matrices: Floats,
    constants: Floats,
    R: Floats,
    gate: float,
    considered: int,
    table: Floats,
    work: Floats,
) -> tuple[int, float]:
    """Run the loop of `update_linear`, which fills `table` and returns the rest of the summary."""
    n, H, best, best_weight, worst = means.shape[1], work[4, : len(z)], 0, -math.inf, 0.0
    for k in range(len(means)):
        x, e = means[k], table[k, 1 : 1 + len(z)]
        if log_weights[k] > best_weight:
            best, best_weight = k, log_weights[k]
        for i in range(len(z)):
            C, G, B = matrices[0, i], matrices[1, i], matrices[2, i]
            signal, scale = dot(C, x, n), 1 + dot(G, x, n)
            e[i] = z[i] - constants[0, i] - scale * signal - dot(B, x, n)
            e[i] = wrapped(e[i]) if constants[1, i] else e[i]
            for j in range(n):
                H[i, j] = scale * C[j] + signal * G[j] + B[j]
        log_weights[k] += _update_one(x, covariances[k], e, H, R, gate, considered, table[k], work)
        worst = max(worst, table[k, 0])
    return best, worst


@kernel
def _update_one(
    x: Floats,
    P: Floats,
    e: Floats,
    H: Floats,
    R: Floats,
    gate: float,
    considered: int,
    row: Floats,
    work: Floats,
) -> float:
    """Update one Gaussian if its innovation passes the gate, and return the log density, or else 0.

    The squared Mahalanobis distance and the diagonal of S are written into `row`.
    """
    m = len(e)
    HP, S, gain, scratch = work[0], work[1], work[2, :m], work[3]
    project(P, H, R, HP, S)
    for i in range(m):
        row[1 + m + i] = S[i, i]
    distance, log_determinant = _factor(S, e, scratch[0])
    row[0] = distance
    if distance > gate or distance == math.inf:
        return 0.0
    kalman_gain(HP, S, len(x), considered, gain)
    correct(x, P, e, H, R, HP, gain, scratch)
    return -0.5 * (distance + log_determinant + m * LOG_TWO_PI)


@kernel
def move_unicycle(x: Floats, dt: float, densities: Densities, AQ: Floats) -> None:
    """Move the first five states on by dt seconds, and write A into `AQ[0]` and Q into `AQ[1]`."""
    numbers = _unicycle_step((x[0], x[1], x[2], x[3], x[4]), dt, densities)
    for i in range(5):
        x[i] = numbers[i]
        for j in range(5):
            AQ[0, i, j], AQ[1, i, j] = numbers[5 + 5 * i + j], numbers[30 + 5 * i + j]


@kernel
def propagate(
    x: Floats, P: Floats, dt: float, p: int, A: Floats, Q: Floats, errors: Floats, AP: Floats
) -> None:
    """Set P = A P A' + Q, where A and Q cover p states and the Gauss-Markov `errors` after them decay.

    The means of those errors decay in x too. The product A P is left in `AP`, which needs one more
    row.
    """
    n = len(x)
    decay = AP[n]
    for i in range(p, n):
        decay[i] = math.exp(-dt / errors[1, i - p]) if i - p < errors.shape[1] else 1.0
        x[i] *= decay[i]
    for i in range(n):
        for j in range(n):
            AP[i, j] = dot(A[i], P[j], p) if i < p else decay[i] * P[i, j]
    for i in range(n):
        for j in range(i + 1):
            value = dot(AP[i], A[j], p) if j < p else AP[i, j] * decay[j]
            P[i, j] = P[j, i] = value + Q[i, j] if i < p else value
    for i in range(errors.shape[1]):
        P[p + i, p + i] += errors[0, i] * (1 - decay[p + i] ** 2)


@kernel
def project(P: Floats, H: Floats, R: Floats, HP: Floats, S: Floats) -> None:
    """Write H P into `HP`, and the lower triangle of the innovation covariance H P H' + R into S."""
    m, n = len(H), P.shape[1]
    for i in range(m):
        for j in range(n):
            HP[i, j] = dot(H[i], P[j], n)
        for j in range(i + 1):
            S[i, j] = dot(HP[i], H[j], n) + R[i, j]


@kernel
def _factor(S: Floats, e: Floats, y: Floats) -> tuple[float, float]:
    """Replace S by its Cholesky factor. Returns e' inv(S) e, infinite on failure, and log det S."""
    distance = log_determinant = 0.0
    for i in range(len(e)):
        for j in range(i):
            S[i, j] = (S[i, j] - dot(S[i], S[j], j)) / S[j, j]
        square = S[i, i] - dot(S[i], S[i], i)
        if not 0 < square < math.inf:
            return math.inf, 0.0
        S[i, i] = math.sqrt(square)
        y[i] = (e[i] - dot(S[i], y, i)) / S[i, i]
        distance += y[i] * y[i]
        log_determinant += math.log(square)
    return distance if distance < math.inf else math.inf, log_determinant


@kernel
def kalman_gain(HP: Floats, L: Floats, n: int, considered: int, gain: Floats) -> None:
    """Write the transposed Kalman gain K' = inv(L L') H P, by forward and back substitution.

    L is the Cholesky factor of S. The gain of the state `considered` is zero; -1 stands for none.
    """
    m = len(gain)
    for j in range(n):
        for i in range(m):
            total = 0.0 if j == considered else HP[i, j]
            for r in range(i):
                total -= L[i, r] * gain[r, j]
            gain[i, j] = total / L[i, i]
        for i in range(m - 1, -1, -1):
            total = gain[i, j]
            for r in range(i + 1, m):
                total -= L[r, i] * gain[r, j]
            gain[i, j] = total / L[i, i]


@kernel
def correct(
    x: Floats, P: Floats, e: Floats, H: Floats, R: Floats, HP: Floats, gain: Floats, rest: Floats
) -> None:
    """Set x = x + K e, and update P in Joseph's form: M = P - K H P, then P = M - (M H' - K R) K'."""
    m, n = len(H), P.shape[1]
    for r in range(m):
        for i in range(n):
            x[i] += gain[r, i] * e[r]
            for j in range(n):
                P[i, j] -= gain[r, i] * HP[r, j]
    for r in range(m):
        for i in range(n):
            rest[r, i] = dot(P[i], H[r], n)
            for c in range(m):
                rest[r, i] -= gain[c, i] * R[c, r]
    for i in range(n):
        for j in range(i + 1):
            total = P[i, j] + P[j, i]
            for r in range(m):
                total -= rest[r, i] * gain[r, j] + rest[r, j] * gain[r, i]
            P[i, j] = P[j, i] = 0.5 * total


@kernel
def dot(a: Floats, b: Floats, count: int) -> float:
    """Return the dot product of the first `count` elements of a and b."""
    total = 0.0
    for i in range(count):
        total += a[i] * b[i]
    return total


@kernel
def wrapped(angle: float) -> float:
    """Return an angle brought into [-pi, pi)."""
    return (angle + math.pi) % (2 * math.pi) - math.pi
