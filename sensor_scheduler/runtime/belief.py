"""What the filter tells the scheduler, and its form as one array of numbers."""

from __future__ import annotations

import itertools
from dataclasses import dataclass, field

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.geometry import from_euler
from sensor_scheduler.model.mount import Mount
from sensor_scheduler.model.spec import Model

UNHEARD = -(2**52)
# Seconds after which a noise that a message reported is forgotten. Otherwise one bad moment would
# keep a sensor from ever being asked again.
NOISE_MEMORY = 10.0
ACQUIRING = "no fix"  # What a reading holds whose sensor works, but needs more time.


@dataclass(frozen=True)
class Belief:
    slot: int  # the mean and covariance hold at its start, before its readings
    mean: Floats  # with the nuisance states, if the filter has them
    covariance: Floats
    heard: list[int]  # per sensor, the slot of its last fused reading
    noise: list[Floats]  # per sensor, the R to plan with
    acquiring: dict[int, int] = field(default_factory=dict)  # by sensor, the slot it last said so
    process: float = 1.0  # the factor on the model's process noise
    variance: float = 0.0  # trace(W S) of the last slot, as `planner.minimise` has it

    def resized(self, n: int) -> tuple[Floats, Floats]:
        """The mean and covariance over n states, for a planner whose nuisance states differ.

        That happens if only one of the two nodes was started with a goal.
        """
        if n == len(self.mean):
            return self.mean, self.covariance
        extra = max(n - len(self.mean), 0)
        return np.pad(self.mean[:n], (0, extra)), np.pad(self.covariance[:n, :n], (0, extra))

    def pack(self, model: Model | None = None) -> Floats:
        """With the `model`, the numbers end with the mounts that it has learnt from tf."""
        noise = [R.ravel() for R in self.noise]
        mounts = [[m.known, *m.position, *m.angles] for m in _from_tf(model)] if model else []
        said = [self.acquiring.get(i, UNHEARD) for i in range(len(self.heard))]
        return np.concatenate(
            [
                [len(self.mean), self.slot, self.process, self.variance],
                self.mean,
                self.covariance.ravel(),
                self.heard,
                said,
                *noise,
                *mounts,
            ]
        )

    @staticmethod
    def unpack(model: Model, numbers: Floats) -> Belief | None:
        """None unless the numbers are finite and fit this model. Places the mounts that they carry."""
        sizes = [sensor.size for sensor in model.sensors.values()]
        if not (len(numbers) and len(model.states) <= numbers[0] < len(numbers)):
            return None
        n, numbers = int(numbers[0]), numbers[1:]
        ends = np.cumsum(
            [3, n, n * n, len(sizes), len(sizes), *(size * size for size in sizes)]
        ).tolist()
        mounts = _from_tf(model)
        fits = len(numbers) in (ends[-1], ends[-1] + 7 * len(mounts))
        if not (fits and np.isfinite(numbers).all()):
            return None
        poses = numbers[ends[-1] :].reshape(-1, 7).tolist()
        for mount, (known, *pose) in zip(mounts, poses, strict=False):
            if known:
                mount.place(pose[:3], from_euler(*pose[3:]))
        mean, P, heard, said, *noise = (numbers[a:b] for a, b in itertools.pairwise(ends))
        matrices = [R.reshape(size, size) for R, size in zip(noise, sizes, strict=True)]
        acquiring = {i: int(slot) for i, slot in enumerate(said) if slot > UNHEARD}
        slots = [int(slot) for slot in heard]
        return Belief(
            int(numbers[0]),
            mean,
            P.reshape(n, n),
            slots,
            matrices,
            acquiring,
            *numbers[1:3].tolist(),
        )


def _from_tf(model: Model) -> list[Mount]:
    return [sensor.mount for sensor in model.sensors.values() if sensor.mount.from_tf]
