"""The motion models, which say how the state moves between readings."""

from __future__ import annotations

import functools
import math
import struct
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence

import numpy as np

from sensor_scheduler.arrays import Floats, symmetric
from sensor_scheduler.model.steady import double_step

_PACK = struct.Struct("55d").pack  # Twice as quick as np.array, and it runs for every reading.


class Motion(ABC):
    """The interface of a motion model: the names of its states, and a step in time."""

    states: tuple[str, ...]
    discrete = False  # The state changes only from one slot to the next.
    linear = True  # A and Q do not depend on the state.

    @abstractmethod
    def step(self, x: Floats, dt: float) -> tuple[Floats, Floats, Floats]:
        """Return the mean dt seconds after x, its Jacobian A, and the process noise Q."""

    def trajectory(self, x: Floats, dt: float, steps: int) -> Floats:
        """Return x and the mean after each of so many steps of dt seconds, as rows."""
        X = np.empty((steps + 1, len(x)))
        X[0], A = x, self.step(x, dt)[1]
        for k in range(steps):
            X[k + 1] = A.dot(X[k]) if self.linear else self.step(X[k], dt)[0]
        return X

    def jacobians(self, X: Floats, dt: float) -> tuple[Floats, Floats]:
        """Return the stacks of A and Q for a step of dt seconds from each row of X."""
        return _stacked(self.step(x, dt) for x in X)

    def transitions(self, dts: Sequence[float]) -> tuple[Floats, Floats]:
        """Return a linear model's stacks of A and Q for steps of these lengths."""
        origin = np.zeros(len(self.states))
        return _stacked(self.step(origin, dt) for dt in dts)


def _stacked(steps: Iterable[tuple[Floats, Floats, Floats]]) -> tuple[Floats, Floats]:
    _, A, Q = zip(*steps, strict=True)
    return np.array(A, order="C"), np.array(Q, order="C")


class Discrete(Motion):
    """The discrete model x <- A x + w with w   N(0, Q). A step is one tick, whatever dt is."""

    discrete = True

    def __init__(self, states: Sequence[str], A: Floats, Q: Floats) -> None:
        self.states, self.A, self.Q = tuple(states), A, Q

    def step(self, x: Floats, dt: float) -> tuple[Floats, Floats, Floats]:
        """Return A x, A and Q, for one tick."""
        return self.A @ x, self.A, self.Q


class Continuous(Motion):
    """The continuous model dx/dt = F x + w, with spectral density Qc, discretised exactly."""

    def __init__(self, states: Sequence[str], F: Floats, Qc: Floats) -> None:
        self.states, self._F, self._Qc = tuple(states), F, Qc
        self._matrices = functools.lru_cache(maxsize=32)(self._discretise)

    def step(self, x: Floats, dt: float) -> tuple[Floats, Floats, Floats]:
        """Return A x, A and Q over dt seconds. The matrices of recent dt are cached."""
        A, Q = self._matrices(dt)
        return A @ x, A, Q

    def _discretise(self, dt: float) -> tuple[Floats, Floats]:
        """Return A and Q over dt seconds, by Van Loan's method.

        It is applied to a short step, which is then doubled up to dt, so that a stiff F cannot
        overflow.
        """
        from scipy.linalg import expm

        F, n = self._F, len(self._F)
        doublings = math.ceil(math.log2(max(float(np.abs(F).sum(axis=1).max()) * dt, 1.0)))
        h = dt / 2**doublings
        unit = float(np.abs(self._Qc).max()) or 1.0
        block = expm(np.block([[-F * h, self._Qc / unit], [np.zeros((n, n)), F.T * h]]))
        A = np.ascontiguousarray(block[n:, n:].T)
        Q = A @ block[:n, n:] * (unit * h)
        for _ in range(doublings):
            A, Q = double_step(A, Q)
        return A, symmetric(Q)


