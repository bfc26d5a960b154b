"""Sums up a run in constant memory."""

from __future__ import annotations

import copy
import itertools
import math
from collections import Counter, deque
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.runs.batch_means import BatchMeans
from sensor_scheduler.offline.runs.loop import Tick
from sensor_scheduler.offline.runs.misses import Misses
from sensor_scheduler.offline.runs.spending import metered
from sensor_scheduler.runtime.grants import Names

TRACE_POINTS = 1200
TIMELINE_SLOTS = 200
_MOST_PLACES = 2000
LOST_ADVICE = (
    "the errors are far beyond what the filter expects, so check x0, P0, the noise figures and the "
    "truth's origin first"
)
_LOST = 10.0  # A consistency beyond this is not mere overconfidence.


class Point(NamedTuple):
    """A slot in the plots. `truth` is NaN where it is not known, and `error` if none of it is."""

    seconds: float
    mean: Floats  # over the scored states
    truth: Floats
    error: float
    sigma: float  # the error that the filter expects
    goal: float = math.nan  # the accuracy that is asked for there


@dataclass
class ZoneScore:
    """Per slot, with NaN while the robot is not in the zone."""

    met: BatchMeans = field(default_factory=BatchMeans)
    squared_error: BatchMeans = field(
        default_factory=BatchMeans
    )  # the true one, under the state weights

    def add(self, met: float, squared_error: float) -> None:
        self.met.add(met)
        self.squared_error.add(squared_error)

    def part(self, share: float) -> ZoneScore:
        return ZoneScore(self.met.part(share), self.squared_error.part(share))


