"""Sums up the errors, the energy and the goal of a run, in constant memory."""

from __future__ import annotations

import copy
import itertools
import math
from collections import Counter
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from scipy.linalg import lapack

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.runs.batch_means import BatchMeans
from sensor_scheduler.offline.runs.loop import SlotResult
from sensor_scheduler.offline.runs.misses import MissDetector
from sensor_scheduler.offline.runs.spending import WarmUpMeter, metered, slot_cost
from sensor_scheduler.runtime.grants import Names

# The most that is kept for the plots.
_TRACE_POINTS, _TIMELINE_SLOTS, _MOST_PLACES = 1200, 200, 2000
LOST_ADVICE = (
    "the errors are far beyond what the filter expects, so check x0, P0, the noise figures and the "
    "truth's origin first"
)
_LOST = 10.0  # A consistency beyond this is not mere overconfidence.


class TracePoint(NamedTuple):
    """One slot in the plots. `truth` is NaN where it is not known, and `error` if none of it is."""

    seconds: float
    mean: Floats  # over the scored states
    truth: Floats
    error: float
    sigma: float  # the error that the filter expects
    goal: float = math.nan  # the accuracy that is asked for there


@dataclass
class ZoneScore:
    """Whether the goal was met, and the error, in one zone. Slots outside it are added as NaN."""

    met: BatchMeans = field(default_factory=BatchMeans)
    squared_error: BatchMeans = field(default_factory=BatchMeans)  # the true e' W e

    def add(self, met: float, squared_error: float) -> None:
        """Add the figures of the next slot."""
        self.met.add(met)
        self.squared_error.add(squared_error)

    def part(self, share: float) -> ZoneScore:
        """Return the figures without this share of the slots at the beginning."""
        return ZoneScore(self.met.part(share), self.squared_error.part(share))


