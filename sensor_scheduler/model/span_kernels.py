"""The functions of `spans.py`, compiled with Numba; the equations are stated there."""

from __future__ import annotations

import math

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spans import NEGLIGIBLE
from sensor_scheduler.solver.kernels.jit import entry, kernel


def compose(
    A1: Floats, Q1: Floats, J1: Floats, A2: Floats, Q2: Floats, J2: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return A, Q and J of the first span followed by the second."""
    n = A1.shape[1]
    out = np.empty((3, max(len(A1), len(J1), len(A2), len(J2)), n, n))
    _compose(A1, Q1, J1, A2, Q2, J2, out, np.empty((2, n, 3 * n)))
    return out[0], out[1], out[2]


def information_rows(J: Floats) -> Floats:
    """Return square matrices H with H'H = J, by a Cholesky factorisation with pivoting."""
    rows = np.zeros(J.shape)
    if not _factor(J, rows, np.empty(J.shape[1:])):
        raise np.linalg.LinAlgError("the information is not finite")
    return rows


@entry
def _compose(
    A1: Floats,
    Q1: Floats,
    J1: Floats,
    A2: Floats,
    Q2: Floats,
    J2: Floats,
    out: Floats,
    work: Floats,
) -> None:
    """Fill `out` with the stacks A, Q and J. A stack of one holds for every slot.

    `work` is scratch: two matrices of n by 3 n.
    """
    n, solved, product = A1.shape[1], work[0], work[1]
    for k in range(out.shape[1]):
        a1, q1, j1 = A1[k % len(A1)], Q1[k % len(Q1)], J1[k % len(J1)]
        a2, q2, j2 = A2[k % len(A2)], Q2[k % len(Q2)], J2[k % len(J2)]
        _multiply(q1, j2, 0, n, solved)
        for i in range(n):
            solved[i, i] += 1.0
            for j in range(n):
                solved[i, n + j], solved[i, 2 * n + j] = a1[i, j], q1[i, j]
        _eliminate(solved)  # It now ends with M A1 and M Q1.
        _multiply(a2, solved, n, 2 * n, product)
        for i in range(n):
            for j in range(n):
                out[0, k, i, j], total = product[i, j], q2[i, j]
                for m in range(n):
                    total += product[i, n + m] * a2[j, m]
                out[1, k, i, j] = total
        _multiply(j2, solved, n, n, product)
        for i in range(n):
            for j in range(n):
                out[2, k, i, j] = j1[i, j]
            for m in range(n):
                _add_row(a1[m, i], product[m], 0, n, out[2, k, i])


@entry
def _factor(J: Floats, rows: Floats, rest: Floats) -> bool:
    """Write a pivoted Cholesky factor H of each J[k] into rows[k], so that H'H = J[k].

    `rows` must start at zero, and `rest` is scratch. Each pivot is the state that has the largest
    share of its own information left. Return whether J is finite.
    """
    n = len(rest)
    for k in range(len(J)):
        for i in range(n):
            for j in range(n):
                rest[i, j] = 0.5 * (J[k, i, j] + J[k, j, i])
                if not abs(rest[i, j]) < math.inf:
                    return False
        for row in rows[k]:
            pivot, most = -1, NEGLIGIBLE
            for i in range(n):
                if J[k, i, i] > 0 and rest[i, i] > most * J[k, i, i]:
                    pivot, most = i, rest[i, i] / J[k, i, i]
            if pivot < 0:
                break
            _add_row(1 / math.sqrt(rest[pivot, pivot]), rest[pivot], 0, n, row)
            for i in range(n):
                _add_row(-row[i], row, 0, n, rest[i])
    return True


@kernel
def _eliminate(system: Floats) -> None:
    """Turn [C B] into [I inv(C) B] by Gauss-Jordan elimination with partial pivoting."""
    n, width = system.shape
    for column in range(n):
        pivot = column
        for i in range(column + 1, n):
            if abs(system[i, column]) > abs(system[pivot, column]):
                pivot = i
        scale = 1 / system[pivot, column]
        for j in range(width):
            value = system[pivot, j] * scale
            system[pivot, j] = system[column, j]
            system[column, j] = value
        for i in range(n):
            if i != column:
                _add_row(-system[i, column], system[column], 0, width, system[i])


@kernel
def _multiply(left: Floats, right: Floats, first: int, count: int, out: Floats) -> None:
    """Set out[:, :count] = left @ right[:, first : first + count]."""
    for i in range(len(left)):
        for j in range(count):
            out[i, j] = 0.0
        for m in range(len(left)):
            _add_row(left[i, m], right[m], first, count, out[i])


@kernel
def _add_row(factor: float, row: Floats, first: int, count: int, total: Floats) -> None:
    """Add a multiple of part of a row to the start of `total`. Most factors are zero, and skipped."""
    if factor != 0.0:
        for j in range(count):
            total[j] += factor * row[first + j]
