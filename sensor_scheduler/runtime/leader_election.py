"""Of schedulers that hear each other, the one that started first grants. The others stand by."""

from __future__ import annotations

from sensor_scheduler.runtime.grants import GrantWindow
from sensor_scheduler.runtime.slots import Slots

_PATIENCE, _MEMORY = 0.5, 3.0  # Seconds: after a senior's last slot, and after any rival's word.


class LeaderElection:
    def __init__(self, slots: Slots, source: str) -> None:
        self._slots, self.source = slots, source
        self.reset()

    def reset(self) -> None:
        self._yield_until = self._rival_until = -(2**62)

    def hear(self, grant_window: GrantWindow, now: int) -> None:
        if grant_window.source == self.source:
            return
        self.note_rival(now)
        last = grant_window.first + len(grant_window.holders) - 1
        if grant_window.holders and grant_window.source < self.source:
            last = min(last, self._slots.of(now) + self._slots.lead + 1)
            self._yield_until = max(self._yield_until, last + self._slots.spanning(_PATIENCE, 2))

    def note_rival(self, now: int) -> None:
        self._rival_until = self._slots.of(now) + self._slots.spanning(_MEMORY, 2)

    def yields(self, now: int) -> bool:
        return self._slots.of(now) <= self._yield_until

    def has_rival(self, now: int) -> bool:
        return self._slots.of(now) <= self._rival_until
