"""Tests whether T - S is positive definite, and if not, finds a direction where it is negative."""

from __future__ import annotations

import math

from sensor_scheduler.arrays import Floats
from sensor_scheduler.solver.kernels.jit import kernel


@kernel
def failing_pivot(T: Floats, S: Floats, L: Floats, n: int) -> int:
    """Factor T - S = L D L', and return the first pivot that is not positive, or -1 if all are.

    L is left with the factor below its diagonal, 1 / D on it and L D above it.
    """
    for j in range(n):
        pivot = T[j, j] - S[j, j]
        for i in range(j):
            entry = T[j, i] - S[j, i]
            for m in range(i):
                entry -= L[m, j] * L[i, m]
            L[i, j] = entry
            L[j, i] = entry * L[i, i]
            pivot -= entry * L[j, i]
        if not pivot > 0.0:
            return j
        L[j, j] = 1.0 / pivot
    return -1


@kernel
def negative_direction(T: Floats, S: Floats, L: Floats, pivot: int, V: Floats, n: int) -> None:
    """Leave in V[0] a v with v'(T - S)v <= 0 and v' diag(T) v = 1. The rest of V is scratch.

    The failed factorisation gives a first v. Steepest descent on the Rayleigh quotient then turns
    it towards the lowest eigenvector, which makes a far deeper cut.
    """
    v, r, p = 0, 1, 2
    for i in range(n):
        V[v, i] = 0.0
    V[v, pivot] = 1.0
    for i in range(pivot - 1, -1, -1):
        for j in range(i + 1, pivot + 1):
            V[v, i] -= L[j, i] * V[v, j]
    descents = n - 1
    for descent in range(descents + 1):
        norm = 0.0
        for i in range(n):
            norm += V[v, i] * V[v, i] * T[i, i]
        norm = 1.0 / math.sqrt(norm)
        for i in range(n):
            V[v, i] *= norm
        if descent == descents:
            return
        quotient = 0.0
        for i in range(n):
            total = 0.0
            for j in range(n):
                total += (T[i, j] - S[i, j]) * V[v, j]
            V[r, i] = total
            quotient += total * V[v, i]
        slope = 0.0
        for i in range(n):
            V[p, i] = V[r, i] / T[i, i] - quotient * V[v, i]
            slope += V[p, i] * V[p, i] * T[i, i]
        if not slope > 1e-6 * quotient * quotient:
            return
        curvature = 0.0
        for i in range(n):
            for j in range(n):
                curvature += V[p, i] * (T[i, j] - S[i, j]) * V[p, j]
        # The lower eigenvector of the 2 by 2 problem in the plane of v and p.
        spread = 0.5 * (curvature / slope - quotient)
        length = -1.0 / (spread + math.sqrt(spread * spread + slope))
        for i in range(n):
            V[v, i] += length * V[p, i]
