"""The model's whole state, as far as a truth file determines it."""

from __future__ import annotations

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import listing
from sensor_scheduler.model.motion import Kinematic, Unicycle
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.offline.logs.recording import Recording
from sensor_scheduler.offline.logs.truth import Truth


class TrueStates:
    """The truth's states, with velocities that it lacks taken from its slope."""

    def __init__(self, model: Model, truth: Truth) -> None:
        self._model, self._truth, named = model, truth, truth.states
        states, plant = model.plant.states, model.plant
        self._given = [states.index(name) for name in named]
        rates = {f"v{axis}": axis for axis in plant.axes} if isinstance(plant, Kinematic) else {}
        rates = {"wz": "yaw"} if isinstance(plant, Unicycle) else rates
        self._slopes = {
            states.index(rate): named.index(of)
            for rate, of in rates.items()
            if rate in states and rate not in named and of in named
        }
        self._speed = (
            isinstance(plant, Unicycle) and "v" not in named and {"x", "y", "yaw"} <= set(named)
        )
        self.known = {*self._given, *self._slopes, *([3] if self._speed else [])}

    def at(self, time: int) -> Floats | None:
        if (found := self._truth.at(time)) is None or np.isnan(found).any():
            return None
        x, rates = np.zeros((2, len(self._model.plant.states)))
        x[self._given], rates[self._given] = found
        for state, column in self._slopes.items():
            x[state] = found[1][column]
        if self._speed:
            x[3] = rates[0] * np.cos(x[2]) + rates[1] * np.sin(x[2])
        return x

    def cover(self, sensor: SensorSpec, recording: Recording) -> bool:
        """Whether they include all that the sensor's reading depends on."""
        states = self._model.plant.states
        H = sensor.model.linearise(np.random.default_rng(0).normal(size=(3, len(states))))[1]
        lacking = [states[i] for i in np.flatnonzero(H.any(axis=(0, 1))) if i not in self.known]
        if lacking:
            recording.warnings.append(
                f"{sensor.name} depends on {listing(lacking)}, which the truth lacks"
            )
        return not lacking
