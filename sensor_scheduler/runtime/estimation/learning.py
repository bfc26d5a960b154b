"""Follows the process noise and each sensor's noise, as factors on the model's.

A squared score above 1 says that something is larger than stated. It is put down to the prediction
and to the sensor by their shares of the innovation's variance. Where the sensor's share is the larger,
scores that follow each other still show a filter that lags, and their difference shows the sensor.
Factors move only with readings, so they hold while readings are rare.
"""

from __future__ import annotations

import math

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.motion import Rescaled
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation.rivals import Trial
from sensor_scheduler.runtime.estimation.view import View

_PROCESS_RATE, _SENSOR_RATE = 0.1, 0.03  # Per reading.
_CLIP = 4.0  # Standard deviations. An outlier counts as so many.
_LEAST, _MOST = 0.03, 100.0
_CHANCE = 1.5  # A factor goes unused within so many of the deviations that it shows on calm data.


class Learning:
    def __init__(self, model: Model) -> None:
        self.motion = Rescaled(model.motion, len(model.plant.states))
        self._weighed = model.planner.state_weights.diagonal() > 0
        self._process = 1.0
        self._sensors = dict.fromkeys(model.sensors, 1.0)
        self._scores: dict[str, list[float]] = {}

    def noise(self, name: str, R: Floats) -> Floats:
        factor = _beyond_chance(self._sensors[name], _SENSOR_RATE)
        return R if factor == 1 else factor * R

    def note(self, view: View, trial: Trial) -> None:
        """The process noise is learnt only from sensors of the states that the planner weighs."""
        name, update = view.sensor.name, trial.update
        scores = [max(-_CLIP, min(score, _CLIP)) for score in update.scores]
        before, self._scores[name] = self._scores.get(name), scores
        # The scores were made with the factors in use, and a running mean needs them at its own.
        at_process = self.motion.factor / self._process
        at_sensor = _beyond_chance(self._sensors[name], _SENSOR_RATE) / self._sensors[name]
        process = sensor = 0.0
        for i, (score, sigma) in enumerate(zip(scores, update.sigmas, strict=True)):
            own = min(trial.R.item(i, i) / sigma**2, 1.0)
            if view.sees[i, self._weighed].any():
                process += (1 - own) * (at_process * score**2 - 1)
                process += own * math.sqrt(1 - own) * score * (before[i] if before else 0.0)
            if before:
                sensor += own**2 * (at_sensor * (score - before[i]) ** 2 / 2 - 1)
        self._process = _moved(self._process, _PROCESS_RATE * process / len(scores))
        self._sensors[name] = _moved(self._sensors[name], _SENSOR_RATE * sensor / len(scores))
        self.motion.factor = _beyond_chance(self._process, _PROCESS_RATE)


def _moved(factor: float, change: float) -> float:
    return min(max(factor * (1 + max(change, -0.5)), _LEAST), _MOST)


def _beyond_chance(factor: float, rate: float) -> float:
    log = math.log(factor)
    return math.exp(math.copysign(max(abs(log) - _CHANCE * math.sqrt(rate), 0.0), log))
