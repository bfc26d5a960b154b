"""The best fixed rates for a model's prices or goal.

First all rates move together, each by what its readings are worth over their price. Then, as far as
the work allows, sensors with a warm-up get longer bursts, both cadences are tried, and one rate at
a time is made higher, lower, that of a whole period, or zero. A rate counts bursts, not readings.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.policies.covariance_simulation import (
    CovarianceSimulation,
    SimulatedFigures,
)
from sensor_scheduler.runtime.token_bucket import TokenBucket

_WORK = 3e6  # In the simulation's units.
_ROUNDS, _SETTLED = 14, 0.03  # They end early once the rates change by less than this share.
_SHORTEST, _LONGEST, _PERIODS = (
    120,
    4000,
    12,
)  # A simulation's slots, and the periods that it holds.
_FEWEST = 8  # Slots below which a simulation says nothing.
_STEPS = (1.5, 1.3, 1.15, 1.15)
_GROWING = 1.3
_BURSTS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64)  # The lengths that are tried, in slots.
_PATIENCE = 2  # So many lengths in a row that do not help end that search.


class Timetable(NamedTuple):
    """Its fields are the keys of `planner.options` that stand in for the tuning."""

    periods: dict[str, float]  # in slots, of the sensors that are ever read
    even: bool  # as for `Cadence`
    bursts: dict[str, int]  # the slots in a row that a sensor gets once per period, if more than 1

    def stretched(self, factor: float) -> Timetable:
        """With periods so many times as long, to four digits, and none shorter than its burst."""
        periods = {
            name: max(float(f"{period * factor:.4g}"), float(self.bursts.get(name, 1)))
            for name, period in self.periods.items()
        }
        return self._replace(periods=periods)


def tune(model: Model, *, polish: bool = True) -> Timetable:
    """Without `polish` it takes a fraction of the time, and may cost a percent or two more."""
    with np.errstate(all="ignore"):
        tuner = _Tuner(model.priced(), polish)
        rates = zip(model.sensors, tuner.tuned().tolist(), strict=True)
    periods = {name: 1 / rate for name, rate in rates if rate > 0}
    lengths = zip(model.sensors, tuner.simulation.bursts.tolist(), strict=True)
    bursts = {name: length for name, length in lengths if length > 1 and name in periods}
    periods |= {name: max(periods[name], length) for name, length in bursts.items()}
    return Timetable(periods, tuner.simulation.even, bursts)


class _Tuner:
    def __init__(self, model: Model, polish: bool) -> None:
        self._steps = _STEPS if polish else ()
        self.simulation, sensors = CovarianceSimulation(model), model.sensors.values()
        self._rules, goal, bucket = self.simulation.rules, model.planner.goal, TokenBucket(model)
        # The route is only a guess, so a sensor that it never reaches still counts for a little.
        self._reach = np.maximum(self.simulation.reach, 0.01)
        self._costs = np.array([sensor.cost for sensor in sensors])
        usable = [not s.always_on and bucket.could_ever_afford(s.name) for s in sensors]
        self._most = np.array(usable) / (self._rules.cooldown + 1.0)
        self._least = np.minimum([1 / (s.max_gap or math.inf) for s in sensors], self._most)
        self._width, self._may_idle = self._rules.members.shape[1], model.planner.may_idle
        self._limit = (goal.accuracy or 0.0) ** 2
        self._income = max(bucket.income, 0.0) if bucket.limited else math.inf
        self._budget = self._income if goal else None  # what to spend; None goes by the prices

    def tuned(self) -> Floats:
        rates = self._fitted(self._most)
        if not rates.any() or self._slots(rates) < _FEWEST:
            return rates
        rates = self._with_bursts(self._balanced(rates))
        slots = self._slots(rates)
        if not self._limit:
            return self._polished(rates, slots, _WORK)
        rates = self._polished(self._sufficient(rates, slots), slots, 0.8 * _WORK)
        return self._sufficient(rates, slots)

    def _balanced(self, rates: Floats) -> Floats:
        """Rates at which the last unit of cost buys about as much from every sensor."""
        worth = np.full(len(rates), np.nan)
        for done in range(_ROUNDS):
            outcome = self.simulation.run(rates, self._slots(rates), worth=True)
            worth = np.where(np.isfinite(outcome.worth), outcome.worth, worth)
            if not (worth > 0).any():
                break
            if self._limit:
                change = min(max(outcome.error / self._limit, 0.2), 3.0)
                self._budget = min(self._spending(rates) * change, self._income)
            guessed = np.maximum(np.nan_to_num(worth, nan=np.nanmean(worth)), 0.0)
            before, rates = rates, self._moved(rates, guessed, 0.5 if done < 8 else 0.25)
            change = (np.abs(rates - before) / np.maximum(rates + before, 1e-300)).mean()
            if change < _SETTLED / 2 or self.simulation.work > 0.6 * _WORK:
                break
        return rates

    def _moved(self, rates: Floats, worth: Floats, pace: float) -> Floats:
        """Each rate times (worth / price)^pace. The price is the cost, plus a rent for the slot."""
        costs, usual = self._prices(rates), worth.max()
        rarest = np.clip(min(2 / _LONGEST, 0.01 * rates.max()), self._least, self._most)

        def at(prices: Floats) -> Floats:
            factor = (worth / np.maximum(prices, 1e-12 * usual)) ** pace
            return np.clip(rates * np.maximum(factor, 0.3), rarest, self._most)

        def rented(prices: Floats) -> Floats:
            load = at(prices) @ self._reach
            if load <= self._width and (self._may_idle or load >= 1):
                return at(prices)
            room = self._width if load > self._width else 1
            prices = prices if load > self._width else prices - prices[self._most > 0].min()
            share = _largest(lambda t: float(at(prices + usual / t) @ self._reach) <= room)
            return at(prices + usual / share)

        if (budget := self._budget) is not None:
            costs = costs * usual / (costs.max() or 1.0)
            costs = costs / _largest(lambda t: self._spending(rented(costs / t)) <= budget)
        return self._fitted(rented(costs))

    def _with_bursts(self, rates: Floats) -> Floats:
        """Chooses the bursts, which share the cost of a warm-up among several readings.

        Under an accuracy, a better burst lowers the spending, at which a longer one may be better
        again. The work for this comes on top of that for the rates.
        """
        rules, before = self._rules, self.simulation.work
        slow = np.flatnonzero(rates * rules.warmup * rules.warmup_cost * (rules.cooldown == 0))
        while len(slow) and self.simulation.work < before + _WORK:
            bursts = self.simulation.bursts.copy()
            if self._limit:
                rates = self._sufficient(rates, self._slots(rates))
            for s in slow:
                rates = self._lengthened(rates, int(s), before + _WORK)
            if not self._limit or (bursts == self.simulation.bursts).all():
                break
        self.simulation.work = before
        return rates

    def _lengthened(self, rates: Floats, s: int, work: float) -> Floats:
        """Makes a sensor's bursts longer and rarer at the same cost, for as long as that helps.

        A sensor that never sleeps has no burst to choose, so it is tried asleep for half of the time.
        """
        if self.simulation.work > work:
            return rates
        bursts, warmup = self.simulation.bursts, self._rules.warmup[s]
        chosen, trial = bursts[s], rates.copy()
        if rates[s] * (warmup + chosen) >= 1:
            trial[s] = 0.5 / (warmup + chosen)
        if self._limit:  # Its spending is set afterwards, to suit the burst.
            rates, self._budget = trial, self._spending(trial)
        slots, spent = self._slots(trial), trial[s] * self._prices(trial)[s]
        best, worse = self._merit(self.simulation.run(rates, slots)), 0
        for length in (length for length in _BURSTS if length > chosen):
            bursts[s] = length
            trial[s] = spent / (length * self._costs[s] + warmup * self._rules.warmup_cost[s])
            other = self._fitted(trial)
            if (merit := self._merit(self.simulation.run(other, slots))) < best:
                rates, best, chosen, worse = other, merit, length, 0
            elif (worse := worse + 1) == _PATIENCE:
                break
        bursts[s] = chosen
        return rates

    def _polished(self, rates: Floats, slots: int, work: float) -> Floats:
        if self.simulation.work > work:
            return rates
        spaced = self.simulation.run(rates, slots)
        self.simulation.even = False
        best = self.simulation.run(rates, slots)
        if self._merit(spaced) <= self._merit(best):
            best, self.simulation.even = spaced, True
        for step in self._steps:
            for s in np.argsort(-rates * self._reach * (self._costs + 1e-9), kind="stable"):
                for other in self._neighbours(rates, int(s), step):
                    if self.simulation.work > work:
                        return rates
                    outcome = self.simulation.run(other, slots)
                    # A slow drift costs little in a simulation, and everything in the long run.
                    steady = other[s] or outcome.growth <= max(_GROWING, best.growth)
                    # Dropping a sensor that matters stakes much on the route, so it must clearly pay.
                    slight = rates[s] < 0.02 * rates.max()
                    margin = 0.999 if other[s] else 1.001 if slight else 0.99
                    if steady and self._merit(outcome) < self._merit(best) * margin:
                        rates, best = other, outcome
                        break
        return rates

    def _neighbours(self, rates: Floats, s: int, step: float) -> Iterator[Floats]:
        if not rates[s]:
            return
        last = 0.0 if step == _STEPS[0] else 1 / round(1 / rates[s])
        for rate in (last, rates[s] * step, rates[s] / step):
            other = rates.copy()
            other[s] = min(max(rate, self._least[s]), self._most[s])
            other = self._fitted(other)
            if other.any() and not np.allclose(other, rates, rtol=0.02, atol=0):
                yield other

    def _sufficient(self, rates: Floats, slots: int) -> Floats:
        """The lowest multiple of the rates that keeps the accuracy, or else the highest allowed."""
        fails, holds, scale = 0.0, math.inf, 1.0
        fewest = min(2 / (slots * rates.max()), 1.0)  # Longer periods cannot be told from never.
        for _ in range(8):
            self._budget = min(self._spending(rates) * scale, self._income)
            excess = self.simulation.run(self._fitted(rates), slots).error / self._limit
            fails, holds = (scale, holds) if excess > 1 else (fails, scale)
            if holds < 1.02 * max(fails, fewest) or 0.99 < excess <= 1:
                break
            scale = max(scale * min(max(excess * 1.005, 0.3), 3.0) ** 1.5, fewest)
            if not fails < scale < holds:
                scale = math.sqrt(fails * holds)
        scale = scale if holds == math.inf else holds
        self._budget = min(self._spending(rates) * scale, self._income)
        return self._fitted(rates)

    def _fitted(self, rates: Floats) -> Floats:
        """The multiple of the rates that spends the budget, if the slots have room for it."""
        budget, bursts = math.inf if self._budget is None else self._budget, self.simulation.bursts

        def times(t: float) -> Floats:
            return np.clip(rates * t, self._least, self._most / bursts)

        def fits(t: float) -> bool:
            load = (times(t) * bursts) @ self._reach
            return load <= self._width and self._spending(times(t)) <= budget

        if self._budget is None and fits(1.0):
            return times(1.0)
        return times(_largest(fits, 36) if budget else 0.0)

    def _merit(self, outcome: SimulatedFigures) -> float:
        return outcome.error + (outcome.spending if self._budget is None else 0.0)

    def _prices(self, rates: Floats) -> Floats:
        """Of one burst. A sensor stays powered through a pause that is shorter than its warm-up."""
        bursts = self.simulation.bursts
        warming = np.minimum(1 / np.maximum(rates, 1e-300) - bursts, self._rules.warmup)
        prices: Floats = bursts * self._costs + self._rules.warmup_cost * warming
        return prices

    def _spending(self, rates: Floats) -> float:
        return float((rates * self._reach) @ self._prices(rates))

    def _slots(self, rates: Floats) -> int:
        """Enough for the route, and for a few periods of each sensor that matters."""
        shares = rates * (self._prices(rates) if self._costs.any() else 1.0)
        matters = (shares >= 0.2 * shares[rates > 0].mean()) & (rates > 0)
        wanted = max(_PERIODS / rates[matters].min(), 2.5 * self.simulation.slots, _SHORTEST)
        affordable = _WORK / 10 / self.simulation.work_per_slot(rates)
        return int(min(wanted, _LONGEST, affordable, self.simulation.longest(rates)))


def _largest(holds: Callable[[float], bool], steps: int = 16) -> float:
    """The largest factor for which a condition holds that fails for all larger ones."""
    low, high = -25.0, 25.0
    for _ in range(steps):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(math.exp(middle)) else (low, middle)
    return math.exp(low)
