"""The adjoint of the Riccati recursion: how a schedule's later cost depends on each covariance."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sensor_scheduler.arrays import LARGEST, Floats, Ints
from sensor_scheduler.solver import riccati
from sensor_scheduler.solver.kernels import paths
from sensor_scheduler.solver.problem import Problem, Terms
from sensor_scheduler.solver.rules import with_actions

_MOST_COMPILED_STATES = 32  # With more, BLAS beats the kernel.


def sensitivities(problem: Problem, actions: Sequence[int]) -> Floats:
    """Return, per step of a schedule, the gradient of the later cost in that step's covariance.

    All are zero if an unstable state makes them overflow.
    """
    backward_pass = compiled if len(problem.states) <= _MOST_COMPILED_STATES else plain
    with np.errstate(all="ignore"):
        out = backward_pass(problem.terms, with_actions(problem.rules, actions).members)
    return out if np.abs(out).max() < LARGEST else np.zeros_like(out)


def compiled(terms: Terms, sensors: Ints) -> Floats:
    """Return the gradients from the kernel, for a row of `sensors` per slot, padded with -1."""
    n = len(terms.P0)
    F, out = np.empty((2, len(sensors), n, n))
    paths.sensitivities(terms, sensors, F, np.empty((4, n, n)), out)
    return out


def plain(terms: Terms, sensors: Ints) -> Floats:
    """Return what `compiled` does, computed in NumPy."""
    S, factors = terms.P0, []
    for k, row in enumerate(sensors):
        U, K, C = _update_factors(terms, k, S, [*terms.always_on, *row[row >= 0]])
        factors.append((K, C))
        S = riccati.predict(terms, S - U.T @ U, k)
    out = np.empty((len(sensors), *S.shape))
    out[-1] = terms.terminal
    for k in range(len(sensors) - 1, 0, -1):
        (K, C), G = factors[k], riccati.measured_weight(terms, k, out[k])
        G = G - G @ K.T @ C
        out[k - 1] = G - C.T @ (K @ G)
    return out


def _update_factors(
    terms: Terms, k: int, S: Floats, sensors: Sequence[int]
) -> tuple[Floats, Floats, Floats]:
    """Return U, K and C of a slot's readings. S becomes S - U'U, and an error e (I - K'C) e.

    Unlike `stacks.gains`, this scales each row's gain by the delivery before the next row is fused,
    so that a lossy reading still has a closed-loop matrix of that form.
    """
    H = riccati.at(terms.H, k)
    rows = [(r, s) for s in sensors for r in range(*terms.first_row[s : s + 2])]
    U, K, C = np.zeros((3, len(rows), len(S)))
    for i, (r, s) in enumerate(rows):
        g = S @ H[r] - U @ H[r] @ U
        scale = terms.delivery[s] / max(g @ H[r] + 1, 1.0)
        C[i] = H[r] - K @ H[r] @ C
        U[i], K[i] = g * np.sqrt(scale), g * scale
    return U, K, C
