"""The scheduler's books: the belief, the grants issued, and the problem that they leave."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from sensor_scheduler.arrays import LARGEST
from sensor_scheduler.errors import LimitError
from sensor_scheduler.model.linearise import Lineariser
from sensor_scheduler.model.planner_settings import PlannerSettings
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.belief import UNHEARD, Belief
from sensor_scheduler.runtime.estimation.biases import planner_model
from sensor_scheduler.runtime.grants import Names
from sensor_scheduler.runtime.scheduling.constraints import can_hold, feasible_version
from sensor_scheduler.runtime.scheduling.goals import Goals
from sensor_scheduler.runtime.scheduling.health import Health
from sensor_scheduler.runtime.scheduling.policies import greedy_choice
from sensor_scheduler.runtime.scheduling.policy import Situation
from sensor_scheduler.runtime.scheduling.validation import checked_policy, slots_ahead
from sensor_scheduler.runtime.scheduling.waking import Waker, may_stay_awake
from sensor_scheduler.runtime.slots import Slots
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.riccati import require_bounded
from sensor_scheduler.solver.rules import NEVER


class Scheduler:
    """Per slot: `situation`, then `decide` (on any thread), then `commit`."""

    def __init__(self, model: Model) -> None:
        self.model, self._slots = model, Slots(model)
        self._names = list(model.sensors)
        self._index = {name: i for i, name in enumerate(self._names)}
        self._always_on = [i for i, s in enumerate(model.sensors.values()) if s.always_on]
        self._scheduled = [self._index[name] for name in model.scheduled]
        self._memory = 2 * self._slots.lead + self._slots.spanning(model.late_window, 4)
        self.eased = 0
        self.goals = Goals(model)
        self.configure(model.planner)
        self.reset()

    def configure(self, settings: PlannerSettings) -> None:
        """Switch to a new policy, which has yet to `prepare`. An error leaves everything as it was."""
        model = replace(self.model, planner=settings).priced()
        policy = checked_policy(model)
        planned = planner_model(model)
        lineariser = Lineariser(planned, slots_ahead(policy))
        self.model, self.policy, self._lineariser = model, policy, lineariser
        self._planned = planned
        self.goals.aim_at(model)

    def reset(self) -> None:
        """Forget the past, because the clock jumped."""
        self.grants: dict[int, Names] = {}
        self.health, self.goals = Health(self.model, self._slots), Goals(self.model)
        self.awake: Names = ()  # Sensors to keep powered between their slots.
        self._paid_awake: deque[Names] = deque([()] * (self._slots.lead + 1), self._slots.lead + 1)
        self._wakers = {
            i: Waker(sensor, self._slots)
            for i, sensor in enumerate(self.model.sensors.values())
            if may_stay_awake(self.model, sensor)
        }
        self.belief_slot: int | None = None
        self._start: int | None = None
        self._last = np.full(len(self._names), -(2**62), dtype=np.int64)
        self._served = self._last.copy()  # without the grants that only woke a cold sensor
        self._slot, self._mean, self._P = 0, self._planned.x0, self._planned.P0

    def begin(self, slot: int) -> None:
        """Name the slot in which x0 and P0 hold. Otherwise it is the first one decided."""
        self._start = self._slot = slot

    def observe(self, belief: Belief) -> None:
        """Plan from this belief on, unless it belongs to another time."""
        newest = max(self.grants, default=self._slot)
        if self._start is None or not newest - self._memory <= belief.slot <= newest + 1:
            return
        self._slot, (self._mean, self._P) = belief.slot, belief.resized(len(self._mean))
        if belief.slot != self.belief_slot:
            self.goals.observe(belief.variance)
        self.belief_slot = belief.slot
        self._lineariser.set_process_noise(belief.process)
        self.health.observe(belief, [i for i, waker in self._wakers.items() if waker.suspect])
        for i, waker in self._wakers.items():
            acquiring = belief.acquiring.get(i, UNHEARD)
            waker.observe(belief.heard[i], acquiring, i in self.health.benched)
        for i, R in enumerate(belief.noise):
            self._lineariser.set_noise(i, R)

    def situation(self, slot: int, deadline: float | None = None) -> Situation:
        """The problem at a slot. Without fresh beliefs, the last one is rolled on and on."""
        if self._start is None:
            self.begin(slot)
        # An accuracy is read for just in time, so it cannot wait for a dead sensor to be benched.
        doubts = self.health.doubts(slot) if self.model.planner.goal.accuracy else {}
        with np.errstate(all="ignore"):
            self._roll(slot, {*self.health.benched, *doubts})
            healthy = self._lineariser.at(
                self._mean, self._P, slot, asleep=False, silent=self.health.silent
            )
        self.goals.purse.turn_to(slot)
        if dear := self.goals.unaffordable():
            healthy.rules.available[0, dear] = False
        if out_of_step := self.health.out_of_step(slot):
            healthy.rules.available[0, out_of_step] = False
            healthy.rules.may_idle[0] |= not healthy.rules.available[0, self._scheduled].any()
        n = len(self.model.states)
        variance = float(np.vdot(self.model.state_weights, self._P[:n, :n]))
        problem = self.goals.applied(self._as_it_stands(healthy, slot, doubts), variance)
        rules, rotation, eased = feasible_version(problem.rules)
        self.eased += eased
        return Situation(
            slot,
            self._mean[:n],
            self._P[:n, :n],
            problem.with_parts(rules=rules),
            deadline,
            rotation=rotation,
            offered=healthy.rules.available,
        )

    def commit(self, situation: Situation, choice: Sequence[str] | None) -> Names:
        """Grant the slot to the choice, or else greedily, and to a probe if one is due."""
        slot = situation.slot
        if choice is None:
            try:
                choice = greedy_choice(situation.problem)
            except LimitError:
                choice = situation.allowed[:1]
        if self.health.benched and self.policy.constrained:
            choice = self._with_probe(situation, choice)
        purse = self.goals.purse
        names = self.grants[slot] = purse.buy(choice, free=not self.policy.constrained)
        for i in (self._index[name] for name in names):
            self._last[i] = slot
            if i not in self._wakers or self._wakers[i].granted(slot):
                self._served[i] = slot
                self.health.granted(i, slot)
        now = slot - self._slots.lead
        for i, waker in self._wakers.items():
            name = self._names[i]
            soon = range(now, now + self.model.sensors[name].warmup + 1)
            waker.advance(now, any(name in self.grants.get(ahead, ()) for ahead in soon))
        self.awake = purse.keep_awake(self._names[i] for i, w in self._wakers.items() if w.awake)
        self._paid_awake.append(self.awake)
        if purse.limited:  # Then it must wait for the slot that it was paid in.
            self.awake = self._paid_awake[0]
        self.goals.note_slot()
        while (oldest := next(iter(self.grants))) < slot - self._memory:
            del self.grants[oldest]
        return names

    @property
    def benched(self) -> list[str]:
        return [self._names[i] for i in sorted(self.health.benched)]

    def _roll(self, slot: int, unreliable: set[int]) -> None:
        reading = [i for i in self._always_on if i not in self.health.silent]
        for past in range(self._slot, slot):
            granted = [self._index[name] for name in self.grants.get(past, ())]
            granted = [i for i in granted if i not in unreliable]
            self._mean, self._P = self._lineariser.roll(self._mean, self._P, reading + granted)
        self._slot = slot
        if not np.abs(self._mean).max() < LARGEST:
            self._mean = self._planned.x0
        try:
            require_bounded(self._P, self._planned.states, "in the scheduler")
        except LimitError:  # The filter reports it. Planning must go on, or it never recovers.
            self._P = self._planned.P0

    def _as_it_stands(self, problem: Problem, slot: int, doubts: dict[int, float]) -> Problem:
        """The problem with the sensors' past, and without those that have failed or are cold."""
        rules, benched = problem.rules, list(self.health.benched)
        benched += [i for i, waker in self._wakers.items() if waker.warming(slot)]
        assert self._start is not None
        due = np.maximum(self._served, self._start - 1) + rules.max_gap - slot
        last = np.maximum(self._last - slot, NEVER)
        rules = rules._replace(last=last, first_due=due, due_before=-NEVER)
        if benched:
            available = rules.available.copy()
            available[:, benched + self._always_on] = False
            rules = rules._replace(
                available=available,
                may_idle=rules.may_idle | ~available.any(axis=1),
                gapped=rules.gapped[~np.isin(rules.gapped, benched)],
            )
        terms, learnt = problem.terms, self.health.deliveries
        if learnt or doubts:
            delivery = terms.delivery.copy()
            delivery[list(learnt)] = [one.chance(slot) for one in learnt.values()]
            delivery[list(doubts)] *= [1 - doubt for doubt in doubts.values()]
            terms = terms._replace(delivery=delivery)
        return problem.with_parts(terms, rules)

    def _with_probe(self, situation: Situation, choice: Sequence[str]) -> Sequence[str]:
        """A probe if one is due, and as much of the choice as fits beside it."""
        due = self.health.due_for_probe(situation.slot)
        if not due or situation.offered is None:
            return choice
        # The situation rules a benched sensor out, so ask whether it would be available otherwise.
        rules = situation.problem.rules._replace(available=situation.offered)
        problem = situation.problem.with_parts(rules=rules)
        for i, kept in itertools.product(due, range(len(choice), -1, -1)):
            names = [self._names[i], *choice[:kept]]
            if self._names[i] not in choice and can_hold(problem, names):
                self.health.probed(i, situation.slot)
                return names
        return choice
