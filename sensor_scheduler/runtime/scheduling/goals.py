"""Turns a goal into the terms that a policy plans with, and says when it is not being met."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.belief import Belief
from sensor_scheduler.runtime.scheduling.margin import Margin
from sensor_scheduler.runtime.token_bucket import TokenBucket, dearest
from sensor_scheduler.solver import riccati
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.simple_rule import SimpleRule

# A slot at twice the allowed variance costs as much as this many of the dearest readings. It only
# has to be large enough that no plan prefers a miss to a reading.
_PENALTY = 300.0
_TIE_BREAK = 1e-6  # Under an accuracy, the weight of the error itself, as a share of the penalty.
_MOST_PENDING = 10_000  # Forecasts that are kept while no filter reports.
_JUDGED, _NOTABLE = 100, 10  # A goal is reported as missed once so many of those slots missed it.


class Goals:
    """The token bucket of a power goal, and the safety margin of an accuracy goal."""

    def __init__(self, model: Model) -> None:
        self.bucket, self._margin = TokenBucket(model), Margin()
        self._beliefs, self._total = 0, 0.0
        self._started_up = (
            False  # Whether the goal has held in a slot that was planned from a belief.
        )
        self._recent: deque[float] = deque(maxlen=max(round(60 / model.tick), 10))
        self._planned: dict[int, float] = {}  # per slot, the most variance that it should leave
        self.variance: float | None = None  # trace(W S) of the newest belief
        self._mean = model.x0
        self.aim_at(model)

    def aim_at(self, model: Model) -> None:
        self._model, self._goal, self._dearest = model, model.planner.goal, dearest(model)
        self._missed: deque[bool] = deque(maxlen=_JUDGED)
        self._accuracy = model.accuracy_at(self._mean)  # where the robot is
        self.bucket.aim_at(self._goal, model)

    @property
    def level(self) -> float:
        """The variance that an accuracy goal is planned for, or 0 without one."""
        return self._margin.share * (self._goal.accuracy or 0.0) ** 2

    @property
    def rule(self) -> SimpleRule:
        """The threshold at `level`, with all that the power goal allows in the present slot."""
        bucket = self.bucket
        if not bucket.limited:
            return SimpleRule(self.level)
        return SimpleRule(self.level, bucket.balance, bucket.income, bucket.capacity)

    def observe(self, belief: Belief, *, outage: bool) -> None:
        """Call once for each slot that the filter reports.

        No margin would bridge the `outage` of a sensor that was counted on, so that one sets none.
        Nor does the start-up, whose first slots are granted from x0 alone, and which does not recur.
        """
        variance = self.variance = belief.variance
        self._beliefs += 1
        planned = self._planned.get(belief.slot - 1)
        self._planned = {slot: p for slot, p in self._planned.items() if slot >= belief.slot}
        self._mean, self._accuracy = belief.mean, self._model.accuracy_at(belief.mean)
        if self._accuracy:
            self._started_up |= planned is not None and self.met
            if planned is not None and self._started_up and not outage:
                self._margin.note(variance, planned)
            # A start from a large P0 is not reported as a miss.
            if self._missed or self.met or self._beliefs > _JUDGED:
                self._missed.append(not self.met)

    def note_slot(self, slot: int, problem: Problem, sensors: Sequence[int]) -> None:
        """Call once a slot has been granted to these sensors, and paid for."""
        spent, self._total = self.bucket.total - self._total, self.bucket.total
        self._recent.append(spent)
        if self._goal.accuracy and self._beliefs:
            terms = problem.terms
            with np.errstate(all="ignore"):
                # A miss that was foreseen is not for lack of a margin.
                self._planned[slot] = max(
                    riccati.first_error(terms, sensors), self.level / terms.strictness[0]
                )
            if len(self._planned) > _MOST_PENDING:
                del self._planned[next(iter(self._planned))]

    def weight(self, variance: float) -> float:
        """What a unit of variance in one slot is worth in cost, if this `variance` is expected.

        Under an accuracy it only breaks ties. Under a power it rises with the odds that the bucket
        is full; at even odds, the variance is worth one slot's income.
        """
        bucket = self.bucket
        if not (self._goal and self._dearest):
            return 1.0
        if self._goal.accuracy:
            return _TIE_BREAK * self._penalty
        room = max(bucket.capacity - bucket.balance, _TIE_BREAK * self._dearest)
        return max(bucket.income, 0.0) * max(bucket.balance, 0.0) / room / max(variance, 1e-100)

    def applied(self, problem: Problem, weight: float) -> Problem:
        """The problem with its errors so weighted, and a penalty on their excess over `level`."""
        terms = problem.terms._replace(q=problem.terms.q * weight)
        if self._goal.accuracy and self._dearest:
            terms = terms._replace(limit=self.level, penalty=self._penalty)
        return problem.with_parts(terms)

    @property
    def _penalty(self) -> float:
        return _PENALTY * self._dearest / self.level

    def unaffordable(self) -> list[int]:
        """The sensors that the present slot cannot pay for."""
        if not self.bucket.limited:
            return []
        sensors = enumerate(self._model.sensors.values())
        return [i for i, s in sensors if not (s.always_on or self.bucket.affords(s.name))]

    @property
    def power(self) -> float:
        """What the last minute has cost per second."""
        model = self._model
        return (model.standing_cost + sum(self._recent) / max(len(self._recent), 1)) / model.tick

    @property
    def met(self) -> bool:
        """Whether the goal holds at the newest belief. Without a goal it does."""
        if self.bucket.overdrawn:
            return False
        return not self._accuracy or (
            self.variance is not None and self.variance <= self._accuracy**2
        )

    @property
    def problem(self) -> str:
        """Why the goal is not being met; empty if it is."""
        if self.bucket.overdrawn:
            cause = "are always on" if self.bucket.income < 0 else "do not switch off"
            return f"The power goal cannot be met: the sensors that {cause} cost more"
        if self.met or sum(self._missed) < _NOTABLE:
            return ""
        accuracy, error = self._accuracy, math.sqrt(self.variance or 0.0)
        cause = ", within the power goal" * (self.bucket.fill < 0.5)
        return f"The accuracy goal of {accuracy:g} is not met: the error is {error:.3g}{cause}"
