"""The scheduler node. Each tick grants one slot, and sets the policy to work on the next."""

from __future__ import annotations

import statistics
import sys
import time
from collections import Counter, deque
from collections.abc import Iterator
from typing import Any

from rclpy.parameter import Parameter
from std_msgs.msg import Header, String

from sensor_scheduler.model.planner_settings import TUNABLE
from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.nodes.plumbing import qos
from sensor_scheduler.nodes.plumbing.base import ModelNode
from sensor_scheduler.nodes.plumbing.beliefs import ExternalBeliefs, FilterBeliefs
from sensor_scheduler.nodes.plumbing.clock_check import answer_clock_checks
from sensor_scheduler.nodes.plumbing.enable import Enables
from sensor_scheduler.nodes.plumbing.status import Status
from sensor_scheduler.runtime import grants
from sensor_scheduler.runtime.scheduling.policy import Situation
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler
from sensor_scheduler.runtime.scheduling.worker import Worker

_DISCOVERY = 1.5  # Seconds for which other nodes may still be unknown.
_TALLIES = ("decisions", "late decisions", "greedy while starting", "undecided slots")


class SchedulerNode(ModelNode):
    def __init__(self) -> None:
        super().__init__("scheduler")
        for name, (_, description) in TUNABLE.items():
            self.describe(name, None, f"{description}. Unset, it is the model file's")
        self._from_model: dict[str, Any] = {}
        # While the worker holds the interpreter, a tick should not wait the default 5 ms a turn.
        sys.setswitchinterval(2e-4)

    def configure(self) -> None:
        values = {name: self.get_parameter(name).value for name in TUNABLE}
        given = {k: v for k, v in values.items() if v not in (None, "", self._from_model.get(k))}
        self._scheduler = Scheduler(self.model.with_planner(**given))
        topic = self.model.external
        self._beliefs = ExternalBeliefs(self, topic) if topic else FilterBeliefs(self)
        values = {name: getattr(self._scheduler.model.planner, name) for name in TUNABLE}
        self._from_model = {name: value for name, value in values.items() if name not in given}
        self.set_parameters([Parameter(name, value=value) for name, value in values.items()])

    def change(self, values: dict[str, Any]) -> None:
        super().change({name: value for name, value in values.items() if name not in TUNABLE})
        if values:
            self._scheduler.configure(self._scheduler.model.with_planner(**values).planner)

    def connect(self) -> None:
        self._tally = Counter(dict.fromkeys(_TALLIES, 0))
        self._reported_tally = self._tally.copy()
        self._seconds: deque[float] = deque(maxlen=1000)
        self._asked, self._worker = 0.0, Worker()
        self.on_disconnect(self._worker.close)
        self._active_sensor = self.publisher(String, "active_sensor")
        self._grants = self.publisher(Header, "grants", qos.GRANTS)
        self._outstanding = self.publisher(Header, "grants/outstanding", qos.BEST_EFFORT)
        self._enables = Enables(self, lambda slot, now: self._scheduler.grants.get(slot, ()))
        self._beliefs.connect(self._scheduler.observe)
        answer_clock_checks(self)
        self.every_slot(self._tick)
        if self.slots.guard:
            for phase in (self.slots.guard, self.slots.tick - self.slots.guard):
                self.every_slot(self._enables.update, phase)

    def restart(self, now: int) -> None:
        self._scheduler.reset()
        self._beliefs.restart(now)
        self._pending: Situation | None = None
        self._first = self._next = -1

    def _tick(self, now: int) -> None:
        scheduler, slot = self._scheduler, self.slots.of(now)
        if self._first < 0:
            self._first = self._next = slot + self.slots.lead
        if slot >= self._first:
            self._active_sensor.publish(String(data=",".join(scheduler.grants.get(slot, ()))))
        if not self.slots.guard:
            self._enables.update(now)
        # After a stall, slots that have begun are lost, and the others are granted at once.
        self._tally["undecided slots"] += max(slot + 1 - self._next, 0)
        for ahead in range(max(self._next, slot + 1), slot + self.slots.lead + 1):
            self._grant(ahead)
        self._next = slot + self.slots.lead + 1
        if self._outstanding.get_subscription_count():
            text = grants.pack(scheduler.grants.get(s, ()) for s in range(slot + 1, self._next))
            self._outstanding.publish(
                Header(stamp=to_time(self.slots.start(slot + 1)), frame_id=text)
            )
        previous, self._asked = self._asked, time.monotonic()
        budget = scheduler.model.planner.seconds(self.model.tick)
        if self.get_parameter("use_sim_time").value:  # A fast simulation leaves less of a tick.
            budget *= min((self._asked - previous) / self.model.tick, 1.0)
        deadline = self._asked + budget
        self._pending = scheduler.situation(self._next, deadline)
        self._worker.ask(scheduler.policy, self._pending)

    def _grant(self, slot: int) -> None:
        scheduler, situation = self._scheduler, self._pending
        if situation is None or situation.slot != slot:
            situation = scheduler.situation(slot)
        answer = self._worker.answer(situation)
        self._tally["decisions"] += 1
        if answer:
            self._seconds.append(answer.finished - self._asked)
        elif self._worker.prepared is scheduler.policy:
            self._tally["late decisions"] += 1
        else:
            self._tally["greedy while starting"] += 1
        stamp = to_time(self.slots.start(slot))
        for name in scheduler.commit(situation, answer.choice if answer else None) or ("",):
            self._grants.publish(Header(stamp=stamp, frame_id=name))

    def report(self, now: int) -> Iterator[Status]:
        scheduler = self._scheduler
        if self.seconds_active > _DISCOVERY:
            # A gate is nearer its sensors and outlives a scheduler, so it drives those it serves.
            for name in self.model.sensors:
                gated = self._enables.driven_by_another(name)
                (self._enables.release if gated else self._enables.claim)(name)
        problems = [self.warnings.set(key, text) for key, text in self._problems(now).items()]
        seconds = sorted(self._seconds) or [0.0]
        values = {
            "policy": scheduler.model.planner.policy,
            "budget": f"{scheduler.model.planner.seconds(self.model.tick):.6f}",
            "time, median": f"{statistics.median(seconds):.6f}",
            "time, 99th percentile": f"{seconds[int(0.99 * len(seconds))]:.6f}",
            "epsilon reached": ""
            if scheduler.policy.epsilon is None
            else f"{scheduler.policy.epsilon:.3g}",
            **self._tally,
            "slots with eased constraints": scheduler.eased,
            "benched": ",".join(scheduler.benched),
        }
        yield Status("planner", "; ".join(filter(None, problems)), values)
        yield from self._beliefs.report(now)

    def _problems(self, now: int) -> dict[str, str]:
        scheduler, worker = self._scheduler, self._worker
        recent, self._reported_tally = self._tally - self._reported_tally, self._tally.copy()
        heard = self._first if scheduler.belief_slot is None else scheduler.belief_slot
        patience = self.slots.lead + self.slots.spanning(5.0 if heard == self._first else 1.0, 3)
        deaf = self._first >= 0 and self.slots.of(now) - heard > patience
        starting = worker.prepared is not scheduler.policy and not worker.problem
        rivals = self.count_publishers(self._grants.topic_name) > 1 and self.seconds_active > 30
        found = {
            "Greedy decides while the policy starts; a first start compiles for about half a "
            "minute": starting and self.seconds_active > 5,
            "Nothing comes from the filter; planning on from the last belief": deaf,
            "Most decisions are late, so greedy stands in; lower the horizon or the budget": (
                2 * recent["late decisions"] > recent["decisions"]
            ),
            "Another node publishes grants too": rivals,
        }
        benched = ", ".join(scheduler.benched)
        return {text: text * holds for text, holds in found.items()} | {
            "policy": worker.problem and f"Greedy stands in, because {worker.problem}",
            "benched": benched and f"Planning around sensors that miss their slots: {benched}",
        }
