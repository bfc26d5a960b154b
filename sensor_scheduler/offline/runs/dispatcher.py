"""The scheduler node's part of the offline loop: it decides slots ahead, and tells the gate."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Iterator

from sensor_scheduler.errors import LimitError
from sensor_scheduler.runtime.gating.gate import Gate
from sensor_scheduler.runtime.policies.policy import decide
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler
from sensor_scheduler.runtime.slots import Slots


class Dispatcher:
    """Has a scheduler decide each slot as early as a node does, and sends its grants to a gate.

    A decision gets `budget` seconds, or without one the model's fixed amount of work.
    """

    def __init__(self, scheduler: Scheduler, gate: Gate, budget: float | None) -> None:
        self._scheduler, self._gate, self._budget = scheduler, gate, budget
        self._slots = Slots(scheduler.model)
        self._undecided = 0  # The first slot that has yet to be decided.
        self._path_warnings: Counter[str] = Counter()  # Each with the slots that it lasted.
        self._first_warning = ""  # Of the planner, that it will miss the goal.
        self.seconds = 0.0  # That the latest decision took.

    def restart(self, now: int) -> None:
        """Reset scheduler and gate, and grant the first slots from the time `now` on."""
        self._scheduler.reset()
        self._gate.reset()
        self._undecided = self._slots.of(now)
        self.dispatch(self._undecided - 1, now)

    def dispatch(self, present: int, now: int) -> None:
        """Decide the slots that a node decides during the `present` one, and tell the gate the grants."""
        while self._undecided <= present + 1 + self._scheduler.lead:
            self._decide(self._undecided)
            self._note_problems(now)
            self._undecided += 1
        coming = range(present + 1, present + self._slots.lead + 2)
        grant_window = self._scheduler.grant_window("loop", coming)
        # A gate follows only a scheduler that is ahead of it, so the first grants come early.
        self._gate.hear(grant_window, min(now, self._slots.start(present + 1) - 1))

    def warnings(self) -> Iterator[str]:
        """Yield the scheduler's warnings about the run so far."""
        scheduler = self._scheduler
        if problem := scheduler.goals.warning:
            yield problem
        yield from scheduler.warm_up_warnings
        for text, slots in self._path_warnings.items():
            yield f"{text} (for {slots * scheduler.model.tick:.10g} s in all)"
        if self._first_warning:
            yield self._first_warning

    def _decide(self, slot: int) -> None:
        """Have the policy decide one slot, commit its choice, and note the time that this took."""
        started = time.monotonic()
        deadline = None if self._budget is None else started + self._budget
        situation = self._scheduler.situation(slot, deadline)
        try:
            choice = decide(self._scheduler.policy, situation)
        except LimitError:  # As in the node, greedy stands in. The filter reports an overflow.
            choice = None
        self._scheduler.commit(situation, choice)
        self.seconds = time.monotonic() - started

    def _note_problems(self, now: int) -> None:
        """Keep for `warnings` what the path tracker and the planner said of the latest decision."""
        tracker, policy = self._scheduler.tracker, self._scheduler.policy
        if tracker and tracker.warning:
            self._path_warnings[tracker.warning] += 1
        if not self._first_warning and (text := policy.anticipated.warning):
            self._first_warning = f"{now / 1e9:.0f} s after the start, the planner warned: {text}"
