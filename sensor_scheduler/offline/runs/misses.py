"""Finds the stretch of a run in which an accuracy goal was missed the most."""

from __future__ import annotations

import math
from typing import NamedTuple


class Stretch(NamedTuple):
    """Consecutive slots, of which the first and the last missed the goal."""

    start: float = 0.0  # seconds from the start of the run
    slots: int = 0
    missed: int = 0
    peak: float = 0.0  # the largest stated error in it
    accuracy: float = math.inf  # the strictest that it missed

    @property
    def excess(self) -> int:
        """By how many the slots that missed the goal outnumber those that met it."""
        return 2 * self.missed - self.slots


class MissDetector:
    """A one-sided CUSUM test: `worst` is the stretch with the largest excess of missed slots.

    A few good slots thus do not split a bad stretch in two, and isolated misses never add up.
    A stretch that is over within the first `skip` seconds does not count.
    """

    def __init__(self, skip: float) -> None:
        self._skip = skip
        self.worst = self._present = Stretch()

    def add(self, seconds: float, error: float, accuracy: float) -> None:
        """Add the next slot: its time, the error that the filter stated for it, and its accuracy goal."""
        before = self._present if self._present.excess > 0 else Stretch(seconds)
        missed = error > accuracy
        self._present = Stretch(
            before.start,
            before.slots + 1,
            before.missed + missed,
            max(before.peak, error),
            min(before.accuracy, accuracy if missed else math.inf),
        )
        if missed and seconds >= self._skip and self._present.excess > self.worst.excess:
            self.worst = self._present
