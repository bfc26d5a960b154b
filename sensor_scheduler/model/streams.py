"""Folds *streaming* sensors, which read many times within a slot, into one step of the solver.

Any run of readings and motion maps a covariance S to `A inv(inv(S) + J) A' + Q`: information J
about the state at its start, then an effective transition and noise. Two such maps compose into a
third, so a thousand readings take ten doublings.

That is exact for a linear model at a whole number of readings a slot. Other rates and lost readings
are planned by the mean age of the newest reading. The predicted variance can then be off by 15 %,
or by 40 % where half the readings are lost. With `minimise: estimate`, such a slot is charged for
the error at its start, given all its readings.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats, symmetric
from sensor_scheduler.model.spans import Span

_RATE_TOLERANCE = 0.05  # Rates that differ by less than this share are planned as one.


class Stream(NamedTuple):
    """The rate and the information of a sensor whose readings are evenly spaced."""

    rate: float  # in Hz
    information: Floats  # H' inv(R) H of a second's readings; one matrix per slot, or one for all


Move = Callable[[float], tuple[Floats, Floats]]  # Gives the stacks A and Q of so many seconds.


def lossless_rate(rate: float, delivery: float) -> float:
    """Return the rate of a lossless sensor that is as up to date as a lossy one.

    The lossy sensor reads at `rate`, and each reading arrives with the chance `delivery`. The newest
    reading of both then has the same mean age.
    """
    return rate * delivery / (2 - delivery)


def fold(seconds: float, streams: Sequence[Stream], move: Move) -> tuple[Floats, Floats, Floats]:
    """Return A, Q and rows H with H'H = J, for a stretch in which these streams read.

    The stretch begins with a reading of every stream.
    """
    merged: list[Stream] = []
    for rate, information in sorted(streams, key=lambda stream: stream.rate):
        if merged and rate < (1 + _RATE_TOLERANCE) * merged[-1].rate:
            merged[-1] = Stream(merged[-1].rate, merged[-1].information + information)
        else:
            merged.append(Stream(rate, information))
    with np.errstate(all="ignore"):
        try:
            span = _span(seconds, merged, move, rounded=False)
            return span.A, symmetric(span.Q), span.rows()
        except np.linalg.LinAlgError:  # The information overflowed, so plan without these readings.
            A, Q = move(seconds)
            return A, Q, np.zeros_like(A)


def _span(seconds: float, streams: Sequence[Stream], move: Move, *, rounded: bool) -> Span:
    """Return the map of a stretch, for streams that are sorted from slow to fast.

    The slowest cuts the time into gaps, and the faster ones cut those in turn. With `rounded`, each
    is taken to fit a whole number of times.
    """
    if not streams:
        A, Q = move(seconds)
        return Span(A, Q, np.zeros(A.shape))
    (rate, information), faster = streams[0], streams[1:]
    count = rate * seconds
    even = rounded or count < 1 or abs(round(count) - count) <= _RATE_TOLERANCE * count
    gaps = max(round(count), 1) if even else math.ceil(count)

    def gap(share: float, rounded: bool) -> Span:
        A, Q, J = _span(share * seconds, faster, move, rounded=rounded)
        return Span(A, Q, J + information * (seconds / gaps))

    if even:
        return gap(1 / gaps, rounded).repeated(gaps)
    # The readings do not fit a whole number of times. One short gap and longer ones, whose squared
    # shares add up to 1 / count, leave the newest reading as old on average as it really is.
    longer = 1 / gaps + math.sqrt((1 / count - 1 / gaps) / (gaps * (gaps - 1)))
    return gap(1 - (gaps - 1) * longer, True).then(gap(longer, False).repeated(gaps - 1))
