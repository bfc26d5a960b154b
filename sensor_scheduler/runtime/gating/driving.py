"""What the owner of some sensors tells their drivers."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import NamedTuple

from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.slots import Slots

Holders = Callable[[int], Collection[str]]


class Orders(NamedTuple):
    on: set[str]  # the scheduled sensors that are to be powered
    fire: set[str]  # those whose slot has just opened,
    deadline: int  # and the last moment at which they may


class Driving:
    """An owner acts from the slot after it became one, since another may have acted in that one."""

    def __init__(self, model: Model) -> None:
        self._model, self._slots = model, Slots(model)
        self._opened: int | None = None  # The last slot in which it may not fire any more.
        self._first = 0

    @property
    def owns(self) -> bool:
        return self._opened is not None

    def take(self, now: int) -> None:
        self._opened = self._slots.of(now)
        self._first = self._opened + 1

    def give_up(self) -> None:
        self._opened = None

    def orders(self, now: int, holders: Holders, awake: Collection[str] = ()) -> Orders:
        """Call as a slot opens and closes. A slot that is half over is not opened."""
        slots = self._slots
        slot, phase = divmod(now, slots.tick)
        deadline = slots.start(slot + 1) - slots.guard - 1
        if self._opened is None or slot < self._first:
            return Orders(set(), set(), deadline)
        timely = slots.guard <= phase <= slots.tick // 2
        fire = set(holders(slot)) if timely and slot > self._opened else set()
        if timely:
            self._opened = max(self._opened, slot)
        on = set(awake)
        for ahead in range(slots.warmup + 1):
            for name in holders(slot + ahead):
                warmup = self._model.sensors[name].warmup
                begun = ahead < warmup or (ahead == warmup and phase >= slots.guard)
                if begun and (ahead > 0 or (now <= deadline and (warmup or self._opened == slot))):
                    on.add(name)
        return Orders(on, fire, deadline)
