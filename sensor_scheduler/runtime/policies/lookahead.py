"""Fortified rollout around the tree search (Bertsekas, Tsitsiklis and Wu, 1997).

Each decision has three steps.

1. The simple rule is rolled out. The gradient of its cost gives the search a terminal cost, and
   under a power goal the price of energy. Its mean over time gives a second base policy, an index
   rule, which values a reading by all that it saves later.
2. The pruned tree search plans the horizon against that terminal cost.
3. The new plan and the previous one are continued by the better base policy. The cheapest of
   these and the base policy itself gets the slot, if it clearly beats the simple rule.

With a preview of the path and the zones, all rollouts follow it, and the simple rule gets the
lead-ins that it needs to keep the limits there.
"""

from __future__ import annotations

import itertools
import math
import time
from collections.abc import Sequence

import numpy as np

from sensor_scheduler.arrays import Floats, Ints
from sensor_scheduler.model.linearise import is_nearly_linear
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.policies.anticipation import Anticipation
from sensor_scheduler.runtime.policies.constraints import DEAD_ENDS, is_viable
from sensor_scheduler.runtime.policies.pacing import Pacing
from sensor_scheduler.runtime.policies.policy import Anticipated, Situation
from sensor_scheduler.runtime.policies.simple_rules import rule_choice
from sensor_scheduler.solver import planners, riccati
from sensor_scheduler.solver.anytime import Anytime
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.rollouts import Base, Rollouts, can_roll_out
from sensor_scheduler.solver.rules import tabled
from sensor_scheduler.solver.sequential import Sequential
from sensor_scheduler.solver.simple_rule import SimpleRule, dearest_reading

_WIDTH = 2000  # The most branches of the search.
_DAMPING = 0.1  # The share by which the index rule moves to that of the newest rollout.
# The share of a rollout's cost that a plan must save to overrule the simple rule. A smaller saving
# is within the error of the model, and taking it would only make the schedule uneven.
_ADVANTAGE = 0.002


