"""Time cut into slots. Slot k starts at k ticks on the clock, so all nodes agree without talking."""

from __future__ import annotations

import math

from sensor_scheduler.model.spec import Model

SECOND = 10**9
_FUTURE, _LATE = "stamp in the future", "too late"
# The reasons that `untimely` gives, and their remedies.
UNTIMELY = {
    _FUTURE: "check use_sim_time and time synchronisation",
    _LATE: "check the clocks, or raise network.delay and filter.late_window",
}


def nanoseconds(seconds: float) -> int:
    return round(seconds * SECOND)


class Slots:
    def __init__(self, model: Model) -> None:
        self.tick = nanoseconds(model.tick)
        self.guard = nanoseconds(model.guard)
        self.delay = nanoseconds(model.delay)
        self.window = nanoseconds(model.late_window)
        self.warmup = max(sensor.warmup for sensor in model.sensors.values())
        # How many slots before its own a grant goes out.
        self.lead = 1 + self.delay // self.tick + model.repeats + self.warmup
        # How far a stamp may run ahead of the clock, which trails its sensors in simulation.
        self.tolerance = max(SECOND // 2, self.tick // 2, self.delay + self.guard)
        # A longer gap in time is not caught up with, slot by slot.
        self.longest_gap = max(60 * SECOND, 1000 * self.tick)

    def of(self, time: int) -> int:
        return time // self.tick

    def start(self, slot: int) -> int:
        return slot * self.tick

    def nearest(self, time: int) -> int:
        """The slot whose start a stamp names, even if it was rounded on the way."""
        return (time + self.tick // 2) // self.tick

    def spanning(self, seconds: float, least: int) -> int:
        """The number of slots in so many seconds, and no fewer than `least`."""
        return max(math.ceil(nanoseconds(seconds) / self.tick), least)

    def in_guard(self, time: int) -> bool:
        return not self.guard <= time % self.tick < self.tick - self.guard

    def untimely(self, stamp: int, now: int, window: int) -> str | None:
        """Why a reading with this stamp cannot be used now, if it cannot."""
        if stamp > now + self.tolerance:
            return _FUTURE
        return _LATE if stamp < now - window else None
