"""Chooses between the plain Kalman filter and the compiled one, which give the same results."""

from __future__ import annotations

import functools
from types import ModuleType

import numpy as np

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.runtime.estimation import kalman, moment_matching

MOST_COMPILED_STATES = 40  # Beyond so many, NumPy's BLAS is faster than the kernels' loops.
_compiled: tuple[ModuleType, ModuleType] | None = None


def ekf_for(count: int) -> ModuleType:
    """Return the EKF for so many states: `kernels` once loaded and if faster, or else `kalman`."""
    return _compiled[0] if _compiled and count <= MOST_COMPILED_STATES else kalman


def moment_matching_for(count: int) -> ModuleType:
    """Return `mixture_kernels` once loaded and if faster, or else the plain `moment_matching`."""
    return _compiled[1] if _compiled and count <= MOST_COMPILED_STATES else moment_matching


@functools.cache
def load() -> None:
    """Compile the filter, or read it from the cache. Without Numba it does nothing.

    If it is called off the main thread, as in a node, another process does the compiling. That
    keeps the main thread from missing its ticks.
    """
    global _compiled
    try:
        from sensor_scheduler.runtime.estimation import kernels, mixture_kernels
        from sensor_scheduler.solver.kernels import jit
    except SchedulerError:
        return
    jit.precompile(f"{__name__}:load", __package__)
    x, P, weights = np.zeros((1, 5)), np.eye(5)[None].copy(), np.zeros(1)
    steps, H = (np.ones(1), P.copy(), P.copy(), (1.0, 1.0, 1.0), np.ones((2, 0)), -1), P[:, :1]
    kernels.predict(x, P, steps)
    kernels.update(x, P, weights, np.zeros((1, 1)), H.copy(), np.ones((1, 1, 1)), 1.0, -1)
    linear = np.zeros((3, 1, 5)), np.zeros((2, 1)), np.array([[0, 1, -1]]), np.ones(1)
    kernels.filter_linear(x, P, weights, steps, linear, np.array([0]), np.zeros(1), np.ones(1))
    mixture_kernels.moments(x, P, weights, np.zeros(5, dtype=bool), 5)
    mixture_kernels.merge(x, P, weights, np.zeros(5, dtype=bool), 5)
    _compiled = kernels, mixture_kernels
