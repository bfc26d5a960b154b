"""The planner: fortified rollout around the tree search (Bertsekas, Tsitsiklis and Wu, 1997).

A horizon of ten slots cannot see the worth of a sensor that is read once a minute. So what follows
a plan is valued by a *rollout*, which runs a simple rule on from there, on the covariance alone.
That rule is `threshold` under an accuracy goal, and `paced` otherwise. A decision has three steps.

1. `CostToGo` rolls the rule out. That gives the search a terminal cost, and under a power goal
   the price of energy. It also gives a second base policy, the index rule.
2. `HorizonSearch` plans the horizon against that terminal cost.
3. The new plan and the previous one are continued by the better base policy. The cheapest of
   these and the base policy itself gets the slot, if it clearly beats the simple rule.

With a preview of the path and the zones, all rollouts follow it, and `Anticipation` gives the
simple rule the lead-ins that it needs to keep the limits there.
"""

from __future__ import annotations

import itertools
import time
from collections.abc import Sequence

import numpy as np

from sensor_scheduler.arrays import Ints
from sensor_scheduler.model.linearise import is_nearly_linear
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.policies.anticipation import Anticipation
from sensor_scheduler.runtime.policies.constraints import is_viable
from sensor_scheduler.runtime.policies.cost_to_go import CostToGo
from sensor_scheduler.runtime.policies.horizon_search import HorizonSearch
from sensor_scheduler.runtime.policies.pacing import Pacing
from sensor_scheduler.runtime.policies.policy import Anticipated, Situation
from sensor_scheduler.runtime.policies.simple_rules import rule_choice
from sensor_scheduler.solver.rollouts import BasePolicy, Rollouts, can_roll_out
from sensor_scheduler.solver.simple_rule import SimpleRule, highest_price

# The share of a rollout's cost that a plan must save to overrule the simple rule. A smaller saving
# is within the error of the model, and taking it would only make the schedule uneven.
_ADVANTAGE = 0.002


