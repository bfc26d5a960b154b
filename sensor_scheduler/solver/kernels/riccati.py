"""The compiled Riccati core: equation (3), split so that a branch's children share its cubic part.

A reading takes a low-rank term off the covariance, S - G'G with one row of G per measured row. So a
child is `(A S A' + Q) - (G A')'(G A')`, and its cost needs no more than G. `solver.riccati` is the
plain version.
"""

from __future__ import annotations

import math

from sensor_scheduler.arrays import Floats
from sensor_scheduler.solver.kernels.jit import kernel
from sensor_scheduler.solver.problem import Terms
from sensor_scheduler.solver.riccati import ALMOST_ONE


@kernel
def copy(source: Floats, out: Floats, n: int) -> None:
    """Copy an n by n matrix into `out`."""
    for i in range(n):
        for j in range(n):
            out[i, j] = source[i, j]


@kernel
def row_product(h: Floats, S: Floats, out: Floats, n: int) -> bool:
    """Set out = h S for a row h, which is mostly zeros, and return whether any of it is nonzero."""
    found = False
    for j in range(n):
        out[j] = 0.0
    for i in range(n):
        if h[i] != 0.0:
            found = True
            for j in range(n):
                out[j] += h[i] * S[i, j]
    return found


@kernel
def add_gains(terms: Terms, k: int, sensor: int, S: Floats, G: Floats, rows: int, n: int) -> int:
    """Append a sensor's gains to the first `rows` rows of G, and return the new number of rows.

    A unit-noise row h has the gain `P h / sqrt(h' P h + 1)`, where P = S - G'G allows for the
    earlier rows. The sensor's gains are then scaled by the root of its delivery. A row of zeros,
    which is padding in a streaming sensor, gets none.
    """
    H, first = terms.H[min(k, len(terms.H) - 1)], rows
    for row in range(terms.first_row[sensor], terms.first_row[sensor + 1]):
        if not row_product(H[row], S, G[rows], n):
            continue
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
    """Apply the measurement update of one sensor to S, in place. G is scratch."""
    for row in range(add_gains(terms, k, sensor, S, G, 0, n)):
        for i in range(n):
            for j in range(n):
                S[i, j] -= G[row, i] * G[row, j]


@kernel
def predict(A: Floats, S: Floats, Q: Floats, half: Floats, out: Floats, n: int) -> None:
    """Set out = A S A' + Q. `half` is scratch, and `out` may be S."""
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
    """Set out = A' W A, the weight before a step that equals W after it. `out` may be W."""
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
def measured_weight(
    terms: Terms, q: float, A: Floats, later: Floats, half: Floats, out: Floats, n: int
) -> None:
    """Set `out` to the weight on the covariance right after a slot's readings.

    It combines the step's own q W with `later`, a weight on the predicted covariance. `later` is
    left as the whole weight on the prediction, unless it is `out`.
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
def trace_product(W: Floats, S: Floats, n: int) -> float:
    """Return trace(W S) of two symmetric matrices."""
    total = 0.0
    for i in range(n):
        for j in range(n):
            total += W[i, j] * S[i, j]
    return total


@kernel
def trace_reduction(W: Floats, G: Floats, rows: int, n: int) -> float:
    """Return trace(W G'G), which is what readings with the gains G take off trace(W S)."""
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
    """Set S = base - (G A')'(G A'), where `base` is the parent's A S A' + Q. `u` is scratch."""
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
def penalty(terms: Terms, k: int, error: float) -> float:
    """Return the penalty in step k for a value of trace(W S), which is 0 within the limit."""
    over: float = terms.strictness[min(k, len(terms.strictness) - 1)] * error - terms.limit
    return terms.penalty * over if over > 0 else 0.0


@kernel
def step_with_all(terms: Terms, k: int, S: Floats, G: Floats, half: Floats, n: int) -> float:
    """Advance S through slot k with every sensor reading, and return a lower bound on its cost."""
    # The order matters once readings can be lost, so this uses the same as every schedule.
    for i in range(len(terms.order)):
        fuse(terms, k, terms.order[i], S, G, n)
    A, Q = terms.A[min(k, len(terms.A) - 1)], terms.Q[min(k, len(terms.Q) - 1)]
    error = trace_product(terms.W, S, n)
    predict(A, S, Q, half, S, n)
    if not terms.estimate:
        error = trace_product(terms.W, S, n)
    cost: float = terms.q[k] * error
    return cost + penalty(terms, k, error)
