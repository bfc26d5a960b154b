"""Measures how far a host's clock is from the scheduler's. It reports that, and corrects nothing."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple


class Skew(NamedTuple):
    """The result of one exchange of times with the scheduler, in seconds."""

    round_trip: float
    offset: float  # seconds that this clock is ahead, to within half the round trip

    def exceeds(self, guard: float) -> bool:
        """Return whether the offset is certainly more than the guard time, and than a millisecond."""
        return abs(self.offset) - self.round_trip / 2 > max(guard, 1e-3)


class SkewMeter:
    """Estimates a clock's offset as NTP does, from the quickest of the last eight exchanges."""

    def __init__(self) -> None:
        self._samples: deque[Skew] = deque(maxlen=8)

    def add(self, asked: int, their_time: int, answered: int) -> None:
        """Record an exchange. The scheduler is taken to have read `their_time` half-way through it."""
        if answered >= asked:
            offset = (asked + answered) // 2 - their_time
            self._samples.append(Skew((answered - asked) / 1e9, offset / 1e9))

    @property
    def best(self) -> Skew | None:
        """The recent exchange with the shortest round trip, or None before the first."""
        return min(self._samples, default=None)
