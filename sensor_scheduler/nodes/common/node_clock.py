"""A node's ROS clock: the time, the handling of its jumps, and the timers that follow it."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any

from sensor_scheduler.nodes.common.ticker import Ticker
from sensor_scheduler.runtime.clock import ClockWatch, Jump
from sensor_scheduler.runtime.slots import Slots

_SIMULTANEOUS = 500_000  # Nanoseconds within which two clocks count as read at the same moment.


class NodeClock:
    """Reads the ROS clock for one activation of a node, and tells the node when it starts or jumps.

    `restart` is called at the first reading and after a rewind, and `resume` after any other jump.
    Both run inside `now`, so no callback sees the new time before the node has adapted to it.

    Attributes:
        watch: the detector of jumps. A respawned filter replaces it by one that knows the clock
            from before the respawn.
        has_started: whether the clock has shown a time yet.
    """

    def __init__(
        self, node: Any, slots: Slots,
        restart: Callable[[int], None], resume: Callable[[int, Jump], None],
    ) -> None:  # fmt: skip
        self._node, self._restart, self._resume = node, restart, resume
        self._tickers: list[Ticker] = []
        self.watch = ClockWatch(slots)
        self.has_started = False

    def now(self) -> int | None:
        """Return the time in nanoseconds, or None while simulation time has not begun."""
        now, steady = self._read_clocks()
        if now == 0:
            return None
        jump = self.watch.check(now, steady)
        if not self.has_started:
            self.has_started = True
            self._reset_tickers()
            self._restart(now)
        elif jump:
            self._reset_tickers()
            self._node.get_logger().info(_describe(jump, now), throttle_duration_sec=1)
            if jump.rewound:
                self._restart(now)
            else:
                self._resume(now, jump)
        return now

    def add_ticker(self, period: int, phase: int, callback: Callable[[int], None]) -> Ticker:
        """Start a `Ticker` that is reset whenever the clock jumps."""
        ticker = Ticker(self._node, self.now, period, phase, callback)
        self._tickers.append(ticker)
        return ticker

    def remove_ticker(self, ticker: Ticker) -> None:
        """Stop a ticker that `add_ticker` started."""
        self._tickers.remove(ticker)
        ticker.destroy()

    def _reset_tickers(self) -> None:
        for ticker in self._tickers:
            ticker.reset()

    def _read_clocks(self) -> tuple[int, int | None]:
        """Return the ROS time and the steady time of the same moment, which is None in simulation."""
        clock = self._node.get_clock()
        while not clock.ros_time_is_active:
            before, now, after = _steady_time(), clock.now().nanoseconds, _steady_time()
            if after - before < _SIMULTANEOUS:  # Otherwise a stall here would pass for a step.
                return now, after
        return clock.now().nanoseconds, None


def _steady_time() -> int:
    """Return nanoseconds on a clock that cannot be set, and that runs while the computer sleeps."""
    return time.clock_gettime_ns(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


def _describe(jump: Jump, now: int) -> str:
    if jump.rewound:
        return "The clock was rewound; starting afresh"
    return f"The clock jumped by {(now - jump.before) / 1e9:+.1f} s; carrying on"
