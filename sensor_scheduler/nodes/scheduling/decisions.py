"""The scheduler's decisions in real time: one tick asks the policy, and the next takes its answer."""

from __future__ import annotations

import time
from collections import Counter, deque

from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.runtime.grants import Names
from sensor_scheduler.runtime.policies.policy import Situation
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler
from sensor_scheduler.runtime.scheduling.worker import Worker

_COUNTS = ("decisions", "late decisions", "greedy while starting", "undecided slots")
_SLOW_START = 5.0  # Seconds after which a policy that is still starting is reported.
_COMPILING = "Greedy decides while the solver is compiled, once"
_STARTING = "Greedy decides while the policy starts"
_MOSTLY_LATE = "Most decisions are late, so greedy stands in; lower the horizon or the budget"


class Decisions:
    """Runs the policy on a worker thread, and lets greedy decide where it is late or fails.

    Make it in `connect`.

    Attributes:
        counts: the counters that the diagnostics show, under their keys there.
        durations: the seconds that each of the policy's recent answers took.
    """

    def __init__(self, node: ModelNode, scheduler: Scheduler) -> None:
        self._node, self._scheduler, self._worker = node, scheduler, Worker()
        node.on_disconnect(self._worker.close)
        self.counts = Counter(dict.fromkeys(_COUNTS, 0))
        self.durations: deque[float] = deque(maxlen=1000)
        self._reported_counts = self.counts.copy()
        self._pending: Situation | None = None  # What the worker was last asked.
        self._asked_at = 0.0

    @property
    def failure(self) -> str:
        """Why the policy last failed, or empty if it did not."""
        return self._worker.warning

    def restart(self) -> None:
        """Drop the decision that is under way."""
        self._pending = None

    def start(self, slot: int) -> None:
        """Set the policy to work on a slot, with the planner's time budget as its deadline."""
        scheduler, tick = self._scheduler, self._node.model.tick
        previous, self._asked_at = self._asked_at, time.monotonic()
        budget = scheduler.model.planner.seconds(tick)
        if self._node.uses_sim_time:  # A fast simulation leaves less real time in a tick.
            budget *= min((self._asked_at - previous) / tick, 1.0)
        self._pending = scheduler.situation(slot, self._asked_at + budget)
        self._worker.ask(scheduler.policy, self._pending)

    def commit(self, slot: int, *, is_due: bool) -> tuple[Situation, Names]:
        """Grant a slot as the policy answered, or else greedily. Return its situation and sensors.

        A missing answer counts as late only if the slot `is_due`, and is not being decided early.
        """
        scheduler, situation = self._scheduler, self._pending
        if situation is None or situation.slot != slot:
            situation = scheduler.situation(slot)
        answer = self._worker.answer(situation)
        self.counts["decisions"] += 1
        if answer:
            self.durations.append(answer.finished - self._asked_at)
        elif self._worker.prepared is not scheduler.policy:
            self.counts["greedy while starting"] += 1
        elif is_due:
            self.counts["late decisions"] += 1
        return situation, scheduler.commit(situation, answer.choice if answer else None)

    def note_undecided(self, slots: int) -> None:
        """Count slots that began before they could be decided, as after a stall."""
        self.counts["undecided slots"] += slots

    def problems(self, *, leads: bool) -> dict[str, str]:
        """Say, by kind, why greedy stands in for a policy that has not failed.

        Call it once a second, since it judges lateness by the decisions since the last call.
        """
        worker = self._worker
        recent, self._reported_counts = self.counts - self._reported_counts, self.counts.copy()
        starting = leads and worker.prepared is not self._scheduler.policy and not worker.warning
        slow = starting and not worker.is_compiling and self._node.seconds_active > _SLOW_START
        return {
            "compiling": _COMPILING if starting and worker.is_compiling else "",
            "starting": _STARTING if slow else "",
            "late": _MOSTLY_LATE if 2 * recent["late decisions"] > recent["decisions"] else "",
        }
