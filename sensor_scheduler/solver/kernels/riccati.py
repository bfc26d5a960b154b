"""Equation (3), split so that the children of a branch share its cubic part.

A reading takes a low-rank term off the covariance, S - G'G with one row of G per measured row. So
a child is (A S A' + Q) - (G A')'(G A'), and its cost needs no more than G.
"""

from __future__ import annotations

import math

from sensor_scheduler.arrays import Floats
from sensor_scheduler.solver.kernels.jit import kernel
from sensor_scheduler.solver.problem import Terms
from sensor_scheduler.solver.riccati import ALMOST_ONE


@kernel
def copy(source: Floats, out: Floats, n: int) -> None:
    for i in range(n):
        for j in range(n):
            out[i, j] = source[i, j]


@kernel
def add_gains(terms: Terms, k: int, sensor: int, S: Floats, G: Floats, rows: int, n: int) -> int:
    """Append the sensor's rows to the first `rows` of G, and return their new number."""
    H, first = terms.H[min(k, len(terms.H) - 1)], rows
    for row in range(terms.first_row[sensor], terms.first_row[sensor + 1]):
        for j in range(n):
            G[rows, j] = 0.0
        for i in range(n):
            h = H[row, i]
            if h != 0.0:
                for j in range(n):
                    G[rows, j] += h * S[i, j]
        for earlier in range(rows):
            overlap = 0.0
            for j in range(n):
                overlap += G[earlier, j] * H[row, j]
            for j in range(n):
                G[rows, j] -= overlap * G[earlier, j]
        variance = 0.0
        for j in range(n):
            variance += G[rows, j] * H[row, j]
        scale = math.sqrt(ALMOST_ONE / (max(variance, 0.0) + 1.0))
        for j in range(n):
            G[rows, j] *= scale
        rows += 1
    if terms.delivery[sensor] < 1.0:
        scale = math.sqrt(terms.delivery[sensor])
        for row in range(first, rows):
            for j in range(n):
                G[row, j] *= scale
    return rows


@kernel
def fuse(terms: Terms, k: int, sensor: int, S: Floats, G: Floats, n: int) -> None:
    """Take the sensor's reading off S, in place."""
    for row in range(add_gains(terms, k, sensor, S, G, 0, n)):
        for i in range(n):
            for j in range(n):
                S[i, j] -= G[row, i] * G[row, j]


@kernel
def sandwich(A: Floats, S: Floats, Q: Floats, half: Floats, out: Floats, n: int) -> None:
    """out = A S A' + Q. `half` is scratch, and `out` may be S."""
    for i in range(n):
        for j in range(n):
            half[i, j] = 0.0
        for m in range(n):
            a = A[i, m]
            if a != 0.0:
                for j in range(n):
                    half[i, j] += a * S[m, j]
    for i in range(n):
        for j in range(i + 1):
            total = Q[i, j]
            for m in range(n):
                total += half[i, m] * A[j, m]
            out[i, j] = out[j, i] = total


@kernel
def pull_back(A: Floats, W: Floats, half: Floats, out: Floats, n: int) -> None:
    """out = A' W A, the weight before a step that equals W after it. `out` may be W."""
    for i in range(n):
        for j in range(n):
            half[i, j] = 0.0
        for m in range(n):
            w = W[i, m]
            if w != 0.0:
                for j in range(n):
                    half[i, j] += w * A[m, j]
    for i in range(n):
        for j in range(n):
            out[i, j] = 0.0
        for m in range(n):
            a = A[m, i]
            if a != 0.0:
                for j in range(n):
                    out[i, j] += a * half[m, j]


@kernel
def weigh(
    terms: Terms, q: float, A: Floats, later: Floats, half: Floats, out: Floats, n: int
) -> None:
    """out: the weight right after a slot's readings, of q W and of `later` on the prediction.

    `later` is left as the whole weight on the prediction, unless it is `out`.
    """
    before, after = (0.0, q) if terms.estimate else (q, 0.0)
    for i in range(n):
        for j in range(n):
            later[i, j] += before * terms.W[i, j]
    pull_back(A, later, half, out, n)
    for i in range(n):
        for j in range(n):
            out[i, j] += after * terms.W[i, j]


@kernel
def inner(W: Floats, S: Floats, n: int) -> float:
    """trace(W S) of symmetric matrices."""
    total = 0.0
    for i in range(n):
        for j in range(n):
            total += W[i, j] * S[i, j]
    return total


@kernel
def saving(W: Floats, G: Floats, rows: int, n: int) -> float:
    """trace(W G'G)."""
    total = 0.0
    for row in range(rows):
        for i in range(n):
            part = 0.0
            for j in range(n):
                part += W[i, j] * G[row, j]
            total += part * G[row, i]
    return total


@kernel
def form_child(A: Floats, base: Floats, G: Floats, rows: int, u: Floats, S: Floats, n: int) -> None:
    """S = base - (G A')'(G A'). `u` is scratch."""
    copy(base, S, n)
    for row in range(rows):
        for i in range(n):
            total = 0.0
            for j in range(n):
                total += A[i, j] * G[row, j]
            u[i] = total
        for i in range(n):
            for j in range(n):
                S[i, j] -= u[i] * u[j]


@kernel
def excess(terms: Terms, k: int, error: float) -> float:
    """The penalty for this value of trace(W S) in step k."""
    over: float = terms.strictness[min(k, len(terms.strictness) - 1)] * error - terms.limit
    return terms.penalty * over if over > 0 else 0.0


@kernel
def step_with_all(terms: Terms, k: int, S: Floats, G: Floats, half: Floats, n: int) -> float:
    """Advance S through slot k with every sensor reading, and return a cost that none can beat."""
    # The order matters once readings can be lost, so it is that of every schedule.
    for i in range(len(terms.order)):
        fuse(terms, k, terms.order[i], S, G, n)
    A, Q = terms.A[min(k, len(terms.A) - 1)], terms.Q[min(k, len(terms.Q) - 1)]
    error = inner(terms.W, S, n)
    sandwich(A, S, Q, half, S, n)
    if not terms.estimate:
        error = inner(terms.W, S, n)
    cost: float = terms.q[k] * error
    return cost + excess(terms, k, error)
