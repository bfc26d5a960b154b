"""A sensor as the filter sees it: which states a reading depends on, and by how much."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np

from sensor_scheduler.arrays import Bools, Floats, wrap
from sensor_scheduler.model.sensor_models import Landmark
from sensor_scheduler.model.spec import Model, SensorSpec


class View:
    def __init__(self, model: Model, sensor: SensorSpec) -> None:
        self.sensor, self._model = sensor, model
        self.landmark = sensor.model if isinstance(sensor.model, Landmark) else None
        # If its velocity is in a frame of unknown heading: the further state that is that heading.
        self.turn: int | None = None
        self._constant: Floats | None = None  # The Jacobian of a linear sensor,
        self._bias: Floats | None = None  # and what it reads at zero, unless that is zero.

    @cached_property
    def sees(self) -> Bools:
        """Per part, the states of the plant that it depends on."""
        x0, n = self._model.x0, len(self._model.plant.states)
        H = self.sensor.observe(x0 + np.random.default_rng(0).normal(size=(3, len(x0))))[1]
        return np.asarray((np.abs(H[:, :, :n]) > 0).any(axis=0))

    def innovation(self, x: Floats, z: Floats) -> tuple[Floats, Floats]:
        """The reading less what x predicts, and the Jacobian of that prediction."""
        if self._constant is not None and self.turn is None:
            H = self._constant
            innovation = z - H.dot(x) if self._bias is None else z - self._bias - H.dot(x)
        else:
            expected, H = (
                self._predict(x) if self.turn is None else self._predict_turned(x, self.turn)
            )
            innovation = z - expected
        for i in self.sensor.angular:
            innovation[i] = wrap(innovation[i])
        return innovation, H

    def forget(self) -> None:
        """The state has grown."""
        self._constant = None

    def _predict(self, x: Floats) -> tuple[Floats, Floats]:
        if self.sensor.model.linear and self._constant is None:
            (bias,), (self._constant,) = self.sensor.observe(np.zeros((1, len(x))))
            self._bias = bias if bias.any() else None
        Z, H = self.sensor.observe(x[None])
        return Z[0], H[0]

    def _predict_turned(self, x: Floats, turn: int) -> tuple[Floats, Floats]:
        i, j = (self._model.states.index(name) for name in ("vx", "vy"))
        c, s, turned, slope = math.cos(x[turn]), math.sin(x[turn]), x.copy(), np.eye(len(x))
        turned[i], turned[j] = c * x[i] + s * x[j], c * x[j] - s * x[i]
        slope[i, [i, j, turn]], slope[j, [i, j, turn]] = (c, s, turned[j]), (-s, c, -turned[i])
        expected, H = self._predict(turned)
        return expected, H @ slope
