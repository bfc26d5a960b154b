"""The motion model in the form that the EKF's time update takes."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.motion import Unicycle, WithDrift
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation import backend
from sensor_scheduler.runtime.estimation.kalman import Steps
from sensor_scheduler.runtime.estimation.mixture import Mixture

_NO_MATRICES, _NO_DENSITIES = np.empty((0, 0, 0)), (0.0, 0.0, 0.0)


class TimeUpdate:
    """Moves the hypotheses of a mixture on in time.

    Args:
        scale: the state of the odometry's scale error, or -1 for none.

    Attributes:
        process_factor: multiplies the plant's process noise.
    """

    def __init__(self, model: Model, scale: int) -> None:
        self._plant, self._scale, self.process_factor = model.plant, scale, 1.0
        drift = model.motion.errors if isinstance(model.motion, WithDrift) else np.ones((2, 0))
        self._errors = np.ascontiguousarray(drift)

    def apply(self, mixture: Mixture, dt: float) -> None:
        """Apply the EKF's time update over dt seconds to every hypothesis, in place."""
        ekf = backend.ekf_for(len(mixture.angles))
        ekf.predict(mixture.means, mixture.covariances, self._over([dt]))

    def steps(self, seconds: Sequence[float]) -> Steps:
        """Return steps of these lengths within one slot, in which a discrete model stands still."""
        return self._over([0.0] * len(seconds) if self._plant.discrete else seconds)

    def _over(self, seconds: Sequence[float]) -> Steps:
        factor, plant = self.process_factor, self._plant
        A: Floats = _NO_MATRICES
        Q, densities = A, _NO_DENSITIES
        if isinstance(plant, Unicycle):
            drive, turn, slip = plant.densities
            densities = factor * drive, factor * turn, factor * slip
        elif any(seconds):
            A, Q = plant.transitions(seconds)
            Q = factor * Q
        return np.array(seconds), A, Q, densities, self._errors, self._scale
