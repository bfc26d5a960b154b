"""Chooses between the plain Kalman filter and the compiled one, which give the same results."""

from __future__ import annotations

import functools
from types import ModuleType

import numpy as np

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.runtime.estimation import kalman

MOST_COMPILED_STATES = 40  # Beyond so many, NumPy's BLAS is faster than the kernels' loops.
_compiled: ModuleType | None = None


def for_states(count: int) -> ModuleType:
    """Return the EKF for so many states: `kernels` once loaded and if faster, or else `kalman`."""
    return _compiled if _compiled and count <= MOST_COMPILED_STATES else kalman


@functools.cache
def load() -> None:
    """Compile the filter, or read it from the cache. Without Numba it does nothing.

    On a node's second thread, another process compiles, so that the first thread keeps its ticks.
    """
    global _compiled
    try:
        from sensor_scheduler.runtime.estimation import kernels
        from sensor_scheduler.solver.kernels import jit
    except SchedulerError:
        return
    jit.precompile(f"{__name__}:load", kernels.__name__)
    x, P, errors = np.zeros((1, 5)), np.eye(5)[None].copy(), np.ones((2, 0))
    kernels.predict(x, P, 1.0, np.eye(5), np.eye(5), errors, -1)
    kernels.predict_unicycle(x, P, 1.0, (1.0, 1.0, 1.0), errors, -1)
    log_weights, R, H = np.zeros(1), np.ones((1, 1)), np.zeros((3, 1, 5))
    kernels.update(x, P, log_weights, np.zeros((1, 1)), H[:1], R[None], 1.0, -1)
    kernels.update_linear(x, P, log_weights, np.zeros(1), H, np.zeros((2, 1)), R, 1.0, -1)
    _compiled = kernels
