"""The model's whole state, as far as a truth file determines it."""

from __future__ import annotations

import numpy as np

from sensor_scheduler.arrays import Bools, Floats
from sensor_scheduler.model.motion import Kinematic, Unicycle
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.offline.calibration.unicycle_fit import Drive
from sensor_scheduler.offline.logs.truth import Truth


class TrueStates:
    """The truth's states. Those that it lacks come from a unicycle's `drive`, or from its slope."""

    def __init__(self, model: Model, truth: Truth, drive: Drive | None) -> None:
        self._truth, named = truth, truth.states
        states, plant = model.plant.states, model.plant
        self._given = [states.index(name) for name in named]
        self._path = (drive.times, drive.states.T.copy()) if drive else None
        rates = {f"v{axis}": axis for axis in plant.axes} if isinstance(plant, Kinematic) else {}
        rates = {"wz": "yaw"} if isinstance(plant, Unicycle) and not drive else rates
        self.slopes = {
            states.index(rate): named.index(of)
            for rate, of in rates.items()
            if rate in states and rate not in named and of in named
        }
        self.known: Bools = np.isin(range(len(states)), [*self._given, *self.slopes]) | bool(drive)

    def at(self, origin: int, time: int) -> Floats:
        """At a time since the log's origin, with NaN for what is not known then."""
        x = np.full(len(self.known), np.nan)
        if found := self._truth.at(origin + time):
            if self._path:
                times, states = self._path
                x[2:] = [np.interp(time / 1e9, times, row, np.nan, np.nan) for row in states[2:]]
            x[self._given] = found[0]
            for state, column in self.slopes.items():
                x[state] = found[1][column]
        return x


def probe(sensor: SensorSpec) -> Floats:
    """Its Jacobians in a few arbitrary states, which show what it depends on."""
    X = np.random.default_rng(0).normal(size=(3, sensor.plant_states))
    return sensor.model.linearise(X)[1]
