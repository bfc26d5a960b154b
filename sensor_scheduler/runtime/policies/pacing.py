"""How the planner spreads a power goal over time: its savings, and the worth of its energy."""

from __future__ import annotations

import math

from sensor_scheduler.solver.simple_rule import SimpleRule

USUAL = 10  # Fillings of the token bucket, over which savings return and worth is averaged.


class Pacing:
    """Fits the rule `paced` to a planner that reads earlier or later than that rule would.

    The rule would make up for such a reading at once, with a pause or a burst, which would count
    against it in every rollout. So the difference goes to the rule's savings instead. These return
    slowly to half of their range.
    """

    def __init__(self) -> None:
        self._surplus = 0.0  # of the savings over those of `paced`
        self._odds = 1.0
        self._slot: int | None = None
        self._log_worth, self._samples, self._sampled = 0.0, 0, 0

    def rule(self, slot: int, paced: SimpleRule, dearest: float, *, overruled: bool) -> SimpleRule:
        """The rule for this slot. `overruled` says that the last slot did not go by it."""
        elapsed, self._slot = 0 if self._slot is None else slot - self._slot, slot
        surplus = self._surplus * math.exp(-elapsed * paced.income / paced.capacity / USUAL)
        if overruled:
            spendable = paced.credit - paced.savings
            surplus = min(
                max(surplus, spendable - dearest - paced.income), spendable - paced.income
            )
        self._surplus = min(max(surplus, -paced.savings), paced.savings)
        half = paced.savings + dearest
        self._odds = (half + self._surplus) / (half - self._surplus) if half else 1.0
        return paced._replace(savings=paced.savings + self._surplus)

    def weight(self, slot: int, worth: float, rule: SimpleRule) -> float:
        """What a unit of error is worth in cost, given a rollout's `worth`; 0 if none has told.

        It is the geometric mean of those over time, so that a storm gets more readings than a calm.
        It is multiplied by the odds that the savings are full, so that they neither overflow nor
        run out.
        """
        if worth > 0:
            fillings = (slot - self._sampled) * rule.income / rule.capacity
            self._samples, self._sampled = self._samples + 1, slot
            step = max(1 / self._samples, min(fillings / USUAL, 1.0))
            self._log_worth += step * (math.log(worth) - self._log_worth)
        return math.exp(self._log_worth) * self._odds if self._samples else 0.0
