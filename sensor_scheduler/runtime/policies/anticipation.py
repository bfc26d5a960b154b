"""What the planner concludes from a preview: lead-ins, the coming readings, and misses to warn of."""

from __future__ import annotations

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.policies.policy import Anticipated, ComingReading, Situation
from sensor_scheduler.runtime.preview.preview import Preview
from sensor_scheduler.solver.lead_ins import lead_ins
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.rollouts import BasePolicy, Rollouts, most_slots
from sensor_scheduler.solver.simple_rule import SimpleRule

# A miss gets a warning from this many times the goal. A smaller one is within a preview's error.
_CLEAR_MISS = 1.05


class Anticipation:
    """The planner's conclusions from one preview, which are used until the next one comes.

    A threshold only reacts, so it would enter a strict or a blind zone with too large an error. It
    therefore gets a *lead-in* before such a zone: slots in which it reads whatever it can. Where no
    lead-in keeps a limit, that is raised to the least possible error, and `anticipated` warns of it.

    `by_gain` says that a lead-in needs the best sensor outright, not the best for its cost.
    """

    def __init__(
        self, model: Model, situation: Situation, rollouts: Rollouts, rule: SimpleRule
    ) -> None:
        assert situation.preview
        self.preview: Preview = situation.preview
        self._model, self._slot, self._slots = model, situation.slot, most_slots(situation.problem)
        problem = self._with_preview(situation)
        rollouts.start_from(situation.problem, problem)
        # Per slot: whether it is in a lead-in, and the factor by which its limit was raised.
        self._in_lead_in, self._relaxation = np.zeros(1, dtype=bool), np.ones(1)
        base, attainable, self.by_gain = BasePolicy(rule), True, False
        if model.planner.goal.accuracy:
            limits = rule.level / _padded(problem.terms.strictness, problem.horizon)
            levels, kept, attainable, self.by_gain = lead_ins(rollouts, base, limits)
            self._in_lead_in, self._relaxation = levels == 0, kept / limits
            base = BasePolicy(rule, levels=levels, by_gain=self.by_gain)
        sensors = rollouts.trace(base, problem.horizon).sensors
        states = self.preview.states[self._slot - self.preview.slot :]
        coming = [
            ComingReading(self._slot + k, problem.names[sensors[k, j]], states[k])
            for k, j in np.argwhere(sensors >= 0).tolist()
        ]
        warning = "" if attainable else self._warning_of_miss(situation, rollouts, states)
        self.anticipated = Anticipated(coming, warning)

    def leads_in(self, slot: int) -> bool:
        """Return whether this slot is in a lead-in, so that it should read whatever it can."""
        return bool(self._in_lead_in.take(slot - self._slot, mode="clip"))

    def lengthened(self, situation: Situation, rule: SimpleRule) -> tuple[Problem, Floats]:
        """Return the problem over the rest of the preview, and the rule's level in each of its slots."""
        problem, age = self._with_preview(situation), situation.slot - self._slot
        in_lead_in = _padded(self._in_lead_in, problem.horizon, age)
        relaxation = _padded(self._relaxation, problem.horizon, age)
        strictness = _padded(problem.terms.strictness, problem.horizon)
        terms = problem.terms._replace(strictness=strictness / relaxation)
        return problem.with_parts(terms), np.where(in_lead_in, 0.0, rule.level / strictness)

    def _with_preview(self, situation: Situation, *, exact: bool = False) -> Problem:
        """Return the situation's problem, lengthened with the preview to the length of a rollout."""
        problem = situation.problem_ignoring_power
        return self.preview.continuing(problem, situation.slot, self._slots, exact=exact)

    def _warning_of_miss(self, situation: Situation, rollouts: Rollouts, states: Floats) -> str:
        """Return a warning of the next place where even a reading in every slot misses the goal.

        It is empty if there is no such place.
        """
        problem = self._with_preview(situation, exact=True)
        accuracy = self._model.planner.goal.accuracy
        assert accuracy
        rollouts.start_from(situation.problem, problem)
        every_slot = BasePolicy(SimpleRule(), by_gain=True)
        errors = np.sqrt(rollouts.trace(every_slot, problem.horizon).errors)
        goals = accuracy / np.sqrt(_padded(problem.terms.strictness, problem.horizon))
        missed = errors > _CLEAR_MISS * goals
        onsets = np.flatnonzero(missed[1:] & ~missed[:-1]) + 1
        if not len(onsets):
            return ""
        first = int(onsets[0])
        peak = errors[first : first + int(np.append(missed[first:], False).argmin())].max()
        zones = [z.name for z in self._model.zones if z.contains(states[first][None])[0]]
        x, y = (states[first, self._model.states.index(name)] for name in "xy")
        where = f"in the zone {zones[0]}" if zones else f"near [{round(x)}, {round(y)}]"
        return (
            f"The accuracy goal of {goals[first]:.3g} will be missed {where}, about "
            f"{first * self._model.tick:.0f} s ahead: even with a reading in every slot, the error "
            f"reaches {peak:.2g}"
        )


def _padded(values: np.ndarray, slots: int, first: int = 0) -> np.ndarray:
    """Return so many values from the index `first` on, repeating the last one beyond the end."""
    return values.take(np.arange(first, first + slots), mode="clip")
