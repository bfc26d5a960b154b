"""Tunes the periods of the policy `fixed_rate` on a model, by simulating its covariance.

The aim is the least objective at the model's prices, the least error under a power goal, or the
least cost under an accuracy goal.

A rate counts bursts per slot, not readings. The search has three stages:

1. Balancing: all rates move together, each by what its readings are worth over their price.
2. Sensors with a warm-up get longer bursts, for as long as that helps.
3. Polishing: one rate at a time is made higher, lower, that of a whole period, or zero.

The work is bounded, so a model of many hundreds of states gets equal periods. No period much above
2,000 slots is tried for an accuracy.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.policies.covariance_simulation import (
    CovarianceSimulation,
    SimulationResult,
)
from sensor_scheduler.runtime.policies.rate_limits import RateLimits

_WORK = 3e6  # The budget of the tuning, in the units of `CovarianceSimulation.work`.
_ROUNDS = 14  # The most rounds of balancing.
_SETTLED = 0.03  # Balancing ends early once the rates change by less than this share.
_SHORTEST_RUN, _LONGEST_RUN = 120, 4000  # The slots of one simulation.
_PERIODS = 12  # A simulation should hold so many periods of each sensor that matters.
_FEWEST_SLOTS = 8  # Slots below which a simulation says nothing.
_STEPS = (1.5, 1.3, 1.15, 1.15)  # The factors by which single rates are varied, pass by pass.
_GROWING = 1.3  # An error that grows by this factor over half a simulation is taken to diverge.
_BURSTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)  # The lengths that are tried, in slots.
_PATIENCE = 2  # So many lengths in a row that do not help end that search.


class Timetable(NamedTuple):
    """The settings of `fixed_rate`. Its fields are the keys of `planner.options` that set them."""

    periods: dict[str, float]  # in slots, of the sensors that are ever read
    even: bool  # as for `Cadence`
    bursts: dict[str, int]  # the slots in a row that a sensor gets once per period, if more than 1

    def stretched(self, factor: float) -> Timetable:
        """Return this with all periods times `factor`, to four digits and no shorter than a burst."""
        periods = {
            name: max(float(f"{period * factor:.4g}"), float(self.bursts.get(name, 1)))
            for name, period in self.periods.items()
        }
        return self._replace(periods=periods)


def tune(model: Model, *, polish: bool = True) -> Timetable:
    """Return the best timetable found for the model's prices or goal.

    Without `polish`, single rates are not varied. That takes a fraction of the time, and may cost a
    percent or two more.
    """
    with np.errstate(all="ignore"):
        tuner = _Tuner(model.priced(), polish)
        rates = zip(model.sensors, tuner.tuned().tolist(), strict=True)
    periods = {name: 1 / rate for name, rate in rates if rate > 0}
    lengths = zip(model.sensors, tuner.simulation.bursts.tolist(), strict=True)
    bursts = {name: length for name, length in lengths if length > 1 and name in periods}
    periods |= {name: max(periods[name], length) for name, length in bursts.items()}
    return Timetable(periods, tuner.simulation.even, bursts)


class _Tuner:
    """The search for the rates. It leaves the bursts and the spacing that it chose in `simulation`."""

    def __init__(self, model: Model, polish: bool) -> None:
        self._steps = _STEPS if polish else ()
        self.simulation = CovarianceSimulation(model)
        self._limits = RateLimits(model, self.simulation)
        self._variance = (model.planner.goal.accuracy or 0.0) ** 2  # 0 without an accuracy goal.

    def tuned(self) -> Floats:
        """Run all stages, and return each sensor's rate in bursts per slot."""
        rates = self._limits.fitted(self._limits.most)
        if not rates.any() or self._slots(rates) < _FEWEST_SLOTS:
            return rates
        rates = self._with_bursts(self._balanced(rates))
        slots = self._slots(rates)
        if not self._variance:
            return self._polished(rates, slots, _WORK)
        rates = self._polished(self._scaled_to_accuracy(rates, slots), slots, 0.8 * _WORK)
        return self._scaled_to_accuracy(rates, slots)

    def _balanced(self, rates: Floats) -> Floats:
        """Return rates at which the last unit of cost buys about as much from every sensor."""
        worth = np.full(len(rates), np.nan)
        for done in range(_ROUNDS):
            result = self.simulation.run(rates, self._slots(rates), worth=True)
            worth = np.where(np.isfinite(result.worth), result.worth, worth)
            if not (worth > 0).any():
                break
            if self._variance:
                change = min(max(result.error / self._variance, 0.2), 3.0)
                self._limits.set_budget(rates, change)
            guessed = np.maximum(np.nan_to_num(worth, nan=np.nanmean(worth)), 0.0)
            exponent = 0.5 if done < 8 else 0.25
            floor = min(2 / _LONGEST_RUN, 0.01 * rates.max())
            before, rates = rates, self._limits.rebalanced(rates, guessed, exponent, floor)
            change = (np.abs(rates - before) / np.maximum(rates + before, 1e-300)).mean()
            if change < _SETTLED / 2 or self.simulation.work > 0.6 * _WORK:
                break
        return rates

    def _with_bursts(self, rates: Floats) -> Floats:
        """Choose the bursts, which share a warm-up among several readings, and return their rates.

        Under an accuracy, a better burst lowers the spending, at which a longer one may be better
        again. The work for this comes on top of that for the rates.
        """
        rules, before = self.simulation.rules, self.simulation.work
        slow = np.flatnonzero(rates * rules.warmup * rules.warmup_cost * (rules.cooldown == 0))
        while len(slow) and self.simulation.work < before + _WORK:
            bursts = self.simulation.bursts.copy()
            if self._variance:
                rates = self._scaled_to_accuracy(rates, self._slots(rates))
            for s in slow:
                rates = self._with_longer_burst(rates, int(s), before + _WORK)
            if not self._variance or (bursts == self.simulation.bursts).all():
                break
        self.simulation.work = before
        return rates

    def _with_longer_burst(self, rates: Floats, s: int, work: float) -> Floats:
        """Make the bursts of sensor s longer and rarer at the same cost, for as long as that helps.

        Return the new rates. A sensor that never sleeps has no burst to choose, so it is tried
        asleep for half of the time.
        """
        if self.simulation.work > work:
            return rates
        limits, rules, bursts = self._limits, self.simulation.rules, self.simulation.bursts
        warmup = rules.warmup[s]
        chosen, trial = bursts[s], rates.copy()
        if rates[s] * (warmup + chosen) >= 1:
            trial[s] = 0.5 / (warmup + chosen)
        if self._variance:  # Its spending is set afterwards, to suit the burst.
            rates, limits.budget = trial, limits.spending(trial)
        slots, spent = self._slots(trial), trial[s] * limits.prices(trial)[s]
        best, worse = self._objective(self.simulation.run(rates, slots)), 0
        for length in (length for length in _BURSTS if length > chosen):
            bursts[s] = length
            trial[s] = spent / (length * limits.costs[s] + warmup * rules.warmup_cost[s])
            other = limits.fitted(trial)
            objective = self._objective(self.simulation.run(other, slots))
            if objective < best:
                rates, best, chosen, worse = other, objective, length, 0
            else:
                worse += 1
            if worse == _PATIENCE:
                break
        bursts[s] = chosen
        return rates

    def _polished(self, rates: Floats, slots: int, work: float) -> Floats:
        """Choose the spacing, then improve the rates by coordinate descent until `work` is used up."""
        if self.simulation.work > work:
            return rates
        best = self._choose_spacing(rates, slots)
        for step in self._steps:
            spending = rates * self._limits.reach * (self._limits.costs + 1e-9)
            for s in np.argsort(-spending, kind="stable"):
                for other in self._neighbours(rates, int(s), step):
                    if self.simulation.work > work:
                        return rates
                    result = self.simulation.run(other, slots)
                    rare = rates[s] < 0.02 * rates.max()
                    if self._is_better(result, best, dropped=not other[s], rare=rare):
                        rates, best = other, result
                        break
        return rates

    def _choose_spacing(self, rates: Floats, slots: int) -> SimulationResult:
        """Set `simulation.even` to whichever suits these rates better, and return that result."""
        even = self.simulation.run(rates, slots)
        self.simulation.even = False
        uneven = self.simulation.run(rates, slots)
        self.simulation.even = self._objective(even) <= self._objective(uneven)
        return even if self.simulation.even else uneven

    def _is_better(
        self, new: SimulationResult, best: SimulationResult, *, dropped: bool, rare: bool
    ) -> bool:
        """Return whether the `new` rates improve enough on the `best` ones to replace them.

        A change that has `dropped` a sensor must gain more than others, and must not let the error
        grow without bound. If that sensor was `rare`, which means seldom read, a tie is enough.
        """
        margin = 0.999
        if dropped:
            # A slow drift costs little in a simulation, and everything in the long run.
            if not new.growth <= max(_GROWING, best.growth):
                return False
            # The real route may differ, so dropping a sensor that matters must clearly pay.
            margin = 1.001 if rare else 0.99
        return self._objective(new) < self._objective(best) * margin

    def _neighbours(self, rates: Floats, s: int, step: float) -> Iterator[Floats]:
        """Yield the rates with that of sensor s changed, each fitted to the limits.

        It becomes zero in the first pass and a whole period in later ones, then `step` times
        higher, then `step` times lower.
        """
        if not rates[s]:
            return
        simplest = 0.0 if step == _STEPS[0] else 1 / round(1 / rates[s])
        for rate in (simplest, rates[s] * step, rates[s] / step):
            other = rates.copy()
            other[s] = min(max(rate, self._limits.least[s]), self._limits.most[s])
            other = self._limits.fitted(other)
            if other.any() and not np.allclose(other, rates, rtol=0.02, atol=0):
                yield other

    def _scaled_to_accuracy(self, rates: Floats, slots: int) -> Floats:
        """Return the lowest multiple of the rates that keeps the accuracy, or else the highest tried."""
        fails, holds, scale = 0.0, math.inf, 1.0
        fewest = min(2 / (slots * rates.max()), 1.0)  # Longer periods cannot be told from never.
        for _ in range(8):
            self._limits.set_budget(rates, scale)
            excess = self.simulation.run(self._limits.fitted(rates), slots).error / self._variance
            fails, holds = (scale, holds) if excess > 1 else (fails, scale)
            if holds < 1.02 * max(fails, fewest) or 0.99 < excess <= 1:
                break
            scale = max(scale * min(max(excess * 1.005, 0.3), 3.0) ** 1.5, fewest)
            if not fails < scale < holds:
                scale = math.sqrt(fails * holds)
        scale = scale if holds == math.inf else holds
        self._limits.set_budget(rates, scale)
        return self._limits.fitted(rates)

    def _objective(self, result: SimulationResult) -> float:
        """Return what is minimised: the error, plus the spending unless a budget fixes that."""
        return result.error + (result.spending if self._limits.budget is None else 0.0)

    def _slots(self, rates: Floats) -> int:
        """Return how many slots to simulate: the route, and some periods of each sensor that matters."""
        shares = rates * (self._limits.prices(rates) if self._limits.costs.any() else 1.0)
        matters = (shares >= 0.2 * shares[rates > 0].mean()) & (rates > 0)
        wanted = max(_PERIODS / rates[matters].min(), 2.5 * self.simulation.slots, _SHORTEST_RUN)
        affordable = _WORK / 10 / self.simulation.work_per_slot(rates)
        return int(min(wanted, _LONGEST_RUN, affordable, self.simulation.most_slots(rates)))
