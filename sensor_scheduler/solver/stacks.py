"""Equation (3) on stacks of covariances, for sizes at which BLAS beats the kernels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sensor_scheduler.arrays import LARGEST, Floats, Ints
from sensor_scheduler.solver import riccati
from sensor_scheduler.solver.problem import Problem, Terms
from sensor_scheduler.solver.rules import sensors_of


def gains(terms: Terms, k: int, S: Floats, sensors: Ints) -> Floats:
    """Per row of `sensors`, which is padded with -1, the U with which they turn S into S - U'U.

    S is one covariance, or one per row. The sensors are fused in the order of the row.
    """
    H, first = riccati.at(terms.H, k), terms.first_row[sensors]
    sizes = np.where(sensors < 0, 0, terms.first_row[sensors + 1] - first)
    depths = sizes.max(axis=0, initial=0).tolist()
    U, done = np.empty((len(sensors), sum(depths), H.shape[1])), 0
    for place, depth in enumerate(depths):
        for row in range(depth):
            has = sizes[:, place] > row
            h = (H[(first[:, place] + row) * has] * has[:, None])[:, None]
            g = h @ S if S.ndim == 3 else (h[:, 0] @ S)[:, None]
            if done:
                g -= h @ U[:, :done].swapaxes(1, 2) @ U[:, :done]
            variance = np.maximum((g * h).sum(axis=2), 0.0)
            U[:, done] = g[:, 0] * np.sqrt(riccati.ALMOST_ONE / (variance + 1))
            done += 1
        U[:, done - depth : done] *= np.sqrt(terms.delivery[sensors[:, place]])[:, None, None]
    return U


def measure(terms: Terms, k: int, S: Floats, sensors: Ints) -> Floats:
    """Each covariance of the stack after the readings of its row of `sensors`."""
    U = gains(terms, k, S, sensors)
    return S - U.swapaxes(1, 2) @ U


def savings(terms: Terms, k: int, S: Floats, G: Floats, sensors: Ints) -> Floats:
    """What each row of `sensors` takes off trace(G S)."""
    most = int(np.diff(terms.first_row).max()) * sensors.shape[1] * len(S)
    parts = np.array_split(sensors, 1 + len(sensors) * most // 2_000_000)
    each = (gains(terms, k, S, part) for part in parts)
    return np.concatenate([(np.tensordot(U, G, 1) * U).sum(axis=(1, 2)) for U in each])


def sensitivities(problem: Problem, actions: Sequence[int]) -> Floats:
    """What `kernels.paths.sensitivities` gives, with I - K C kept as its factors."""
    terms, S = problem.terms, problem.terms.P0
    factors = []
    with np.errstate(all="ignore"):
        for k, action in enumerate(actions):
            H, sensors = (
                riccati.at(terms.H, k),
                [*terms.always_on, *sensors_of(problem.rules, action)],
            )
            rows = [(r, s) for s in sensors for r in range(*terms.first_row[s : s + 2])]
            U, K, C = np.zeros((3, len(rows), len(S)))
            for i, (r, s) in enumerate(rows):
                g = S @ H[r] - U @ H[r] @ U
                scale = terms.delivery[s] / max(g @ H[r] + 1, 1.0)
                C[i] = H[r] - K @ H[r] @ C
                U[i], K[i] = g * np.sqrt(scale), g * scale
            factors.append((K, C))
            S = riccati.predict(terms, S - U.T @ U, k)
        out = np.empty((len(actions), *S.shape))
        out[-1] = terms.terminal
        for k in range(len(actions) - 1, 0, -1):
            (K, C), G = factors[k], riccati.measured_weight(terms, k, out[k])
            G = G - G @ K.T @ C
            out[k - 1] = G - C.T @ (K @ G)
    # Where an unstable state makes them overflow, they say nothing.
    return out if np.abs(out).max() < LARGEST else np.zeros_like(out)
