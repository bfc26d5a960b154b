"""Gaussian sum splitting: a Gaussian that is too wide to linearise becomes several narrow ones."""

from __future__ import annotations

import math

import numpy as np

from sensor_scheduler.arrays import Floats, wrap
from sensor_scheduler.model.sensor_models import Landmark
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.runtime.estimation import constants as c
from sensor_scheduler.runtime.estimation.mixture import Mixture

TURNS = wrap(np.arange(c.HEADINGS) * 2 * math.pi / c.HEADINGS)
_SPAN = math.pi / c.PLACES  # The deviation of a part, in radians as the landmark sees it.


def by_angle(wide: Mixture, column: int) -> Mixture:
    """Split each hypothesis into `HEADINGS` narrow ones, evenly round the circle of one angle.

    An EKF whose heading is about half a turn off does not converge. No direction is ruled out,
    since a prior on a heading is often a mere default.
    """
    count = len(wide)
    parts = wide.take(np.arange(count).repeat(c.HEADINGS))
    variance, turn = parts.variances[:, column].copy(), np.tile(TURNS, count)
    slope = parts.covariances[:, column] / variance[:, None]  # The regression on that angle.
    parts.means += slope * turn[:, None]
    excess = variance - c.NARROW_ANGLE
    parts.covariances -= excess[:, None, None] * slope[:, :, None] * slope[:, None]
    priors = np.maximum(np.exp(-0.5 * turn**2 / excess), c.OUTLIER_PROBABILITY).reshape(count, -1)
    parts.log_weights += np.log(priors / priors.sum(axis=1, keepdims=True)).ravel()
    return parts


def by_place(one: Mixture, model: Model, sensor: SensorSpec, z: Floats) -> Mixture:
    """Split one hypothesis into places round a landmark, for a reading z of that landmark.

    Each part is the Gaussian times a window exp(-d' inv(W) d / 2) on the distance d from its place.
    The places lie on the circle of a range, or on several circles for a bearing. The hypothesis is
    returned as it is if it covers less than about 30 degrees as the landmark sees it.
    """
    landmark, axes = sensor.model, [axis for axis, name in enumerate("xyz") if name in model.states]
    assert isinstance(landmark, Landmark)
    columns, P = [model.states.index("xyz"[axis]) for axis in axes], one.covariances[0]
    point, spread = landmark.point[axes], P[columns][:, columns]
    away = one.means[0, columns] - point
    distance, width = math.hypot(*away), math.sqrt(max(spread.trace(), 0.0))
    if "range" in landmark.parts:
        square = ((z - sensor.offset) / sensor.scale)[0] ** 2 - (landmark.point**2).sum()
        radii = np.sqrt([max(square + point @ point, sensor.R[0, 0])])
        if width < 2 * _SPAN * radii[0] or width**2 < sensor.R[0, 0] * 4:
            return one
    elif width > 2 * _SPAN * distance:
        radii = (distance + 2 * width) * (1 + 2 * _SPAN) ** -np.arange(8.0)
    else:
        return one
    directions = _directions(away)
    misses = (radii[:, None, None] * directions).reshape(-1, len(axes), 1) - away[:, None]
    W = (_SPAN * radii.repeat(len(directions)))[:, None, None] ** 2 * np.eye(len(axes))
    if not width**2 < c.MAX_WIDENING * W[-1, 0, 0] < math.inf:
        return one
    inverse = np.linalg.inv(spread + W)
    K = P[:, columns] @ inverse
    rest = np.eye(len(P)) - K @ np.eye(len(P))[columns]
    exponents = (misses.swapaxes(1, 2) @ inverse @ misses).ravel()
    parts = one.take([0] * len(W), 0.5 * (np.linalg.slogdet(W @ inverse)[1] - exponents))
    parts.means += (K @ misses)[:, :, 0]
    parts.covariances = rest @ P @ rest.swapaxes(1, 2) + K @ W @ K.swapaxes(1, 2)
    return parts


def _directions(away: Floats) -> Floats:
    """Return unit vectors all round, in one, two or three dimensions, one of them towards `away`."""
    if len(away) == 1:
        return np.array([[1.0], [-1.0]])
    angles = math.atan2(away[1], away[0]) + 2 * _SPAN * np.arange(c.PLACES)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    if len(away) == 2:
        return ring
    tilts = 2 * _SPAN * np.array([0, 1, -1, 2, -2])
    return np.vstack([np.insert(ring * math.cos(t), 2, math.sin(t), axis=1) for t in tilts])
