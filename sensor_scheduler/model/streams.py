"""What sensors that read all through a slot do to the covariance, as one step of the solver's form.

Any run of readings and motion maps a covariance S to A inv(inv(S) + J) A' + Q: information J about
the state at its start, then an effective transition and noise. Two such maps compose into a third,
so a thousand readings take ten doublings.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats

_ALIKE = 0.05  # Rates that differ by less than this share are planned as one.


class Stream(NamedTuple):
    """Evenly spaced readings."""

    rate: float  # in Hz
    information: Floats  # H' inv(R) H of a second's readings; one matrix per slot, or one for all


class Span(NamedTuple):
    """The map of a stretch of time. Each part is a stack with one matrix per slot, or one for all."""

    A: Floats
    Q: Floats
    J: Floats

    def then(self, later: Span) -> Span:
        """This stretch and the next, whose readings also tell of this one's start and noise."""
        M = np.linalg.inv(np.eye(self.A.shape[-1]) + self.Q @ later.J)
        carried = later.A @ M
        return Span(
            carried @ self.A,
            carried @ self.Q @ _transposed(later.A) + later.Q,
            _transposed(self.A) @ later.J @ M @ self.A + self.J,
        )

    def repeated(self, times: int) -> Span:
        if times == 1:
            return self
        half = self.repeated(times // 2)
        return half.then(half).then(self) if times % 2 else half.then(half)


Move = Callable[[float], tuple[Floats, Floats]]  # From seconds to the stacks A and Q of the motion.


def even_rate(rate: float, delivery: float) -> float:
    """The rate of even readings whose newest is as old, on average, as among these lossy ones."""
    return rate * delivery / (2 - delivery)


def across(seconds: float, streams: Sequence[Stream], move: Move) -> tuple[Floats, Floats, Floats]:
    """A, Q, and rows H with H'H = J, of a stretch that begins with a reading of every stream."""
    merged: list[Stream] = []
    for rate, information in sorted(streams, key=lambda stream: stream.rate):
        if merged and rate < (1 + _ALIKE) * merged[-1].rate:
            merged[-1] = Stream(merged[-1].rate, merged[-1].information + information)
        else:
            merged.append(Stream(rate, information))
    with np.errstate(all="ignore"):
        try:
            A, Q, J = _span(seconds, merged, move, rounded=False)
            return A, 0.5 * (Q + _transposed(Q)), _rows(J)
        except np.linalg.LinAlgError:  # Beyond double precision, the readings promise nothing.
            A, Q = move(seconds)
            return A, Q, np.zeros_like(A)


def _span(seconds: float, streams: Sequence[Stream], move: Move, *, rounded: bool) -> Span:
    """The slowest stream cuts the time into gaps, and the faster ones cut those in turn."""
    if not streams:
        A, Q = move(seconds)
        return Span(A, Q, np.zeros_like(A))
    (rate, information), faster = streams[0], streams[1:]
    count = rate * seconds
    even = rounded or count < 1 or abs(round(count) - count) <= _ALIKE * count
    gaps = max(round(count), 1) if even else math.ceil(count)

    def gap(share: float, rounded: bool) -> Span:
        span = _span(share * seconds, faster, move, rounded=rounded)
        return span._replace(J=span.J + information * (seconds / gaps))

    if even:
        return gap(1 / gaps, rounded).repeated(gaps)
    # The readings do not fit a whole number of times. One short gap and longer ones, whose squared
    # shares add up to 1 / count, leave the newest reading as old on average as it really is.
    longer = 1 / gaps + math.sqrt((1 / count - 1 / gaps) / (gaps * (gaps - 1)))
    return gap(1 - (gaps - 1) * longer, True).then(gap(longer, False).repeated(gaps - 1))


def _rows(J: Floats) -> Floats:
    """Factored in each state's own scale, so that rounding tells nothing of an unobserved one."""
    scale = np.sqrt(np.maximum(np.diagonal(J, axis1=1, axis2=2), 1e-300))[:, None, :]
    values, vectors = np.linalg.eigh(J / scale / _transposed(scale))
    rows: Floats = np.sqrt(values * (values > 1e-12))[:, :, None] * _transposed(vectors) * scale
    return rows


def _transposed(stack: Floats) -> Floats:
    return stack.swapaxes(-1, -2)
