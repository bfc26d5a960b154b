"""The filter node's part of the offline loop: it fuses readings, and gives an estimate per slot."""

from __future__ import annotations

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation.estimator import Estimator
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.slots import Slots


class BufferedFilter:
    """Holds readings back until the filter is needed, since it fuses them much faster together.

    A slot's estimate is taken at the stamp of its last fused reading, or `phase` nanoseconds into
    a slot that has none.
    """

    def __init__(self, model: Model, origin: int, phase: int) -> None:
        self._estimator, self._slots, self._phase = Estimator(model, 0, origin), Slots(model), phase
        self._buffer: list[tuple[int, Reading]] = []  # Each reading behind its time of arrival.
        self._start = 0  # Of the present slot.
        self._latest: int | None = None  # The latest stamp in the present slot.

    def add(self, reading: Reading, now: int) -> None:
        """Buffer a reading that arrives at the time `now`."""
        self._buffer.append((now, reading))

    def flushed(self) -> Estimator:
        """Fuse the buffered readings, and return the filter."""
        if buffer := self._buffer:
            self._buffer = []
            refusals = self._estimator.fuse_all(buffer)
            for (now, reading), refusal in zip(buffer, refusals, strict=True):
                if not refusal:
                    self.note_stamp(reading.stamp, now)
        return self._estimator

    def note_stamp(self, stamp: int, now: int) -> None:
        """Take the present slot's estimate at this stamp, if it is timely and the latest so far."""
        newest = self._start if self._latest is None else self._latest
        if stamp >= newest and not self._slots.untimely(stamp, now, self._slots.window):
            self._latest = stamp

    def open_slot(self, now: int) -> tuple[Floats, Floats]:
        """Begin the slot that the time `now` lies in, and return the mean and covariance at its start."""
        self._start, self._latest = self._slots.start(self._slots.of(now)), None
        return self.flushed().advance(now)

    def slot_estimate(self) -> tuple[int, Floats, Floats]:
        """Return the time, the mean and the covariance of the present slot's estimate."""
        estimator = self.flushed()  # This may move `_latest`.
        time = self._start + self._phase if self._latest is None else self._latest
        mean, P = estimator.estimate(time + 1)
        return time, mean, P
