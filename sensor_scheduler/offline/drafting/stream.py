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
    """How a driver's custom message type is read. Its stream holds the numbers in metres."""

    type: str
    fields: Sequence[str]
    scale: float  # how many of its units make a metre
    guessed: bool  # whether nothing states that unit


@dataclass(eq=False)
class RecordedStream:
    """The numbers in the messages of one topic, or of one id on that topic.

    Add all the messages first, since the other methods keep what they compute on their first call.
    """

    topic: str
    type: str  # a standard type; for a custom type, the standard one with the same content
    match: dict[str, str]  # the fields and values that tell it from others on its topic
    labels: Sequence[str]  # its parts in its own axes, and "stated" for the variance in a message
    frame: str  # of the header
    own_frame: str  # that moves with the sensor, if the messages name one
    custom: CustomSource | None = None
    name: str = ""  # that its sensor must have, for a table to be read by it
    keys: dict[str, str] = field(default_factory=dict)  # of its entry, where a table gives them
    received: int = 0  # the number of messages that were kept
    _rows: array[float] = field(default_factory=lambda: array("d"))

    def add(self, time: float, age: float, values: Sequence[float]) -> None:
        """Append a message, with a value for each label and NaN where one is unusable.

        `time` is its stamp, and `age` how much later it was recorded, both in seconds.
        """
        if self.received < _MOST_ROWS:
            self._rows.extend([time, age, *values])
            self.received += 1

    @cached_property
    def _table(self) -> Floats:
        """A row per message, sorted by stamp: the time, the age and the values."""
        rows = np.array(self._rows).reshape(self.received, -1)
        rows[:, 2:][~(np.abs(rows[:, 2:]) < 1e15)] = np.nan
        return rows[np.argsort(rows[:, 0], kind="stable")]

    @property
    def scale(self) -> float:
        """How many units of its messages make a metre."""
        return self.custom.scale if self.custom else 1.0

    @property
    def times(self) -> Floats:
        """The stamps in rising order, in seconds since the recording began."""
        return self._table[:, 0]

    @property
    def ages(self) -> Floats:
        """The seconds from each stamp to the recording of its message."""
        return self._table[:, 1]

    def __getitem__(self, label: str) -> Floats:
        """The values of one label at `times`, which are all NaN if the stream lacks it."""
        if label not in self.labels:
            return np.full(self.received, np.nan)
        return self._table[:, 2 + self.labels.index(label)]

    def known(self, label: str) -> Floats:
        """The values of one label that are not NaN."""
        return self[label][np.isfinite(self[label])]

    def measures(self, label: str) -> bool:
        """Whether the driver measures this label. It leaves the others at zero or NaN."""
        return bool(self.known(label).any())

    def changes(self, label: str) -> bool:
        """Whether the label has at least two different values."""
        return self.measures(label) and bool(np.ptp(self.known(label)))

    @cached_property
    def rate(self) -> float:
        """The mean rate in Hz outside pauses, or zero if there is only one stamp.

        A median would be too high for a driver that sends in bursts.
        """
        steps = np.diff(np.unique(self.times))
        if not len(steps):
            return 0.0
        usual = np.sort(steps)[int(0.9 * (len(steps) - 1))]
        return 1 / float(steps[steps <= _PAUSE * usual].mean())
