"""Sums up a run in constant memory."""

from __future__ import annotations

import math
from collections import Counter
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.trials.loop import Tick
from sensor_scheduler.runtime.grants import Names

TRACE_POINTS = 1200
TIMELINE_SLOTS = 200
LOST_ADVICE = (
    "the errors are far beyond what the filter expects, so check x0, P0, the noise figures and the "
    "truth's origin first"
)
_LOST = 10.0  # A consistency beyond this is not mere overconfidence.
_BLOCKS = 10  # Up to twice as many are kept.


class Point(NamedTuple):
    """A slot in the plots. Without truth, `truth` and `error` are NaN."""

    seconds: float
    mean: Floats  # over the scored states
    truth: Floats
    error: float
    sigma: float  # the error that the filter expects


class Blocks:
    """Means over consecutive stretches, which lengthen as the run does."""

    def __init__(self) -> None:
        self._sums: list[float] = []
        self._length, self._filled = 1, 0
        self.total, self.count = 0.0, 0

    def add(self, value: float) -> None:
        if not self._filled:
            if len(self._sums) == 2 * _BLOCKS:
                self._sums = [a + b for a, b in zip(self._sums[::2], self._sums[1::2], strict=True)]
                self._length *= 2
            self._sums.append(0.0)
        self._sums[-1] += value
        self._filled = (self._filled + 1) % self._length
        self.total, self.count = self.total + value, self.count + 1

    @property
    def mean(self) -> float | None:
        return self.total / self.count if self.count else None

    @property
    def means(self) -> list[float]:
        return [total / self._length for total in (self._sums[:-1] if self._filled else self._sums)]


@dataclass
class Score:
    """Errors are over `states`. All but the counts and the energy leave out the first `skip` seconds."""

    model: Model
    states: tuple[str, ...]
    skip: float

    def __post_init__(self) -> None:
        self.squared_error, self.consistency = Blocks(), Blocks()
        self.objective, self.variance, self.realised = Blocks(), Blocks(), Blocks()
        self.slots = 0
        self.granted: Counter[str] = Counter()
        self._warming: Counter[str] = Counter()
        self.trace: list[Point] = []
        self.timeline: list[tuple[float, Names]] = []
        self._columns = [self.model.states.index(name) for name in self.states]
        self._square = np.ix_(self._columns, self._columns)
        self._last: dict[str, int] = {}
        self._standing = sum(s.cost for s in self.model.sensors.values() if s.always_on)
        self._stride = 1

    def add(self, tick: Tick, truth: Floats | None) -> None:
        seconds, price = tick.time / 1e9, self._price(tick)
        P, mean = tick.covariance[self._square], tick.mean[self._columns]
        error = np.full(len(mean), np.nan)
        if truth is not None:
            difference = np.zeros(len(tick.mean))
            difference[self._columns] = mean - truth
            error = self.model.wrapped(difference)[self._columns]
        if tick.slot * self.model.tick >= self.skip - 1e-9:
            W = self.model.state_weights
            self.variance.add(float(P.trace()))
            self.objective.add(float((W * tick.prior[1]).sum()) + price)
            if len(self.timeline) < TIMELINE_SLOTS:
                self.timeline.append((tick.slot * self.model.tick, tick.sensors))
            if truth is not None:
                self.squared_error.add(float(error @ error))
                self.realised.add(float(error @ W[self._square] @ error) + price)
                self.consistency.add(_normalised(error, P))
        if self.slots % self._stride == 0:
            sigma = math.sqrt(max(P.trace(), 0.0))
            self.trace.append(Point(seconds, mean, mean - error, math.sqrt(error @ error), sigma))
            if len(self.trace) == TRACE_POINTS:
                self.trace, self._stride = self.trace[::2], 2 * self._stride
        self.slots += 1
        self.granted.update(tick.sensors)

    @property
    def rmse(self) -> float | None:
        mean = self.squared_error.mean
        return None if mean is None else math.sqrt(mean)

    @property
    def lost(self) -> bool:
        return (self.consistency.mean or 0.0) > _LOST

    def energy(self, prices: Model) -> float:
        """The mean cost of the readings and warm-ups of a slot, at that model's prices."""
        return sum(
            s.cost * (self.slots if s.always_on else self.granted[name])
            + s.warmup_cost * self._warming[name]
            for name, s in prices.sensors.items()
        ) / max(self.slots, 1)

    def _price(self, tick: Tick) -> float:
        price = self._standing
        for name in tick.sensors:
            sensor = self.model.sensors[name]
            asleep = tick.slot - self._last[name] - 1 if name in self._last else sensor.warmup
            self._warming[name] += (warming := min(asleep, sensor.warmup))
            price += sensor.cost + sensor.warmup_cost * warming
            self._last[name] = tick.slot
        return price


def _normalised(error: Floats, P: Floats) -> float:
    """e' inv(P) e per degree of freedom, which averages 1 if the filter's covariance is right."""
    solution, _, rank, _ = np.linalg.lstsq(P, error, rcond=None)
    return float(error @ solution) / max(int(rank), 1)


def states_of_interest(model: Model) -> tuple[str, ...]:
    """The states that the objective weighs."""
    weighted = tuple(
        n for n, w in zip(model.states, model.state_weights.diagonal(), strict=True) if w
    )
    return weighted or model.plant.states