class Lookahead:
    """The state that the policy `receding` carries from one decision to the next."""

    def __init__(self, model: Model) -> None:
        self._model, self._settings, self._goal = model, model.planner, model.planner.goal
        self._planner: Anytime | Sequential | None = None
        self._rollouts: Rollouts | None = None
        self._searched: tuple[int, list[int]] = 0, []  # the slot of the last search, and its plan
        self._plan = np.empty((0, 0), dtype=np.int64)  # that is being followed since that slot
        self._values: Floats | None = None  # of the index rule
        self._pacing, self._overruled = Pacing(), False
        self._anticipation: Anticipation | None = None
        self.epsilon: float | None = None

    @property
    def anticipated(self) -> Anticipated:
        return self._anticipation.anticipated if self._anticipation else Anticipated()

    def decide(self, situation: Situation) -> Sequence[str] | None:
        settings, problem, rule = self._settings, situation.problem, situation.rule
        if not self._goal.accuracy:
            dearest = dearest_reading(problem.rules)
            rule = rule.paced(dearest)
            if self._goal and rule.income > 0:
                rule = self._pacing.rule(situation.slot, rule, dearest, overruled=self._overruled)
        self._overruled = False
        if settings.terminal_cost and settings.step_weights is None:
            if can_roll_out(problem):
                with np.errstate(all="ignore"):
                    return [problem.names[s] for s in self._by_rollout(situation, Base(rule))]
            if self._goal:
                return rule_choice(situation, rule)
        return [
            problem.names[s] for s in _first(self._search(situation, problem, situation.deadline))
        ]

    def _by_rollout(self, situation: Situation, simple: Base) -> list[int]:
        problem, age = situation.problem, situation.slot - self._searched[0]
        rollouts = self._rollouts = self._rollouts or Rollouts(problem)
        ahead = self._anticipated(situation, rollouts, simple.rule)
        leads_in = bool(ahead and ahead.leads_in(situation.slot))
        rollouts.start_from(situation.unrationed_problem)
        previous = self._plan[age:] if age > 0 else self._plan[:0]
        eager = Base(simple.rule._replace(level=0.0), by_gain=bool(ahead and ahead.by_gain))
        own = rollouts.first_slot(eager if leads_in else simple)
        # While the plan and the simple rule both wait, half a horizon may pass between searches.
        waiting = len(previous) > problem.horizon // 2 and not _first(previous)
        if waiting and not (self._goal and _first(own)) and is_viable(problem, []):
            return []
        # The rule heeds no prices, so it can only stand in under a goal or where no slot is idle.
        heeds_enough = self._goal or not self._settings.may_idle
        stands_in = leads_in or (heeds_enough and not self._is_predictable(situation))
        if stands_in and is_viable(problem, _first(own)):
            self._plan = own[:0]
            return _first(own)

        started, terms = time.monotonic(), problem.terms
        if ahead:
            lengthened, levels = ahead.lengthened(situation, simple.rule)
            rollouts.start_from(problem, lengthened)
            terms = terms._replace(strictness=lengthened.terms.strictness)
            simple = simple._replace(levels=levels)
        weight, terminal, indexed = self._survey(situation, rollouts, simple)
        if self._goal:
            simple_cost, indexed_cost = rollouts.last_cost(weight), rollouts.cost(weight, indexed)
        else:
            indexed_cost, simple_cost = rollouts.last_cost(weight), rollouts.cost(weight, simple)
        base = indexed if indexed_cost < simple_cost else simple

        terms = terms._replace(q=np.full(problem.horizon, weight), terminal=terminal)
        plan = self._search(situation, problem.with_parts(terms), _search_end(situation, started))

        plans = [rollouts.first_slot(base), plan, plan[:1], previous]
        plans = [one for one in plans if len(one) and is_viable(problem, _first(one))] or [plan]
        self._plan = max(plans, key=len)
        if any(_first(one) != _first(own) for one in plans):
            costs = [rollouts.cost(weight, base, one) for one in plans]
            pays = min(costs) < (1 - _ADVANTAGE) * simple_cost
            self._plan = plans[int(np.argmin(costs))]
            # Under a power goal, waiting with a full bucket saves nothing.
            full = simple.rule.credit + simple.rule.income > simple.rule.capacity
            wastes = full and not self._goal.accuracy and not _first(self._plan)
            if (wastes or not pays) and is_viable(problem, _first(own)):
                self._plan = own
        self._overruled = _first(self._plan) != _first(own)
        return _first(self._plan)

    def _anticipated(
        self, situation: Situation, rollouts: Rollouts, rule: SimpleRule
    ) -> Anticipation | None:
        if not situation.preview:
            self._anticipation = None
        elif not (self._anticipation and self._anticipation.preview is situation.preview):
            self._anticipation = Anticipation(self._model, situation, rollouts, rule)
        return self._anticipation

    def _is_predictable(self, situation: Situation) -> bool:
        """Whether the model can be trusted about later readings, which it cannot of a lost robot."""
        sensors = self._model.sensors
        available = situation.unrationed_problem.rules.available[0]
        offered = list(itertools.compress(sensors.values(), available))
        return is_nearly_linear(self._model, offered, situation.mean, situation.covariance)

    def _survey(
        self, situation: Situation, rollouts: Rollouts, simple: Base
    ) -> tuple[float, Floats, Base]:
        """Step 1. In units of cost: the weight of the error, the terminal cost, and the index rule.

        Without a goal there is no simple rule that heeds the prices, so the index rule is rolled
        out instead. That is policy iteration, starting from greedy.
        """
        rule, weight = simple.rule, situation.weight
        if not self._goal.accuracy:
            # The index rule may draw on a large reserve. On a small one it would only run ahead.
            savings = min(rule.savings, dearest_reading(situation.problem.rules))
            rule = rule._replace(level=math.inf, savings=savings)
        if self._values is None and not self._goal:
            self._values = riccati.error_form(situation.problem.terms, 0)[0]
        surveyed = simple if self._goal or self._values is None else Base(rule, self._values)
        rollouts.survey(surveyed)
        terminal, values, worth = rollouts.gradient()
        if self._goal.accuracy:
            worth = worth if worth > 0 else 0.0
            values = self._damped(worth * values)
            terminal = worth * terminal + rollouts.penalty_gradient()
            return weight, terminal, simple._replace(values=values)
        values = self._damped(values)
        if not self._goal:
            return weight, terminal, surveyed
        if rule.income > 0:
            weight = self._pacing.weight(situation.slot, worth, rule) or weight
        return weight, weight * terminal, Base(rule, weight * values)

    def _damped(self, values: Floats) -> Floats:
        old = values if self._values is None else self._values
        self._values = old + _DAMPING * (values - old)
        return self._values

    def _search(self, situation: Situation, problem: Problem, deadline: float | None) -> Ints:
        """Step 2: the sensors of each slot, padded with -1."""
        settings, (slot, actions) = self._settings, self._searched
        self._planner = self._planner or planners.planner_for(problem, _WIDTH, dead_ends=DEAD_ENDS)
        best = self._planner.plan(
            problem,
            settings.epsilon,
            settings.absolute,
            warm=actions[situation.slot - slot :] if situation.slot > slot else [],
            rotation=situation.rotation,
            deadline=deadline,
            work=int(settings.work) if deadline is None else None,
        )
        self._searched, self.epsilon = (situation.slot, best.actions), best.tried
        return tabled(problem.rules, best.actions).members


def _search_end(situation: Situation, started: float) -> float | None:
    """Step 3 is left as much time as step 1 has taken, but the search gets half of the budget."""
    if situation.deadline is None:
        return None
    now = time.monotonic()
    return max(situation.deadline - (now - started), now + (situation.deadline - started) / 2)


def _first(plan: Ints) -> list[int]:
    return sorted(s for s in plan[0].tolist() if s >= 0)
