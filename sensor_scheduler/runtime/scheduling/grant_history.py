"""The grants that a scheduler has made, and the sensors that they keep powered."""

from __future__ import annotations

import numpy as np

from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.grants import Names


class GrantHistory:
    """`grants` has the holders of each recent and coming slot. `last` has each sensor's latest."""

    def __init__(self, model: Model) -> None:
        self._index = {name: i for i, name in enumerate(model.sensors)}
        self._awake: dict[int, set[str]] = {}
        self.grants: dict[int, Names] = {}
        self.last = np.full(len(model.sensors), -(2**62), dtype=np.int64)

    def record(self, slot: int, names: Names, memory: int) -> None:
        """Enter the next slot, and forget those that are more than `memory` slots before it."""
        self.grants[slot] = names
        self.last[[self._index[name] for name in names]] = slot
        while (oldest := next(iter(self.grants))) < slot - memory:
            del self.grants[oldest]
            self._awake.pop(oldest, None)

    def keep_awake(self, name: str, slots: range) -> None:
        """Power a sensor in slots in which the gate would not, going by the grants alone."""
        for slot in slots:
            if slot in self.grants:
                self._awake.setdefault(slot, set()).add(name)

    def awake(self, slot: int) -> Names:
        return tuple(sorted(self._awake.get(slot, ())))

    def fill_pause(self, model: Model, name: str, slot: int) -> None:
        """Before `slot` is recorded for a sensor, give it the pause through which it stays powered.

        Those readings are paid for already, unless a reading costs more than a slot of warm-up.
        """
        sensor, previous = model.sensors[name], int(self.last[self._index[name]])
        if slot - previous - 1 > sensor.warmup or not sensor.reads_for_free:
            return
        for between in range(previous + 1, slot - sensor.cooldown):
            holders = self.grants.get(between)
            rested = between - previous > sensor.cooldown and sensor.is_available(between)
            if rested and holders is not None and model.has_room(holders, name):
                self.grants[between], previous = (*holders, name), between
