"""The leader election among schedulers on different hosts: the one that started first grants.

Schedulers on one host do not need it, since a kernel lock decides between them.
"""

from __future__ import annotations

from sensor_scheduler.runtime.grants import RIVAL_MEMORY, GrantWindow
from sensor_scheduler.runtime.slots import LONG_AGO, Slots

_TAKEOVER_DELAY = 0.5  # Seconds from the leader's last granted slot until a standby takes over.


class LeaderElection:
    """Decides from the grant windows of rival schedulers whether this one must stand by.

    `source` is this scheduler's id. Ids sort by the time of starting, and the lowest one leads.
    There is no vote, so two schedulers that cannot hear each other both lead.
    """

    def __init__(self, slots: Slots, source: str) -> None:
        self._slots, self.source = slots, source
        self.reset()

    def reset(self) -> None:
        """Forget all rivals, as after a jump of the clock."""
        self._yield_until = self._rival_until = LONG_AGO

    def hear(self, grant_window: GrantWindow, now: int) -> None:
        """Record a grant window. If an older scheduler is granting, stand by until its grants end."""
        if grant_window.source == self.source:
            return
        self.note_rival(now)
        last = grant_window.first + len(grant_window.holders) - 1
        if grant_window.holders and grant_window.source < self.source:
            # A rival whose clock is far ahead must not silence this scheduler for that long.
            last = min(last, self._slots.of(now) + self._slots.lead + 1)
            self._yield_until = max(
                self._yield_until, last + self._slots.spanning(_TAKEOVER_DELAY, 2)
            )

    def note_rival(self, now: int) -> None:
        """Record that another scheduler was heard at this time."""
        self._rival_until = self._slots.of(now) + self._slots.spanning(RIVAL_MEMORY, 2)

    def yields(self, now: int) -> bool:
        """Return whether this scheduler must stand by, because an older one is granting."""
        return self._slots.of(now) <= self._yield_until

    def has_rival(self, now: int) -> bool:
        """Return whether another scheduler was heard in the last few seconds."""
        return self._slots.of(now) <= self._rival_until
