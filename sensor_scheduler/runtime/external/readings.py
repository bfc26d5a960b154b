"""Follows the readings that an external estimator gets, and the covariance that they should give."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import LARGEST, Floats
from sensor_scheduler.model.linearise import Lineariser
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.belief import SensorFeedback
from sensor_scheduler.runtime.reading import NO_FIX, Reading
from sensor_scheduler.runtime.slots import Slots


class MessageTimes(NamedTuple):
    """The stamp of a reading or an Odometry message, and the time at which it arrived here."""

    stamp: int
    arrival: int

    def before(self, other: MessageTimes) -> bool:
        """Return whether neither the stamp nor the arrival is later than that of `other`.

        Only then may the estimate in `other` have included this reading.
        """
        return self.stamp <= other.stamp and self.arrival <= other.arrival


class PastSlot(NamedTuple):
    """A slot that is over. A reading that came late counts for the slot in which it came."""

    expected: Floats  # the model's covariance at its start
    readings: dict[int, MessageTimes]  # by sensor, its last one


class ReadingHistory:
    """Records when each sensor read, and runs the model's covariance recursion on that.

    `slot` is the first slot that is not over, and `past` has those of the last `window`
    nanoseconds. `feedback` has what a belief says about each sensor.
    """

    def __init__(self, model: Model, lineariser: Lineariser, now: int, window: int) -> None:
        self._model, self._slots, self._lineariser = model, Slots(model), lineariser
        self._index = model.sensor_index
        self._kept = self._slots.of(window) + 2  # Slots of `past`.
        self._expected = model.P0  # At the start of `slot`.
        self._open: dict[int, dict[int, MessageTimes]] = {}  # The readings from `slot` on.
        self.slot = self._slots.of(now)
        self.past: dict[int, PastSlot] = {}
        self.feedback = SensorFeedback(model, self._slots)

    def hear(self, reading: Reading, now: int) -> str | None:
        """Record a reading. Return the reason if it is of no use, and otherwise None."""
        name, stamp = reading.sensor, reading.stamp
        if isinstance(reading.value, str):
            if reading.value == NO_FIX:
                self.feedback.note_acquiring(name, min(stamp, now))
            return reading.value
        if reason := self._slots.untimely(stamp, now, self._slots.window):
            return reason
        slot = max(self._slots.of(stamp), self.slot)
        self._open.setdefault(slot, {})[self._index[name]] = MessageTimes(stamp, now)
        R = self._model.sensors[name].R if reading.noise is None else reading.noise
        self.feedback.note_delivery(name, stamp, R)
        return None

    def end_slot(self, mean: Floats) -> list[int]:
        """Move on by one slot, linearised at `mean`, and return the sensors that read in it."""
        readings = self._open.pop(self.slot, {})
        self.past[self.slot] = PastSlot(self._expected, readings)
        self.past.pop(self.slot - self._kept, None)
        self._expected = self._lineariser.roll(mean, self._expected, readings, arrived=True)[1]
        if not np.abs(self._expected).max() < LARGEST:
            self._expected = self._model.P0
        self.slot += 1
        return list(readings)
