"""Approximates the cost of all that follows the planner's horizon, from one rollout per decision."""

from __future__ import annotations

import math
from typing import NamedTuple

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.planner_settings import Goal
from sensor_scheduler.runtime.policies.pacing import Pacing
from sensor_scheduler.runtime.policies.policy import Situation
from sensor_scheduler.solver import riccati
from sensor_scheduler.solver.rollouts import BasePolicy, Rollouts
from sensor_scheduler.solver.simple_rule import highest_price

_DAMPING = 0.1  # The share by which the index rule moves to that of the newest rollout.


class Valuation(NamedTuple):
    """What the rollouts of one decision found, in units of the sensors' cost."""

    weight: float  # of a unit of error in one slot
    terminal: Floats  # G, such that a covariance S at the end of the horizon costs trace(G S)
    base: BasePolicy  # the cheaper base policy: the simple rule or the index rule
    simple_cost: float  # of the simple rule's rollout


class CostToGo:
    """Linearises the cost of a rollout in the covariance.

    The gradient at the end of the horizon is the search's terminal cost. It is linear and
    semidefinite, so the pruning stays valid. The gradient's mean over time defines the *index rule*,
    a second base policy that takes any reading which saves more later than it costs now.

    Under a goal it is the simple rule that is rolled out. Without one, the simple rules ignore the
    prices, so the index rule is rolled out instead. That is policy iteration, starting from greedy.
    """

    def __init__(self, goal: Goal, pacing: Pacing) -> None:
        self._goal, self._pacing = goal, pacing
        self._index_weight: Floats | None = None  # The index rule's weight on the covariance.

    def evaluate(self, situation: Situation, rollouts: Rollouts, simple: BasePolicy) -> Valuation:
        """Roll out both base policies from the situation, and move the index rule on by one step."""
        weight, terminal, indexed = self._linearise(situation, rollouts, simple)
        if self._goal:
            simple_cost, indexed_cost = rollouts.last_cost(weight), rollouts.cost(weight, indexed)
        else:
            indexed_cost, simple_cost = rollouts.last_cost(weight), rollouts.cost(weight, simple)
        base = indexed if indexed_cost < simple_cost else simple
        return Valuation(weight, terminal, base, simple_cost)

    def _linearise(
        self, situation: Situation, rollouts: Rollouts, simple: BasePolicy
    ) -> tuple[float, Floats, BasePolicy]:
        """Make one rollout, and return the error's weight, the terminal cost and the index rule."""
        rule, weight = simple.rule, situation.weight
        if not self._goal.accuracy:
            # The index rule may draw on a large reserve. On a small one it would only run ahead.
            savings = min(rule.savings, highest_price(situation.problem.rules))
            rule = rule._replace(level=math.inf, savings=savings)
        rolled_out = simple
        if not self._goal:
            if self._index_weight is None:
                self._index_weight = riccati.error_form(situation.problem.terms, 0)[0]
            rolled_out = BasePolicy(rule, self._index_weight)
        rollouts.survey(rolled_out)
        terminal, values, worth = rollouts.gradient()
        if self._goal.accuracy:
            worth = worth if worth > 0 else 0.0  # It may be NaN.
            values = self._damped(worth * values)
            terminal = worth * terminal + rollouts.penalty_gradient()
            return weight, terminal, simple._replace(values=values)
        values = self._damped(values)
        if not self._goal:
            return weight, terminal, rolled_out
        if rule.income > 0:
            weight = self._pacing.weight(situation.slot, worth, rule) or weight
        return weight, weight * terminal, BasePolicy(rule, weight * values)

    def _damped(self, values: Floats) -> Floats:
        """Move the index rule's weight a little towards `values`, and return it."""
        old = values if self._index_weight is None else self._index_weight
        self._index_weight = old + _DAMPING * (values - old)
        return self._index_weight
