"""The closed loop of the scheduler: from the belief and the grants so far to the next grant."""

from __future__ import annotations

import itertools
from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from sensor_scheduler.errors import LimitError
from sensor_scheduler.model.planner_settings import PlannerSettings
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.belief import UNHEARD, Belief
from sensor_scheduler.runtime.grants import GrantWindow, Names, as_said
from sensor_scheduler.runtime.health.sensor_health import SensorHealth
from sensor_scheduler.runtime.health.warm_up import WarmUp, may_stay_awake
from sensor_scheduler.runtime.policies.basic import greedy_choice
from sensor_scheduler.runtime.policies.constraints import can_hold, feasible_version
from sensor_scheduler.runtime.policies.policy import Situation
from sensor_scheduler.runtime.preview.tracker import PathTracker
from sensor_scheduler.runtime.scheduling.forecast import Forecast
from sensor_scheduler.runtime.scheduling.goals import Goals
from sensor_scheduler.runtime.scheduling.grant_history import GrantHistory
from sensor_scheduler.runtime.scheduling.requests import Requests, with_wanted
from sensor_scheduler.runtime.scheduling.validation import checked_policy, slots_ahead
from sensor_scheduler.runtime.slots import Slots
from sensor_scheduler.solver.problem import Problem
from sensor_scheduler.solver.rules import NEVER


