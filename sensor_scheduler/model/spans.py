"""The map by which a stretch of readings and motion changes a covariance, and how two of them compose.

`span_kernels.py` has `compose` and `information_rows` compiled, and a test compares the two forms.
"""

from __future__ import annotations

import functools
from types import ModuleType
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import SchedulerError

NEGLIGIBLE = 1e-12  # Information below this share of a state's own is rounding error.
_MOST_COMPILED_STATES = 24  # Beyond so many, NumPy's BLAS is faster than the kernels' loops.
_compiled: ModuleType | None = None


class Span(NamedTuple):
    """The map S -> A inv(inv(S) + J) A' + Q of a stretch of time.

    J is the information that its readings give about the state at its start. Each matrix is a stack
    with one per slot, or one for all.
    """

    A: Floats
    Q: Floats
    J: Floats

    def then(self, later: Span) -> Span:
        """Return the map of this stretch followed by a later one."""
        kernels = _kernels_for(self.A)
        return Span(*(kernels.compose if kernels else compose)(*self, *later))

    def repeated(self, times: int) -> Span:
        """Compose this stretch with itself so many times, by repeated squaring."""
        if times == 1:
            return self
        half = self.repeated(times // 2)
        return half.then(half).then(self) if times % 2 else half.then(half)

    def rows(self) -> Floats:
        """Return rows H with H'H = J, or raise `LinAlgError` if J is not finite."""
        kernels = _kernels_for(self.A)
        return (kernels.information_rows if kernels else information_rows)(self.J)


def compose(
    A1: Floats, Q1: Floats, J1: Floats, A2: Floats, Q2: Floats, J2: Floats
) -> tuple[Floats, Floats, Floats]:
    """Return A, Q and J of the first span followed by the second.

    With M = inv(I + Q1 J2), they are A2 M A1, then A2 M Q1 A2' + Q2, and A1' J2 M A1 + J1.
    """
    M = np.linalg.inv(np.eye(A1.shape[-1]) + Q1 @ J2)
    carried = A2 @ M
    return (
        carried @ A1,
        carried @ Q1 @ A2.swapaxes(1, 2) + Q2,
        A1.swapaxes(1, 2) @ J2 @ M @ A1 + J1,
    )


def information_rows(J: Floats) -> Floats:
    """Return square matrices H with H'H = J, for a stack of J. Rows beyond its rank are zero.

    J is factored in each state's own scale, so that rounding adds no information on another.
    """
    scale = np.sqrt(np.maximum(np.diagonal(J, axis1=1, axis2=2), 1e-300))[:, None, :]
    values, vectors = np.linalg.eigh(J / scale / scale.swapaxes(1, 2))
    values[values <= NEGLIGIBLE] = 0.0
    rows: Floats = np.sqrt(values)[:, :, None] * vectors.swapaxes(1, 2) * scale
    return rows


@functools.cache
def load_kernels() -> None:
    """Compile the kernels or read them from the cache, and use them from now on. It needs Numba."""
    global _compiled
    try:
        from sensor_scheduler.model import span_kernels
        from sensor_scheduler.solver.kernels import jit
    except SchedulerError:
        return
    jit.precompile(f"{__name__}:load_kernels", span_kernels.__name__)
    span_kernels.information_rows(span_kernels.compose(*np.ones((6, 1, 1, 1)))[2])
    _compiled = span_kernels


def _kernels_for(stack: Floats) -> ModuleType | None:
    return _compiled if stack.shape[-1] <= _MOST_COMPILED_STATES else None
