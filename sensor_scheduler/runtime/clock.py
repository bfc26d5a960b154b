"""Detects faults of the ROS clock: it can be set, be rewound, or move in steps that are too coarse."""

from __future__ import annotations

import itertools
from collections import deque
from typing import NamedTuple

from sensor_scheduler.runtime.slots import SECOND, Slots


class Jump(NamedTuple):
    """A discontinuity of the clock. Times are in nanoseconds."""

    before: int  # the last time that the clock showed before it
    elapsed: int | None  # the time that has really passed since then, if that is known
    rewound: bool = False  # whether a simulation was reset or a bag began again


class ClockReading(NamedTuple):
    """The state of a `ClockWatch`. A node saves it, so that it can go on after a respawn."""

    first: int  # the time at which the clock was first read, or last rewound
    latest: int
    steady: int | None  # the steady clock's time at `latest`


class ClockWatch:
    """Finds the jumps of a clock.

    The system clock is compared with a steady clock, which tells a step from a stall and gives the
    time that has really passed. Simulated time has no such reference. There, a jump back that lands
    nearer to the beginning than to the present is a reset, and any other jump is of unknown length.
    """

    def __init__(self, slots: Slots, last: ClockReading | None = None) -> None:
        self._slots, self.last = slots, last

    def check(self, now: int, steady: int | None = None) -> Jump | None:
        """Take the present time, and return the jump since the last call if there was one.

        `steady` is the time on a steady clock, or None if time is simulated. A step of up to a
        tick, as time synchronisation makes, is no jump. A stall beyond `Slots.longest_gap` is one,
        since catching up would take too long.
        """
        first, latest, earlier = self.last or (now, now, steady)
        tick, jump = self._slots.tick, None
        if steady is not None and earlier is not None:
            elapsed = steady - earlier
            if abs(now - latest - elapsed) > tick or elapsed > self._slots.longest_gap:
                jump = Jump(latest, elapsed)
        elif not latest - tick <= now <= latest + self._slots.longest_gap:
            jump = Jump(latest, None, rewound=now - first < latest - now)
        else:
            now = max(now, latest)
        self.last = ClockReading(now if jump and jump.rewound else first, now, steady)
        return jump


class ClockSteps:
    """Detects a simulated clock that always moves by more than a tick, so that slots are skipped."""

    def __init__(self, slots: Slots) -> None:
        self._tick = slots.tick
        self._times: deque[int] = deque(maxlen=6)

    def note(self, now: int) -> None:
        """Record the time at which a slot opened. Call it once for every slot that does."""
        self._times.append(now)

    @property
    def warning(self) -> str:
        """A warning if every recent step of the clock was longer than a tick; otherwise empty."""
        steps = [later - earlier for earlier, later in itertools.pairwise(self._times)]
        if len(steps) < 3 or min(steps) <= 1.05 * self._tick:
            return ""
        return (
            f"/clock is coarser than the tick: it arrives in steps of {min(steps) / SECOND:.3g} s, "
            f"so slots of {self._tick / SECOND:g} s go undecided; publish it more often, or "
            "lengthen the tick"
        )
