"""Rollouts: what a base policy would cost from here on, and the gradient of that cost.

A horizon of ten slots cannot show the benefit of a sensor that is read once a minute. So a plan is
valued by running a simple policy on from its end, on the covariance alone. The gradient of that
run's cost is the search's terminal cost. It is linear and semidefinite, so the pruning stays valid.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import LARGEST, Floats, Ints
from sensor_scheduler.solver import adjoint, riccati
from sensor_scheduler.solver.kernels import rollout
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.rules import sensor_prices
from sensor_scheduler.solver.simple_rule import SimpleRule, highest_price

# A rollout lasts until the base policy has spent as much as this many of the most expensive readings, so
# that it spans that many of their periods.
READINGS = 10
FEWEST_HORIZONS = 3  # Any rollout is at least so many times as long as the horizon.
# A rollout that is longer than that is limited to so many slots and arithmetic operations.
MOST_SLOTS, MOST_WORK = 1000, 2e7
MOST_WORK_OF_SHORTEST = 2e8  # A problem whose shortest rollout takes more gets none.


class BasePolicy(NamedTuple):
    """The base policy of a rollout: the simple rule, or with `values` an index rule.

    An index rule values a reading at trace(values dS), where dS is what the reading takes off the
    covariance. It also reads whenever that value exceeds the price.
    """

    rule: SimpleRule
    values: Floats = np.empty((0, 0))  # the index rule's weight on the covariance, if it is one
    levels: Floats | None = None  # per slot; by default the rule's level over the strictness
    by_gain: bool = False  # whether sensors are ranked by their gain alone, whatever they cost


class Gradient(NamedTuple):
    """The derivatives of a rollout's summed errors, with its schedule held fixed."""

    terminal: Floats  # in the covariance at the end of the horizon
    values: Floats  # in the covariance right after a slot's readings, as a mean over the slots
    worth: float  # the spending that would take one unit off that sum; NaN if it is undefined


class PolicyRun(NamedTuple):
    """The sensors that a base policy chose in each slot, and the errors that resulted."""

    sensors: Ints  # per slot, padded with -1
    errors: Floats  # trace(W S) per slot


def can_roll_out(problem: Problem) -> bool:
    """Return whether the shortest rollout is affordable. From about 100 states it is not."""
    return FEWEST_HORIZONS * problem.horizon * _work_per_slot(problem) <= MOST_WORK_OF_SHORTEST


def most_slots(problem: Problem) -> int:
    """Return the length of the longest rollout for a problem."""
    affordable = int(min(MOST_SLOTS, MOST_WORK / _work_per_slot(problem)))
    return max(affordable, FEWEST_HORIZONS * problem.horizon)


def _work_per_slot(problem: Problem) -> int:
    """Estimate the arithmetic operations in one slot of a rollout."""
    n, rows = len(problem.states), problem.terms.H.shape[1]
    return n * n * (4 * n + rows * (1 + problem.rules.slot_size))