class Scheduler:
    """Per slot: `situation`, then `decide` (on any thread), then `commit`.

    A slot is to be committed `lead` slots before it begins, so that its sensors can warm up.
    """

    def __init__(self, model: Model) -> None:
        self.model, self._slots = model.priced(), Slots(model)
        self._names = list(model.sensors)
        self.eased = 0
        self.still_on: Collection[str] = ()  # The sensors whose drivers do not switch off.
        self.policy = checked_policy(self.model)
        self._forecast = Forecast(self.model, slots_ahead(self.policy))
        self.reset()

    def configure(self, settings: PlannerSettings) -> None:
        """Switch to a new policy, which has yet to `prepare`. An error leaves everything as it was."""
        model = replace(self.model, planner=settings).priced()
        policy = checked_policy(model)
        self._forecast.use(model, slots_ahead(policy))
        self.model, self.policy = model, policy
        self.goals.aim_at(model)
        self._adopt_warm_ups()

    def reset(self) -> None:
        """Forget the past, because the clock jumped."""
        model = self.model
        self.health, self.goals = SensorHealth(model, self._slots), Goals(model)
        self._grant_history, self.requests = GrantHistory(model), Requests(model.tick)
        if self.tracker:
            self.tracker.reset()
        self._warm_ups = {
            i: WarmUp(sensor, self._slots)
            for i, sensor in enumerate(model.sensors.values())
            if may_stay_awake(model, sensor)
        }
        self.belief_slot: int | None = None
        self._start: int | None = None
        self._forecast.restart(0)
        self._adopt_warm_ups()

    @property
    def tracker(self) -> PathTracker | None:
        """It takes the robot's paths, if the model has `planner.path`."""
        return self._forecast.tracker

    @property
    def grants(self) -> dict[int, Names]:
        return self._grant_history.grants

    def awake(self, slot: int) -> Names:
        """The sensors to keep powered in a slot, beyond what their grants and `warmup` ask for."""
        return self._grant_history.awake(slot)

    def grant_window(self, source: str, slots: range) -> GrantWindow:
        """What to tell the gates of these slots, of which the first is the next to begin."""
        model, constrained = self.model, self.policy.constrained
        holders = [as_said(model, self.grants.get(slot, ()), constrained) for slot in slots]
        return GrantWindow(
            source, slots.start, holders, self.awake(slots.start), model.planner.goal
        )

    @property
    def quarantined(self) -> list[str]:
        """The sensors in quarantine."""
        return [self._names[i] for i in sorted(self.health.quarantined)]

    @property
    def warm_up_problems(self) -> list[str]:
        return [text for warm_up in self._warm_ups.values() if (text := warm_up.problem)]

    def begin(self, slot: int) -> None:
        """Name the slot in which x0 and P0 hold. Otherwise it is the first one decided."""
        self._start = slot
        self._forecast.restart(slot)

    def observe(self, belief: Belief) -> None:
        """Plan from this belief on, unless it belongs to another time."""
        if self._start is None:
            return
        newest = next(reversed(self.grants), self._start)
        if not newest - self._memory <= belief.slot <= newest + 1:
            return
        self.health.observe(belief)
        if belief.slot != self.belief_slot:
            self.goals.observe(belief, outage=self.health.is_failing(belief.slot))
        self.belief_slot = belief.slot
        self._forecast.observe(belief)
        for i, warm_up in self._warm_ups.items():
            acquiring, down = belief.acquiring.get(i, UNHEARD), i in self.health.quarantined
            warm_up.observe(newest, belief.heard[i], acquiring, self.goals.bucket, down=down)

    def situation(self, slot: int, deadline: float | None = None) -> Situation:
        """The problem at a slot. Without fresh beliefs, the last one is rolled on and on."""
        if self._start is None:
            self.begin(slot)
        self._adopt_warm_ups()
        healthy = self._forecast.problem(slot, self.grants, self.health, self.goals.level)
        if not self.policy.looks_ahead:
            healthy = self._forecast.here(healthy)
        for i in self._maybe_blind & self._warm_ups.keys():
            self._warm_ups[i].interrupt()
        self.goals.bucket.turn_to(slot)
        available, may_idle = healthy.rules.available, healthy.rules.may_idle
        saving = [i for i, one in self._warm_ups.items() if one.is_saving(slot, self.goals.bucket)]
        if skipped := self.health.to_skip(slot) + saving:
            available[0, skipped] = False
            may_idle[0] |= not np.delete(available[0], healthy.terms.always_on).any()
        n = len(self.model.states)
        mean, P = self._forecast.mean[:n], self._forecast.covariance[:n, :n]
        weight = self.goals.weight(float(np.vdot(self.model.state_weights, P)))
        problem = self.goals.applied(self._with_past(healthy, slot), weight)
        unrationed = problem.rules.available.copy()
        if dear := self.goals.unaffordable():
            available[0, dear] = problem.rules.available[0, dear] = False
        rules, rotation, eased = feasible_version(problem.rules)
        self.eased += eased
        return Situation(
            slot,
            mean,
            P,
            problem.with_parts(rules=rules),
            deadline,
            rotation=rotation,
            offered=available,
            rule=self.goals.rule,
            weight=weight,
            unrationed=unrationed,
            preview=self._forecast.preview(self.health) if self.policy.takes_preview else None,
        )

    def commit(self, situation: Situation, choice: Sequence[str] | None) -> Names:
        """Grant the slot to the choice, or else greedily. Wanted sensors and probes go first."""
        slot, bucket, constrained = situation.slot, self.goals.bucket, self.policy.constrained
        if choice is None:
            try:
                choice = greedy_choice(situation)
            except LimitError:
                choice = situation.allowed[:1]
        zoning = self._forecast.zoning
        wanted = self.requests.wanted(slot) + (zoning.kept_on if zoning else [])
        if constrained and wanted:
            choice = with_wanted(self.model, situation, wanted, choice)
        on_trial = [
            i
            for i, warm_up in self._warm_ups.items()
            if i not in self._maybe_blind and warm_up.in_trial(slot, bucket)
        ]
        if constrained and (on_trial or self.health.quarantined):
            choice = self._with_probe(situation, choice, on_trial)
        bucket.charge_unswitched(self.still_on if constrained else ())  # `all` pays for each slot.
        names = bucket.buy(choice, free=not constrained)
        awake = bucket.keep_awake(self._names[i] for i in on_trial)
        self._record(slot, names, awake)
        self.goals.note_slot(slot, situation.problem, [self._names.index(name) for name in names])
        return names

    @property
    def _maybe_blind(self) -> set[int]:
        """The sensors that may be in a zone that is without them."""
        return self._forecast.zoning.maybe_blind if self._forecast.zoning else set()

    @property
    def _memory(self) -> int:
        """The slots for which grants are kept, and by which a belief may trail them."""
        return 2 * self.lead + self._slots.spanning(self.model.late_window, 4)

    def _adopt_warm_ups(self) -> None:
        """Plan and pay with the warm-ups that were measured, and decide that much further ahead."""
        sensors = self.model.sensors
        measured = {
            self._names[i]: replace(sensors[self._names[i]], warmup=warm_up.slots)
            for i, warm_up in self._warm_ups.items()
            if warm_up.slots != sensors[self._names[i]].warmup
        }
        self._actual = replace(self.model, sensors=sensors | measured) if measured else self.model
        longest = max((sensor.warmup for sensor in measured.values()), default=0)
        self.lead = self._slots.lead + max(longest - self._slots.warmup, 0)
        self.goals.bucket.bill_as(self._actual)

    def _record(self, slot: int, names: Names, awake: Names) -> None:
        grant_history = self._grant_history
        for name in names:
            grant_history.fill_pause(self._actual, name, slot)
        grant_history.record(slot, names, self._memory)
        for name in names:
            if (i := self._names.index(name)) not in self._maybe_blind:
                self.health.granted(i, slot)
            measured, stated = self._actual.sensors[name].warmup, self.model.sensors[name].warmup
            grant_history.keep_awake(name, range(slot - measured, slot - stated))
        for name in awake:
            grant_history.keep_awake(name, range(slot, slot + 1))
        for i, warm_up in self._warm_ups.items():
            name = self._names[i]
            warm_up.note_slot(slot, granted=name in names, awake=name in awake)

    def _with_past(self, problem: Problem, slot: int) -> Problem:
        """The problem with each sensor's last grant and its liveness."""
        rules, terms, last = problem.rules, problem.terms, self._grant_history.last
        assert self._start is not None
        rules = rules._replace(
            last=np.maximum(last - slot, NEVER),
            first_due=np.maximum(last, self._start - 1) + rules.max_gap - slot,
            due_before=-NEVER,
        )
        if self._actual is not self.model:
            warmup = np.array([sensor.warmup for sensor in self._actual.sensors.values()])
            rules = rules._replace(
                warmup=warmup, tracked=np.union1d(rules.tracked, np.flatnonzero(warmup))
            )
        if down := list(self.health.quarantined):
            available = rules.available.copy()
            available[:, [*down, *terms.always_on]] = False
            rules = rules._replace(
                available=available,
                may_idle=rules.may_idle | ~available.any(axis=1),
                gapped=rules.gapped[~np.isin(rules.gapped, down)],
            )
        delivery = self.health.chances(terms.delivery, slot)
        return problem.with_parts(terms._replace(delivery=delivery), rules)

    def _with_probe(
        self, situation: Situation, choice: Sequence[str], on_trial: list[int]
    ) -> Sequence[str]:
        """A probe if one is due, and as much of the choice as fits beside it.

        A sensor on trial is powered anyway, so it also gets any room that the slot has left.
        """
        slot, bucket, sensors = situation.slot, self.goals.bucket, self._actual.sensors
        # The situation rules a quarantined sensor out, so ask whether it is available otherwise.
        assert situation.offered is not None
        rules = situation.problem.rules._replace(available=situation.offered)
        problem = situation.problem.with_parts(rules=rules)
        warm = [i for i in on_trial if self._warm_ups[i].is_warm(slot)]
        due = [i for i in self.health.due_for_probe(slot) if i not in on_trial]
        due += [i for i in warm if self._warm_ups[i].wants_probe(slot)]
        for i, kept in itertools.product(due, range(len(choice), -1, -1)):
            name = self._names[i]
            if name not in choice and can_hold(problem, [name, *choice[:kept]]):
                if i not in on_trial:
                    self.health.probed(i, slot, bucket.slots_to_earn(name))
                choice = [name, *choice[:kept]]
                break
        for name in (self._names[i] for i in warm):
            if sensors[name].reads_for_free and can_hold(problem, [*choice, name]):
                choice = [*choice, name]
        return choice
