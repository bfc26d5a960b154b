"""The filter's own compiled steps in a loop over a whole log, since a fit runs that loop often."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sensor_scheduler.arrays import Floats, Ints
from sensor_scheduler.runtime.estimation.kalman import Densities
from sensor_scheduler.runtime.estimation.kernels import (
    correct,
    dot,
    kalman_gain,
    move_unicycle,
    project,
    propagate,
    wrapped,
)
from sensor_scheduler.solver.kernels.jit import entry, kernel

_YAW, _WZ, _UNICYCLE = 2, 4, 5


def workspace(x: Floats, P: Floats) -> NDArray[Any]:
    """The work arrays of `filter_log`, for a filter that starts from x and P.

    They are the fields of one record, so their shapes are part of its type. Numba then compiles a
    version for each number of states, whose unrolled loops take half the time.
    """
    n = len(x)
    shapes = {"belief": (n + 1, n), "AP": (n + 1, n), "AQ": (2, _UNICYCLE, _UNICYCLE), "e": (1,)}
    shapes |= dict.fromkeys(("H", "HP", "gain", "rest"), (1, n)) | dict.fromkeys("SR", (1, 1))
    work = np.zeros(1, [(name, float, shape) for name, shape in shapes.items()])
    work["belief"] = np.vstack([P, x])
    return work


@entry
def filter_log(
    events: Floats,
    channel: Ints,
    rows: Floats,
    constants: Floats,
    densities: Densities,
    errors: Floats,
    clip: float,
    work: NDArray[Any],
    results: Floats,
    history: Floats,
) -> None:
    """Run a unicycle's filter over a whole log. Each event is one number that a channel read.

    Args:
        events: the seconds since the last one, the value, the direction in which the robot next
            drives, and a variance to restart from, or 0. A heading that is lost restarts from that
            direction.
        channel: the index of each event's channel.
        rows: each channel's row of C.
        constants: per channel its offset, its R, and whether it is an angle.
        clip: the standard deviations beyond which an innovation pulls no harder (Huber's rule).
        work: a new `workspace`. Its `belief` holds P above x.
        results: receives a row of innovations, and a row of their variances.
        history: empty, or receives per event the belief before it, the one after it, and A P of
            the step that led to it.
    """
    own = work[0]
    belief, AP, AQ, H, R, S, e = own.belief, own.AP, own.AQ, own.H, own.R, own.S, own.e
    n = belief.shape[1]
    x = belief[n]
    for k in range(len(events)):
        dt, c = events[k, 0], constants[channel[k]]
        for i in range(n):
            H[0, i] = rows[channel[k], i]
        for i in range(_UNICYCLE if events[k, 3] else 0):
            _restart(belief, i, x[i], events[k, 3])
        if dt > 0:
            if belief[_YAW, _YAW] > 1:
                _restart(belief, _YAW, events[k, 2], 1.0)
                if belief[_WZ, _WZ] > 1:
                    _restart(belief, _WZ, 0.0, 1.0)
            move_unicycle(x, dt, densities, AQ)
            propagate(x, belief, dt, 5, AQ[0], AQ[1], errors, AP)
        if len(history):
            _copy(belief, history[k, 0])
            _copy(AP, history[k, 2])
        e[0], R[0, 0] = events[k, 1] - c[0] - dot(H[0], x, n), c[1]
        if c[2]:
            e[0] = wrapped(e[0])
        project(belief, H, R, own.HP, S)
        results[0, k], results[1, k] = e[0], S[0, 0]
        if e[0] ** 2 > clip**2 * S[0, 0]:
            excess = S[0, 0] * (abs(e[0]) / (clip * math.sqrt(S[0, 0])) - 1)
            R[0, 0], S[0, 0] = R[0, 0] + excess, S[0, 0] + excess
        S[0, 0] = math.sqrt(S[0, 0])
        kalman_gain(own.HP, S, n, -1, own.gain)
        correct(x, belief, e, H, R, own.HP, own.gain, own.rest)
        if len(history):
            _copy(belief, history[k, 1])


@kernel
def _restart(belief: Floats, state: int, mean: float, variance: float) -> None:
    """Makes one state independent of the others, with this mean and variance."""
    n = belief.shape[1]
    for i in range(n):
        belief[i, state] = belief[state, i] = 0.0
    belief[n, state], belief[state, state] = mean, variance


@kernel
def _copy(source: Floats, target: Floats) -> None:
    for i in range(source.shape[0]):
        for j in range(source.shape[1]):
            target[i, j] = source[i, j]
