"""Estimates a sensor's true warm-up from the time that its starts take."""

from __future__ import annotations

from collections import deque

from sensor_scheduler.model.spec import SensorSpec
from sensor_scheduler.runtime.health.liveness import misses_allowed
from sensor_scheduler.runtime.slots import SECOND, Slots

VALIDITY = 600.0  # Seconds for which a measured warm-up is first used. Each renewal doubles that.
LONGEST_WARMUP = 600  # Slots. The scheduler decides that far ahead, which costs time in every tick.


class WarmUpEstimate:
    """The warm-up to plan with for one sensor, in `slots`. It begins as the model's `warmup`.

    One slow start proves nothing, since most receivers start quickly once they have had a fix.
    After two slow starts in a row, the shorter of them becomes the warm-up. That expires, so that
    a passing cause, such as two tunnels, does not cost energy for ever.
    """

    def __init__(self, sensor: SensorSpec, slots: Slots) -> None:
        self._sensor, self._tick = sensor, slots.tick / SECOND
        self._slow_starts: deque[int] = deque(maxlen=2)  # The slots that the latest ones took.
        self._missed = 0  # The grants that were missed in those starts, not counting the first.
        self._first_validity = self._validity = slots.spanning(VALIDITY, 1)
        self._expiry = 0
        self._needed = 0  # The warm-up that the warning asks for; 0 if there is no warning.
        self.slots = sensor.warmup

    @property
    def unconfirmed(self) -> int:
        """The slots that the last start took, if the next one has to confirm that; otherwise 0."""
        return self._slow_starts[0] if len(self._slow_starts) == 1 else 0

    @property
    def warning(self) -> str:
        """A warning with the `warmup` to write into the model, if that is too short; else empty."""
        if not self._needed:
            return ""
        return (
            f"The warmup of {self._sensor.name} is too short: it needed "
            f"{self._needed * self._tick:.3g} s after two sleeps in a row; set warmup: "
            f"{self._needed}, not {self._sensor.warmup}"
        )

    def expire(self, slot: int) -> None:
        """Go back to the model's warm-up, if the measured one has been used for long enough."""
        if len(self._slow_starts) == 2 and slot >= self._expiry:
            self._slow_starts.popleft()
            self.slots, self._validity = self._sensor.warmup, 2 * self._validity

    def note_fast_start(self) -> None:
        """Record a start that delivered within `slots`, which refutes an unconfirmed slow one."""
        if self.unconfirmed:
            self._slow_starts.clear()
            self._needed, self._validity = 0, self._first_validity

    def note_slow_start(self, slot: int, took: int, missed: int, capacity: float) -> None:
        """Record a start that `took` more slots than planned, and `missed` so many grants meanwhile.

        Lost readings also make a start look slow. So the starts after the first must miss more
        grants between them than chance would. A warm-up is not adopted if the token bucket's
        `capacity` could never pay for it.
        """
        sensor = self._sensor
        self._missed = self._missed + missed if self._slow_starts else 0
        self._slow_starts.append(took)
        if len(self._slow_starts) < 2:
            return
        if self._missed >= misses_allowed(sensor.delivery):
            needed = self._needed = min(self._slow_starts)
            if needed <= LONGEST_WARMUP and sensor.cost + needed * sensor.warmup_cost <= capacity:
                self.slots, self._expiry = needed, slot + self._validity
                return
        self._slow_starts.popleft()  # The next start has to confirm this one.
