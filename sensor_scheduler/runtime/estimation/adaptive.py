"""Adaptive noise: factors on the model's process noise and on each sensor's R, from the innovations.

A squared normalised innovation above 1 says that some noise is larger than stated. The excess is
divided between the prediction and the sensor by their shares of the innovation's variance. Where the
sensor's share is large, two innovations in a row tell them apart: a filter that lags makes the two
correlated, and a noisy sensor makes them differ. Only a reading changes the factors.
"""

from __future__ import annotations

import math

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation import constants as c
from sensor_scheduler.runtime.estimation.measurement import Measurement, UpdateResult


class AdaptiveNoise:
    """Learns a factor on the process noise and one on each sensor's R, by covariance matching.

    Attributes:
        process_factor: the factor to use on the process noise.
    """

    def __init__(self, model: Model) -> None:
        self.process_factor = 1.0
        self._weighted = model.planner.state_weights.diagonal() > 0
        self._process = 1.0
        self._sensors = dict.fromkeys(model.sensors, 1.0)
        self._previous: dict[str, list[float]] = {}

    def noise(self, name: str, R: Floats) -> Floats:
        """Return a sensor's noise covariance R times the factor that has been learnt for it."""
        factor = _beyond_chance(self._sensors[name], c.SENSOR_GAIN)
        return R if factor == 1 else factor * R

    def note(self, measurement: Measurement, result: UpdateResult) -> None:
        """Adjust the factors to the normalised innovations of one measurement.

        The process noise is learnt only from sensors of the states that the planner weighs.
        """
        name, depends_on = measurement.model.sensor.name, measurement.model.depends_on
        normalised = [max(-c.CLIP, min(nu, c.CLIP)) for nu in result.normalised]
        before, self._previous[name] = self._previous.get(name), normalised
        # The innovations were normalised with the factors in use. The running means need them at
        # their own values, which differ by the dead band.
        at_process = self.process_factor / self._process
        at_sensor = _beyond_chance(self._sensors[name], c.SENSOR_GAIN) / self._sensors[name]
        process = sensor = 0.0
        for i, (nu, variance) in enumerate(zip(normalised, result.variances, strict=True)):
            share = min(measurement.R.item(i, i) / variance, 1.0)  # The sensor's, of S.
            if depends_on[i, self._weighted].any():
                process += (1 - share) * (at_process * nu**2 - 1)
                process += share * math.sqrt(1 - share) * nu * (before[i] if before else 0.0)
            if before:
                sensor += share**2 * (at_sensor * (nu - before[i]) ** 2 / 2 - 1)
        self._process = _stepped(self._process, c.PROCESS_GAIN * process / len(normalised))
        self._sensors[name] = _stepped(
            self._sensors[name], c.SENSOR_GAIN * sensor / len(normalised)
        )
        self.process_factor = _beyond_chance(self._process, c.PROCESS_GAIN)


def _stepped(factor: float, change: float) -> float:
    """Return a factor after a relative change, which at most halves it and keeps it within limits."""
    return min(max(factor * (1 + max(change, -0.5)), c.LEAST_FACTOR), c.GREATEST_FACTOR)


def _beyond_chance(factor: float, gain: float) -> float:
    """Shrink a factor towards 1 by a dead band: the scatter that this gain gives on a correct model."""
    log = math.log(factor)
    return math.exp(math.copysign(max(abs(log) - c.DEAD_BAND * math.sqrt(gain), 0.0), log))
