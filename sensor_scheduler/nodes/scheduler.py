"""The scheduler node. Each tick grants one slot, and sets the policy to work on the next."""

from __future__ import annotations

import statistics
import sys
import time
from collections import Counter, deque
from collections.abc import Iterator
from typing import Any

from rclpy.parameter import Parameter
from std_msgs.msg import String

from sensor_scheduler.errors import SchedulerError, listing
from sensor_scheduler.model.planner_settings import TUNABLE, refuse_misspelt_goals
from sensor_scheduler.model.syntax.entry import entry_of
from sensor_scheduler.nodes.common.base import UNSET, ModelNode
from sensor_scheduler.nodes.common.status import Status
from sensor_scheduler.nodes.gating.clock_check import watch_gates
from sensor_scheduler.nodes.gating.drivers import Drivers
from sensor_scheduler.nodes.scheduling.beliefs import ExternalBeliefs, FilterBeliefs
from sensor_scheduler.nodes.scheduling.goal_topics import GoalTopics
from sensor_scheduler.nodes.scheduling.granting import Granting
from sensor_scheduler.nodes.scheduling.preview_topics import PreviewTopics
from sensor_scheduler.runtime.belief import Belief
from sensor_scheduler.runtime.clock import ClockSteps
from sensor_scheduler.runtime.policies.policy import Situation
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler
from sensor_scheduler.runtime.scheduling.worker import Worker

_DISCOVERY = 1.5  # Seconds for which other nodes may still be unknown.
_CATCHING_UP = 8  # Further slots that a tick decides, after a longer warm-up has been measured.
_ERRORS = ("steps", "gate", "filter", "policy", "switches", "still on")  # These need a person.
_TALLIES = ("decisions", "late decisions", "greedy while starting", "undecided slots")


