"""The simple policies `greedy`, `round_robin`, `random`, `periodic` and `all`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sensor_scheduler.model.linearise import build_problem
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation.biases import planner_model
from sensor_scheduler.runtime.policies.constraints import DEAD_ENDS, can_hold, has_dead_ends
from sensor_scheduler.runtime.policies.policy import Policy, Situation
from sensor_scheduler.solver import baselines

_FORESIGHT = 30  # Slots over which greedy avoids dead ends of the constraints.


class Greedy(Policy):
    """Reads whatever gives the lowest error plus price in the next slot alone."""

    looks_ahead = False

    def decide(self, situation: Situation) -> Sequence[str]:
        """Return the sensors that minimise the cost of this slot alone."""
        return greedy_choice(situation)


def greedy_choice(situation: Situation) -> Sequence[str]:
    """Return the sensors that minimise the cost of the situation's first slot.

    It needs no compiled code, so it also stands in for a policy that is late.
    """
    problem = situation.problem.shortened(
        _FORESIGHT if has_dead_ends(situation.problem.rules) else 1
    )
    # A step weight of zero would leave it nothing to go by.
    problem = problem.with_parts(
        problem.terms._replace(q=np.full(problem.horizon, situation.weight))
    )
    return problem.names_of(baselines.greedy(problem, dead_ends=DEAD_ENDS)[0])


class RoundRobin(Policy):
    """Reads the sensors that have waited longest, within the constraints."""

    looks_ahead = False

    def decide(self, situation: Situation) -> Sequence[str]:
        """Return the first slot of a round robin that keeps the constraints."""
        problem = situation.problem
        round_robin = situation.rotation or baselines.round_robin(problem, dead_ends=DEAD_ENDS)
        return problem.names_of(round_robin[0])


class Random(Policy):
    """Makes a random choice among those that the constraints allow, seeded by `planner.seed`."""

    looks_ahead = False

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._rng = np.random.default_rng(model.planner.seed)

    def decide(self, situation: Situation) -> Sequence[str]:
        """Return the first slot of a random schedule that keeps the constraints."""
        problem = situation.problem
        return problem.names_of(baselines.at_random(problem, self._rng, dead_ends=DEAD_ENDS)[0])


class Periodic(Policy):
    """Plays the model's steady cycle by the clock. Where a fault rules it out, greedy decides.

    The cycle is found once, linearised at x0. It goes by the prices alone, and ignores goals and
    reach.
    """

    looks_ahead = False

    def prepare(self) -> None:
        """Find the steady cycle. The search is imported only here, since that loads Numba."""
        from sensor_scheduler.solver.periodic import find_cycle

        self._cycle = find_cycle(build_problem(planner_model(self.model))).schedule

    def decide(self, situation: Situation) -> Sequence[str] | None:
        """Return the cycle's sensors for this slot, or None if the slot cannot go to them."""
        names = self._cycle[situation.slot % len(self._cycle)]
        return names if can_hold(situation.problem, names) else None


class All(Policy):
    """Reads every sensor in every slot, as a reference for the accuracy that scheduling gives up.

    It ignores the constraints and the power limit.
    """

    looks_ahead = False
    constrained = False

    def decide(self, situation: Situation) -> Sequence[str]:
        """Return every scheduled sensor."""
        return self.model.scheduled
