"""A timer locked to the slots."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any


class Ticker:
    """Calls back at most once per slot, `phase` nanoseconds into it.

    Each wait is worked out from the clock afresh, so lateness never adds up.
    """

    def __init__(
        self, node: Any, clock: Callable[[], int | None], tick: int, phase: int,
        callback: Callable[[int], None],
    ) -> None:  # fmt: skip
        self._node, self._clock, self._tick, self._phase = node, clock, tick, phase
        self._callback = callback
        self._served: int | None = None
        self._timer = node.create_timer(min(tick / 1e9, 0.01), self._fire)

    def forget(self) -> None:
        """After a jump. rcl would sit out a backward step of the wall clock in full."""
        self._served = None
        self._timer.reset()

    def destroy(self) -> None:
        self._node.destroy_timer(self._timer)

    def _fire(self) -> None:
        now = self._clock()
        if now is None:
            return
        slot, late = divmod(now - self._phase, self._tick)
        self._timer.timer_period_ns = self._tick - late
        self._timer.reset()
        if self._served is None:  # This slot is under way; the next is the first whole one.
            self._served = slot
        elif slot > self._served:
            self._served = slot
            self._callback(now)
