"""The gate's choice of the one scheduler whose grants count."""

from __future__ import annotations

from collections.abc import Sequence

from sensor_scheduler.runtime.grants import RIVAL_MEMORY, GrantWindow, Names
from sensor_scheduler.runtime.slots import LONG_AGO, Slots


class SchedulerFollower:
    """Follows one scheduler for as long as its grants last, and then the next one that is heard.

    Args:
        timeout: the slots after its last grant for which a scheduler still counts as alive.
        shared: whether other gates serve some of the scheduled sensors. They may follow a rival,
            so this gate then keeps what every scheduler has granted, for `agreed`.

    Attributes:
        leader: the source of the scheduler that is followed, or None before the first.
        awake: the sensors that it wants powered between their slots.
    """

    def __init__(self, slots: Slots, timeout: int, *, shared: bool) -> None:
        self._timeout, self._shared = timeout, shared
        self._rival_memory = slots.spanning(RIVAL_MEMORY, 2)
        self.leader: str | None = None
        self.awake: Names = ()
        self._last_granted = self._rival_until = LONG_AGO  # Both are slots.
        self._granted: dict[int, dict[str, Names]] = {}  # By slot, and then by scheduler.

    def accept(self, grant_window: GrantWindow, slot: int, names: Names, present: int) -> bool:
        """Record one slot of a grant window, and return whether it is from the leader.

        The sender becomes the leader if it grants a coming slot and the old leader has granted none.
        """
        source = grant_window.source
        if self._last_granted <= present < slot:
            self.leader = source
        if self._shared:
            self._granted.setdefault(slot, {})[source] = names
        if source != self.leader:
            return False
        if slot >= self._last_granted:
            self._last_granted, self.awake = slot, grant_window.awake
        return True

    def note_other_scheduler(self, present: int) -> None:
        """Record that another scheduler was heard. It is a rival if the leader is still granting."""
        if present < self._last_granted:
            self._rival_until = present + self._rival_memory

    def agreed(self, slot: int, names: Sequence[str]) -> Sequence[str]:
        """Return those of the names that every scheduler which has granted this slot has granted."""
        for granted in self._granted.get(slot, {}).values():
            names = [name for name in names if name in granted]
        return names

    def forget_through(self, present: int) -> None:
        """Forget what the schedulers have granted up to the present slot, whose holders are fixed."""
        self._granted = {slot: grants for slot, grants in self._granted.items() if slot > present}

    def has_leader(self, present: int) -> bool:
        """Return whether a scheduler is followed, and its grants have not timed out."""
        return present <= self._last_granted + self._timeout

    def has_rival(self, present: int) -> bool:
        """Return whether a rival has been heard in the last few seconds."""
        return present <= self._rival_until
