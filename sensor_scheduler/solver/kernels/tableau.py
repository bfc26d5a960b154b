"""The linear programme inside the redundancy test, solved by the dual simplex method.

Maximise t over convex weights alpha, such that g . alpha >= t for every cut g so far. Each row of
the tableau gives a basic variable in terms of the m others: row = constant + entries . columns.
Row 0 is t. Variables are labelled by their kept branch (>= 0) or as the slack of cut c (-1 - c).
t never rises, and bounds the optimum from above after every pivot.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats, Ints
from sensor_scheduler.solver.kernels.jit import kernel

_NOISE = 1e-14


class Tableau(NamedTuple):
    """The simplex tableau, with the label of the variable in each row and each column."""

    entries: Floats
    constants: Floats
    row_labels: Ints
    column_labels: Ints


def allocate_tableau(rows: int, columns: int) -> Tableau:
    """Allocate a tableau with room for so many rows and branches."""
    return Tableau(
        np.empty((rows, columns)),
        np.empty(rows),
        np.empty(rows, dtype=np.int64),
        np.empty(columns, dtype=np.int64),
    )


@kernel
def start(lp: Tableau, g: Floats, m: int) -> None:
    """Fill rows 0 and 1 with the optimum for the first cut. The column labels list the branches."""
    best = 0
    for c in range(m):
        if g[lp.column_labels[c]] > g[lp.column_labels[best]]:
            best = c
    top = g[lp.column_labels[best]]
    for c in range(m):
        lp.entries[0, c] = g[lp.column_labels[c]] - top
        lp.entries[1, c] = -1.0
    lp.entries[0, best], lp.entries[1, best] = -1.0, 0.0
    lp.constants[0], lp.constants[1] = top, 1.0
    lp.row_labels[1], lp.column_labels[best] = lp.column_labels[best], -1


@kernel
def add_cut(lp: Tableau, g: Floats, cut: int, rows: int, m: int) -> int:
    """Add the row of the slack g . alpha - t, and return the number of rows (0 if it is full)."""
    new = rows
    if rows == len(lp.constants):  # Replace the cut that is furthest from binding.
        new, loosest = 0, -math.inf
        for r in range(1, rows):
            if lp.row_labels[r] < 0 and lp.constants[r] > loosest:
                new, loosest = r, lp.constants[r]
        if new == 0:
            return 0
    for c in range(m):
        label = lp.column_labels[c]
        lp.entries[new, c] = (g[max(label, 0)] if label >= 0 else 0.0) - lp.entries[0, c]
    constant = -lp.constants[0]
    for r in range(1, rows):
        if lp.row_labels[r] >= 0:
            factor = g[lp.row_labels[r]]
            constant += factor * lp.constants[r]
            for c in range(m):
                lp.entries[new, c] += factor * lp.entries[r, c]
    lp.constants[new], lp.row_labels[new] = constant, -1 - cut
    return max(rows, new + 1)


@kernel
def reoptimise(lp: Tableau, rows: int, m: int) -> int:
    """Pivot until the weights meet every cut or t is negative. Returns the number of pivots."""
    for pivots in range(4 * rows):
        leaving, lowest = 0, -_NOISE
        for r in range(1, rows):
            if lp.constants[r] < lowest:
                leaving, lowest = r, lp.constants[r]
        if leaving == 0 or lp.constants[0] < 0.0:
            return pivots
        entering, loss, pivot = -1, 1.0, 0.0  # The least ratio loss / pivot, without dividing.
        for c in range(m):
            entry = lp.entries[leaving, c]
            if (-lp.entries[0, c] * pivot < loss * entry) & (entry > _NOISE):
                entering, loss, pivot = c, -lp.entries[0, c], entry
        if entering < 0:
            return pivots
        scale = -1.0 / pivot
        lp.entries[leaving, entering] = -1.0
        for c in range(m):
            lp.entries[leaving, c] *= scale
        lp.constants[leaving] *= scale
        for r in range(rows):
            if r != leaving:
                factor = lp.entries[r, entering]
                for c in range(m):
                    lp.entries[r, c] += factor * lp.entries[leaving, c]
                lp.entries[r, entering] = -factor * scale
                lp.constants[r] += factor * lp.constants[leaving]
        label = lp.row_labels[leaving]
        lp.row_labels[leaving], lp.column_labels[entering] = lp.column_labels[entering], label
    return 4 * rows
