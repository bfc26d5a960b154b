"""The rule behind the policies `threshold` and `paced`, for one slot and in plain NumPy."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sensor_scheduler.solver import riccati, sets, stacks
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.rules import Rules, sensor_prices, warmup_prices

LEAST_PRICE = 1e-100  # The gain of a free reading is divided by this, instead of by zero.
ROUNDING = 1e-9  # A price that exceeds the credit by this share is still paid.


class SimpleRule(NamedTuple):
    """The settings of the simple rule: a threshold on the error, and a token bucket.

    If the error would pass `level`, the rule reads the sensor with the best one-step gain for its
    price. A sensor that keeps the error at or below the level goes before one that does not.
    Readings are paid from the bucket, and the rule waits until that holds the price of the best
    sensor.
    """

    level: float = 0.0  # of trace(W S), times the slot's strictness
    credit: float = math.inf  # what the bucket holds in the first slot
    income: float = 0.0  # what it gains in each further slot
    capacity: float = math.inf  # the most that it holds
    savings: float = 0.0  # the part of the credit that the rule leaves unspent

    def paced(self, top_price: float) -> SimpleRule:
        """Return the rule without a level, which reads at the pace of its income.

        `top_price` is the price of the most expensive reading. The rule's savings are half of what
        the bucket can hold beyond that.
        """
        spare = 0.0 if self.capacity == math.inf else self.capacity - top_price - self.income
        return self._replace(level=0.0, savings=max(spare, 0.0) / 2)


def highest_price(rules: Rules) -> float:
    """Return the highest price of one sensor's reading, with its whole warm-up."""
    return float((sensor_prices(rules)[:-1] + rules.warmup * rules.warmup_cost).max())


def choose(problem: Problem, rule: SimpleRule) -> list[int]:
    """Return the rule's sensors for the first slot. Those whose `max_gap` is due come first.

    Under a threshold, a sensor that alone brings the error below the level is preferred.
    """
    terms, rules = problem.terms, problem.rules
    S = riccati.measure(terms, terms.P0, 0, terms.always_on)
    weight, noise = riccati.error_form(terms, 0)
    level = rule.level / terms.strictness[0]
    if rules.may_idle[0] and not len(rules.gapped) and np.vdot(weight, S) + noise - level <= 0:
        return []  # A shortcut: under a threshold, most slots need no reading.
    last, credit = rules.last.copy(), rule.credit - rule.savings
    prices = sensor_prices(rules)[:-1] + warmup_prices(rules, last, 0)
    picked: list[int] = []
    while len(picked) < rules.slot_size:
        excess = float(np.vdot(weight, S)) + noise - level
        allowed, due = sets.free(rules, last, 0), sets.urgent(rules, last, 0)
        optional = not due.any() and bool(picked or rules.may_idle[0])
        allowed &= due if due.any() else prices * (1 - ROUNDING) <= rule.capacity
        if not allowed.any() or (optional and excess <= 0):
            break
        candidates = np.flatnonzero(allowed)
        gains = stacks.trace_reductions(terms, 0, S, weight, candidates[:, None])
        merit = gains / np.maximum(prices[candidates], LEAST_PRICE)
        if (enough := gains >= excess).any():
            merit[~enough] = -np.inf
        best = int(candidates[merit.argmax()])
        affordable = prices[best] * (1 - ROUNDING) <= max(credit, 0.0)
        if not affordable or (optional and not merit.max() > 0):
            break
        picked.append(best)
        last[best] = 0
        credit -= prices[best]
        S = riccati.measure(terms, S, 0, [best])
    return picked
