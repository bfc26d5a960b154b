"""The measurement update of `riccati` for many covariances or many sets of sensors at once.

It serves problems so large that BLAS beats the kernels, and callers that do without Numba.
"""

from __future__ import annotations

import numpy as np

from sensor_scheduler.arrays import Floats, Ints
from sensor_scheduler.solver import riccati
from sensor_scheduler.solver.problem import Terms

_MOST_NUMBERS = 2_000_000  # In one stack of gains. A larger stack is computed in halves.


def gains(terms: Terms, k: int, S: Floats, sensors: Ints) -> Floats:
    """Return, per row of `sensors`, the U with which their readings turn S into S - U'U.

    The rows are padded with -1, and their sensors are fused in order. S is one covariance, or one
    per row.
    """
    H, first = riccati.at(terms.H, k), terms.first_row[sensors]
    sizes = np.where(sensors < 0, 0, terms.first_row[sensors + 1] - first)
    depths = sizes.max(axis=0, initial=0).tolist()
    U, filled = np.empty((len(sensors), sum(depths), H.shape[1])), 0
    for column, depth in enumerate(depths):
        for row in range(depth):
            has_row = sizes[:, column] > row
            h = (H[(first[:, column] + row) * has_row] * has_row[:, None])[:, None]
            g = h @ S if S.ndim == 3 else (h[:, 0] @ S)[:, None]
            if filled:
                g -= h @ U[:, :filled].swapaxes(1, 2) @ U[:, :filled]
            variance = np.maximum((g * h).sum(axis=2), 0.0)
            U[:, filled] = g[:, 0] * np.sqrt(riccati.ALMOST_ONE / (variance + 1))
            filled += 1
        U[:, filled - depth : filled] *= np.sqrt(terms.delivery[sensors[:, column]])[:, None, None]
    return U


def measure(terms: Terms, k: int, S: Floats, sensors: Ints) -> Floats:
    """Return each covariance of the stack after the readings of its row of `sensors`."""
    U = gains(terms, k, S, sensors)
    return S - U.swapaxes(1, 2) @ U


def trace_reductions(terms: Terms, k: int, S: Floats, G: Floats, sensors: Ints) -> Floats:
    """Return what the readings of each row of `sensors` take off trace(G S)."""
    numbers = int(terms.row_counts.max()) * sensors.shape[1] * len(S)  # Per row.
    if len(sensors) > 1 and len(sensors) * numbers > _MOST_NUMBERS:
        halves = np.array_split(sensors, 2)
        return np.concatenate([trace_reductions(terms, k, S, G, half) for half in halves])
    U = gains(terms, k, S, sensors)
    reductions: Floats = (U.reshape(-1, len(S)).dot(G).reshape(U.shape) * U).sum(axis=(1, 2))
    return reductions
