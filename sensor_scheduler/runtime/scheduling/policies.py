"""The built-in policies."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sensor_scheduler.model.linearise import build_problem
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.scheduling.constraints import DEAD_ENDS, can_hold
from sensor_scheduler.runtime.scheduling.policy import Policy, Situation
from sensor_scheduler.solver import baselines
from sensor_scheduler.solver.problem import Problem

_WIDTH = 2000
_FORESIGHT = 30  # Slots over which greedy avoids dead ends of the constraints.
_SPREAD = 0.1  # Of a step's cost.


class Receding(Policy):
    """The anytime search over the horizon, of which the first slot is granted."""

    def prepare(self) -> None:
        # Imported here, so that a node is granting slots while Numba loads.
        from sensor_scheduler.solver import anytime, search, terminal

        search.load_kernels()
        self._anytime = anytime.Anytime(_WIDTH, dead_ends=DEAD_ENDS)
        self._terminal = terminal.TerminalCost(len(self.model.states))
        self._plan: tuple[int, list[int]] = 0, []
        self._drifting = np.flatnonzero(
            [bool(s.drift) and not s.always_on for s in self.model.sensors.values()]
        )

    def decide(self, situation: Situation) -> Sequence[str]:
        settings, problem = self.model.planner, situation.problem
        slot, actions = self._plan
        best = self._anytime.plan(
            self._terminal.applied(self._spread(problem)),
            settings.epsilon,
            settings.absolute,
            warm=actions[situation.slot - slot :] if situation.slot > slot else [],
            rotation=situation.rotation,
            deadline=situation.deadline,
            work=int(settings.work) if situation.deadline is None else None,
        )
        self._plan, self.epsilon = (situation.slot, best.actions), best.tried
        if settings.terminal_cost and settings.step_weights is None:
            self._terminal.learn(problem, best.actions)
        return problem.names_of(best.actions[0])

    def _spread(self, problem: Problem) -> Problem:
        """Among drifting sensors, make those that were just read a little dearer than the rest.

        Reading one again soon pays only if its drift is exactly as modelled, which it never is. So
        of plans that are nearly equal, the one that spreads its readings is the safer.
        """
        terms, rules, drifting = problem.terms, problem.rules, self._drifting
        if len(drifting) < 2:
            return problem
        recency = np.maximum(1 + (rules.last[drifting] + 1) / len(drifting), 0.0)
        dearer = np.zeros(len(rules.last) + 1)  # The last entry is for the padding of an action.
        dearer[drifting] = recency - recency.mean()
        extra = dearer[rules.members].sum(axis=1) * (
            _SPREAD * terms.q.mean() * (terms.W * terms.P0).sum()
        )
        return problem.with_parts(rules=rules._replace(prices=rules.prices + extra - extra.min()))


class Greedy(Policy):
    """Whatever lowers the cost of the next step most."""

    looks_ahead = False

    def decide(self, situation: Situation) -> Sequence[str]:
        return greedy_choice(situation.problem)


def greedy_choice(problem: Problem) -> Sequence[str]:
    """Needs no compiled code, so it also stands in for a policy that is late."""
    problem = problem.shortened(_FORESIGHT if len(problem.rules.tracked) else 1)
    # A step weight of zero would leave it nothing to go by.
    problem = problem.with_parts(problem.terms._replace(q=np.ones(problem.horizon)))
    return problem.names_of(baselines.greedy(problem, dead_ends=DEAD_ENDS)[0])


class RoundRobin(Policy):
    """Whoever has waited longest."""

    looks_ahead = False

    def decide(self, situation: Situation) -> Sequence[str]:
        problem = situation.problem
        rotation = situation.rotation or baselines.round_robin(problem, dead_ends=DEAD_ENDS)
        return problem.names_of(rotation[0])


class Random(Policy):
    """Any choice that the constraints admit, from `planner.seed`."""

    looks_ahead = False

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._rng = np.random.default_rng(model.planner.seed)

    def decide(self, situation: Situation) -> Sequence[str]:
        problem = situation.problem
        return problem.names_of(baselines.at_random(problem, self._rng, dead_ends=DEAD_ENDS)[0])


class Periodic(Policy):
    """The steady cycle, found once. Where a fault rules its choice out, greedy decides."""

    looks_ahead = False

    def prepare(self) -> None:
        from sensor_scheduler.solver.periodic import find_cycle

        self._cycle = find_cycle(build_problem(self.model)).schedule

    def decide(self, situation: Situation) -> Sequence[str] | None:
        names = self._cycle[situation.slot % len(self._cycle)]
        return names if can_hold(situation.problem, names) else None


class All(Policy):
    """Every sensor in every slot: the yardstick for what scheduling gives up."""

    looks_ahead = False
    constrained = False

    def decide(self, situation: Situation) -> Sequence[str]:
        return self.model.scheduled