@dataclass
class Score:
    """Errors are over `states`. All but the counts and the energy leave out the first `skip` seconds."""

    model: Model
    states: tuple[str, ...]
    skip: float
    shown: int = TIMELINE_SLOTS  # in the timeline

    def __post_init__(self) -> None:
        self.squared_error, self.realised = (
            BatchMeans(len(self.states)),
            BatchMeans(len(self.states)),
        )
        self.objective, self.variance, self.consistency = BatchMeans(), BatchMeans(), BatchMeans()
        self.weighted = BatchMeans()  # trace(W S), which the planner lowers and a goal limits
        self.spent = BatchMeans()  # on the scheduled sensors, at the prices of `metered`
        self.met = BatchMeans()  # 1 for a slot that meets the accuracy goal; empty without one
        self.misses = Misses(self.skip)
        self.zones = {zone.name: ZoneScore() for zone in self.model.zones}
        self.places: list[tuple[str, Floats]] = []  # of the first readings: the sensor, x and y
        self.slots = 0
        self.granted: Counter[str] = Counter()
        self._warming: Counter[str] = Counter()
        self.trace: list[Point] = []
        self.timeline: list[tuple[float, Names]] = []
        self._columns = [self.model.states.index(name) for name in self.states]
        self._square = np.ix_(self._columns, self._columns)
        self._last: dict[str, int] = {}
        self._awake: dict[str, deque[int]] = {}  # the last slots that were paid for as such
        self._standing, self._metered = self.model.standing_cost, metered(self.model)
        self._stride = 1

    def add(self, tick: Tick, truth: Floats | None) -> None:
        seconds, warm = tick.time / 1e9, self._warm_slots(tick)
        P, mean = tick.covariance[self._square], tick.mean[self._columns]
        error = np.full(len(mean), np.nan)
        if truth is not None:
            difference = np.zeros(len(tick.mean))
            difference[self._columns] = mean - truth
            error = self.model.wrapped(difference)[self._columns]
        known, stated = ~np.isnan(error), stated_error(self.model, tick)
        state = tick.mean.copy()  # Where the robot is, as far as the truth tells.
        state[self._columns] -= np.where(known, error, 0.0)
        accuracy = self.model.accuracy_at(state)
        self.misses.add(tick.slot * self.model.tick, stated, accuracy or math.inf)
        if tick.slot * self.model.tick >= self.skip - 1e-9:
            price = self._standing + _price(self.model, tick.sensors, warm)
            self.variance.add(float(P.trace()))
            self.weighted.add(stated**2)
            self.objective.add(stated**2 + price)
            self.spent.add(_price(self._metered, tick.sensors, warm))
            if accuracy:
                self.met.add(float(stated <= accuracy))
            if len(self.timeline) < self.shown:
                self.timeline.append((tick.slot * self.model.tick, tick.sensors))
            self.squared_error.add(error**2)
            W = self.model.state_weights[self._square]
            self.realised.add(error * (W @ np.where(known, error, 0.0)))
            if self.zones:
                met = float(stated <= accuracy) if accuracy else math.nan
                squared = error[known] @ W[known][:, known] @ error[known]
                self._add_to_zones(tick, state, met, float(squared) if known.any() else math.nan)
            self.consistency.add(
                _normalised(error[known], P[known][:, known]) if known.any() else math.nan
            )
        if self.slots % self._stride == 0:
            shown = known if known.any() else ~known  # The bound is over the states of the error.
            sigma = math.sqrt(max(P.diagonal()[shown].sum(), 0.0))
            size, goal = math.hypot(*error[shown]), accuracy or math.nan
            self.trace.append(Point(seconds, mean, mean - error, size, sigma, goal))
            if len(self.trace) == TRACE_POINTS:
                self.trace, self._stride = self.trace[::2], 2 * self._stride
        self.slots += 1
        self.granted.update(tick.sensors)
        self._warming.update(warm)

    def figures(self) -> dict[str, Any]:
        """All that it holds but its models, which cannot be sent to another process."""
        return {name: value for name, value in vars(self).items() if not isinstance(value, Model)}

    @staticmethod
    def of(model: Model, figures: dict[str, Any]) -> Score:
        """The score that gave these `figures`."""
        score = Score(model, figures["states"], figures["skip"])
        vars(score).update(figures)
        return score

    def since(self, share: float) -> Score:
        """A copy whose `BatchMeans` leave out this share of the scored slots as well."""
        later = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, BatchMeans):
                setattr(later, name, value.part(share))
        later.zones = {name: zone.part(share) for name, zone in self.zones.items()}
        return later

    @property
    def stated(self) -> float | None:
        """The RMSE that the filter expects, over the same states and at the same times as `rmse`."""
        mean = self.variance.mean
        return None if mean is None else math.sqrt(max(mean, 0.0))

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

    def _add_to_zones(self, tick: Tick, state: Floats, met: float, squared: float) -> None:
        for zone in self.model.zones:
            inside = zone.holds(state[None])[0]
            self.zones[zone.name].add(*((met, squared) if inside else (math.nan, math.nan)))
        if len(self.places) < _MOST_PLACES:
            place = state[list(self.model.zones[0].columns)]
            self.places += [(name, place) for name in tick.sensors]

    def _warm_slots(self, tick: Tick) -> Counter[str]:
        """Per sensor, the slots of power without a reading that are paid for with this slot."""
        warm: Counter[str] = Counter()
        for name in tick.sensors:
            warmup = self.model.sensors[name].warmup
            asleep = tick.slot - self._last[name] - 1 if name in self._last else warmup
            warming = min(asleep, warmup)
            paid = sum(slot >= tick.slot - warming for slot in self._awake.pop(name, ()))
            warm[name], self._last[name] = warming - paid, tick.slot
        for name in tick.awake:
            if name not in tick.sensors:
                warmup = self.model.sensors[name].warmup
                self._awake.setdefault(name, deque(maxlen=warmup)).append(tick.slot)
                warm[name] = 1
        return warm


def stated_error(model: Model, tick: Tick) -> float:
    """sqrt(trace(W S)) of a slot, which an accuracy goal limits."""
    S = tick.covariance if model.planner.minimise == "estimate" else tick.prior[1]
    return math.sqrt(max(float(np.vdot(model.state_weights, S)), 0.0))


def _price(prices: Model, read: Names, warm: Counter[str]) -> float:
    """What a slot costs for the scheduled sensors."""
    sensors = prices.sensors
    warming = sum(sensors[name].warmup_cost * slots for name, slots in warm.items())
    return sum(sensors[name].cost for name in read) + warming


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


def percent(share: float) -> str:
    """A share of the slots, rounded down so that 100 % means every slot."""
    return f"{math.floor(1000 * share + 1e-9) / 10:g} %"
