"""The extended Kalman filter of `kalman.py`, compiled with Numba; the equations are stated there.

Kernels allocate nothing, so the three functions at the top give them arrays to write into.
The steps at the bottom also serve `calibrate`, which runs them over a whole log.
"""

from __future__ import annotations

import math
import threading

import numpy as np

from sensor_scheduler.arrays import Floats, Ints
from sensor_scheduler.model.file.read_sensor import MAX_PARTS
from sensor_scheduler.model.motion import unicycle_step
from sensor_scheduler.runtime.estimation.backend import MOST_COMPILED_STATES
from sensor_scheduler.runtime.estimation.kalman import LOG_TWO_PI, Densities, Steps
from sensor_scheduler.solver.kernels.jit import entry, kernel

_unicycle_step = kernel(unicycle_step)
# Linear sensors: the `matrices` and `constants` of `kalman.innovations` with the rows of them all,
# then for each sensor its first row, the row after its last and its consider state, and its gate.
LinearSensors = tuple[Floats, Floats, Ints, Floats]


class _Scratch(threading.local):
    """Each thread's work arrays, as large as the most states and the most parts need."""

    def __init__(self) -> None:
        self.square = np.empty((3, MOST_COMPILED_STATES + 1, MOST_COMPILED_STATES))
        self.wide = np.empty((7, MAX_PARTS, max(MAX_PARTS, MOST_COMPILED_STATES)))


_scratch = _Scratch()


def predict(means: Floats, covariances: Floats, steps: Steps) -> None:
    """Apply the time update of `kalman.predict` to a stack of Gaussians, in place."""
    _predict_all(means, covariances, steps, _scratch.square)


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
    distances, variances, work = np.empty(len(E)), np.empty(E.shape), _scratch.wide
    _update_all(
        means, covariances, log_weights, E, H, R, gate, considered, distances, variances, work
    )
    return distances, variances


def filter_linear(
    means: Floats,
    covariances: Floats,
    log_weights: Floats,
    steps: Steps,
    linear: LinearSensors,
    sensors: Ints,
    z: Floats,
    R: Floats,
) -> tuple[int, int, Floats, Floats]:
    """Predict and update for one reading after another, until one fails the gate of some Gaussian.

    Each reading has an item in `steps` and in `sensors`. z holds the values of all of them, one after
    another, and R their flattened covariances.

    Returns:
        How many readings were reached. For the last, the Gaussian that was most probable before it,
        and its squared Mahalanobis distances. Then two rows as long as z: each reading's innovation
        and the diagonal of its S, under the Gaussian that was most probable before it.
    """
    distances, found = np.empty(len(means)), np.empty((2, len(z)))
    count, best = _filter_linear(
        means, covariances, log_weights, steps, linear, sensors, z, R,
        distances, found, _scratch.square, _scratch.wide,
    )  # fmt: skip
    return count, best, distances, found


@entry
def _predict_all(means: Floats, covariances: Floats, steps: Steps, work: Floats) -> None:
    """Run the loop of `predict` over the Gaussians, with `work` as scratch space."""
    for k in range(len(means)):
        _predict_one(means[k], covariances[k], steps, 0, work)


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
    distances: Floats,
    variances: Floats,
    work: Floats,
) -> None:
    """Run the loop of `update`, which fills `distances` and `variances`."""
    for k in range(len(means)):
        noise = R[min(k, len(R) - 1)]
        distances[k], density = _update_one(
            means[k], covariances[k], E[k], H[k], noise, gate, considered, variances[k], work
        )
        log_weights[k] += density


