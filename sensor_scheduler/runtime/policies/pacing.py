"""Spreads the planner's power goal over time: how much it saves, and what its energy is worth."""

from __future__ import annotations

import math

from sensor_scheduler.solver.simple_rule import SimpleRule

# The time constant of the return of the savings, and of the mean worth of a unit of error. It is in
# fillings: the time that the empty token bucket takes to fill.
_TIME_CONSTANT = 10


class Pacing:
    """Adapts the rule `paced` to a planner that reads earlier or later than that rule would.

    The rule's *savings* are the part of the token bucket that it leaves unspent. Left alone, the
    rule would make up for an early or a late reading at once, with a pause or a burst, and every
    rollout would hold that against such a reading. So the difference is booked to the savings
    instead, which then return slowly to the middle of their range.
    """

    def __init__(self) -> None:
        self._surplus = 0.0  # by how much the savings exceed those that `paced` has by itself
        self._odds = 1.0  # the full part of the savings' range over the empty part
        self._slot: int | None = None
        self._log_worth, self._samples = 0.0, 0  # a running mean, and its number of samples
        self._sampled = 0  # the slot of the last sample

    def rule(
        self, slot: int, paced: SimpleRule, top_price: float, *, overruled: bool
    ) -> SimpleRule:
        """Return `paced` with the savings for this slot.

        `top_price` is the price of the most expensive reading. `overruled` says that the planner
        departed from the rule in the last slot.
        """
        elapsed = 0 if self._slot is None else slot - self._slot
        self._slot = slot
        fillings = elapsed * paced.income / paced.capacity
        surplus = self._surplus * math.exp(-fillings / _TIME_CONSTANT)
        if overruled:
            spendable = paced.credit - paced.savings
            least, most = spendable - top_price - paced.income, spendable - paced.income
            surplus = min(max(surplus, least), most)
        self._surplus = min(max(surplus, -paced.savings), paced.savings)
        half = paced.savings + top_price
        self._odds = (half + self._surplus) / (half - self._surplus) if half else 1.0
        return paced._replace(savings=paced.savings + self._surplus)

    def weight(self, slot: int, worth: float, rule: SimpleRule) -> float:
        """Return what a unit of error is worth in cost, or 0 until a rollout has given a `worth`.

        It is the geometric mean of the rollouts' `worth` over time, so that a stretch with
        large errors gets more readings than one with small errors. It is multiplied by the full
        part of the savings' range over the empty part, so that they neither overflow nor run out.
        """
        if worth > 0:
            fillings = (slot - self._sampled) * rule.income / rule.capacity
            self._samples, self._sampled = self._samples + 1, slot
            step = max(1 / self._samples, min(fillings / _TIME_CONSTANT, 1.0))
            self._log_worth += step * (math.log(worth) - self._log_worth)
        return math.exp(self._log_worth) * self._odds if self._samples else 0.0
