"""Keeps what the plots of a run show, in bounded memory."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from sensor_scheduler.arrays import Floats
from sensor_scheduler.runtime.grants import Names

_MOST_POINTS, _MOST_PLACES = 1200, 2000


class TracePoint(NamedTuple):
    """One slot in the plots. `truth` is NaN where it is not known, and `error` if none of it is."""

    seconds: float
    mean: Floats  # over the scored states
    truth: Floats
    error: float
    sigma: float  # the error that the filter expects
    goal: float  # the accuracy that is asked for there, or NaN


@dataclass
class PlotData:
    """A thinned trace of the whole run, and the schedule and the readings' places at its beginning."""

    most_slots: int = 200  # in `schedule`
    stride: int = 1  # the slots per point of `trace`
    trace: list[TracePoint] = field(default_factory=list)
    schedule: list[tuple[float, Names]] = field(default_factory=list)  # start and sensors per slot
    places: list[tuple[str, Floats]] = field(default_factory=list)  # sensor and x, y per reading

    def add_point(
        self, seconds: float, mean: Floats, variances: Floats, error: Floats, goal: float
    ) -> None:
        """Extend the trace. Whenever it is full, every second point is dropped."""
        pairs = list(zip(error.tolist(), variances.tolist(), strict=True))
        # Sigma is over the same states as the error.
        known = [pair for pair in pairs if not math.isnan(pair[0])] or pairs
        errors, their_variances = zip(*known, strict=True)
        sigma = math.sqrt(max(sum(their_variances), 0.0))
        self.trace.append(TracePoint(seconds, mean, mean - error, math.hypot(*errors), sigma, goal))
        if len(self.trace) == _MOST_POINTS:
            self.trace, self.stride = self.trace[::2], 2 * self.stride

    def add_slot(self, start: float, sensors: Names) -> None:
        """Extend the schedule by a slot that starts after so many seconds, unless it is full."""
        if len(self.schedule) < self.most_slots:
            self.schedule.append((start, sensors))

    def add_place(self, place: Floats, sensors: Names) -> None:
        """Note where these sensors were read, unless there are enough places."""
        if len(self.places) < _MOST_PLACES:
            self.places += [(name, place) for name in sensors]
