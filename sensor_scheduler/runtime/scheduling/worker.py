"""Runs a policy on a thread of its own, so that a slow one never holds up a tick."""

from __future__ import annotations

import gc
import queue
import threading
import time
from collections.abc import Sequence
from typing import NamedTuple

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.runtime.policies.policy import Policy, Situation, decide, prepare
from sensor_scheduler.solver import precompile


class Answer(NamedTuple):
    """A policy's choice for a situation, and the time at which it was ready."""

    situation: Situation
    choice: Sequence[str] | None  # None if the policy failed or left the slot to greedy
    finished: float  # on `time.monotonic`


class Worker:
    """A thread that prepares a policy and has it decide one situation at a time.

    Situations that come while it is busy go unanswered, and greedy decides those slots.
    """

    def __init__(self) -> None:
        self.prepared: Policy | None = None  # the last policy whose `prepare` succeeded
        self.warning = ""  # why the policy last failed, if it did
        self._broken: Policy | None = None  # one whose `prepare` failed; it is not asked again
        self._answer: Answer | None = None
        self._busy = False
        self._jobs: queue.SimpleQueue[tuple[Policy, Situation] | None] = queue.SimpleQueue()
        threading.Thread(target=self._work, name="policy", daemon=True).start()

    @property
    def is_compiling(self) -> bool:
        """Whether the policy is waiting for kernels that were not in the cache to be compiled."""
        return precompile.running.is_set()

    def ask(self, policy: Policy, situation: Situation) -> None:
        """Start deciding a situation without waiting for it, unless the thread is busy."""
        if not self._busy and policy is not self._broken:
            self._busy = True
            self._jobs.put((policy, situation))

    def answer(self, situation: Situation) -> Answer | None:
        """Return the answer to this very situation, or None if there is none yet."""
        answer = self._answer
        return answer if answer and answer.situation is situation else None

    def close(self) -> None:
        """Let the thread end once it has finished its present decision."""
        self._jobs.put(None)

    def _work(self) -> None:
        """Decide situations until `close`, and prepare each new policy before its first decision."""
        while job := self._jobs.get():
            policy, situation = job
            choice = None
            try:
                if policy is not self.prepared:
                    self._broken = policy
                    (prepare if self.prepared else _prepare_first)(policy)
                    self.prepared, self._broken = policy, None
                choice, self.warning = decide(policy, situation), ""
            except SchedulerError as error:
                self.warning = str(error)
            self._answer, self._busy = Answer(situation, choice, time.monotonic()), False


def _prepare_first(policy: Policy) -> None:
    """Prepare the first policy with full garbage collections turned off.

    Loading Numba makes so many objects that a full collection would hold up a tick.
    """
    thresholds = gc.get_threshold()
    gc.set_threshold(*thresholds[:2], 2**30)
    try:
        prepare(policy)
    finally:
        gc.freeze()
        gc.set_threshold(*thresholds)
