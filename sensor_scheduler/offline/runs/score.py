"""Sums up the errors, the energy and the goal of a run, in constant memory."""

from __future__ import annotations

import math

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.runs.batch_means import BatchMeans, Metrics
from sensor_scheduler.offline.runs.error_metrics import ErrorMetrics
from sensor_scheduler.offline.runs.loop import SlotResult
from sensor_scheduler.offline.runs.misses import MissDetector
from sensor_scheduler.offline.runs.plot_data import PlotData
from sensor_scheduler.offline.runs.spending import CostMetrics, SensorUsage


class ZoneMetrics(Metrics):
    """Whether the goal was met, and the error, in one zone. Slots outside it are added as NaN."""

    def __init__(self) -> None:
        self.met = BatchMeans()
        self.squared_error = BatchMeans()  # the true e' W e


class Score(Metrics):
    """The figures of one run, to which `add` adds a slot at a time.

    Errors are over `states`. The first `skip` seconds are left out of everything but `slots`,
    `usage` and the trace of the plots.
    """

    def __init__(self, model: Model, states: tuple[str, ...], skip: float) -> None:
        self.model, self.states, self.skip = model, states, skip
        # Where the scored states are in the model's state vector.
        self.columns = np.array([model.states.index(name) for name in states], dtype=int)
        self.slots = 0
        self.errors = ErrorMetrics(states, self._block(model.state_weights))
        self.usage = SensorUsage(model)
        self.costs = CostMetrics(model)
        self.met = BatchMeans()  # 1 for a slot that meets the accuracy goal; empty without one
        self.misses = MissDetector(skip)
        self.zones = {zone.name: ZoneMetrics() for zone in model.zones}
        self.plot_data = PlotData()

    def add(self, result: SlotResult, truth: Floats | None) -> None:
        """Score the next slot. `truth` has the true `states`, with NaN for any that is unknown."""
        model, error = self.model, self._error(result.mean, truth)
        state = self._true_state(result.mean, error) if model.zones else result.mean
        stated, accuracy = stated_error(model, result), model.accuracy_at(state)
        start, warm = result.slot * model.tick, self.usage.add(result)
        self.misses.add(start, stated, accuracy or math.inf)
        if start >= self.skip - 1e-9:
            met = float(stated <= accuracy) if accuracy else math.nan
            if accuracy:
                self.met.add(met)
            self.errors.add(error, self._block(result.covariance))
            self.costs.add(stated**2, result.sensors, warm)
            self.plot_data.add_slot(start, result.sensors)
            if model.zones:
                self._add_to_zones(state, met, self.errors.weighted_square(error))
                self.plot_data.add_place(state[list(model.zones[0].columns)], result.sensors)
        if self.slots % self.plot_data.stride == 0:
            mean, variances = result.mean[self.columns], result.covariance.diagonal()[self.columns]
            seconds, goal = result.time / 1e9, accuracy or math.nan
            self.plot_data.add_point(seconds, mean, variances, error, goal)
        self.slots += 1

    def since(self, share: float) -> Score:
        """Return a copy whose means also leave out this share of the scored slots at the start."""
        later = super().since(share)
        later.errors, later.costs = self.errors.since(share), self.costs.since(share)
        later.zones = {name: zone.since(share) for name, zone in self.zones.items()}
        return later

    @property
    def rmse(self) -> float | None:
        """The root of the sum of the states' mean squared errors, or None without a truth."""
        mean = self.errors.squared.mean
        return None if mean is None else math.sqrt(mean)

    def energy(self, prices: Model) -> float:
        """Return the cost per slot of readings, warm-ups and sensors kept awake, at a model's prices."""
        return sum(
            s.cost * (self.slots if s.always_on else self.usage.granted[name])
            + s.warmup_cost * self.usage.warming[name]
            for name, s in prices.sensors.items()
        ) / max(self.slots, 1)

    def _error(self, mean: Floats, truth: Floats | None) -> Floats:
        """Return the estimate less the truth, with angles wrapped and NaN where there is no truth."""
        if truth is None:
            return np.full(len(self.states), np.nan)
        difference = mean.copy()
        difference[self.columns] -= truth
        return self.model.wrapped(difference)[self.columns]

    def _true_state(self, mean: Floats, error: Floats) -> Floats:
        """Return the estimate with each known true value put in, since zones go by the true place."""
        state = mean.copy()
        state[self.columns] -= np.where(np.isnan(error), 0.0, error)
        return state

    def _block(self, matrix: Floats) -> Floats:
        """Return the rows and columns of the scored states."""
        return matrix.take(self.columns, 0).take(self.columns, 1)

    def _add_to_zones(self, state: Floats, met: float, squared_error: float) -> None:
        """Add a slot's figures to each zone that holds the state, and NaN to the others."""
        for zone in self.model.zones:
            inside, metrics = zone.contains(state[None])[0], self.zones[zone.name]
            metrics.met.add(met if inside else math.nan)
            metrics.squared_error.add(squared_error if inside else math.nan)


def stated_error(model: Model, result: SlotResult) -> float:
    """Return a slot's sqrt(trace(W S)), which is what an accuracy goal limits.

    S is the covariance before the slot's readings, or after them with `planner.minimise: estimate`.
    """
    S = result.covariance if model.planner.minimise == "estimate" else result.prior[1]
    return math.sqrt(max(float(np.vdot(model.state_weights, S)), 0.0))


def states_of_interest(model: Model) -> tuple[str, ...]:
    """Return the states that have a weight in the objective, or all of the plant's if none has."""
    weighted = tuple(
        n for n, w in zip(model.states, model.state_weights.diagonal(), strict=True) if w
    )
    return weighted or model.plant.states


def percent(share: float) -> str:
    """Format a share of the slots, rounded down so that 100 % means every slot."""
    return f"{math.floor(1000 * share + 1e-9) / 10:g} %"