@entry
def _filter_linear(
    means: Floats, covariances: Floats, log_weights: Floats, steps: Steps, linear: LinearSensors,
    sensors: Ints, z: Floats, R: Floats, distances: Floats, found: Floats, square: Floats,
    work: Floats,
) -> tuple[int, int]:  # fmt: skip
    """Run the loop of `filter_linear`, which fills `distances` and `found` and returns the rest."""
    matrices, constants, layout, gates = linear
    values = noises = best = 0  # How many numbers of z and of R have been used.
    for reading, sensor in enumerate(sensors):
        first, m, gate = layout[sensor, 0], layout[sensor, 1] - layout[sensor, 0], gates[sensor]
        H, noise, e, variances = work[4, :m], work[5], work[6, 0, :m], work[6, 1]
        for i in range(m * m):
            noise[i // m, i % m] = R[noises + i]
        best, failed = most_probable(log_weights), False
        for k in range(len(means)):
            x, P = means[k], covariances[k]
            if steps[0][reading] > 0:
                _predict_one(x, P, steps, reading, square)
            for i in range(m):
                e[i] = _innovation(x, z[values + i], matrices, constants, first + i, H[i])
            distances[k], density = _update_one(
                x, P, e, H, noise, gate, layout[sensor, 2], variances, work
            )
            log_weights[k] += density
            failed |= distances[k] > gate or distances[k] == math.inf
            for i in range(m if k == best else 0):
                found[0, values + i], found[1, values + i] = e[i], variances[i]
        if failed:
            return reading + 1, best
        values, noises = values + m, noises + m * m
    return len(sensors), best


@kernel
def _predict_one(x: Floats, P: Floats, steps: Steps, step: int, work: Floats) -> None:
    """Apply the time update of one of the steps to one Gaussian."""
    dts, A, Q, densities, errors, scale = steps
    divisor, p = (1 + x[scale]) ** 2 if scale >= 0 else 1.0, A.shape[1] if len(A) else 5
    if len(A):
        for i in range(p):
            work[2, 0, i] = dot(A[step, i], x, p)
            for j in range(p):
                work[0, i, j], work[1, i, j] = A[step, i, j], Q[step, i, j] / divisor
        for i in range(p):
            x[i] = work[2, 0, i]
    else:
        move_unicycle(x, dts[step], (densities[0] / divisor, densities[1], densities[2]), work)
    propagate(x, P, dts[step], p, work[0], work[1], errors, work[2])


@kernel
def _innovation(
    x: Floats, z: float, matrices: Floats, constants: Floats, row: int, h: Floats
) -> float:
    """Return one row of the innovation of `kalman.innovations`, and write its Jacobian into h."""
    n, C, G, B = len(x), matrices[0, row], matrices[1, row], matrices[2, row]
    signal, scale = dot(C, x, n), 1 + dot(G, x, n)
    for j in range(n):
        h[j] = scale * C[j] + signal * G[j] + B[j]
    e: float = z - constants[0, row] - scale * signal - dot(B, x, n)
    per_radian: float = constants[1, row]
    return per_radian * wrapped(e / per_radian) if per_radian else e


@kernel
def _update_one(
    x: Floats,
    P: Floats,
    e: Floats,
    H: Floats,
    R: Floats,
    gate: float,
    considered: int,
    variances: Floats,
    work: Floats,
) -> tuple[float, float]:
    """Update one Gaussian if its innovation passes the gate, and write the diagonal of S.

    Returns the squared Mahalanobis distance, and the log density of the innovation, or 0 if it failed.
    """
    m = len(e)
    HP, S, gain, scratch = work[0], work[1], work[2, :m], work[3]
    project(P, H, R, HP, S)
    for i in range(m):
        variances[i] = S[i, i]
    distance, log_determinant = _factor(S, e, scratch[0])
    if distance > gate or distance == math.inf:
        return distance, 0.0
    kalman_gain(HP, S, len(x), considered, gain)
    correct(x, P, e, H, R, HP, gain, scratch)
    return distance, -0.5 * (distance + log_determinant + m * LOG_TWO_PI)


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
def most_probable(log_weights: Floats) -> int:
    """Return the index of the first of the greatest weights."""
    best = 0
    for k in range(len(log_weights)):
        if log_weights[k] > log_weights[best]:
            best = k
    return best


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
