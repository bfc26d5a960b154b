"""The readings of one possible sensor in a recording."""

from __future__ import annotations

from array import array
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats

_MOST_ROWS = 1_000_000  # Over an hour at 200 Hz, and under 100 MB.
_PAUSE = 10  # Usual steps between two messages, beyond which the sensor counts as off.


class CustomSource(NamedTuple):
    """How a type of a driver's own is read. The stream holds its numbers in metres."""

    type: str
    fields: Sequence[str]
    scale: float  # how many of its units make a metre
    guessed: bool  # whether nothing states that unit


@dataclass(eq=False)
class RecordedStream:
    """The messages of a topic that have one id. Its figures are for after the last `add`."""

    topic: str
    type: str  # a standard one; for a driver's own, the one that holds the same
    match: dict[str, str]
    labels: Sequence[str]  # its parts in its own axes, and "stated" for the variance in a message
    frame: str  # of the header
    own_frame: str  # that moves with the sensor, if the messages name one
    custom: CustomSource | None = None
    name: str = ""  # that its sensor must have, for a table to be read by it
    keys: dict[str, str] = field(default_factory=dict)  # of its entry, which the table settles
    received: int = 0
    _rows: array[float] = field(default_factory=lambda: array("d"))

    def add(self, time: float, age: float, values: Sequence[float]) -> None:
        """In seconds: the stamp, and how much later it was recorded. NaN marks what is unusable."""
        if self.received < _MOST_ROWS:
            self._rows.extend([time, age, *values])
            self.received += 1

    @cached_property
    def _table(self) -> Floats:
        rows = np.array(self._rows).reshape(self.received, -1)
        rows[:, 2:][~(np.abs(rows[:, 2:]) < 1e15)] = np.nan
        return rows[np.argsort(rows[:, 0], kind="stable")]

    @property
    def scale(self) -> float:
        """How many units of its messages make a metre."""
        return self.custom.scale if self.custom else 1.0

    @property
    def times(self) -> Floats:
        return self._table[:, 0]

    @property
    def ages(self) -> Floats:
        return self._table[:, 1]

    def __getitem__(self, label: str) -> Floats:
        if label not in self.labels:
            return np.full(self.received, np.nan)
        return self._table[:, 2 + self.labels.index(label)]

    def known(self, label: str) -> Floats:
        return self[label][np.isfinite(self[label])]

    def filled(self, label: str) -> bool:
        """A driver leaves at zero, or at NaN, what it does not measure."""
        return bool(self.known(label).any())

    def changes(self, label: str) -> bool:
        return self.filled(label) and bool(np.ptp(self.known(label)))

    @cached_property
    def rate(self) -> float:
        """The mean, since drivers send in bursts; but not over pauses. Zero if it has one stamp."""
        steps = np.diff(np.unique(self.times))
        if not len(steps):
            return 0.0
        usual = np.sort(steps)[int(0.9 * (len(steps) - 1))]
        return 1 / float(steps[steps <= _PAUSE * usual].mean())
