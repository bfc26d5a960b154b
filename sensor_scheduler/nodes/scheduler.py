"""The scheduler node. Each tick grants one slot, and sets the policy to work on the next.

Slot k starts at k ticks on the ROS clock. Its grant goes out `Slots.lead` slots ahead, and is
worked out during the slot before that.
"""

from __future__ import annotations

import sys
from collections.abc import Iterator
from typing import Any

from std_msgs.msg import String

from sensor_scheduler.model.planner_settings import TUNABLE, refuse_misspelt_goals
from sensor_scheduler.model.syntax.entry import entry_of
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.common.status import Status
from sensor_scheduler.nodes.gating.clock_check import watch_gates
from sensor_scheduler.nodes.scheduling.beliefs import ExternalBeliefs, FilterBeliefs
from sensor_scheduler.nodes.scheduling.decisions import Decisions
from sensor_scheduler.nodes.scheduling.goal_topics import GoalTopics
from sensor_scheduler.nodes.scheduling.granting import Granting
from sensor_scheduler.nodes.scheduling.planner_parameters import PlannerParameters
from sensor_scheduler.nodes.scheduling.planner_status import (
    ERRORS,
    planner_problems,
    planner_values,
)
from sensor_scheduler.nodes.scheduling.preview_topics import PreviewTopics
from sensor_scheduler.nodes.scheduling.ungated_drivers import UngatedDrivers
from sensor_scheduler.runtime.belief import Belief
from sensor_scheduler.runtime.clock import ClockSteps
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler

# The most further slots that one tick decides, after a longer warm-up has been measured.
_CATCH_UP_SLOTS = 8
# Seconds without a belief after which the filter counts as silent: at first, and once it was heard.
_FIRST_BELIEF_TIMEOUT, _BELIEF_TIMEOUT = 5.0, 1.0


