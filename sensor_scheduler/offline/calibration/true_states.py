"""Completes a truth to the model's whole state, as far as that can be done."""

from __future__ import annotations

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from sensor_scheduler.arrays import Bools, Floats
from sensor_scheduler.model.motion import Kinematic, Unicycle
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.offline.calibration import noise_fit
from sensor_scheduler.offline.calibration.unicycle_fit import UnicycleFit
from sensor_scheduler.offline.logs.truth import Truth

_NOISE_ROWS = 10_000  # The first rows of the truth, which show its own noise.


class TrueStates:
    """The model's true state at any time.

    States that the truth lacks come from the smoothed path of a unicycle's fit, or are the slope of
    a state that it has. A noisy truth then makes the R of a velocity sensor too large.

    Attributes:
        known: a mask of the states that it can give.
        slopes: for each state that is a slope, the index in the truth of what it is the slope of.
    """

    def __init__(self, model: Model, truth: Truth, fit: UnicycleFit | None) -> None:
        self._truth, named = truth, truth.states
        states, plant = model.plant.states, model.plant
        self._given = [states.index(name) for name in named]
        self._path = (fit.times, fit.states.T.copy()) if fit else None
        rates = {}
        if isinstance(plant, Kinematic):
            rates = {f"v{axis}": axis for axis in plant.axes}
        elif isinstance(plant, Unicycle) and not fit:
            rates = {"wz": "yaw"}
        self.slopes = {
            states.index(rate): named.index(of)
            for rate, of in rates.items()
            if rate in states and rate not in named and of in named
        }
        self.known: Bools = np.isin(range(len(states)), [*self._given, *self.slopes]) | bool(fit)
        self._places: dict[int, Floats] = {}  # by their times
        if isinstance(plant, (Kinematic, Unicycle)) and named[:2] == ("x", "y"):
            truth.watch = self._note_place

    def _note_place(self, time: int, row: Floats) -> None:
        if len(self._places) < _NOISE_ROWS and math.isfinite(row[0] + row[1]):
            self._places[time] = row[:2]

    def noise(self) -> float:
        """The variance of the white noise in the true positions so far, or 0 if that is unknown.

        It is that of their third divided differences, scaled to keep the variance of white noise.
        These remove smooth motion, also between rows that are unevenly spaced.
        """
        if len(self._places) < noise_fit.MIN_READINGS:
            return 0.0
        times = sliding_window_view(np.array(list(self._places)), 4)
        gaps = (times[:, :, None] - times[:, None, :]) / 1e9
        weights = 1 / (gaps + np.eye(4)).prod(axis=2)
        weights /= np.linalg.norm(weights, axis=1, keepdims=True)
        places = sliding_window_view(np.array(list(self._places.values())), 4, axis=0)
        differences = np.einsum("kaj,kj->ak", places - places[:, :, :1], weights)
        return float(np.mean([noise_fit.variance(axis) for axis in differences]))

    def at(self, origin: int, time: int) -> Floats:
        """The state at `time` nanoseconds after the log's `origin`, with NaN for what is not known."""
        x = np.full(len(self.known), np.nan)
        if found := self._truth.at(origin + time):
            if self._path:
                times, states = self._path
                x[2:] = [np.interp(time / 1e9, times, row, np.nan, np.nan) for row in states[2:]]
            x[self._given] = found[0]
            for state, column in self.slopes.items():
                x[state] = found[1][column]
        return x


def sample_jacobians(sensor: SensorSpec) -> Floats:
    """The sensor's Jacobians at three arbitrary states, which show the states that it depends on."""
    X = np.random.default_rng(0).normal(size=(3, sensor.plant_states))
    return sensor.model.linearise(X)[1]
