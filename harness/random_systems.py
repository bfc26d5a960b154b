"""Random systems of the paper's kind: no single sensor observes them, but all together do."""

from __future__ import annotations

import numpy as np

from sensor_scheduler.solver.problem import Problem, Sensor


def random_system(seed: int, horizon: int, *, states: int = 4, sensors: int = 3) -> Problem:
    """A and C uniform in [-1, 1] and R in [0.1, 1], like the paper's example; Q = P0 = I.

    Each C is then made blind to one mode of A, the modes taking turns. Needs three states or more.
    """
    rng = np.random.default_rng(seed)
    A = rng.uniform(-1, 1, (states, states))
    values, vectors = np.linalg.eig(A)
    modes = rng.permutation(np.flatnonzero(values.imag >= 0))
    made = []
    for s in range(sensors):
        mode = modes[s % len(modes)]
        v = vectors[:, mode]
        blind = np.linalg.qr(np.column_stack([v.real, v.imag] if values[mode].imag else [v.real]))[
            0
        ]
        C = rng.uniform(-1, 1, (1, states))
        made.append(Sensor(f"s{s + 1}", C - C @ blind @ blind.T, rng.uniform(0.1, 1)))
    return Problem(A, 1.0, 1.0, made, horizon)
