"""The planner's tree search over the horizon, warm-started from one decision to the next."""

from __future__ import annotations

from sensor_scheduler.arrays import Ints
from sensor_scheduler.model.planner_settings import PlannerSettings
from sensor_scheduler.runtime.policies.constraints import DEAD_ENDS
from sensor_scheduler.runtime.policies.policy import Situation
from sensor_scheduler.solver import planners
from sensor_scheduler.solver.anytime import Planner
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.rules import with_actions

_WIDTH = 2000  # The most branches of the search.


class HorizonSearch:
    """Runs the anytime search, beginning each time with what is left of its last plan."""

    def __init__(self, settings: PlannerSettings) -> None:
        self._settings = settings
        self._planner: Planner | None = None
        self._actions: list[int] = []  # The last plan.
        self.slot = 0  # The first slot of that plan.
        self.epsilon: float | None = None  # The epsilon that the last search reached.

    def plan(self, situation: Situation, problem: Problem, deadline: float | None) -> Ints:
        """Search a problem at the situation's slot, and return each slot's sensors padded with -1.

        Without a deadline the search is limited by `planner.work`, so that a replay repeats exactly.
        """
        settings, age = self._settings, situation.slot - self.slot
        self._planner = self._planner or planners.planner_for(problem, _WIDTH, dead_ends=DEAD_ENDS)
        best = self._planner.plan(
            problem,
            settings.epsilon,
            settings.absolute,
            warm=self._actions[age:] if age > 0 else [],
            round_robin=situation.rotation,
            deadline=deadline,
            work=int(settings.work) if deadline is None else None,
        )
        self.slot, self._actions, self.epsilon = situation.slot, best.actions, best.tried
        return with_actions(problem.rules, best.actions).members
