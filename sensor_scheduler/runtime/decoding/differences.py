"""Turns the poses of `differential` sensors into velocities, which do not drift as poses do."""

from __future__ import annotations

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.slots import SECOND

FIRST_POSE = "the first pose, with none to compare it to"


class Differences:
    """Compares each pose of a differential sensor with the last one that it was given.

    It belongs behind the gate, so that it sees only the poses that were forwarded. A reset of the
    sensor's pose costs one reading, which the filter rejects as an outlier.
    """

    def __init__(self, model: Model) -> None:
        self._model = model
        self._last: dict[str, tuple[int, Floats]] = {}

    def convert(self, reading: Reading) -> Reading:
        """Return a pose as the mean velocity since the last one, and any other reading as it is."""
        model, sensor = self._model, self._model.sensors[reading.sensor]
        if sensor.differential is None or isinstance(reading.value, str):
            return reading
        stamp, before = self._last.get(sensor.name, (None, reading.value))
        self._last[sensor.name] = reading.stamp, reading.value
        if stamp is None or stamp >= reading.stamp:
            return reading._replace(value=FIRST_POSE if stamp is None else "stamp out of order")
        dt, x0 = (reading.stamp - stamp) / SECOND, model.x0[None, : sensor.plant_states]
        with np.errstate(all="ignore"):
            z, R = sensor.differential.velocity(before, reading.value, dt)
            # A random walk's mean over a span differs from its end by a third of what it gains in
            # that span. So across slots that were not granted, the reading counts for less.
            steps = dt / model.tick if model.plant.discrete else 1
            Q = steps * model.plant.step(x0[0], dt)[2]
            H = sensor.model.linearise(x0)[1][0]
            R = R + H @ Q @ H.T / 3
        if not np.isfinite(R).all():
            return reading._replace(value=FIRST_POSE)
        return reading._replace(value=z, noise=R)
