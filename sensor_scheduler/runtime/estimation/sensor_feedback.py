"""What the filter tells the scheduler about each sensor, as part of the belief."""

from __future__ import annotations

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.belief import NOISE_MEMORY, UNHEARD
from sensor_scheduler.runtime.slots import Slots


class SensorFeedback:
    """Keeps when each sensor last delivered and with what noise, for one run of the filter.

    Attributes:
        heard: for each sensor, in the model's order, the slot of its last delivered reading.
        acquiring: by the index of a sensor, the last slot in which it said that it had no fix yet.
    """

    def __init__(self, model: Model, slots: Slots) -> None:
        self._sensors, self._tick = model.sensors, slots.tick
        self._memory = slots.spanning(NOISE_MEMORY, 20)  # In slots.
        self.heard = dict.fromkeys(model.sensors, UNHEARD)
        self.acquiring: dict[int, int] = {}
        self._noise: dict[str, Floats] = {}

    def note_delivery(self, name: str, stamp: int, R: Floats) -> None:
        """Take note that a sensor has delivered a reading whose noise has the covariance R."""
        slot = stamp // self._tick
        if slot > self.heard[name]:
            self.heard[name] = slot
        self._noise[name] = R

    def note_acquiring(self, name: str, time: int) -> None:
        """Take note that a sensor works but needs more time, as a GPS without a fix does."""
        self.acquiring[list(self._sensors).index(name)] = time // self._tick

    def noise(self, slot: int) -> list[Floats]:
        """Return each sensor's R to plan with: its last reading's, or the model's once that is old."""
        oldest = slot - self._memory
        self._noise = {name: R for name, R in self._noise.items() if self.heard[name] >= oldest}
        return [self._noise.get(name, sensor.R) for name, sensor in self._sensors.items()]