@dataclass
class Score:
    """The figures of one run, to which `add` adds a slot at a time.

    Errors are over `states`. The first `skip` seconds are left out of everything but the counts,
    the trace and the energy.
    """

    model: Model
    states: tuple[str, ...]
    skip: float
    shown: int = _TIMELINE_SLOTS  # the most slots in `timeline`

    def __post_init__(self) -> None:
        self.squared_error = BatchMeans(len(self.states))  # the true e**2 of each state
        self.weighted_error = BatchMeans(len(self.states))  # each state's term of e' W e
        self.variance = BatchMeans()  # trace(P), the squared error that the filter expects
        self.scored_variance = BatchMeans(len(self.states))  # its terms, where there is a truth
        self.consistency = BatchMeans()  # the NEES per degree of freedom
        self.objective = BatchMeans()  # `weighted` plus the cost of all sensors
        self.weighted = BatchMeans()  # trace(W S), which the planner lowers and a goal limits
        self.spent = BatchMeans()  # on the scheduled sensors, at the prices of `metered`
        self.met = BatchMeans()  # 1 for a slot that meets the accuracy goal; empty without one
        self.misses = MissDetector(self.skip)
        self.zones = {zone.name: ZoneScore() for zone in self.model.zones}
        self.places: list[tuple[str, Floats]] = []  # of the first readings: the sensor, x and y
        self.slots = 0
        self.granted: Counter[str] = Counter()
        self._warming: Counter[str] = Counter()
        self.trace: list[TracePoint] = []
        self.timeline: list[tuple[float, Names]] = []  # each slot's start and its sensors
        self._columns = np.array([self.model.states.index(name) for name in self.states], dtype=int)
        self._weights = self._block(self.model.state_weights)
        self._warm_ups = WarmUpMeter(self.model)
        self._standing, self._metered = self.model.standing_cost, metered(self.model)
        self._stride = 1  # slots per point of the trace

    def add(self, result: SlotResult, truth: Floats | None) -> None:
        """Score the next slot. `truth` has the true `states`, with NaN for any that is unknown."""
        model, warm = self.model, self._warm_ups.slots_paid(result)
        state, error = result.mean, self._error(result, truth)
        if model.zones:  # They go by where the robot is, as far as the truth tells.
            state = state.copy()
            state[self._columns] -= np.where(np.isnan(error), 0.0, error)
        stated = stated_error(model, result)
        accuracy, start = model.accuracy_at(state), result.slot * model.tick
        self.misses.add(start, stated, accuracy or math.inf)
        if start >= self.skip - 1e-9:
            met = float(stated <= accuracy) if accuracy else math.nan
            if accuracy:
                self.met.add(met)
            self.weighted.add(stated**2)
            self.objective.add(
                stated**2 + (self._standing + slot_cost(model, result.sensors, warm))
            )
            self.spent.add(slot_cost(self._metered, result.sensors, warm))
            self._add_errors(result, error)
            if self.zones:
                self._add_to_zones(result, state, error, met)
            if len(self.timeline) < self.shown:
                self.timeline.append((start, result.sensors))
        if self.slots % self._stride == 0:
            self._add_to_trace(result, error, accuracy)
        self.slots += 1
        if warm:
            self.granted.update(result.sensors)
            self._warming.update(warm)

    def figures(self) -> dict[str, Any]:
        """Return all attributes but the models, which cannot be sent to another process."""
        return {name: value for name, value in vars(self).items() if not isinstance(value, Model)}

    @staticmethod
    def of(model: Model, figures: dict[str, Any]) -> Score:
        """Rebuild the score that gave these `figures`."""
        score = Score(model, figures["states"], figures["skip"])
        vars(score).update(figures)
        return score

    def since(self, share: float) -> Score:
        """Return a copy whose `BatchMeans` also leave out this share of the scored slots at the start."""
        later = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, BatchMeans):
                setattr(later, name, value.part(share))
        later.zones = {name: zone.part(share) for name, zone in self.zones.items()}
        return later

    @property
    def stated(self) -> float | None:
        """The RMSE that the filter expects, over the same states and at the same times as `rmse`.

        Without any truth, it is over all `states` and all scored slots.
        """
        mean = (self.variance if self.rmse is None else self.scored_variance).mean
        return None if mean is None else math.sqrt(max(mean, 0.0))

    @property
    def rmse(self) -> float | None:
        """The root of the sum of the states' mean squared errors, or None without a truth."""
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
        """Whether the true errors are so far beyond the covariance that the filter has diverged."""
        return (self.consistency.mean or 0.0) > _LOST

    def energy(self, prices: Model) -> float:
        """Return the cost per slot of readings, warm-ups and sensors kept awake, at a model's prices."""
        return sum(
            s.cost * (self.slots if s.always_on else self.granted[name])
            + s.warmup_cost * self._warming[name]
            for name, s in prices.sensors.items()
        ) / max(self.slots, 1)

    def _error(self, result: SlotResult, truth: Floats | None) -> Floats:
        """Return the estimate less the truth, with angles wrapped and NaN where there is no truth."""
        if truth is None:
            return np.full(len(self.states), np.nan)
        difference = result.mean.copy()
        difference[self._columns] -= truth
        return self.model.wrapped(difference)[self._columns]

    def _block(self, matrix: Floats) -> Floats:
        """Return the rows and columns of the scored states."""
        return matrix.take(self._columns, 0).take(self._columns, 1)

    def _add_errors(self, result: SlotResult, error: Floats) -> None:
        P, known = self._block(result.covariance), error
        self.variance.add(sum(P.diagonal().tolist()))
        self.squared_error.add(error * error)
        self.scored_variance.add(P.diagonal() + 0 * error)  # NaN where the error is.
        if math.isnan(sum(error.tolist())):
            given = ~np.isnan(error)
            known, P = np.where(given, error, 0.0), P[given][:, given]
            self.consistency.add(_nees(error[given], P) if given.any() else math.nan)
        else:
            self.consistency.add(_nees(error, P))
        self.weighted_error.add(error * self._weights.dot(known))

    def _add_to_zones(self, result: SlotResult, state: Floats, error: Floats, met: float) -> None:
        known, W = ~np.isnan(error), self._weights
        squared = math.nan
        if known.any():
            squared = float(error[known] @ W[known][:, known] @ error[known])
        for zone in self.model.zones:
            inside = zone.holds(state[None])[0]
            self.zones[zone.name].add(*((met, squared) if inside else (math.nan, math.nan)))
        if len(self.places) < _MOST_PLACES:
            place = state[list(self.model.zones[0].columns)]
            self.places += [(name, place) for name in result.sensors]

    def _add_to_trace(self, result: SlotResult, error: Floats, accuracy: float | None) -> None:
        """Keep a point for the plots. Whenever the trace is full, every second point is dropped."""
        mean, variances = result.mean[self._columns], result.covariance.diagonal()[self._columns]
        pairs = list(zip(error.tolist(), variances.tolist(), strict=True))
        # Sigma is over the same states as the error.
        errors, shown = zip(*([p for p in pairs if not math.isnan(p[0])] or pairs), strict=True)
        size, sigma, goal = (
            math.hypot(*errors),
            math.sqrt(max(sum(shown), 0.0)),
            accuracy or math.nan,
        )
        self.trace.append(TracePoint(result.time / 1e9, mean, mean - error, size, sigma, goal))
        if len(self.trace) == _TRACE_POINTS:
            self.trace, self._stride = self.trace[::2], 2 * self._stride


def stated_error(model: Model, result: SlotResult) -> float:
    """Return a slot's sqrt(trace(W S)), which is what an accuracy goal limits.

    S is the covariance before the slot's readings, or after them with `planner.minimise: estimate`.
    """
    S = result.covariance if model.planner.minimise == "estimate" else result.prior[1]
    return math.sqrt(max(float(np.vdot(model.state_weights, S)), 0.0))


def _nees(error: Floats, P: Floats) -> float:
    """Return the normalised estimation error squared, e' inv(P) e, per degree of freedom.

    It averages 1 if the filter's covariance is right, and more if the filter is overconfident.
    """
    root, solution, failed = lapack.dposv(P, error)  # Many times quicker, where P is regular.
    rank, pivots = len(error), root.diagonal().tolist()
    if failed or min(pivots) < 1e-6 * max(pivots):
        fit = np.linalg.lstsq(P, error, rcond=None)
        solution, rank = fit[0], int(fit[2])
    return float(error.dot(solution)) / max(rank, 1)


def states_of_interest(model: Model) -> tuple[str, ...]:
    """Return the states that have a weight in the objective, or all of the plant's if none has."""
    weighted = tuple(
        n for n, w in zip(model.states, model.state_weights.diagonal(), strict=True) if w
    )
    return weighted or model.plant.states


def percent(share: float) -> str:
    """Format a share of the slots, rounded down so that 100 % means every slot."""
    return f"{math.floor(1000 * share + 1e-9) / 10:g} %"
