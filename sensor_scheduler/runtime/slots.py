"""Divides time into slots. Slot k starts at k ticks, so all nodes agree on it without talking."""

from __future__ import annotations

import math

from sensor_scheduler.model.spec import Model

SECOND = 10**9  # In nanoseconds.
LONG_AGO = -(2**62)  # The time or the slot of an event that has not happened yet.
_FUTURE, _LATE = "stamp in the future", "too late"
# The reasons that `untimely` gives, and their remedies.
UNTIMELY = {
    _FUTURE: "check use_sim_time and time synchronisation",
    _LATE: "check the clocks, or raise network.delay and filter.late_window",
}


def nanoseconds(seconds: float) -> int:
    """Convert seconds to the nearest whole number of nanoseconds."""
    return round(seconds * SECOND)


class Slots:
    """Converts between times and slot numbers, and holds a model's durations in nanoseconds."""

    def __init__(self, model: Model) -> None:
        self.tick = nanoseconds(model.tick)
        self.guard = nanoseconds(model.guard)  # Unused at each end of a slot.
        self.delay = nanoseconds(model.delay)  # The longest that a message takes to arrive.
        self.window = nanoseconds(model.late_window)  # How late a reading may still be fused.
        self.warmup = max(sensor.warmup for sensor in model.sensors.values())  # In slots.
        # How many slots before its own a grant goes out.
        self.lead = 1 + self.delay // self.tick + model.repeats + self.warmup
        # How far a stamp may run ahead of the clock, which trails its sensors in simulation.
        self.tolerance = max(SECOND // 2, self.tick // 2, self.delay + self.guard)
        # A longer gap in time is not caught up with, slot by slot.
        self.longest_gap = max(60 * SECOND, 1000 * self.tick)

    def of(self, time: int) -> int:
        """Return the slot that contains a time."""
        return time // self.tick

    def start(self, slot: int) -> int:
        """Return the time at which a slot begins."""
        return slot * self.tick

    def nearest(self, time: int) -> int:
        """Return the slot whose start is nearest to a time, such as a stamp that was rounded."""
        return (time + self.tick // 2) // self.tick

    def spanning(self, seconds: float, least: int) -> int:
        """Return how many slots it takes to cover so many seconds, and no fewer than `least`."""
        return max(math.ceil(nanoseconds(seconds) / self.tick), least)

    def in_guard(self, time: int) -> bool:
        """Return whether a time lies in the guard interval at either end of its slot."""
        return not self.guard <= time % self.tick < self.tick - self.guard

    def untimely(self, stamp: int, now: int, window: int) -> str | None:
        """Return why a stamp is unusable now, as a key of `UNTIMELY`, or None if it is usable.

        A stamp may be up to `window` nanoseconds old, and up to `tolerance` ahead of the clock.
        """
        if stamp > now + self.tolerance:
            return _FUTURE
        return _LATE if stamp < now - window else None
