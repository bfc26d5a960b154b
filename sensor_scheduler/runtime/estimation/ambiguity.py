"""Tells the planner which sensors can decide between hypotheses that lie far apart.

The planner knows one Gaussian, and linearises each sensor at its mean. It would therefore expect two
anchors to locate the robot, although they read the same at its mirror image. So each sensor's noise
is raised until its linearisation has no better signal-to-noise ratio between the hypotheses than
the sensor itself.
"""

from __future__ import annotations

import numpy as np

from sensor_scheduler.arrays import Floats, wrap
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation.mixture import Mixture


def noise_between_hypotheses(model: Model, mixture: Mixture, noise: list[Floats]) -> list[Floats]:
    """Return each sensor's R, raised if the planner would overrate how it separates the hypotheses.

    The factor is s(H d) / s(h(x + d) - h(x)), if that is above 1. Here x is the most probable mean,
    d leads from it to a hypothesis of weight w, and s(e) is one plus the sum of w e' inv(R) e.
    Nothing changes while the hypotheses spread by less than the best one's own error.
    """
    if len(mixture) == 1 or all(sensor.model.linear for sensor in model.sensors.values()):
        return noise
    n, best, W = len(model.states), mixture.best, model.state_weights
    weights, X = mixture.probabilities, mixture.means[:, :n]
    d = np.where(mixture.angles[:n], wrap(X - X[best]), X - X[best])
    if not np.vdot(W, (d.T * weights) @ d) > np.vdot(W, mixture.covariances[best, :n, :n]):
        return noise
    raised = []
    for sensor, R in zip(model.sensors.values(), noise, strict=True):
        factor = 1.0
        if not sensor.model.linear:
            Z, H = sensor.observe(X)
            linearised, real = (
                1 + np.vdot(np.linalg.pinv(R), (e.T * weights) @ e)
                for e in (d @ H[best].T, sensor.wrapped(Z - Z[best]))
            )
            factor = float(linearised / real)
        raised.append(R * factor if 1 < factor < np.inf else R)
    return raised
