"""The grants that a scheduler has made, and the sensors that they keep powered."""

from __future__ import annotations

import numpy as np

from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.grants import Names
from sensor_scheduler.runtime.slots import LONG_AGO
from sensor_scheduler.solver.rules import NEVER, Rules


class GrantHistory:
    """Remembers the recent grants, from which cooldowns, warm-ups and `max_gap` are counted.

    `grants` has the holders of each recent and coming slot, and `last` has each sensor's latest
    slot. `start` is the first slot that was decided, which the scheduler sets.
    """

    def __init__(self, model: Model) -> None:
        self._index = model.sensor_index
        self._awake: dict[int, set[str]] = {}
        self.grants: dict[int, Names] = {}
        self.last = np.full(len(model.sensors), LONG_AGO, dtype=np.int64)
        self.start: int | None = None

    def record(self, slot: int, names: Names, memory: int) -> None:
        """Enter the next slot's holders, and forget the slots that are over `memory` slots older."""
        self.grants[slot] = names
        self.last[[self._index[name] for name in names]] = slot
        while (oldest := next(iter(self.grants))) < slot - memory:
            del self.grants[oldest]
            self._awake.pop(oldest, None)

    def with_last_grants(self, rules: Rules, slot: int) -> Rules:
        """Return the rules of a problem at a slot, with each sensor's last grant and next deadline."""
        assert self.start is not None
        return rules._replace(
            last=np.maximum(self.last - slot, NEVER),
            first_due=np.maximum(self.last, self.start - 1) + rules.max_gap - slot,
            due_before=-NEVER,
        )

    def keep_awake(self, name: str, slots: range) -> None:
        """Keep a sensor powered in recorded slots in which its grants alone would not."""
        for slot in slots:
            if slot in self.grants:
                self._awake.setdefault(slot, set()).add(name)

    def awake(self, slot: int) -> Names:
        """Return the sensors that `keep_awake` has named for a slot."""
        return tuple(sorted(self._awake.get(slot, ())))

    def fill_pause(self, model: Model, name: str, slot: int) -> None:
        """Grant a sensor the slots since its last grant, if it stays powered through them anyway.

        Call it before `slot` is recorded for the sensor. A pause that is shorter than the warm-up
        is paid for already, so its readings are free, unless a reading costs more than a slot of
        warm-up. Cooldown, availability and exclusion still hold.
        """
        sensor, previous = model.sensors[name], int(self.last[self._index[name]])
        if slot - previous - 1 > sensor.warmup or not sensor.reads_for_free:
            return
        for between in range(previous + 1, slot - sensor.cooldown):
            holders = self.grants.get(between)
            rested = between - previous > sensor.cooldown and sensor.is_available(between)
            if rested and holders is not None and model.has_room(holders, name):
                self.grants[between], previous = (*holders, name), between