class Rollouts:
    """Runs base policies from the start of a problem, in memory that later problems reuse.

    Beyond the horizon the last slot's linearisation holds, and a sensor is available if it is so in
    any slot. The weight of the slots tapers off over the last two thirds of a rollout, so that no
    schedule gains by where its readings fall at the end.
    """

    def __init__(self, problem: Problem) -> None:
        self._out = rollout.allocate_trajectory(problem.terms, problem.rules, most_slots(problem))
        self._no_plan = self._out.sensors[:0].copy()
        self._taper = np.ones(1)
        self.start_from(problem)

    def start_from(self, problem: Problem, preview: Problem | None = None) -> None:
        """Make later rollouts start from this problem, which has the shape of the first.

        A `preview` is the same problem over more slots, and rollouts then have its length. They pay
        no penalty beyond the horizon, since `lead_ins` sees to the limits there later.
        """
        self._horizon, self._has_preview = problem.horizon, preview is not None
        problem = preview or problem
        rules = problem.rules
        available = np.vstack([rules.available, rules.available.any(axis=0)])
        self._problem, self._rules = problem, rules._replace(available=available)
        self._costs = sensor_prices(rules)[:-1]

    @property
    def costs_differ(self) -> bool:
        """Whether the scheduled sensors differ in the price of a reading."""
        return len(set(np.delete(self._costs, self._problem.terms.always_on).tolist())) > 1

    def first_slot(self, base: BasePolicy) -> Ints:
        """Return a base policy's sensors for the first slot, as a plan of one padded row."""
        self._run(base, self._no_plan, 1, 0.0)
        return self._out.sensors[:1].copy()

    def survey(self, base: BasePolicy) -> None:
        """Roll out a base policy in full. That sets the length of the rollouts that follow."""
        if self._has_preview:
            slots = self._run(base, self._no_plan, self._problem.horizon, 0.0)
        else:
            enough = READINGS * highest_price(self._rules)
            slots = self._run(base, self._no_plan, FEWEST_HORIZONS * self._horizon, enough)
        self._taper = np.minimum(np.arange(slots, 0, -1) / (slots * 2 / 3), 1.0)

    def trace(self, base: BasePolicy, slots: int) -> PolicyRun:
        """Run a base policy for so many slots, and return its choices and errors."""
        slots, out = self._run(base, self._no_plan, slots, 0.0), self._out
        return PolicyRun(out.sensors[:slots].copy(), out.errors[:slots].copy())

    def cost(self, weight: float, base: BasePolicy, plan: Ints | None = None) -> float:
        """Return the cost of following a `plan` and then the base policy, for the surveyed length.

        It is the sum of the prices, the errors times `weight`, and the penalties.
        """
        plan, slots = self._no_plan if plan is None else plan, len(self._taper)
        self._run(base, plan, slots, 0.0)
        return self.last_cost(weight)

    def last_cost(self, weight: float) -> float:
        """Return the cost, as `cost` defines it, of the rollout that was made last."""
        slots = len(self._taper)
        errors, spent = self._out.errors[:slots], self._out.spent[:slots]
        penalties = riccati.penalty(self._problem.terms, np.arange(slots), errors)
        if self._has_preview:
            penalties[self._horizon :] = 0.0
        cost = float(self._taper @ (spent + weight * errors + penalties))
        return cost if math.isfinite(cost) else math.inf

    def gradient(self) -> Gradient:
        """Return the gradient of the rollout that `survey` has just made.

        Under a limit, a slot's error counts only if a reading follows it, weighted by that price.

        Spending faster by some share is the same as slowing the covariance's growth by that share.
        So the spending s takes `s dJ/ds = sum of trace(L_k growth_k)` off the summed errors J,
        where L_k is the gradient in slot k. That gives `worth`, which is ds/dJ.
        """
        terms, slots, taper = self._problem.terms, len(self._taper), self._taper
        spent = self._out.spent[:slots]
        q = taper
        if terms.limit < math.inf:
            q = taper * np.append(spent[1:], 0.0) * self._strictness()
        later, growth = self._adjoint(q), self._out.growth[: slots - 1]
        own = q[:-1] @ (growth.reshape(slots - 1, -1) @ terms.W.ravel())
        gained, paid = float(np.vdot(later[:-1], growth) + own / 2), float(taper @ spent)
        early = slots // 2
        values = riccati.measured_weight(terms, slots, later[:early].mean(axis=0), q[:early].mean())
        if not gained > 0 and terms.limit == math.inf:
            # The formula fails where the motion rotates the errors within a slot. Take them to be
            # inversely proportional to the spending instead.
            gained = float(taper @ self._out.errors[:slots])
        worth = paid / gained if paid > 0 and 0 < gained < math.inf else math.nan
        return Gradient(later[self._horizon - 1], values, worth)

    def penalty_gradient(self) -> Floats | float:
        """Return the gradient of the surveyed rollout's penalties, at the end of the horizon."""
        terms, strictness = self._problem.terms, self._strictness()
        missed = strictness * self._out.errors[: len(self._taper)] > terms.limit
        if self._has_preview or not missed[self._horizon :].any():
            return 0.0
        q = terms.penalty * strictness * missed * self._taper
        gradient: Floats = self._adjoint(q)[self._horizon - 1]
        return gradient

    def _strictness(self) -> Floats:
        """Return the strictness of the error limit in each slot of the surveyed rollout."""
        return self._problem.terms.strictness.take(np.arange(len(self._taper)), mode="clip")

    def _run(self, base: BasePolicy, plan: Ints, fewest: int, enough: float) -> int:
        """Roll out until `fewest` slots have passed and `enough` is spent, and count the slots."""
        terms = self._problem.terms
        levels = base.rule.level / terms.strictness if base.levels is None else base.levels
        policy = rollout.PolicyParameters(base.rule, self._costs, base.values, levels, base.by_gain)
        return rollout.roll_out(terms, self._rules, policy, plan, fewest, enough, self._out)

    def _adjoint(self, q: Floats) -> Floats:
        """Return, per slot, the gradient of the later errors times q; zeros if it overflows."""
        later = adjoint.compiled(self._problem.terms._replace(q=q), self._out.sensors[: len(q)])
        bounded = np.abs(later[:: self._horizon]).max() < LARGEST**0.5
        return later if bounded else np.zeros_like(later)
