"""The closed loop of the scheduler: from the belief and the grants so far to the next grant."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from sensor_scheduler.errors import LimitError
from sensor_scheduler.model.planner_settings import PlannerSettings
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.belief import Belief
from sensor_scheduler.runtime.grants import GrantWindow, Names, holders_for_gate
from sensor_scheduler.runtime.health.sensor_health import SensorHealth
from sensor_scheduler.runtime.health.warm_ups import WarmUps
from sensor_scheduler.runtime.policies.basic import greedy_choice
from sensor_scheduler.runtime.policies.constraints import feasible_version
from sensor_scheduler.runtime.policies.policy import Situation
from sensor_scheduler.runtime.preview.tracker import PathTracker
from sensor_scheduler.runtime.scheduling.forecast import Forecast
from sensor_scheduler.runtime.scheduling.goals import Goals
from sensor_scheduler.runtime.scheduling.grant_history import GrantHistory
from sensor_scheduler.runtime.scheduling.priority_grants import Requests, with_probe, with_wanted
from sensor_scheduler.runtime.scheduling.validation import checked_policy, slots_ahead
from sensor_scheduler.runtime.slots import Slots
from sensor_scheduler.solver.problem import Problem


class Scheduler:
    """Turns the filter's beliefs and a policy's choices into grants, one slot after another.

    Pass each belief to `observe`. Then, for each slot:

        situation = scheduler.situation(slot)
        choice = decide(scheduler.policy, situation)  # On any thread.
        holders = scheduler.commit(situation, choice)

    Commit a slot `lead` slots before it begins, so that its sensors can warm up.

    This class only calls its parts in order. `Forecast` predicts the belief at that slot, `Goals`
    keeps the accuracy and the power limit, `SensorHealth` quarantines silent sensors, `WarmUps`
    measures slow starts, and `GrantHistory` remembers the grants.
    """

    def __init__(self, model: Model) -> None:
        self.model, self._slots = model.priced(), Slots(model)
        self.eased = 0  # The number of slots whose constraints had to be eased.
        self.still_on: Collection[str] = ()  # The sensors whose drivers do not switch off.
        self.policy = checked_policy(self.model)
        self._forecast = Forecast(self.model, slots_ahead(self.policy))
        self.reset()

    def configure(self, settings: PlannerSettings) -> None:
        """Switch to new planner settings. An error leaves everything as it was.

        This makes a new `policy`, which has yet to be prepared.
        """
        model = replace(self.model, planner=settings).priced()
        policy = checked_policy(model)
        self._forecast.configure(model, slots_ahead(policy))
        self.model, self.policy = model, policy
        self.goals.configure(model)
        self._warm_ups.update_model(model)

    def reset(self) -> None:
        """Forget the past, because the clock has jumped or another scheduler has taken over."""
        model = self.model
        self.health, self.goals = SensorHealth(model, self._slots), Goals(model)
        self._history, self.requests = GrantHistory(model), Requests(model.tick)
        self._warm_ups = WarmUps(model, self._slots, self.goals.bucket)
        self.belief_slot: int | None = None  # The slot of the newest belief.
        if self.tracker:
            self.tracker.reset()
        self._forecast.restart(0)

    @property
    def lead(self) -> int:
        """How many slots ahead to decide. It grows if a sensor's measured warm-up is longer."""
        return self._warm_ups.lead

    @property
    def tracker(self) -> PathTracker | None:
        """The tracker to offer the robot's paths to, if the model has `planner.path`."""
        return self._forecast.tracker

    @property
    def grants(self) -> dict[int, Names]:
        """The holders of each recent and coming slot."""
        return self._history.grants

    @property
    def quarantined(self) -> list[str]:
        """The names of the sensors that have missed so many grants that they only get probes."""
        return [name for i, name in enumerate(self.model.sensors) if i in self.health.quarantined]

    @property
    def warm_up_warnings(self) -> list[str]:
        """The warnings of sensors that need longer to start than they are given."""
        return self._warm_ups.warnings

    def awake(self, slot: int) -> Names:
        """Return the sensors to keep powered in a slot, beyond what grants and `warmup` ask for."""
        return self._history.awake(slot)

    def grant_window(self, source: str, slots: range) -> GrantWindow:
        """Return the message for the gates about these slots, the first being the next to begin."""
        model, constrained = self.model, self.policy.constrained
        holders = [
            holders_for_gate(model, self.grants.get(slot, ()), constrained) for slot in slots
        ]
        awake = self.awake(slots.start)
        return GrantWindow(source, slots.start, holders, awake, model.planner.goal)

    def observe(self, belief: Belief) -> None:
        """Plan from this belief on. One that is too far from the recent grants in time is ignored."""
        if self._history.start is None:
            return
        newest = next(reversed(self.grants), self._history.start)
        if not newest - self._memory <= belief.slot <= newest + 1:
            return
        self.health.observe(belief)
        if belief.slot != self.belief_slot:
            self.goals.accuracy.observe(belief, outage=self.health.is_failing(belief.slot))
        self.belief_slot = belief.slot
        self._forecast.observe(belief)
        self._warm_ups.observe(newest, belief, self.health.quarantined)

    def situation(self, slot: int, deadline: float | None = None) -> Situation:
        """Return what the policy needs to decide a slot: the expected belief and the problem.

        x0 and P0 hold in the first slot that is asked for. If the filter falls silent, its last
        belief is predicted further and further, so planning goes on.
        """
        if self._history.start is None:
            self._history.start = slot
            self._forecast.restart(slot)
        self._warm_ups.update_model(self.model)
        self.goals.bucket.advance_to(slot)
        problem = self._forecast_problem(slot)
        ignoring_quarantine = problem.rules.available
        rules = self._warm_ups.with_measured(self._history.with_last_grants(problem.rules, slot))
        problem = self.health.with_chances(problem.with_parts(rules=rules), slot)

        n = len(self.model.states)
        mean, P = self._forecast.mean[:n], self._forecast.covariance[:n, :n]
        weight = self.goals.weight(float(np.vdot(self.model.state_weights, P)))
        problem = self.goals.weighted(problem, weight)
        ignoring_power = problem.rules.available.copy()
        if unaffordable := self.goals.unaffordable():
            ignoring_quarantine[0, unaffordable] = problem.rules.available[0, unaffordable] = False

        rules, round_robin, eased = feasible_version(problem.rules)
        self.eased += eased
        return Situation(
            slot,
            mean,
            P,
            problem.with_parts(rules=rules),
            deadline,
            rotation=round_robin,
            ignoring_quarantine=ignoring_quarantine,
            rule=self.goals.rule,
            weight=weight,
            ignoring_power=ignoring_power,
            preview=self._forecast.preview(self.health) if self.policy.takes_preview else None,
        )

    def commit(self, situation: Situation, choice: Sequence[str] | None) -> Names:
        """Grant the situation's slot, pay for it, and return its holders.

        Greedy decides if `choice` is None. Probes, requests and a zone's `keep_on` go before the
        choice, and what the power limit cannot pay for is dropped.
        """
        slot, bucket, names = situation.slot, self.goals.bucket, situation.problem.names
        if choice is None:
            choice = _greedy_or_any(situation)
        wanted = self.requests.wanted(slot) + self._forecast.kept_on
        on_trial = self._warm_ups.advance(slot, self._forecast.possibly_blind)
        constrained = self.policy.constrained
        if constrained and wanted:
            choice = with_wanted(self.model, situation, wanted, choice)
        if constrained and (on_trial or self.health.quarantined):
            choice = with_probe(situation, choice, on_trial, self.health, self._warm_ups, bucket)
        bucket.charge_unswitched(self.still_on if constrained else ())  # `all` pays for each slot.
        holders = bucket.buy(choice, unlimited=not constrained)
        awake = bucket.keep_awake(names[i] for i in on_trial)
        self._record(situation, holders, awake)
        return holders

    @property
    def _memory(self) -> int:
        """The number of slots for which grants are kept, and by which a belief may trail them."""
        return 2 * self.lead + self._slots.spanning(self.model.late_window, 4)

    def _forecast_problem(self, slot: int) -> Problem:
        """Return the forecast's problem at a slot, without the sensors that have to skip that slot."""
        problem = self._forecast.problem(slot, self.grants, self.health, self.goals.accuracy.level)
        if not self.policy.looks_ahead:
            problem = self._forecast.with_present_zone(problem)
        self._warm_ups.interrupt(self._forecast.possibly_blind)
        if skipped := self.health.to_skip(slot) + self._warm_ups.waiting_for_energy(slot):
            available, may_idle = problem.rules.available, problem.rules.may_idle
            available[0, skipped] = False
            may_idle[0] |= not np.delete(available[0], problem.terms.always_on).any()
        return problem

    def _record(self, situation: Situation, holders: Names, awake: Names) -> None:
        """Tell each part of the scheduler who holds the situation's slot, and who stays awake in it."""
        slot, measured = situation.slot, self._warm_ups.model
        for name in holders:
            self._history.fill_pause(measured, name, slot)
        self._history.record(slot, holders, self._memory)
        for name in holders:  # A gate powers a sensor only for the warm-up that the model states.
            needed, stated = measured.sensors[name].warmup, self.model.sensors[name].warmup
            self._history.keep_awake(name, range(slot - needed, slot - stated))
        for name in awake:
            self._history.keep_awake(name, range(slot, slot + 1))
        sensors = [situation.problem.names.index(name) for name in holders]
        for i in sensors:
            if i not in self._forecast.possibly_blind:
                self.health.granted(i, slot)
        self._warm_ups.note_slot(slot, holders, awake)
        self.goals.note_slot(slot, situation.problem, sensors)


def _greedy_or_any(situation: Situation) -> Sequence[str]:
    """Return greedy's choice, or any allowed sensor if the covariance overflows."""
    try:
        return greedy_choice(situation)
    except LimitError:
        return situation.allowed[:1]