class Kinematic(Motion):
    """A random walk (order 0), constant velocity (1) or constant acceleration (2) model.

    Each axis has a position and `order` derivatives. The last is driven by white noise with that
    axis's spectral `density`.
    """

    def __init__(self, axes: Sequence[str], order: int, density: Floats) -> None:
        self.axes, self.order = tuple(axes), order
        self.states = tuple(
            prefix + axis for prefix in ("", "v", "a")[: order + 1] for axis in axes
        )
        # A and Q are polynomials in dt, with these matrices as coefficients.
        chain = np.zeros((2, 2 * order + 2, order + 1, order + 1))
        for i in range(order + 1):
            for j in range(order + 1):
                if j >= i:
                    chain[0, j - i, i, j] = 1 / math.factorial(j - i)
                power = 2 * order + 1 - i - j
                chain[1, power, i, j] = 1 / (
                    power * math.factorial(order - i) * math.factorial(order - j)
                )
        self._powers = np.arange(2 * order + 2)
        self._A = np.stack([np.kron(c, np.eye(len(axes))) for c in chain[0]], axis=-1)
        self._Q = np.stack([np.kron(c, np.diag(density)) for c in chain[1]], axis=-1)

    def step(self, x: Floats, dt: float) -> tuple[Floats, Floats, Floats]:
        """Return A x, A and Q over dt seconds, from their polynomials in dt."""
        powers = dt**self._powers
        A = self._A @ powers
        return A @ x, A, self._Q @ powers

    def transitions(self, dts: Sequence[float]) -> tuple[Floats, Floats]:
        """Return the stacks of A and Q for steps of several lengths, all at once."""
        powers = np.power.outer(dts, self._powers)
        return np.inner(powers, self._A), np.inner(powers, self._Q)


class Unicycle(Motion):
    """A planar robot that drives at the speed v along its heading, and turns at the rate wz.

    `drive`, `turn` and `slip` are the spectral densities of its acceleration, its angular
    acceleration and a random walk of its position.
    """

    states = ("x", "y", "yaw", "v", "wz")
    linear = False

    def __init__(self, drive: float, turn: float, slip: float) -> None:
        self.densities = float(drive), float(turn), float(slip)

    def step(self, x: Floats, dt: float) -> tuple[Floats, Floats, Floats]:
        """Return the state after driving an arc for dt seconds, its Jacobian A, and Q."""
        numbers = unicycle_step(tuple(x.tolist()), dt, self.densities)
        rows = np.ndarray((11, 5), float, bytearray(_PACK(*numbers)))
        return rows[0], rows[1:6], rows[6:]

    def trajectory(self, x: Floats, dt: float, steps: int) -> Floats:
        """Return x and the state after each of so many arcs of dt seconds, as rows."""
        rows = [tuple(x.tolist())]
        for _ in range(steps):
            rows.append(unicycle_step(rows[-1], dt, self.densities)[:5])
        return np.array(rows)

    def jacobians(self, X: Floats, dt: float) -> tuple[Floats, Floats]:
        """Return the stacks of A and Q for an arc of dt seconds from each row of X."""
        packed = b"".join([_PACK(*unicycle_step(x, dt, self.densities)) for x in X.tolist()])
        rows = np.frombuffer(packed).reshape(-1, 11, 5)
        return rows[:, 1:6].copy(), rows[:, 6:].copy()


def unicycle_step(
    x: tuple[float, ...], dt: float, densities: tuple[float, float, float]
) -> tuple[float, ...]:
    """Return a unicycle's mean after dt seconds, the rows of A and the rows of Q, in one tuple.

    It uses only plain numbers, so that the filter's kernels can compile it as it is.
    """
    east, north, yaw, v, wz = x
    drive, turn, slip = densities
    # The chord of the arc points along the heading half-way.
    half = 0.5 * wz * dt
    c, s = math.cos(yaw + half), math.sin(yaw + half)
    if abs(half) > 1e-6:
        chord = dt * math.sin(half) / half
        bend = 0.5 * dt * (dt * math.cos(half) - chord) / half
    else:
        chord, bend = dt, 0.0
    dx, dy = v * chord * c, v * chord * s
    # Q is the integral over t of what each noise does in the time t that remains. An acceleration
    # adds 1 to v and t along the heading; an angular one 1 to wz, t to yaw and v t^2 / 2 across.
    a, b, t2 = -0.5 * v * s, 0.5 * v * c, dt * dt
    d1, d2, d3 = drive * dt, drive * t2 / 2, drive * t2 * dt / 3
    w1, w2, w3 = turn * dt, turn * t2 / 2, turn * t2 * dt / 3
    w4, w5 = turn * t2 * t2 / 4, turn * t2 * t2 * dt / 5
    xy = d3 * c * s + w5 * a * b
    return (
        east + dx, north + dy, yaw + wz * dt, v, wz,

        1.0, 0.0, -dy, chord * c, v * bend * c - 0.5 * dt * dy,
        0.0, 1.0, dx, chord * s, v * bend * s + 0.5 * dt * dx,
        0.0, 0.0, 1.0, 0.0, dt,
        0.0, 0.0, 0.0, 1.0, 0.0,
        0.0, 0.0, 0.0, 0.0, 1.0,

        d3 * c * c + w5 * a * a + slip * dt, xy, w4 * a, d2 * c, w3 * a,
        xy, d3 * s * s + w5 * b * b + slip * dt, w4 * b, d2 * s, w3 * b,
        w4 * a, w4 * b, w3, 0.0, w2,
        d2 * c, d2 * s, 0.0, d1, 0.0,
        w3 * a, w3 * b, w2, 0.0, w1,
    )  # fmt: skip


