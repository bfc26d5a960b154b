"""What a sensor's past says about its next reading: does it repeat itself, do its jumps last?"""

from __future__ import annotations

from collections import deque

from sensor_scheduler.arrays import Floats

_UNLIKE_IT = 1e-2  # A run of repeats with less chance than this is not the sensor's habit.
_NEVER, _SELDOM = 0.02, 0.2  # Shares of repeats among a sensor's readings.
_PRIOR = 0.2  # Readings. It is weak, since most sensors repeat themselves either never or often.
_MOST_ODDS = 4.0
_STAMPS = 2000  # Kept to tell a duplicate.


class Habits:
    def __init__(self) -> None:
        self.pause = 0.0  # Seconds between its last two readings.
        self.run = 0  # How often the present value has been repeated,
        self.since = 0  # and from when.
        self.others: dict[str, list[float]] = {}  # What the other sensors read then.
        self.believed = False  # Whether any track has believed the present value in full.
        self.frozen = False
        self.outliers = 0  # In a row.
        self.scores: list[float] = []  # Of its last reading.
        self.value: list[float] = []
        self._repeats = self._readings = 0
        self._stamps: deque[int] = deque(maxlen=_STAMPS)
        self.newest: int | None = None
        self._pulls: list[float] = []
        self._jump: tuple[int, float, float] | None = None  # the part, from where, to where
        self._lasting = self._passing = 1

    def is_duplicate(self, stamp: int) -> bool:
        return self.newest is not None and stamp <= self.newest and stamp in self._stamps

    def note(self, stamp: int, value: list[float]) -> None:
        self._stamps.append(stamp)
        newest = stamp if self.newest is None else self.newest
        self.pause, self.newest = abs(stamp - newest) / 1e9, max(stamp, newest)
        if value == self.value:
            self.since, self.run = self.since if self.run else stamp, self.run + 1
            return
        if self.believed and not self.frozen:
            self._repeats, self._readings = self._repeats + self.run, self._readings + self.run + 1
        self.value, self.run, self.believed, self.frozen = value, 0, False, False
        self._pulls = []

    @property
    def news(self) -> float:
        """How much the last reading counts: a repeat only as far as the sensor is given to them."""
        return (self._repeats + _PRIOR) / (self._readings + 2 * _PRIOR) if self.run else 1.0

    @property
    def stuck(self) -> bool:
        """Whether this run of repeats is unlike it. A standstill never is."""
        return self.news < _SELDOM and self.news**self.run < _UNLIKE_IT and not self.at_rest

    @property
    def at_rest(self) -> bool:
        """Whether it keeps reading zero, as wheels do at a standstill."""
        return self.run > 0 and max(map(abs, self.value)) <= 1e-9

    @property
    def never_repeats(self) -> bool:
        return self.news < _NEVER

    def pulled(self, innovation: Floats, sigmas: list[float], R: Floats) -> float:
        """How far the prediction has moved during this run of repeats, in standard deviations.

        That is the sum of what each repeat has had to pull back.
        """
        before = self._pulls or [0.0] * len(innovation)
        rows = list(zip(before, innovation.tolist(), sigmas, R.diagonal().tolist(), strict=True))
        self._pulls = [total + e * (1 - r / s**2) for total, e, s, r in rows]
        return max(abs(total + e) / s for total, e, s, _ in rows)

    def jumped(self, part: int, innovation: float) -> None:
        if self._jump is None:
            self._jump = part, self.value[part] - innovation, self.value[part]

    def agreed(self) -> None:
        """The reading is no surprise, so it shows whether the last jump was the state's own."""
        if self._jump:
            part, before, after = self._jump
            lasted = abs(self.value[part] - after) < abs(self.value[part] - before)
            self._lasting, self._passing = self._lasting + lasted, self._passing + (not lasted)
            self._jump = None

    @property
    def odds(self) -> float:
        """That a jump in its readings is real."""
        return min(self._lasting / self._passing, _MOST_ODDS)
