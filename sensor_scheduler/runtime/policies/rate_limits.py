"""The fixed rates that a model allows, and what they cost."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.policies.covariance_simulation import CovarianceSimulation
from sensor_scheduler.runtime.token_bucket import TokenBucket


class RateLimits:
    """Keeps rates within cooldown, `max_gap`, the room in a slot, and a `budget` for their cost.

    Rates are in bursts per slot, with an entry for each sensor. The lengths of the bursts are those
    of the simulation. `budget` is the cost per slot to spend, or None to go by the model's prices.
    """

    def __init__(self, model: Model, simulation: CovarianceSimulation) -> None:
        sensors, bucket = model.sensors.values(), TokenBucket(model)
        self._simulation, self._rules = simulation, simulation.rules
        self._width, self._may_idle = self._rules.members.shape[1], model.planner.may_idle
        self._income = max(bucket.income, 0.0) if bucket.limited else math.inf
        # The route is only a guess, so a sensor that it never reaches still counts for a little.
        self.reach = np.maximum(simulation.reach, 0.01)
        self.costs = np.array([sensor.cost for sensor in sensors])
        usable = [not s.always_on and bucket.could_ever_afford(s.name) for s in sensors]
        self.most = np.array(usable) / (self._rules.cooldown + 1.0)
        self.least = np.minimum([1 / (s.max_gap or math.inf) for s in sensors], self.most)
        self.budget = self._income if model.planner.goal else None

    def prices(self, rates: Floats) -> Floats:
        """Return the cost of one burst of each sensor, with its warm-up.

        A sensor stays powered through a pause that is shorter than its warm-up, and pays for that.
        """
        bursts = self._simulation.bursts
        warming = np.minimum(1 / np.maximum(rates, 1e-300) - bursts, self._rules.warmup)
        prices: Floats = bursts * self.costs + self._rules.warmup_cost * warming
        return prices

    def spending(self, rates: Floats) -> float:
        """Return the mean cost per slot. A sensor costs nothing while it is out of reach."""
        return float((rates * self.reach) @ self.prices(rates))

    def set_budget(self, rates: Floats, factor: float) -> None:
        """Set the budget to a multiple of what these rates spend, within the power goal."""
        self.budget = min(self.spending(rates) * factor, self._income)

    def fitted(self, rates: Floats) -> Floats:
        """Return the largest multiple of the rates that the budget and the room in a slot allow.

        Without a budget, rates are only ever scaled down.
        """
        budget, bursts = math.inf if self.budget is None else self.budget, self._simulation.bursts
        most = self.most / bursts

        def scaled_by(t: float) -> Floats:
            return np.clip(rates * t, self.least, most)

        def fits(t: float) -> bool:
            scaled = scaled_by(t)
            return (scaled * bursts) @ self.reach <= self._width and self.spending(scaled) <= budget

        if self.budget is None and fits(1.0):
            return scaled_by(1.0)
        return scaled_by(_bisect(fits, 36) if budget else 0.0)

    def rebalanced(self, rates: Floats, worth: Floats, exponent: float, floor: float) -> Floats:
        """Return each rate times (worth / price)^exponent, and none below `floor`.

        `worth` is what a reading of each sensor takes off the error. Its price is its cost, with
        two Lagrange multipliers that bisection finds: a factor that makes the rates spend the
        budget, and a surcharge that makes them fit the slots, or fill those that may not idle.
        """
        costs, scale = self.prices(rates), worth.max()
        least = np.clip(floor, self.least, self.most)

        def at(prices: Floats) -> Floats:
            factor = (worth / np.maximum(prices, 1e-12 * scale)) ** exponent
            return np.clip(rates * np.maximum(factor, 0.3), least, self.most)

        def within_slots(prices: Floats) -> Floats:
            load = at(prices) @ self.reach
            if load <= self._width and (self._may_idle or load >= 1):
                return at(prices)
            room = self._width if load > self._width else 1
            prices = prices if load > self._width else prices - prices[self.most > 0].min()
            share = _bisect(lambda t: float(at(prices + scale / t) @ self.reach) <= room)
            return at(prices + scale / share)

        if (budget := self.budget) is not None:
            costs = costs * scale / (costs.max() or 1.0)
            costs = costs / _bisect(lambda t: self.spending(within_slots(costs / t)) <= budget)
        return self.fitted(within_slots(costs))


def _bisect(holds: Callable[[float], bool], steps: int = 16) -> float:
    """Bisect on a log scale for the largest factor at which a monotone condition still holds."""
    low, high = -25.0, 25.0
    for _ in range(steps):
        middle = (low + high) / 2
        low, high = (middle, high) if holds(math.exp(middle)) else (low, middle)
    return math.exp(low)