class WithDrift(Motion):
    """A motion model that is extended by first-order Gauss-Markov states for sensor errors.

    Each has the steady standard deviation `sigma` and the correlation time `tau`. The two rows of
    `errors` are their variances and their correlation times.
    """

    def __init__(self, inner: Motion, names: Sequence[str], sigma: Floats, tau: Floats) -> None:
        self.states = (*inner.states, *names)
        self.discrete, self.linear = inner.discrete, inner.linear
        self._inner, self.errors = inner, np.array([sigma**2, tau])
        if isinstance(inner, WithDrift):
            self._inner, self.errors = inner._inner, np.hstack([inner.errors, self.errors])
        self._errors_over = functools.lru_cache(maxsize=32)(self._discretise_errors)

    def step(self, x: Floats, dt: float) -> tuple[Floats, Floats, Floats]:
        """Return the inner model's step, extended by the decay and noise of the errors."""
        n, (decay, matrices) = len(self._inner.states), self._errors_over(dt)
        mean, (A, Q) = decay * x, matrices.copy()
        mean[:n], A[:n, :n], Q[:n, :n] = self._inner.step(x[:n], dt)
        return mean, A, Q

    def trajectory(self, x: Floats, dt: float, steps: int) -> Floats:
        """Return the inner model's trajectory, beside the errors as they decay."""
        n, decay = len(self._inner.states), self._errors_over(dt)[0]
        X: Floats = x * decay ** np.arange(steps + 1)[:, None]
        X[:, :n] = self._inner.trajectory(x[:n], dt, steps)
        return X

    def jacobians(self, X: Floats, dt: float) -> tuple[Floats, Floats]:
        """Return the inner model's stacks of A and Q, extended by those of the errors."""
        n, matrices = len(self._inner.states), self._errors_over(dt)[1][:, None].repeat(len(X), 1)
        A, Q = matrices[0], matrices[1]
        A[:, :n, :n], Q[:, :n, :n] = self._inner.jacobians(X[:, :n], dt)
        return A, Q

    def _discretise_errors(self, dt: float) -> tuple[Floats, Floats]:
        """Return the diagonal of A, and the stack of A and Q, with zeros for the inner states."""
        (variance, tau), before = self.errors, (len(self._inner.states), 0)
        decay = np.exp(-dt / tau)
        diagonals = np.pad(decay, before), np.pad(variance * (1 - decay**2), before)
        return diagonals[0], np.array([np.diag(diagonal) for diagonal in diagonals])


class Rescaled(Motion):
    """A motion model whose process noise on the first `count` states is scaled by `factor`.

    The factor may be changed at any time, for adaptive noise.
    """

    def __init__(self, inner: Motion, count: int) -> None:
        self.states, self.discrete, self.linear = inner.states, inner.discrete, inner.linear
        self._inner, self._count, self.factor = inner, count, 1.0

    def step(self, x: Floats, dt: float) -> tuple[Floats, Floats, Floats]:
        """Return the inner model's step, with its process noise scaled."""
        mean, A, Q = self._inner.step(x, dt)
        if self.factor != 1:
            Q = Q.copy()
            Q[: self._count, : self._count] *= self.factor
        return mean, A, Q

    def jacobians(self, X: Floats, dt: float) -> tuple[Floats, Floats]:
        """Return the inner model's stacks of A and Q, with its process noise scaled."""
        A, Q = self._inner.jacobians(X, dt)
        if self.factor != 1:
            Q[:, : self._count, : self._count] *= self.factor
        return A, Q
