"""The policy that plans ahead."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

from sensor_scheduler.runtime.estimation.biases import planner_model
from sensor_scheduler.runtime.scheduling.constraints import DEAD_ENDS
from sensor_scheduler.runtime.scheduling.policy import Policy, Situation

if TYPE_CHECKING:
    from sensor_scheduler.solver.anytime import Anytime
    from sensor_scheduler.solver.sequential import Sequential

_WIDTH = 2000


class Receding(Policy):
    """The anytime search over the horizon, of which the first slot is granted."""

    def prepare(self) -> None:
        # Imported here, so that a node is granting slots while Numba loads.
        from sensor_scheduler.solver import planners, search, terminal

        search.load_kernels()
        self._planner_for = planners.planner_for
        self._planner: Anytime | Sequential | None = None
        self._terminal = terminal.TerminalCost(
            len(planner_model(self.model).states), slow=bool(self.model.planner.goal)
        )
        self._plan: tuple[int, list[int]] = 0, []

    def decide(self, situation: Situation) -> Sequence[str]:
        settings, problem = self.model.planner, situation.problem
        slot, actions = self._plan
        self._planner = self._planner or self._planner_for(problem, _WIDTH, dead_ends=DEAD_ENDS)
        best = self._planner.plan(
            self._terminal.applied(problem),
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
