"""A unicycle's extended Kalman filter over a whole log, compiled, since a fit runs it often.

The states are those of `Unicycle`, followed by drifts. Each event is one number that a channel read.
"""

from __future__ import annotations

import math
from typing import Any

from sensor_scheduler.arrays import Floats
from sensor_scheduler.solver.kernels.jit import entry, kernel

_YAW, _WZ, _PLANT = 2, 4, 5
_BREAK = 60.0  # Seconds without an event, after which nothing is known.
_UNKNOWN = 1e4  # A variance.
# Gauss and Legendre's rule on [0, 1], which is exact for the polynomials in Q.
_NODES = ((0.5 - 0.15**0.5, 5 / 18), (0.5, 8 / 18), (0.5 + 0.15**0.5, 5 / 18))


@entry
def run_filter(
    events: Floats,
    channel: Any,
    rows: Floats,
    constants: Floats,
    densities: Floats,
    drifts: Floats,
    clip: float,
    work: Floats,
    innovations: Floats,
    history: Floats,
) -> None:
    """Writes each event's innovation and its variance.

    Args:
        events: the seconds since the last one, the value, and the direction in which the robot
            next drives. A heading that is lost is taken up from that.
        channel: which one each event is from.
        rows: of C, per channel.
        constants: per channel its offset, its R, and whether it is an angle.
        densities: of acceleration, angular acceleration and slip.
        drifts: the variance and tau of each.
        clip: the sigmas beyond which an innovation pulls no harder.
        work: four blocks of n + 1 rows by n, of which the first holds P above x.
        innovations: two numbers per event.
        history: empty, or per event the belief before it, the one after, and P A' of the step to it.
    """
    n, belief, cross = rows.shape[1], work[0], work[2]
    x, gain = belief[n], work[3, 0]
    for k in range(len(events)):
        dt = events[k, 0]
        if dt > _BREAK:
            for i in range(_PLANT):
                _forget(belief, i, x[i], _UNKNOWN)
            dt = 1e-3
        if dt > 0:
            if belief[_YAW, _YAW] > 1:
                _forget(belief, _YAW, events[k, 2], 1.0)
                if belief[_WZ, _WZ] > 1:
                    _forget(belief, _WZ, 0.0, 1.0)
            _predict(work, dt, densities, drifts)
        if len(history):
            _copy(belief, history[k, 0])
            _copy(cross, history[k, 2])
        row, (offset, S, angular) = rows[channel[k]], constants[channel[k]]
        e = events[k, 1] - offset
        for i in range(n):
            gain[i] = 0.0
            for j in range(n):
                gain[i] += belief[i, j] * row[j]
            e -= row[i] * x[i]
            S += row[i] * gain[i]
        if angular:
            e = (e + math.pi) % (2 * math.pi) - math.pi
        innovations[0, k], innovations[1, k] = e, S
        S *= max(abs(e) / (clip * math.sqrt(S)), 1.0)
        for i in range(n):
            x[i] += gain[i] * e / S
            for j in range(i + 1):
                belief[i, j] = belief[j, i] = belief[i, j] - gain[i] * gain[j] / S
        if len(history):
            _copy(belief, history[k, 1])


@kernel
def _predict(work: Floats, dt: float, densities: Floats, drifts: Floats) -> None:
    """As `Unicycle.step` with drift, but for the bend of the arc in A."""
    P, A, cross, g = work[0], work[1], work[2], work[3, 1]
    n = P.shape[1]
    x, half = P[n], 0.5 * P[n, _WZ] * dt
    v, c, s = x[3], math.cos(x[_YAW] + half), math.sin(x[_YAW] + half)
    chord = dt * math.sin(half) / half if abs(half) > 1e-6 else dt
    dx, dy = v * chord * c, v * chord * s
    A[0, 2], A[0, 3], A[0, 4] = -dy, chord * c, -0.5 * dt * dy
    A[1, 2], A[1, 3], A[1, 4] = dx, chord * s, 0.5 * dt * dx
    A[2, 4] = dt
    x[0], x[1], x[_YAW] = x[0] + dx, x[1] + dy, x[_YAW] + 2 * half
    for i in range(n):
        A[i, i] = 1.0 if i < _PLANT else math.exp(-dt / drifts[i - _PLANT, 1])
        x[i] *= A[i, i]
    for i in range(n):
        for j in range(n):
            cross[i, j] = 0.0
            for m in range(j, max(j + 1, _PLANT)):
                cross[i, j] += P[i, m] * A[j, m]
    for i in range(n):
        for j in range(i + 1):
            total = 0.0
            for m in range(i, max(i + 1, _PLANT)):
                total += A[i, m] * cross[m, j]
            P[i, j] = P[j, i] = total
    for i in range(_PLANT, n):
        P[i, i] += drifts[i - _PLANT, 0] * (1 - A[i, i] ** 2)
    P[0, 0] += densities[2] * dt
    P[1, 1] += densities[2] * dt
    for node, weight in _NODES:  # g is what a unit of noise does over the time t that remains.
        t = node * dt
        g[0], g[1], g[2], g[3], g[4] = t * c, t * s, 0.0, 1.0, 0.0
        _add_outer(P, g, densities[0] * weight * dt)
        g[0], g[1], g[2], g[3], g[4] = -0.5 * t * t * v * s, 0.5 * t * t * v * c, t, 0.0, 1.0
        _add_outer(P, g, densities[1] * weight * dt)


@kernel
def _add_outer(P: Floats, g: Floats, weight: float) -> None:
    for i in range(_PLANT):
        for j in range(_PLANT):
            P[i, j] += weight * g[i] * g[j]


@kernel
def _forget(belief: Floats, state: int, mean: float, variance: float) -> None:
    n = belief.shape[1]
    for i in range(n):
        belief[i, state] = belief[state, i] = 0.0
    belief[n, state], belief[state, state] = mean, variance


@kernel
def _copy(source: Floats, target: Floats) -> None:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]
