"""The safety margin below an accuracy goal, from the errors of the scheduler's own forecasts."""

from __future__ import annotations

import heapq
from collections import deque

WINDOW = 1000  # The slots whose forecast errors count.
MISSES = 10  # Those of them that may miss the goal. They allow for a fault that does not recur.
LEAST_SHARE = 1 / 2  # It bounds what faults can cost in further readings.


class Margin:
    """Tightens a limit by an empirical quantile of the overshoots, as in conformal prediction.

    A reading may be lost, or the robot may speed up, after a slot was granted. The variance then
    overshoots the level that was planned for. `share` is the part of the goal's variance which,
    taken as that level, would have held the goal in all but `MISSES` of the last `WINDOW` slots.
    """

    def __init__(self) -> None:
        self._slots = 0
        self._overshoots: deque[tuple[int, float]] = deque()  # the slot, and the ratio
        self.share = 1.0

    def note(self, stated: float, planned: float) -> None:
        """Update `share` from the variance that the filter stated for a slot and the most planned."""
        self._slots += 1
        if stated > planned:
            self._overshoots.append((self._slots, stated / planned))
        if self._overshoots and self._overshoots[0][0] <= self._slots - WINDOW:
            self._overshoots.popleft()
        largest = heapq.nlargest(MISSES + 1, (ratio for _, ratio in self._overshoots))
        self.share = max(1 / largest[-1], LEAST_SHARE) if len(largest) > MISSES else 1.0
