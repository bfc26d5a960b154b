"""The policy that plans ahead."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from sensor_scheduler.runtime.scheduling.constraints import DEAD_ENDS
from sensor_scheduler.runtime.scheduling.policy import Policy, Situation
from sensor_scheduler.solver.problem import Problem

if TYPE_CHECKING:
    from sensor_scheduler.solver.anytime import Anytime
    from sensor_scheduler.solver.sequential import Sequential

_WIDTH = 2000
_SPREAD = 0.1  # Of a step's cost.


class Receding(Policy):
    """The anytime search over the horizon, of which the first slot is granted."""

    def prepare(self) -> None:
        # Imported here, so that a node is granting slots while Numba loads.
        from sensor_scheduler.solver import planners, search, terminal

        search.load_kernels()
        self._planner_for = planners.planner_for
        self._planner: Anytime | Sequential | None = None
        self._terminal = terminal.TerminalCost(len(self.model.states))
        self._plan: tuple[int, list[int]] = 0, []
        self._drifting = np.flatnonzero(
            [bool(s.drift) and not s.always_on for s in self.model.sensors.values()]
        )

    def decide(self, situation: Situation) -> Sequence[str]:
        settings, problem = self.model.planner, situation.problem
        slot, actions = self._plan
        self._planner = self._planner or self._planner_for(problem, _WIDTH, dead_ends=DEAD_ENDS)
        best = self._planner.plan(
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
