"""Turns a reading into a measurement: its value, its noise, and the circumstances of its arrival."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation.adaptive import AdaptiveNoise
from sensor_scheduler.runtime.estimation.coverage import Coverage
from sensor_scheduler.runtime.estimation.history import History
from sensor_scheduler.runtime.estimation.measurement import Measurement, MeasurementModel
from sensor_scheduler.runtime.reading import Reading


class MeasurementBuilder:
    """Builds the measurements of one run of the filter.

    What it puts into a measurement is fixed on arrival, and is not worked out again when a late
    reading makes the history be filtered anew.

    Args:
        adaptive: the learnt factors on the sensors' noise, if the model learns them.
        baseline_at: gives the model's baseline at a time. The filter estimates deviations from it.
    """

    def __init__(
        self,
        model: Model,
        coverage: Coverage,
        history: History,
        adaptive: AdaptiveNoise | None,
        baseline_at: Callable[[int], Floats],
    ) -> None:
        self._model, self._coverage, self._history = model, coverage, history
        self._adaptive, self._baseline_at = adaptive, baseline_at
        self._in_turned_frame: set[str] = set()
        self._last_landmark = ""

    def build(self, reading: Reading, z: Floats) -> Measurement:
        """Return the measurement for a reading whose value is z. Call it before `Coverage.note`."""
        name, stamp = reading.sensor, reading.stamp
        model = self._coverage.sensors[name]
        sensor = model.sensor
        R = sensor.R if reading.noise is None else reading.noise
        raw = z
        if self._model.baseline:
            z = z - sensor.observe(self._model.x0[None])[1][0] @ self._baseline_at(stamp)
        if sensor.relative_noise is not None:
            R = sensor.noise_at(self._likely_value(model, stamp, z, raw, R), R)
        if self._adaptive:
            R = self._adaptive.noise(name, R)
        new_frame = reading.unaligned and name not in self._in_turned_frame
        if new_frame:
            self._in_turned_frame.add(name)
        again = name == self._last_landmark
        if model.landmark:
            self._last_landmark = name
        last = self._coverage.latest_stamp.get(name)
        interval = math.inf if last is None else abs(stamp - last) / 1e9
        return Measurement(stamp, model, z, np.ascontiguousarray(R), interval, again, new_frame)

    def _likely_value(
        self, model: MeasurementModel, stamp: int, z: Floats, raw: Floats, R: Floats
    ) -> Floats:
        """Estimate the true value, on which a relative noise depends: z - e R / (R + H P H').

        That lies between the reading and its prediction. The reading alone would favour low
        readings, and the prediction alone would miss that a robot has started to move. `raw` is the
        reading itself, and z is the reading less the baseline.
        """
        prior = self._history.before(stamp)
        E, H = (part[prior.best] for part in model.innovations(prior, z))
        own = model.sensor.noise_at(raw, R).diagonal()
        predicted = np.abs((H @ prior.covariances[prior.best] * H).sum(axis=1))
        return raw - E * own / (own + predicted)
