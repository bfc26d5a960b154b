"""What a gate does when grants stop: take turns, forward everything, or forward nothing."""

from __future__ import annotations

from collections.abc import Sequence

from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.gating.power_ledger import PowerLedger
from sensor_scheduler.runtime.grants import Names
from sensor_scheduler.runtime.slots import LONG_AGO, Slots

_START_TIMEOUT = 5.0  # Seconds to wait for the first grant, while the other nodes start.


class Fallback:
    """Notices that grants have stopped, and then chooses the holders of slots in their place.

    Args:
        mode: `round_robin`, `open` or `closed`.
        timeout: the slots after the last granted one from which the fallback applies.
        power: the ledger that pays for the fallback's readings under a power goal.
    """

    def __init__(self, model: Model, mode: str, timeout: int, power: PowerLedger) -> None:
        self._model, self._timeout, self._power = model, timeout, power
        self.is_open, self._is_closed = mode == "open", mode == "closed"
        slots = Slots(model)
        self._start_timeout = slots.lead + slots.spanning(_START_TIMEOUT, 3)
        self._first_asked: int | None = None  # The slot from which the first grant is awaited.
        self._last_granted = LONG_AGO
        self._last_turn = dict.fromkeys(model.scheduled, LONG_AGO)

    def postpone(self, slot: int) -> None:
        """Record that a slot has been granted, which restarts the timeout from that slot."""
        self._last_granted = max(self._last_granted, slot)

    def has_timed_out(self, present: int) -> bool:
        """Return whether grants have stopped. The first call starts the wait for the first grant."""
        if self._last_granted > LONG_AGO:
            return present > self._last_granted + self._timeout
        if self._first_asked is None:
            self._first_asked = present
        return present > self._first_asked + self._start_timeout

    def is_active(self, present: int) -> bool:
        """Return whether the fallback chooses holders now. A closed one never does."""
        return not self._is_closed and self.has_timed_out(present)

    def by_clock(self, slot: int) -> Names:
        """Return the holders of a slot when there is no power goal. They depend only on its number.

        In a round robin the slot stays idle if the sensor whose turn it is would break its cooldown
        or is not available.
        """
        names = self._model.scheduled
        if self.is_open or not names:
            return names
        lap, place = divmod(slot, len(names))
        sensor = self._model.sensors[names[place]]
        rested = lap % (sensor.cooldown // len(names) + 1) == 0
        return (sensor.name,) if rested and sensor.is_available(slot) else ()

    def buy_turn(self, slot: int) -> Sequence[str]:
        """Choose the holders of a slot under a power goal, pay for them, and return them.

        The sensor that has waited longest comes first. In a round robin its turn lasts until it can
        be paid for, so that cheap sensors cannot starve it.
        """
        affordable = filter(self._power.bucket.could_ever_afford, self._model.scheduled)
        queue = sorted(affordable, key=self._last_turn.__getitem__)
        if not self.is_open:
            queue = [name for name in queue if self._is_ready(name, slot)][:1]
        holders = self._power.buy(slot, queue)
        self._last_turn.update(dict.fromkeys(holders, slot))
        return holders

    def _is_ready(self, name: str, slot: int) -> bool:
        """Return whether a sensor is available in a slot, and has cooled down since its last turn."""
        sensor = self._model.sensors[name]
        return slot - self._last_turn[name] > sensor.cooldown and sensor.is_available(slot)
