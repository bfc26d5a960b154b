"""When the owner of some sensors powers and triggers their drivers."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import NamedTuple

from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.slots import Slots

Holders = Callable[[int], Collection[str]]  # Gives the sensors that hold a slot.


class Orders(NamedTuple):
    """What the drivers are to do at one moment."""

    on: set[str]  # the scheduled sensors that are to be powered
    fire: set[str]  # the sensors to trigger, because their slot has just opened
    deadline: int  # the last moment at which they may fire


class DriverControl:
    """Turns the holders of slots into orders for their drivers, while this node owns those drivers.

    Exclusion rests on three rules here. A new owner acts only from the next slot, since the old one
    may have acted in this one. A slot is triggered at most once, and not when it is half over. Each
    trigger has a deadline before the slot's closing guard time, so a delayed one is not obeyed.
    """

    def __init__(self, model: Model) -> None:
        self._model, self._slots = model, Slots(model)
        self._opened: int | None = None  # The last slot that has been triggered or passed over.
        self._first = 0  # The first slot in which it acts.

    @property
    def owns(self) -> bool:
        """Whether this node may switch and trigger the drivers: from `take` until `give_up`."""
        return self._opened is not None

    def take(self, now: int) -> None:
        """Become the owner, with effect from the next slot."""
        self._opened = self._slots.of(now)
        self._first = self._opened + 1

    def give_up(self) -> None:
        """Stop being the owner, with immediate effect."""
        self._opened = None

    def orders(self, now: int, holders: Holders, awake: Collection[str] = ()) -> Orders:
        """Return what the drivers are to do now. Call it as each slot opens and as it closes.

        A sensor is powered during its warm-up and its slot, and for as long as it is in `awake`.
        """
        slots = self._slots
        slot, phase = divmod(now, slots.tick)
        deadline = slots.start(slot + 1) - slots.guard - 1
        if self._opened is None or slot < self._first:
            return Orders(set(), set(), deadline)
        fire: set[str] = set()
        if slots.guard <= phase <= slots.tick // 2 and slot > self._opened:
            fire, self._opened = set(holders(slot)), slot
        on = set(awake)
        for ahead in range(slots.warmup + 1):
            for name in holders(slot + ahead):
                warmup = self._model.sensors[name].warmup
                started = ahead < warmup or (ahead == warmup and phase >= slots.guard)
                # A sensor without a warm-up stays off in a slot that was not opened in time.
                in_its_slot = now <= deadline and (warmup > 0 or self._opened == slot)
                if started and (ahead > 0 or in_its_slot):
                    on.add(name)
        return Orders(on, fire, deadline)
