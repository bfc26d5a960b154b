"""The filter's own compiled steps in a loop over a whole log, since a fit runs that loop often."""

from __future__ import annotations

import math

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


@entry
def filter_log(
    events: Floats,
    channel: Ints,
    rows: Floats,
    constants: Floats,
    densities: Densities,
    errors: Floats,
    clip: float,
    AQ: Floats,
    work: Floats,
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
        work: eight blocks of n + 1 rows by n, of which the first holds P above x.
        results: receives a row of innovations, and a row of their variances.
        history: empty, or receives per event the belief before it, the one after it, and A P of
            the step that led to it.
    """
    n, belief, AP = rows.shape[1], work[0], work[1]
    x, HP, S, gain, R, e = belief[n], work[2, :1], work[3, :1], work[4, :1], work[5], work[6, 0, :1]
    for k in range(len(events)):
        dt, H, c = events[k, 0], rows[channel[k] : channel[k] + 1], constants[channel[k]]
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
        project(belief, H, R, HP, S)
        results[0, k], results[1, k] = e[0], S[0, 0]
        excess = S[0, 0] * max(abs(e[0]) / (clip * math.sqrt(S[0, 0])) - 1, 0.0)
        R[0, 0], S[0, 0] = R[0, 0] + excess, math.sqrt(S[0, 0] + excess)
        kalman_gain(HP, S, n, -1, gain)
        correct(x, belief, e, H, R, HP, gain, work[7])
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
