"""Turns the goals into the terms that a policy plans with, and says when they are not met."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence

from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.scheduling.accuracy import AccuracyMonitor
from sensor_scheduler.runtime.token_bucket import TokenBucket, highest_cost
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.simple_rule import SimpleRule

# A slot at twice the allowed variance costs as much as this many of the most expensive readings.
# It only has to be large enough that no plan prefers a miss to a reading.
_PENALTY = 300.0
_TIE_BREAK = 1e-6  # Under an accuracy, the weight of the error itself, as a share of the penalty.


class Goals:
    """Holds both goals: `accuracy` monitors the stated error, and `bucket` keeps the power limit.

    An accuracy goal is a soft constraint: a plan pays a penalty for any variance above
    `accuracy.level`. A power goal is a hard one, so it wins where the two conflict.
    """

    def __init__(self, model: Model) -> None:
        self.bucket, self.accuracy = TokenBucket(model), AccuracyMonitor(model)
        self._total = 0.0  # What the bucket had spent after the last slot.
        self._recent: deque[float] = deque(maxlen=max(round(60 / model.tick), 10))  # Per slot.
        self.configure(model)

    def configure(self, model: Model) -> None:
        """Switch to this model's goals. The bucket's balance and the safety margin are kept."""
        self._model, self._goal, self._highest_cost = model, model.planner.goal, highest_cost(model)
        self.accuracy.configure(model)
        self.bucket.configure(model)

    @property
    def variance(self) -> float | None:
        """The variance trace(W S) that the filter last stated, or None if it has not yet."""
        return self.accuracy.variance

    @property
    def rule(self) -> SimpleRule:
        """The goals as a simple rule: a threshold at `level`, paid from the bucket as it is now."""
        bucket = self.bucket
        if not bucket.limited:
            return SimpleRule(self.accuracy.level)
        return SimpleRule(self.accuracy.level, bucket.balance, bucket.income, bucket.capacity)

    @property
    def power(self) -> float:
        """The cost per second over the last minute, including the always-on sensors."""
        model = self._model
        return (model.standing_cost + sum(self._recent) / max(len(self._recent), 1)) / model.tick

    @property
    def met(self) -> bool:
        """Whether both goals hold at the newest belief. Without a goal this is true."""
        return not self.bucket.overdrawn and self.accuracy.met

    @property
    def warning(self) -> str:
        """A warning that says why a goal is not being met; empty if there is none."""
        if self.bucket.overdrawn:
            cause = "are always on" if self.bucket.income < 0 else "do not switch off"
            return f"The power goal cannot be met: the sensors that {cause} cost more"
        if self.accuracy.warning and self.bucket.fill < 0.5:
            return f"{self.accuracy.warning}, within the power goal"
        return self.accuracy.warning

    def note_slot(self, slot: int, problem: Problem, sensors: Sequence[int]) -> None:
        """Record a slot's spending and its planned variance, once these sensors are paid for."""
        spent, self._total = self.bucket.total - self._total, self.bucket.total
        self._recent.append(spent)
        self.accuracy.note_slot(slot, problem.terms, sensors)

    def weight(self, variance: float) -> float:
        """Return what a unit of variance in one slot is worth in cost, if `variance` is expected.

        Without a goal it is 1, and under an accuracy it only breaks ties. Under a power it is
        `income / variance` times `balance / (capacity - balance)`. So with a half-full bucket the
        expected variance costs as much as one slot's income, and a fuller one buys more readings.
        """
        bucket = self.bucket
        if not (self._goal and self._highest_cost):
            return 1.0
        if self._goal.accuracy:
            return _TIE_BREAK * self._penalty
        room = max(bucket.capacity - bucket.balance, _TIE_BREAK * self._highest_cost)
        return max(bucket.income, 0.0) * max(bucket.balance, 0.0) / room / max(variance, 1e-100)

    def weighted(self, problem: Problem, weight: float) -> Problem:
        """Return the problem with its errors times `weight`, and a penalty on those above `level`."""
        terms = problem.terms._replace(q=problem.terms.q * weight)
        if self._goal.accuracy and self._highest_cost:
            terms = terms._replace(limit=self.accuracy.level, penalty=self._penalty)
        return problem.with_parts(terms)

    def unaffordable(self) -> list[int]:
        """Return the indices of the scheduled sensors that the present slot cannot pay for."""
        if not self.bucket.limited:
            return []
        sensors = enumerate(self._model.sensors.values())
        return [i for i, s in sensors if not (s.always_on or self.bucket.affords(s.name))]

    @property
    def _penalty(self) -> float:
        """The cost of a unit of variance above `level` in one slot."""
        return _PENALTY * self._highest_cost / self.accuracy.level