class SchedulerNode(ModelNode):
    def __init__(self) -> None:
        super().__init__("scheduler")
        for name, (_, description) in TUNABLE.items():
            self.describe(name, None, f"{description}. Unset, it is the model file's")
        self.describe("triggers", True, "Send the triggers of sensors that have no gate")
        self._from_model: dict[str, Any] = {}
        self._changes: dict[str, str] = {}  # What was set while running.
        self._at_launch = {name: self.get_parameter(name).value for name in TUNABLE}
        self._restored = False
        # While the worker holds the interpreter, a tick should not wait the default 5 ms a turn.
        sys.setswitchinterval(2e-4)

    def configure(self) -> None:
        # ROS drops a parameter that a node does not declare, and has no public list of those.
        refuse_misspelt_goals(entry_of("", dict.fromkeys(self._parameter_overrides)))
        values = {name: self.get_parameter(name).value for name in TUNABLE}
        given = {k: v for k, v in values.items() if v not in (*UNSET, self._from_model.get(k))}
        self._scheduler = Scheduler(self.model.with_planner(**given))
        self._triggers, topic = self.setting("triggers").flag(True), self.model.external
        self._beliefs = ExternalBeliefs(self, topic) if topic else FilterBeliefs(self)
        self._state = self.saved_state(self._at_launch)
        self._changes = {k: str(v) for k, v in given.items() if v != self._at_launch[k]}
        if not self._restored:
            self._restore_changes()
        self._state.save(self._changes)
        values = {name: self._scheduler.model.planner.value_of(name) for name in TUNABLE}
        self._from_model = {k: v for k, v in values.items() if k not in given | self._changes}
        self.set_parameters([Parameter(name, value=value) for name, value in values.items()])

    def change(self, values: dict[str, Any]) -> None:
        super().change({name: value for name, value in values.items() if name not in TUNABLE})
        if values:
            self._scheduler.configure(self._scheduler.model.with_planner(**values).planner)
            self._changes |= {name: str(value) for name, value in values.items()}
            self._state.save(self._changes)

    def _restore_changes(self) -> None:
        """Take on again what was set while running, before this node was respawned."""
        self._restored, saved = True, self._state.load()
        if changes := {k: v for k, v in (saved or {}).items() if k not in self._changes}:
            said = ", ".join(f"{name}: {value}" for name, value in changes.items())
            try:
                self.change(changes)
                self.get_logger().info(f"Keeping what was set before the restart ({said})")
            except SchedulerError as error:
                self.get_logger().error(
                    f"What was set before the restart is lost ({said}): {error}"
                )

    def connect(self) -> None:
        self._tally = Counter(dict.fromkeys(_TALLIES, 0))
        self._reported_tally = self._tally.copy()
        self._seconds: deque[float] = deque(maxlen=1000)
        self._asked, self._worker = 0.0, Worker()
        self.on_disconnect(self._worker.close)
        self._active_sensor = self.publisher(String, "active_sensor")
        self._granting = Granting(self, self._scheduler)
        self._drivers = Drivers(self, triggers=self._triggers)
        self._goal_topics = GoalTopics(self, self._scheduler)
        previews = self.model.zones or self.model.planner.path
        self._preview_topics = PreviewTopics(self, self._scheduler) if previews else None
        self._beliefs.connect(self._observe)
        self._gates = watch_gates(self, answering=True)
        self.every_slot(self._tick)
        if self.slots.guard:
            for phase in (self.slots.guard, self.slots.tick - self.slots.guard):
                self.every_slot(self._drive, phase)

    def restart(self, now: int) -> None:
        self._granting.restart()
        self._drivers.restart(now)
        self._beliefs.restart(now)
        self._steps = ClockSteps(self.slots)
        self._forget()

    def _forget(self) -> None:
        self._scheduler.reset()
        self._pending: Situation | None = None
        self._first = self._next = -1
        if self._preview_topics:
            self._preview_topics.restart()

    def _observe(self, belief: Belief) -> None:
        self._scheduler.observe(belief)
        if self._first >= 0 and self._scheduler.belief_slot == belief.slot:
            self._goal_topics.tell(self._scheduler.goals.met)

    def _tick(self, now: int) -> None:
        scheduler, slot = self._scheduler, self.slots.of(now)
        if self.get_parameter("use_sim_time").value:
            self._steps.note(now)
        if not self._granting.leads(now):
            if self._first >= 0:
                self._drivers.disown()
                self._goal_topics.stand_by()
                self._forget()
            self._granting.tell(range(slot + 1, slot + 1))
            return
        if self._first < 0:
            self._first = self._next = slot + self.slots.lead
        self._goal_topics.tell(scheduler.goals.met and not self._is_deaf(now))
        if slot >= self._first:
            self._active_sensor.publish(String(data=",".join(scheduler.grants.get(slot, ()))))
        if not self.slots.guard:
            self._drive(now)
        # After a stall, slots that have begun are lost, and the others are granted at once.
        self._tally["undecided slots"] += max(slot + 1 - self._next, 0)
        first, due = max(self._next, slot + 1), slot + self.slots.lead
        last = min(slot + scheduler.lead, max(self._next, due) + _CATCHING_UP)
        for ahead in range(first, last + 1):
            self._grant(ahead, counted=ahead <= due or ahead == first)
            self._next = ahead + 1
        self._granting.tell(range(max(slot + 1, self._first), due + 1))
        if self._next > slot + scheduler.lead + 1:  # A measured warm-up has been given up.
            return
        previous, self._asked = self._asked, time.monotonic()
        budget = scheduler.model.planner.seconds(self.model.tick)
        if self.get_parameter("use_sim_time").value:  # A fast simulation leaves less of a tick.
            budget *= min((self._asked - previous) / self.model.tick, 1.0)
        deadline = self._asked + budget
        self._pending = scheduler.situation(self._next, deadline)
        self._worker.ask(scheduler.policy, self._pending)

    def _grant(self, slot: int, *, counted: bool) -> None:
        scheduler, situation = self._scheduler, self._pending
        if situation is None or situation.slot != slot:
            situation = scheduler.situation(slot)
        answer = self._worker.answer(situation)
        self._tally["decisions"] += 1
        if answer:
            self._seconds.append(answer.finished - self._asked)
        elif self._worker.prepared is scheduler.policy:
            self._tally["late decisions"] += counted
        else:
            self._tally["greedy while starting"] += 1
        names = scheduler.commit(situation, answer.choice if answer else None)
        if self._preview_topics:
            self._preview_topics.note_grant(situation, names)

    def _drive(self, now: int) -> None:
        scheduler = self._scheduler
        if self._drivers.owns:
            awake = scheduler.awake(self.slots.of(now))
            self._drivers.update(now, lambda slot: scheduler.grants.get(slot, ()), awake)

    def _claim_the_ungated(self, now: int) -> None:
        """A gate is nearer its sensors and outlives a scheduler, so it drives those it serves."""
        drivers, sensors = self._drivers, self.model.sensors
        free = self._first >= 0 and self.seconds_active > _DISCOVERY
        ungated = {name for name in sensors if free and not drivers.driven_by_another(name)}
        if ungated.intersection(self.model.scheduled) and not drivers.is_demanded():
            drivers.own(now, alone=True)
        else:
            drivers.disown()
        for name, sensor in sensors.items():
            ours = name in ungated and (drivers.owns or sensor.always_on)
            (drivers.claim if ours else drivers.release)(name)

    def report(self, now: int) -> Iterator[Status]:
        scheduler = self._scheduler
        self._claim_the_ungated(now)
        self._goal_topics.find_publishers()
        self._gates.count_second()
        scheduler.still_on = sorted(self._gates.still_on)
        problems = {key: self.warnings.set(key, text) for key, text in self._problems(now).items()}
        variance, goal = scheduler.goals.variance, scheduler.model.planner.goal
        seconds = sorted(self._seconds) or [0.0]
        values = {
            "policy": scheduler.model.planner.policy,
            "tick": f"{self.model.tick:g}",
            "sensors": ",".join(self.model.scheduled),
            "accuracy": "" if variance is None else f"{abs(variance) ** 0.5:.4g}",
            "spending": f"{scheduler.goals.power:.4g}",
            **{
                f"{k} goal": f"{v:g}"
                for k, v in zip(("accuracy", "power"), goal, strict=False)
                if v
            },
            "budget": f"{scheduler.model.planner.seconds(self.model.tick):.6f}",
            "time, median": f"{statistics.median(seconds):.6f}",
            "time, 99th percentile": f"{seconds[int(0.99 * len(seconds))]:.6f}",
            "epsilon reached": ""
            if scheduler.policy.epsilon is None
            else f"{scheduler.policy.epsilon:.3g}",
            **self._tally,
            "slots with eased constraints": scheduler.eased,
            "benched": ",".join(scheduler.quarantined),
            "role": "leader" if self._granting.is_leader else "standby",
            "belief": "stale" if self._is_deaf(now) else "fresh",
        }
        error = any(problems[key] for key in _ERRORS) or scheduler.goals.bucket.overdrawn
        yield Status("planner", "; ".join(filter(None, problems.values())), values, error)
        yield from self._beliefs.report(now)
        if self._preview_topics:
            yield from self._preview_topics.report(now, leads=self._first >= 0)

    def _is_deaf(self, now: int) -> bool:
        scheduler = self._scheduler
        heard = self._first if scheduler.belief_slot is None else scheduler.belief_slot
        patience = self.slots.lead + self.slots.spanning(5.0 if heard == self._first else 1.0, 3)
        return self._first >= 0 and self.slots.of(now) - heard > patience

    def _problems(self, now: int) -> dict[str, str]:
        scheduler, worker = self._scheduler, self._worker
        recent, self._reported_tally = self._tally - self._reported_tally, self._tally.copy()
        starting = (
            worker.prepared is not scheduler.policy and not worker.problem and self._first >= 0
        )
        found = {
            "Greedy decides while the solver is compiled, once": starting and worker.is_compiling,
            "Greedy decides while the policy starts": (
                starting and not worker.is_compiling and self.seconds_active > 5
            ),
            "Most decisions are late, so greedy stands in; lower the horizon or the budget": (
                2 * recent["late decisions"] > recent["decisions"]
            ),
        }
        benched = ", ".join(scheduler.quarantined)
        failed = [self._drivers.switches.problem(name) for name in self.model.sensors]
        still_on = listing(scheduler.still_on)
        symptoms = {text: text * holds for text, holds in found.items()} | {
            "filter": "Nothing comes from the filter; planning on from the last belief"
            * self._is_deaf(now),
            "still on": still_on and f"Counting the power of drivers that stay on: {still_on}",
            "policy": worker.problem and f"Greedy stands in, because {worker.problem}",
            "benched": benched and f"Planning around sensors that miss their slots: {benched}",
            "goal": scheduler.goals.problem,
            "goal ahead": scheduler.policy.anticipated.warning,
            "warm-up": "; ".join(scheduler.warm_up_problems),
            "draft": next(iter(self.model.todos), ""),
            "switches": next(filter(None, failed), ""),
        }
        coarse = self._steps.problem  # It would cause the rest.
        causes = {
            "steps": coarse,
            "rival": self._granting.problem(now),
            "gate": self._gates.problem,
        }
        return causes | {key: "" if coarse else text for key, text in symptoms.items()}
