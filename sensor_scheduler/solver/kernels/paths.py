"""Kernels that follow one path of covariances instead of a tree."""

from __future__ import annotations

from sensor_scheduler.arrays import Floats, Ints
from sensor_scheduler.solver.kernels import riccati
from sensor_scheduler.solver.kernels.jit import entry
from sensor_scheduler.solver.problem import Terms


@entry
def all_sensor_costs(terms: Terms, S: Floats, G: Floats, half: Floats, costs: Floats) -> None:
    """Fill `costs` with each step's cost from S if every sensor read in every slot.

    S is left as the covariance after the last step. `G` and `half` are scratch.
    """
    n = len(S)
    for k in range(len(costs)):
        costs[k] = riccati.step_with_all(terms, k, S, G, half, n)


@entry
def sensitivities(terms: Terms, sensors: Ints, F: Floats, scratch: Floats, out: Floats) -> None:
    """Fill out[k] with the gradient of a schedule's cost after step k in that step's covariance.

    This is the adjoint of the Riccati recursion. With the closed loop `F_k = I - K C`, it is
    `out[k - 1] = F_k' A' (q_k W + out[k]) A F_k`; where the estimate is weighed, q_k W stands
    outside A. The penalty is left out. `sensors` has a row per slot, padded with -1.

    Lost readings are approximated by scaling each row's gain. That, and the need for K, is why the
    measurement update is written out here and not left to `riccati.fuse`.
    """
    n, horizon, always = len(terms.P0), len(terms.q), len(terms.always_on)
    S, half, g, row = scratch[0], scratch[1], scratch[2, 0], scratch[3, 0]
    riccati.copy(terms.P0, S, n)
    for k in range(horizon):
        A, H = terms.A[min(k, len(terms.A) - 1)], terms.H[min(k, len(terms.H) - 1)]
        loop = F[k]
        for i in range(n):
            for j in range(n):
                loop[i, j] = 1.0 if i == j else 0.0
        for index in range(always + sensors.shape[1]):
            s = terms.always_on[index] if index < always else sensors[k, index - always]
            if s < 0:
                break
            for r in range(terms.first_row[s], terms.first_row[s + 1]):
                if not riccati.row_product(H[r], S, g, n):
                    continue
                riccati.row_product(H[r], loop, row, n)
                variance = 1.0
                for i in range(n):
                    variance += g[i] * H[r, i]
                scale = terms.delivery[s] / max(variance, 1.0)
                for i in range(n):
                    gain = scale * g[i]
                    for j in range(n):
                        S[i, j] -= gain * g[j]
                        loop[i, j] -= gain * row[j]
        riccati.predict(A, S, terms.Q[min(k, len(terms.Q) - 1)], half, S, n)
    riccati.copy(terms.terminal, out[horizon - 1], n)
    for k in range(horizon - 1, 0, -1):
        A = terms.A[min(k, len(terms.A) - 1)]
        riccati.copy(out[k], S, n)
        riccati.measured_weight(terms, terms.q[k], A, S, half, S, n)
        riccati.pull_back(F[k], S, half, out[k - 1], n)
