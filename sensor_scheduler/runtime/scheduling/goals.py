"""Turns a goal into the prices, and the limit on the error, that a policy plans with.

Where the variance J falls as a power -a of the spending s, a unit of cost is worth a J / s. So that
is the price of a cost of 1. For a power, s is given and J observed; for an accuracy, the reverse.
"""

from __future__ import annotations

import math
from collections import deque

import numpy as np

from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.purse import Purse, dearest
from sensor_scheduler.solver.problem import Problem

_EXPONENT = 0.6  # Between that of a random walk read often, 1/2, and of one read seldom, 1.
# For an accuracy the price is higher, so that it is the limit which calls for readings.
_THRIFT = 3.0
_STEEPNESS = 0.5  # The price goes as this power of the odds that the purse is empty.
_PATIENCE = 10  # Times that the purse takes to fill, over which prices and means settle.
_MEMORY = 1000  # Slots over which the spending for an accuracy is averaged.
_STRICTNESS = 300.0  # Dearest readings that a slot at twice the limit's variance is worth.
# Readings get lost, so it plans for a share of the variance allowed. A slot that misses the goal
# lowers that share by a tenth, and about 250 that do not restore as much. Only the first few misses
# in a row count: no margin would have bridged a long outage.
_CAUTION, _RELIEF, _LEAST_MARGIN, _BRIDGED = 0.9, 1.0004, 0.3, 3
_JUDGED = 100  # Slots.


class Goals:
    def __init__(self, model: Model) -> None:
        self.purse = Purse(model)
        self._slots = self._beliefs = self._misses = 0
        self._mean_log = self._surcharge = self._spending = self._total = 0.0
        self._margin = 1.0
        self._recent: deque[float] = deque(maxlen=max(round(60 / model.tick), 10))
        self.variance: float | None = None  # trace(W S) of the newest belief
        self.aim_at(model)

    def aim_at(self, model: Model) -> None:
        self._model, self._goal, self._dearest = model, model.planner.goal, dearest(model)
        self._errors: deque[float] = deque(maxlen=_JUDGED)
        self.purse.aim_at(self._goal, model)

    def observe(self, variance: float) -> None:
        """Call with the weighted variance of each slot."""
        self.variance, self._beliefs = variance, self._beliefs + 1
        step = max(2 / (self._beliefs + 1), 1 / self._settling)
        self._mean_log += step * (math.log(max(variance, 1e-300)) - self._mean_log)
        if accuracy := self._goal.accuracy:
            missed = variance > accuracy**2
            if self._errors or not missed or self._beliefs > _JUDGED:  # P0 is nobody's fault.
                self._errors.append(math.sqrt(max(variance, 0.0)))
                self._misses = self._misses + 1 if missed else 0
                if self._misses <= _BRIDGED:
                    margin = self._margin * (_CAUTION if missed else _RELIEF)
                    self._margin = min(max(margin, _LEAST_MARGIN), 1.0)

    def note_slot(self) -> None:
        """Call once each slot is paid for."""
        purse, self._slots = self.purse, self._slots + 1
        spent, self._total = purse.total - self._total, purse.total
        self._recent.append(spent)
        self._spending += (spent - self._spending) * max(2 / (self._slots + 1), 1 / _MEMORY)
        if purse.limited:
            self._surcharge += (0.5 - purse.fill) * _PATIENCE / 2 / self._settling
            self._surcharge = min(max(self._surcharge, 0.0 if self._goal.accuracy else -7.0), 7.0)

    def applied(self, problem: Problem, variance: float) -> Problem:
        """The problem of the purse's present slot, at whose start this `variance` is expected."""
        goal, purse, rules, terms = self._goal, self.purse, problem.rules, problem.terms
        if not (goal and self._dearest):
            return problem
        fill = min(max(purse.fill, 0.02), 0.98)
        scarcity = math.exp(self._surcharge) * ((1 - fill) / fill) ** _STEEPNESS
        if goal.accuracy:
            limit = self._limit(goal.accuracy**2)
            least = self._dearest / min(self._slots + problem.horizon, _MEMORY)
            price = _THRIFT * limit / max(self._spending, least)
            price *= max(scarcity, 1.0) if purse.limited else 1.0
            if fill > 0.25:
                # Weighing every step would read as soon as a reading is due within the horizon.
                terms = terms._replace(q=np.append(np.full(len(terms.q) - 1, 1e-3), len(terms.q)))
                terms = terms._replace(
                    limit=limit, penalty=_STRICTNESS * price * self._dearest / limit
                )
        else:
            usual = math.exp(self._mean_log) if self._beliefs else variance
            price = _EXPONENT * usual / max(purse.income, 1e-9 * self._dearest) * scarcity
        rules = rules._replace(prices=rules.prices * price, warmup_cost=rules.warmup_cost * price)
        return problem.with_parts(terms, rules)

    def _limit(self, allowed: float) -> float:
        """It keeps clear of the least recent variance, which a drifting sensor may not get below."""
        floor = min(min(self._errors, default=0.0) ** 2, allowed)
        return max(self._margin * allowed, floor + _LEAST_MARGIN * (allowed - floor))

    def unaffordable(self) -> list[int]:
        """The sensors that the present slot cannot pay for."""
        if not self.purse.limited:
            return []
        sensors = enumerate(self._model.sensors.values())
        return [i for i, s in sensors if not (s.always_on or self.purse.affords(s.name))]

    @property
    def power(self) -> float:
        """What the last minute has cost per second."""
        model = self._model
        standing = sum(model.sensors[name].cost for name in model.always_on)
        return (standing + sum(self._recent) / max(len(self._recent), 1)) / model.tick

    @property
    def problem(self) -> str:
        """Why the goal is not being met; empty if it is."""
        accuracy, errors = self._goal.accuracy, self._errors
        if self.purse.limited and self.purse.income < 0:
            return "The power goal cannot be met: the sensors that are always on cost more"
        if not accuracy or len(errors) < 10 or errors[-1] <= accuracy:
            return ""
        if sum(error > accuracy for error in errors) < max(0.1 * len(errors), 10):
            return ""
        cause = ", within the power goal" * (self.purse.fill < 0.5)
        return f"The accuracy goal of {accuracy:g} is not met: the error is {errors[-1]:.3g}{cause}"

    @property
    def _settling(self) -> float:
        """In slots."""
        filling = self.purse.reserve / self.purse.income if self.purse.income > 0 else _MEMORY
        return _PATIENCE * max(filling, 10.0)