class SchedulerNode(ModelNode):
    """Runs a `Scheduler` in real time. Its parts are in `nodes/scheduling/`."""

    def __init__(self) -> None:
        super().__init__("scheduler")
        self._planner_parameters = PlannerParameters(self)
        self.declare("triggers", True, "Send the triggers of sensors that have no gate")
        # While the worker holds the interpreter, a tick should not wait the default 5 ms a turn.
        sys.setswitchinterval(2e-4)

    def configure(self) -> None:
        """Make the scheduler from the model and the parameters, and choose its source of beliefs."""
        # ROS drops a parameter that a node does not declare, and has no public list of those.
        refuse_misspelt_goals(entry_of("", dict.fromkeys(self._parameter_overrides)))
        self._scheduler = Scheduler(self.model.with_planner(**self._planner_parameters.given()))
        self._triggers, topic = self.setting("triggers").flag(True), self.model.external
        self._beliefs = ExternalBeliefs(self, topic) if topic else FilterBeliefs(self)
        self._planner_parameters.attach(self._scheduler)

    def change(self, values: dict[str, Any]) -> None:
        """Apply new planner settings while running, and refuse any other parameter."""
        super().change({name: value for name, value in values.items() if name not in TUNABLE})
        if values:
            self._planner_parameters.change(values)

    def connect(self) -> None:
        """Start the policy's thread, and create the topics and timers."""
        self._decisions = Decisions(self, self._scheduler)
        self._active_sensor = self.publisher(String, "active_sensor")
        self._granting = Granting(self, self._scheduler)
        self._drivers = UngatedDrivers(self, self._scheduler, triggers=self._triggers)
        self._goal_topics = GoalTopics(self, self._scheduler)
        previews = self.model.zones or self.model.planner.path
        self._preview_topics = PreviewTopics(self, self._scheduler) if previews else None
        self._beliefs.connect(self._observe)
        self._gates = watch_gates(self, answering=True)
        self.every_slot(self._tick)
        if self.slots.guard:
            for phase in (self.slots.guard, self.slots.tick - self.slots.guard):
                self.every_slot(self._drivers.update, phase)

    def restart(self, now: int) -> None:
        """Forget all grants and beliefs, and plan from x0 and P0."""
        self._granting.restart()
        self._drivers.restart(now)
        self._beliefs.restart(now)
        self._clock_steps = ClockSteps(self.slots)
        self._forget_grants()

    def report(self, now: int) -> Iterator[Status]:
        """Look for gates and requests, and yield the statuses of the planner and its inputs."""
        self._drivers.choose_sensors(now, leads=self._is_granting)
        self._goal_topics.find_publishers()
        self._gates.count_second()
        self._scheduler.still_on = sorted(self._gates.still_on)
        yield self._planner_status(now)
        yield from self._beliefs.report(now)
        if self._preview_topics:
            yield from self._preview_topics.report(now, leads=self._is_granting)

    @property
    def _is_granting(self) -> bool:
        """Whether this scheduler has begun to grant slots, and does not stand by."""
        return self._first_slot >= 0

    def _forget_grants(self) -> None:
        self._scheduler.reset()
        self._decisions.restart()
        # The first slot that it has decided as the leader, and the next to decide; -1 before that.
        self._first_slot = self._next_slot = -1
        if self._preview_topics:
            self._preview_topics.restart()

    def _observe(self, belief: Belief) -> None:
        """Plan from a new belief, and if it is accepted, publish whether the goal holds in it."""
        self._scheduler.observe(belief)
        if self._is_granting and self._scheduler.belief_slot == belief.slot:
            self._goal_topics.publish_met(self._scheduler.goals.met)

    def _tick(self, now: int) -> None:
        """Begin a slot: announce its sensors, grant the slots that are due, and ask for the next."""
        scheduler, slot = self._scheduler, self.slots.of(now)
        if self.uses_sim_time:
            self._clock_steps.note(now)
        if not self._granting.leads(now):
            self._stand_by(slot)
            return
        if not self._is_granting:
            self._first_slot = self._next_slot = slot + self.slots.lead
        self._goal_topics.publish_met(scheduler.goals.met and not self._belief_is_stale(now))
        if slot >= self._first_slot:
            self._active_sensor.publish(String(data=",".join(scheduler.grants.get(slot, ()))))
        if not self.slots.guard:
            self._drivers.update(now)
        self._grant_due_slots(slot)
        # When a measured warm-up is given up, the lead shrinks and the grants are ahead for a while.
        if self._next_slot <= slot + scheduler.lead + 1:
            self._decisions.start(self._next_slot)

    def _stand_by(self, slot: int) -> None:
        """Leave the slots, the drivers and `goal/met` to another scheduler."""
        if self._is_granting:
            self._drivers.give_up()
            self._goal_topics.stand_by()
            self._forget_grants()
        # An empty window tells the leader and the gates that this scheduler exists.
        self._granting.publish(range(slot + 1, slot + 1))

    def _grant_due_slots(self, present: int) -> None:
        """Decide the slots up to the scheduler's lead, and publish those up to the model's lead.

        That is usually one slot. After a stall, the slots that have begun are lost, and the others
        are granted at once.
        """
        self._decisions.note_undecided(max(present + 1 - self._next_slot, 0))
        first, due = max(self._next_slot, present + 1), present + self.slots.lead
        last = min(present + self._scheduler.lead, max(self._next_slot, due) + _CATCH_UP_SLOTS)
        for slot in range(first, last + 1):
            situation, names = self._decisions.commit(slot, is_due=slot <= due or slot == first)
            if self._preview_topics:
                self._preview_topics.note_grant(situation, names)
            self._next_slot = slot + 1
        self._granting.publish(range(max(present + 1, self._first_slot), due + 1))

    def _belief_is_stale(self, now: int) -> bool:
        """Return whether no belief has come for so long that the filter counts as silent."""
        if not self._is_granting:
            return False
        heard = self._scheduler.belief_slot
        if heard is None:
            heard = self._first_slot
        timeout = _FIRST_BELIEF_TIMEOUT if heard == self._first_slot else _BELIEF_TIMEOUT
        return self.slots.of(now) - heard > self.slots.lead + self.slots.spanning(timeout, 3)

    def _planner_status(self, now: int) -> Status:
        """Log the problems that began or ended, and return the status `planner`."""
        scheduler, stale = self._scheduler, self._belief_is_stale(now)
        symptoms = {
            **self._decisions.problems(leads=self._is_granting),
            **planner_problems(scheduler, self._decisions, stale_belief=stale),
            "switches": self._drivers.warning,
        }
        coarse_clock = self._clock_steps.warning
        if coarse_clock:  # It would cause all of these.
            symptoms = dict.fromkeys(symptoms, "")
        problems = {
            "steps": coarse_clock,
            "rival": self._granting.warning(now),
            "gate": self._gates.warning,
            **symptoms,
        }
        for key, text in problems.items():
            self.warnings.set(key, text)
        values = planner_values(scheduler, self._decisions) | {
            "role": "leader" if self._granting.is_leader else "standby",
            "belief": "stale" if stale else "fresh",
        }
        error = any(problems[key] for key in ERRORS) or scheduler.goals.bucket.overdrawn
        return Status("planner", "; ".join(filter(None, problems.values())), values, error)
