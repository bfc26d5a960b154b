"""The gate's record of who holds each slot, and its enforcement of exclusion and cooldowns."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field

from sensor_scheduler.model.spec import Model


@dataclass(slots=True)
class SlotRecord:
    """What a gate knows of one slot that has been granted, or filled by the fallback."""

    holders: list[str] = field(default_factory=list)  # in the order of their grants
    final: bool = False  # whether later grants for this slot are ignored
    by_fallback: bool = False
    unconstrained: bool = False  # under the policy `all`, or an open fallback
    forwarded: set[str] = field(default_factory=set)  # the holders that have had their reading


class SlotTable:
    """Holds the `records` of the recent and the coming slots, by their numbers."""

    def __init__(self, model: Model) -> None:
        self._model = model
        self.records: dict[int, SlotRecord] = {}
        self._last_held: dict[str, int] = {}  # Each sensor's last slot, for its cooldown.

    def may_assign(self, slot: int, present: int) -> bool:
        """Return whether a scheduler's grant may still set the holders of a slot.

        It may not if they are final, or if the slot has begun with holders that may have fired.
        """
        record = self.records.get(slot)
        return record is None or not (record.final or (slot <= present and record.holders))

    def within_constraints(self, slot: int, names: Sequence[str]) -> list[str]:
        """Return the names without any that break exclusion or a cooldown. Earlier names win."""
        model = self._model
        kept: list[str] = []
        for name in names:
            cooling = 0 < slot - self._last_held.get(name, slot) <= model.sensors[name].cooldown
            if not cooling and model.has_room(kept, name):
                kept.append(name)
        return kept

    def begin(self, slot: int, allowed: Sequence[str]) -> None:
        """Begin a recorded slot with those of its holders that are allowed, and start their cooldowns.

        If any holder was refused, the slot becomes final, so that no later grant can bring it back.
        """
        record = self.records[slot]
        if list(allowed) != record.holders:
            record.holders, record.final = list(allowed), True
        self._last_held.update(dict.fromkeys(allowed, slot))

    def forget_before(self, oldest: int) -> None:
        """Drop the records of the slots before this one, whose readings would now be too late."""
        for slot in [slot for slot in self.records if slot < oldest]:
            del self.records[slot]