class Lookahead:
    """Makes the decisions of the policy `receding`, and carries its plan from one to the next.

    A plan is an array with a row of sensor indices for each slot, padded with -1.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._goal = model, model.planner.goal
        self._pacing, self.search = Pacing(), HorizonSearch(model.planner)
        self._cost_to_go = CostToGo(self._goal, self._pacing)
        self._rollouts: Rollouts | None = None
        self._anticipation: Anticipation | None = None
        self._plan = np.empty((0, 0), dtype=np.int64)  # Followed since the last search.
        self._overruled = False  # Whether the last decision differed from the simple rule's.

    @property
    def anticipated(self) -> Anticipated:
        """The coming readings and any warning from the present preview; empty without one."""
        return self._anticipation.anticipated if self._anticipation else Anticipated()

    def decide(self, situation: Situation) -> Sequence[str] | None:
        """Return the sensors for the situation's slot, or None to leave it to greedy.

        With `terminal_cost: false` or `step_weights`, the search alone decides. It also does for a
        model that is too large to roll out, unless there is a goal: then the simple rule decides.
        """
        settings, problem = self._model.planner, situation.problem
        rule, self._overruled = self._simple_rule(situation), False
        if settings.terminal_cost and settings.step_weights is None:
            if can_roll_out(problem):
                with np.errstate(all="ignore"):
                    return [problem.names[s] for s in self._by_rollout(situation, BasePolicy(rule))]
            if self._goal:
                return rule_choice(situation, rule)
        plan = self.search.plan(situation, problem, situation.deadline)
        return [problem.names[s] for s in _first(plan)]

    def _simple_rule(self, situation: Situation) -> SimpleRule:
        """Return the rule to improve on: `threshold` under an accuracy goal, and else `paced`."""
        if self._goal.accuracy:
            return situation.rule
        top_price = highest_price(situation.problem.rules)
        rule = situation.rule.paced(top_price)
        if self._goal and rule.income > 0:
            return self._pacing.rule(situation.slot, rule, top_price, overruled=self._overruled)
        return rule

    def _by_rollout(self, situation: Situation, simple: BasePolicy) -> list[int]:
        """Return the slot's sensors. The search is skipped if it would be of no use in this slot."""
        problem, age = situation.problem, situation.slot - self.search.slot
        rollouts = self._rollouts = self._rollouts or Rollouts(problem)
        anticipation = self._anticipate(situation, rollouts, simple.rule)
        leads_in = bool(anticipation and anticipation.leads_in(situation.slot))
        rollouts.start_from(situation.problem_ignoring_power)
        previous = self._plan[age:] if age > 0 else self._plan[:0]
        policy = simple
        if anticipation and leads_in:
            policy = BasePolicy(simple.rule._replace(level=0.0), by_gain=anticipation.by_gain)
        by_rule = rollouts.first_slot(policy)

        # While the plan and the simple rule both wait, half a horizon may pass between searches.
        waiting = len(previous) > problem.horizon // 2 and not _first(previous)
        if waiting and not (self._goal and _first(by_rule)) and is_viable(problem, []):
            return []
        # The rule ignores prices, so it may decide alone only under a goal or where no slot is idle.
        rule_suffices = self._goal or not self._model.planner.may_idle
        rule_decides = leads_in or (rule_suffices and not self._is_predictable(situation))
        if rule_decides and is_viable(problem, _first(by_rule)):
            self._plan = by_rule[:0]
            return _first(by_rule)

        self._plan = self._best_plan(situation, rollouts, simple, by_rule, previous)
        self._overruled = _first(self._plan) != _first(by_rule)
        return _first(self._plan)

    def _best_plan(
        self,
        situation: Situation,
        rollouts: Rollouts,
        simple: BasePolicy,
        by_rule: Ints,
        previous: Ints,
    ) -> Ints:
        """Run the three steps of the module's docstring, and return the plan to follow.

        `by_rule` is the simple rule's first slot, and `previous` is what is left of the last plan.
        """
        started, problem, terms = time.monotonic(), situation.problem, situation.problem.terms
        if self._anticipation:
            lengthened, levels = self._anticipation.lengthened(situation, simple.rule)
            rollouts.start_from(problem, lengthened)
            terms = terms._replace(strictness=lengthened.terms.strictness)
            simple = simple._replace(levels=levels)
        weight, terminal, base, simple_cost = self._cost_to_go.evaluate(situation, rollouts, simple)

        terms = terms._replace(q=np.full(problem.horizon, weight), terminal=terminal)
        deadline = _search_deadline(situation, started)
        plan = self.search.plan(situation, problem.with_parts(terms), deadline)

        plans = [rollouts.first_slot(base), plan, plan[:1], previous]
        plans = [one for one in plans if len(one) and is_viable(problem, _first(one))] or [plan]
        if all(_first(one) == _first(by_rule) for one in plans):
            return max(plans, key=len)
        costs = [rollouts.cost(weight, base, one) for one in plans]
        best, pays = plans[int(np.argmin(costs))], min(costs) < (1 - _ADVANTAGE) * simple_cost
        # Under a power goal, waiting with a full bucket saves nothing.
        full = simple.rule.credit + simple.rule.income > simple.rule.capacity
        wastes = full and not self._goal.accuracy and not _first(best)
        if (wastes or not pays) and is_viable(problem, _first(by_rule)):
            return by_rule
        return best

    def _anticipate(
        self, situation: Situation, rollouts: Rollouts, rule: SimpleRule
    ) -> Anticipation | None:
        """Return the anticipation of the situation's preview, working it out if that is a new one."""
        if not situation.preview:
            self._anticipation = None
        elif not (self._anticipation and self._anticipation.preview is situation.preview):
            self._anticipation = Anticipation(self._model, situation, rollouts, rule)
        return self._anticipation

    def _is_predictable(self, situation: Situation) -> bool:
        """Return whether the linearised model can be trusted about later readings.

        It cannot if the position is so uncertain that a range's or a bearing's Jacobian changes
        much within one standard deviation.
        """
        available = situation.problem_ignoring_power.rules.available[0]
        sensors = list(itertools.compress(self._model.sensors.values(), available))
        return is_nearly_linear(self._model, sensors, situation.mean, situation.covariance)


def _search_deadline(situation: Situation, started: float) -> float | None:
    """Return when the search must end, for a decision whose step 1 began at `started`.

    Step 3 is left as much time as step 1 has taken, but the search gets at least half of the budget.
    """
    if situation.deadline is None:
        return None
    now = time.monotonic()
    return max(situation.deadline - (now - started), now + (situation.deadline - started) / 2)


def _first(plan: Ints) -> list[int]:
    """Return the sensors in a plan's first slot, in order of index."""
    return sorted(s for s in plan[0].tolist() if s >= 0)
