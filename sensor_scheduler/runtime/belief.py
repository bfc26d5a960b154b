"""The belief that the filter sends to the scheduler, and its encoding as one array of numbers."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.geometry import from_euler
from sensor_scheduler.model.mount import Mount
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.slots import Slots

UNHEARD = -(2**52)  # Stands for `LONG_AGO` in a belief, whose slots are sent as floats.
# Seconds after which a noise that a message reported is forgotten. Otherwise one bad moment would
# keep a sensor from ever being asked again.
_NOISE_MEMORY = 10.0


@dataclass(frozen=True)
class Belief:
    """The filter's estimate at the start of a slot, and what it has heard from each sensor.

    The mean and the covariance do not include the readings of that slot. Sensors are in the model's
    order.
    """

    slot: int
    mean: Floats  # with the nuisance states, if the filter has them
    covariance: Floats
    heard: list[int]  # per sensor, the slot of its last fused reading
    noise: list[Floats]  # per sensor, the R to plan with
    acquiring: dict[int, int] = field(default_factory=dict)  # by sensor, its last slot of "no fix"
    process: float = 1.0  # the factor on the model's process noise
    variance: float = 0.0  # trace(W S) of the last slot, as `planner.minimise` has it

    def resized(self, n: int) -> tuple[Floats, Floats]:
        """Return the mean and the covariance, cut or padded with zeros to n states.

        The planner and the filter have different nuisance states if only one of the two nodes was
        started with a goal.
        """
        if n == len(self.mean):
            return self.mean, self.covariance
        extra = max(n - len(self.mean), 0)
        return np.pad(self.mean[:n], (0, extra)), np.pad(self.covariance[:n, :n], (0, extra))

    def pack(self, model: Model | None = None) -> Floats:
        """Encode the belief as the flat array that is sent on the topic `belief`.

        If the `model` is given, the array ends with the poses of the sensor mounts that come from
        tf.
        """
        noise = [R.ravel() for R in self.noise]
        mounts = _mounts_from_tf(model) if model else []
        poses = [[mount.known, *mount.position, *mount.angles] for mount in mounts]
        acquiring = [self.acquiring.get(i, UNHEARD) for i in range(len(self.heard))]
        return np.concatenate(
            [
                [len(self.mean), self.slot, self.process, self.variance],
                self.mean,
                self.covariance.ravel(),
                self.heard,
                acquiring,
                *noise,
                *poses,
            ]
        )

    @staticmethod
    def unpack(model: Model, numbers: Floats) -> Belief | None:
        """Decode an array from `pack`. Return None if it is not finite or does not fit the model.

        Any sensor poses in the array are written into the model's mounts.
        """
        sizes = [sensor.size for sensor in model.sensors.values()]
        if not (len(numbers) and len(model.states) <= numbers[0] < len(numbers)):
            return None
        n, numbers = int(numbers[0]), numbers[1:]
        lengths = [3, n, n * n, len(sizes), len(sizes), *(size * size for size in sizes)]
        ends, mounts = np.cumsum(lengths).tolist(), _mounts_from_tf(model)
        fits = len(numbers) in (ends[-1], ends[-1] + 7 * len(mounts))
        if not (fits and np.isfinite(numbers).all()):
            return None
        poses = numbers[ends[-1] :].reshape(-1, 7).tolist()
        for mount, (known, *pose) in zip(mounts, poses, strict=False):
            if known:
                mount.place(pose[:3], from_euler(*pose[3:]))
        mean, P, heard, no_fix, *noise = (numbers[a:b] for a, b in itertools.pairwise(ends))
        matrices = [R.reshape(size, size) for R, size in zip(noise, sizes, strict=True)]
        acquiring = {i: int(slot) for i, slot in enumerate(no_fix) if slot > UNHEARD}
        slots = [int(slot) for slot in heard]
        slot, process, variance = numbers[:3].tolist()
        P = P.reshape(n, n)
        return Belief(int(slot), mean, P, slots, matrices, acquiring, process, variance)


class SensorFeedback:
    """Collects what a `Belief` says about each sensor: when it last delivered, and with what noise.

    Attributes:
        heard: for each sensor, in the model's order, the slot of its last delivered reading.
        acquiring: by the index of a sensor, the last slot in which it said that it had no fix yet.
    """

    def __init__(self, model: Model, slots: Slots) -> None:
        self._sensors, self._index, self._tick = model.sensors, model.sensor_index, slots.tick
        self._memory = slots.spanning(_NOISE_MEMORY, 20)  # In slots.
        self.heard = dict.fromkeys(model.sensors, UNHEARD)
        self.acquiring: dict[int, int] = {}
        self._noise: dict[str, Floats] = {}

    def note_delivery(self, name: str, stamp: int, R: Floats) -> None:
        """Record that a sensor has delivered a reading whose noise has the covariance R."""
        slot = stamp // self._tick
        if slot > self.heard[name]:
            self.heard[name] = slot
        self._noise[name] = R

    def note_acquiring(self, name: str, time: int) -> None:
        """Record that a sensor works but needs more time, as a GPS without a fix does."""
        self.acquiring[self._index[name]] = time // self._tick

    def noise(self, slot: int) -> list[Floats]:
        """Return each sensor's R to plan with: its last reading's, or the model's once that is old."""
        oldest = slot - self._memory
        self._noise = {name: R for name, R in self._noise.items() if self.heard[name] >= oldest}
        return [self._noise.get(name, sensor.R) for name, sensor in self._sensors.items()]


def _mounts_from_tf(model: Model) -> list[Mount]:
    """Return the sensor mounts whose pose is looked up in tf instead of given in the model file."""
    return [sensor.mount for sensor in model.sensors.values() if sensor.mount.from_tf]
