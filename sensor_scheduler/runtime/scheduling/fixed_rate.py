"""The policy that planning has to beat."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import numpy as np

from sensor_scheduler.errors import ModelError, suggest
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.scheduling.cadence import Cadence
from sensor_scheduler.runtime.scheduling.constraints import DEAD_ENDS, can_hold
from sensor_scheduler.runtime.scheduling.policy import Policy, Situation
from sensor_scheduler.runtime.scheduling.tuning import Timetable, tune
from sensor_scheduler.solver import baselines
from sensor_scheduler.solver.rules import Rules, sensors_of


class FixedRate(Policy):
    """Each sensor at a period of its own, whatever the covariance. `planner.seed` picks the phases.

    The periods are tuned on the model, unless `planner.options.periods` gives them, in slots.
    """

    looks_ahead = False

    def __init__(self, model: Model) -> None:
        super().__init__(model)
        self._given = _given_timetable(model)

    def prepare(self) -> None:
        periods, even = self._given or tune(self.model)
        rates = np.array([1 / periods.get(name, np.inf) for name in self.model.sensors])
        self._cadence = Cadence(rates, self.model.planner.seed, even=even)

    def decide(self, situation: Situation) -> Sequence[str] | None:
        problem, rules = situation.problem, situation.problem.rules
        picked = self._cadence.choose(rules, rules.last, 0)
        held = can_hold(problem, [problem.names[s] for s in picked])
        if not held or _is_dead_end(rules, picked):
            if not situation.rotation:
                return None
            picked = sensors_of(rules, situation.rotation[0])
        self._cadence.served(picked)
        return [problem.names[s] for s in picked]


def _is_dead_end(rules: Rules, picked: list[int]) -> bool:
    """Whether no later slots could keep the constraints, if the first goes to these sensors."""
    bound = len(rules.gapped) or (rules.cooldown.any() and not rules.may_idle.all())
    if not bound or len(rules.available) < 2:
        return False
    last, due = rules.last - 1, rules.first_due - 1
    last[picked], due[picked] = -1, rules.max_gap[picked] - 1
    later = rules._replace(
        available=rules.available[1:], may_idle=rules.may_idle[1:], last=last, first_due=due
    )
    return baselines.rotation(later, DEAD_ENDS // 4) == []


def _given_timetable(model: Model) -> Timetable | None:
    given, where = model.planner.options.get("periods"), f"{model.path}: planner.options.periods"
    if given is None:
        return None
    if not isinstance(given, Mapping):
        raise ModelError(f"{where} must give a number of slots per sensor, as in {{gps: 80}}")
    for name, period in given.items():
        if name not in model.scheduled:
            hint = suggest(str(name), model.scheduled)
            raise ModelError(f"{where} names {name}, which is not a scheduled sensor; {hint}")
        if isinstance(period, bool) or not isinstance(period, (int, float)) or not period >= 1:
            raise ModelError(f"{where}.{name} must be at least 1 slot, not {period!r}")
    if not isinstance(even := model.planner.options.get("even", False), bool):
        raise ModelError(f"{model.path}: planner.options.even must be true or false, not {even!r}")
    return Timetable(dict(given), even)
