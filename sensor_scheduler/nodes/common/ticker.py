"""A timer that stays in phase with the ROS clock."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any


class Ticker:
    """Calls back at most once per `period`, `phase` nanoseconds after the period starts.

    Periods start at the multiples of `period` on the clock. Each wait is worked out from the clock
    afresh, so lateness never adds up.
    """

    def __init__(
        self, node: Any, clock: Callable[[], int | None], period: int, phase: int,
        callback: Callable[[int], None],
    ) -> None:  # fmt: skip
        self._node, self._clock, self._period, self._phase = node, clock, period, phase
        self._callback = callback
        self._last_index: int | None = None
        self._timer = node.create_timer(min(period / 1e9, 0.01), self._fire)

    def reset(self) -> None:
        """Start again after a jump of the clock.

        Otherwise rcl would wait out a backward step of the wall clock in full.
        """
        self._last_index = None
        self._timer.reset()

    def destroy(self) -> None:
        """Stop the timer for good."""
        self._node.destroy_timer(self._timer)

    def _fire(self) -> None:
        now = self._clock()
        if now is None:
            return
        index, late = divmod(now - self._phase, self._period)
        self._timer.timer_period_ns = self._period - late
        self._timer.reset()
        if self._last_index is None:  # This period is under way; the next is the first whole one.
            self._last_index = index
        elif index > self._last_index:
            self._last_index = index
            self._callback(now)
