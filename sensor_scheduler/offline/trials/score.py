"""Sums up a run in constant memory."""

from __future__ import annotations

import itertools
import math
from collections import Counter, deque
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
    """A slot in the plots. `truth` is NaN where it is not known, and `error` if none of it is."""

    seconds: float
    mean: Floats  # over the scored states
    truth: Floats
    error: float
    sigma: float  # the error that the filter expects


class Blocks:
    """Means of a sum of terms over consecutive stretches, which lengthen as the run does.

    A term may be NaN, and is averaged over the slots that have it. Adding up whatever a slot has
    would make a run look the better, the more truth it lacks.
    """

    def __init__(self, size: int = 1) -> None:
        self._blocks: list[Floats] = []  # per stretch, the sums and the counts of the terms
        self._length, self._size, self.count = 1, size, 0

    def add(self, terms: float | Floats) -> None:
        if self.count == self._length * len(self._blocks):
            if len(self._blocks) == 2 * _BLOCKS:
                self._blocks = list(np.add(self._blocks[::2], self._blocks[1::2]))
                self._length *= 2
            self._blocks.append(np.zeros((2, self._size)))
        known = ~np.isnan(terms)
        self._blocks[-1][0] += np.where(known, terms, 0.0)
        self._blocks[-1][1] += known
        self.count += 1

    @property
    def each(self) -> Floats:
        """The mean of each term, or NaN."""
        sums, counts = sum(self._blocks, np.zeros((2, self._size)))
        means: Floats = sums / np.where(counts, counts, np.nan)
        return means

    @property
    def mean(self) -> float | None:
        return float(np.nansum(self.each)) if self.count else None

    @property
    def means(self) -> list[float]:
        whole = self._blocks[: self.count // self._length]
        return [float(np.nansum(np.where(n, s / np.maximum(n, 1), self.each))) for s, n in whole]


@dataclass
class Score:
    """Errors are over `states`. All but the counts and the energy leave out the first `skip` seconds."""

    model: Model
    states: tuple[str, ...]
    skip: float
    shown: int = TIMELINE_SLOTS  # in the timeline

    def __post_init__(self) -> None:
        self.squared_error, self.realised = Blocks(len(self.states)), Blocks(len(self.states) + 1)
        self.objective, self.variance, self.consistency = Blocks(), Blocks(), Blocks()
        self.slots = 0
        self.granted: Counter[str] = Counter()
        self._warming: Counter[str] = Counter()
        self.trace: list[Point] = []
        self.timeline: list[tuple[float, Names]] = []
        self._columns = [self.model.states.index(name) for name in self.states]
        self._square = np.ix_(self._columns, self._columns)
        self._last: dict[str, int] = {}
        self._awake: dict[str, deque[int]] = {}  # the last slots that were paid for as such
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
        known = ~np.isnan(error)
        if tick.slot * self.model.tick >= self.skip - 1e-9:
            W = self.model.state_weights
            self.variance.add(float(P.trace()))
            judged = tick.covariance if self.model.planner.minimise == "estimate" else tick.prior[1]
            self.objective.add(float((W * judged).sum()) + price)
            if len(self.timeline) < self.shown:
                self.timeline.append((tick.slot * self.model.tick, tick.sensors))
            if known.any():
                self.squared_error.add(error**2)
                weighted = error * (W[self._square] @ np.where(known, error, 0.0))
                self.realised.add(np.append(weighted, price))
                self.consistency.add(_normalised(error[known], P[known][:, known]))
        if self.slots % self._stride == 0:
            shown = known if known.any() else ~known  # The bound is over the states of the error.
            sigma = math.sqrt(max(P.diagonal()[shown].sum(), 0.0))
            self.trace.append(Point(seconds, mean, mean - error, math.hypot(*error[shown]), sigma))
            if len(self.trace) == TRACE_POINTS:
                self.trace, self._stride = self.trace[::2], 2 * self._stride
        self.slots += 1
        self.granted.update(tick.sensors)

    @property
    def rmse(self) -> float | None:
        mean = self.squared_error.mean
        return None if mean is None else math.sqrt(mean)

    @property
    def errors(self) -> dict[str, float]:
        """The RMSE of each state that has had a true value."""
        pairs = zip(self.states, self.squared_error.each.tolist(), strict=True)
        return {name: math.sqrt(mean) for name, mean in pairs if not math.isnan(mean)}

    @property
    def unscored(self) -> list[str]:
        """The states that never had a true value."""
        return list(itertools.compress(self.states, np.isnan(self.squared_error.each)))

    @property
    def lost(self) -> bool:
        return (self.consistency.mean or 0.0) > _LOST

    def energy(self, prices: Model) -> float:
        """The mean cost of the readings, warm-ups and sensors kept awake in a slot, at these prices."""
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
            warming = min(asleep, sensor.warmup)
            warming -= sum(slot >= tick.slot - warming for slot in self._awake.pop(name, ()))
            self._warming[name] += warming
            price += sensor.cost + sensor.warmup_cost * warming
            self._last[name] = tick.slot
        for name in tick.awake:
            if name not in tick.sensors:
                sensor = self.model.sensors[name]
                self._awake.setdefault(name, deque(maxlen=sensor.warmup)).append(tick.slot)
                self._warming[name] += 1
                price += sensor.warmup_cost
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
