"""Gives the true states at any time, interpolated from a table's rows or a topic's messages."""

from __future__ import annotations

import bisect
import itertools
import math
import statistics
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import numpy as np

from sensor_scheduler.arrays import Floats, wrap
from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.logs.tables.cells import format_time
from sensor_scheduler.runtime.decoding.decoder import MAX_VALUE

_KEPT_ROWS = 2000  # Values that are kept at least, from before the time that was last asked for.
_MOST_BEHIND = 10  # Rows in succession that may be out of order.
_NEIGHBOURS = 8  # Values on either side, which show how often a column has one.


class _StateSeries:
    """The recent true values of one state, between which it interpolates."""

    def __init__(self, angular: bool, longest_gap: int) -> None:
        self._angular, self._longest_gap = angular, longest_gap
        self.times: list[int] = []
        self._values: list[tuple[float, bool]] = []  # each with whether an empty cell precedes it
        self._empty = False

    def add(self, time: int, value: float, asked: int) -> None:
        """Append a value, with NaN for an empty cell. Values long before the time `asked` are dropped."""
        if time in self.times[-1:]:
            return
        if not abs(value) < MAX_VALUE:
            self._empty = True
            return
        if len(self.times) > 2 * _KEPT_ROWS and self.times[2 * _KEPT_ROWS] < asked:
            del self.times[:_KEPT_ROWS], self._values[:_KEPT_ROWS]
        self.times.append(time)
        self._values.append((value, self._empty))
        self._empty = False

    def at(self, time: int) -> tuple[float, float]:
        """The value at a time and its rate of change per second, each NaN if it is not known."""
        times = self.times
        after = bisect.bisect_left(times, time)
        exact = after < len(times) and times[after] == time
        for end in (after, after + 1) if exact else (after,):
            if self._bridges(end):
                first, span = self._values[end - 1][0], times[end] - times[end - 1]
                change = self._values[end][0] - first
                change = float(wrap(change)) if self._angular else change
                return first + change * ((time - times[end - 1]) / span), change * 1e9 / span
        return self._values[after][0] if exact else math.nan, math.nan

    def _bridges(self, end: int) -> bool:
        """Whether to interpolate between the values at `end - 1` and `end`.

        Empty cells between them are a gap, unless the column is just slower than the rows of its
        table.
        """
        times = self.times
        if not 0 < end < len(times) or (span := times[end] - times[end - 1]) > self._longest_gap:
            return False
        if not self._values[end][1]:
            return True
        near = times[max(end - _NEIGHBOURS, 0) : end + _NEIGHBOURS]
        steps = [b - a for a, b in itertools.pairwise(near)]
        return len(steps) > 1 and span <= 1.5 * statistics.median_low(steps)


class Truth:
    """The true states as a function of time, by linear interpolation.

    It does not interpolate across a gap of over 2 s and 20 ticks, or across a missing row of a
    network. An empty cell affects only its own state. The rows are streamed, so the times that are
    asked for may step back only a little.

    Attributes:
        states: the names of the states that it gives.
        rows: the stream of times and states that it has yet to read.
        watch: a callback that is given each row as it is read.
    """

    def __init__(
        self, path: Path, model: Model, states: Sequence[str], rows: Iterator[tuple[int, Floats]]
    ) -> None:
        self._path, self._longest_gap = path, max(2 * 10**9, round(20e9 * model.tick))
        if model.baseline:  # A network's truth is its readings, and a missing row is a gap.
            self._longest_gap = round(1.5e9 * model.tick)
        self.states, self.rows = tuple(states), rows
        self._series = [
            _StateSeries(model.is_angle(name), self._longest_gap) for name in self.states
        ]
        self._latest: int | None = None
        self.watch: Callable[[int, Floats], None] | None = None

    def at(self, time: int) -> tuple[Floats, Floats] | None:
        """The states and their rates of change at a time in nanoseconds.

        A state in a gap is NaN, and the result is None if all of them are.
        """
        while self._latest is None or self._latest <= time + self._longest_gap:
            if not self._read_row(time):
                break
        values, rates = np.array([series.at(time) for series in self._series]).T
        return None if np.isnan(values).all() else (values, rates)

    def _read_row(self, asked: int) -> bool:
        """Read the next row, and return whether there was one. Rows a little out of order are skipped."""
        for behind, (time, values) in enumerate(self.rows):
            if self._latest is None or time >= self._latest:
                self._latest = time
                for series, value in zip(self._series, values.tolist(), strict=True):
                    series.add(time, value, asked)
                if self.watch:
                    self.watch(time, values)
                return True
            if behind == _MOST_BEHIND:
                raise LogError(
                    f"{self._path}: time runs backwards at {format_time(time)}; sort the rows"
                )
        if not any(series.times for series in self._series):
            raise LogError(f"{self._path}: no row has a value for any of {listing(self.states)}")
        return False
