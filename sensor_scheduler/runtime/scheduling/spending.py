"""What the grants of the last minute have cost."""

from __future__ import annotations

from collections import deque

from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.grants import Names
from sensor_scheduler.runtime.slots import Slots


class Spending:
    def __init__(self, model: Model) -> None:
        self._model, self._last = model, dict[str, int]()
        self._standing = sum(model.sensors[name].cost for name in model.always_on)
        self._prices: deque[float] = deque(maxlen=Slots(model).spanning(60.0, 10))

    def add(self, slot: int, names: Names, awake: Names) -> None:
        price = self._standing
        for name in {*names, *awake}:
            sensor = self._model.sensors[name]
            asleep = slot - self._last.get(name, slot - sensor.warmup - 1) - 1
            price += sensor.warmup_cost * min(asleep, sensor.warmup)
            price += sensor.cost if name in names else sensor.warmup_cost
            self._last[name] = slot
        self._prices.append(price)

    @property
    def per_second(self) -> float:
        return sum(self._prices) / max(len(self._prices), 1) / self._model.tick
