"""How far a host's clock is from the scheduler's, from questions and their answers."""

from __future__ import annotations

from collections import deque
from typing import NamedTuple


class Skew(NamedTuple):
    round_trip: float
    offset: float  # seconds that this clock is ahead, to within half the round trip

    def exceeds(self, guard: float) -> bool:
        """Whether the offset is certainly more than the guard time covers."""
        return abs(self.offset) - self.round_trip / 2 > max(guard, 1e-3)


class SkewMeter:
    """As in NTP: the answer is taken to be from half-way, and the quickest exchange is trusted."""

    def __init__(self) -> None:
        self._samples: deque[Skew] = deque(maxlen=8)

    def add(self, asked: int, their_time: int, answered: int) -> None:
        if answered >= asked:
            offset = (asked + answered) // 2 - their_time
            self._samples.append(Skew((answered - asked) / 1e9, offset / 1e9))

    @property
    def best(self) -> Skew | None:
        return min(self._samples, default=None)
