"""Decides when a slot's estimate is complete, so that it can be published without waiting."""

from __future__ import annotations

from collections.abc import Collection

from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.slots import Slots


class SlotCompletion:
    """Tracks which readings each slot still awaits.

    A slot is complete once its holders and the always-on sensors have all been heard, or else once
    `network.delay` has passed after its end.
    """

    def __init__(self, model: Model, now: int) -> None:
        self._model, self._slots = model, Slots(model)
        self._next = self._slots.of(now)
        self._holders: dict[int, set[str]] = {}
        self._stamps: dict[int, dict[str, int]] = {}

    def granted(self, slot: int, names: Collection[str]) -> None:
        """Record a slot's holders. An idle slot waits only for the sensors that are always on."""
        if slot >= self._next:
            self._holders.setdefault(slot, set()).update(names)

    def heard(self, name: str, stamp: int, now: int) -> None:
        """Record that a reading has arrived, whether or not it could be fused."""
        slot = self._slots.of(stamp)
        if slot >= self._next and not self._slots.untimely(stamp, now, self._slots.window):
            self._stamps.setdefault(slot, {})[name] = stamp

    def ready(self, now: int) -> list[int]:
        """Return one time for each newly complete slot, in order, at which to publish its estimate.

        That is the stamp of the slot's last reading, or its start if it has none.
        """
        slots, present = self._slots, self._slots.of(now)
        begun = (slot for slot in self._holders if slot <= present or slot in self._stamps)
        complete = [slot for slot in begun if self._is_complete(slot)]
        over = slots.of(now - slots.delay)
        end = max(self._next, over, *(slot + 1 for slot in complete))
        # After a stall, the filter no longer knows the slots before these.
        times = [
            max(self._stamps.get(slot, {}).values(), default=slots.start(slot))
            for slot in range(max(self._next, over - 1), end)
        ]
        self._next = end
        self._holders = {slot: names for slot, names in self._holders.items() if slot >= end}
        self._stamps = {slot: stamps for slot, stamps in self._stamps.items() if slot >= end}
        return times

    def _is_complete(self, slot: int) -> bool:
        """Return whether all the readings that a granted slot awaits have arrived."""
        awaited = (*self._holders[slot], *self._model.always_on)
        heard = self._stamps.get(slot, {})
        return all(name in heard or not self._model.sensors[name].size for name in awaited)
