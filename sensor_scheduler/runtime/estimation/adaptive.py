"""Adaptive noise: factors on the model's process noise and on each sensor's R, from the innovations.

A squared normalised innovation above 1 says that some noise is larger than stated. It is put down to
the prediction and to the sensor by their shares of the innovation's variance. Where the sensor's
share is the larger, correlated innovations still show a filter that lags, and their differences show
the sensor. The factors move only with readings, so they hold while readings are rare.
"""

from __future__ import annotations

import math

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation.constants import (
    CLIP,
    DEAD_BAND,
    GREATEST_FACTOR,
    LEAST_FACTOR,
    PROCESS_GAIN,
    SENSOR_GAIN,
)
from sensor_scheduler.runtime.estimation.measurement import Measurement, UpdateResult


class AdaptiveNoise:
    """`process_factor` is the factor to use on the process noise."""

    def __init__(self, model: Model) -> None:
        self.process_factor = 1.0
        self._weighed = model.planner.state_weights.diagonal() > 0
        self._process = 1.0
        self._sensors = dict.fromkeys(model.sensors, 1.0)
        self._scores: dict[str, list[float]] = {}

    def noise(self, name: str, R: Floats) -> Floats:
        """The sensor's R with its factor."""
        factor = _beyond_chance(self._sensors[name], SENSOR_GAIN)
        return R if factor == 1 else factor * R

    def note(self, measurement: Measurement, outcome: UpdateResult) -> None:
        """The process noise is learnt only from sensors of the states that the planner weighs."""
        name, sees = measurement.model.sensor.name, measurement.model.sees
        scores = [max(-CLIP, min(score, CLIP)) for score in outcome.scores]
        before, self._scores[name] = self._scores.get(name), scores
        # The scores were made with the factors in use, and a running mean needs them at its own.
        at_process = self.process_factor / self._process
        at_sensor = _beyond_chance(self._sensors[name], SENSOR_GAIN) / self._sensors[name]
        process = sensor = 0.0
        for i, (score, variance) in enumerate(zip(scores, outcome.variances, strict=True)):
            own = min(measurement.R.item(i, i) / variance, 1.0)
            if sees[i, self._weighed].any():
                process += (1 - own) * (at_process * score**2 - 1)
                process += own * math.sqrt(1 - own) * score * (before[i] if before else 0.0)
            if before:
                sensor += own**2 * (at_sensor * (score - before[i]) ** 2 / 2 - 1)
        self._process = _moved(self._process, PROCESS_GAIN * process / len(scores))
        self._sensors[name] = _moved(self._sensors[name], SENSOR_GAIN * sensor / len(scores))
        self.process_factor = _beyond_chance(self._process, PROCESS_GAIN)


def _moved(factor: float, change: float) -> float:
    return min(max(factor * (1 + max(change, -0.5)), LEAST_FACTOR), GREATEST_FACTOR)


def _beyond_chance(factor: float, gain: float) -> float:
    log = math.log(factor)
    return math.exp(math.copysign(max(abs(log) - DEAD_BAND * math.sqrt(gain), 0.0), log))
