"""A belief that is too wide to linearise, as a sum of narrow ones. The readings then leave one."""

from __future__ import annotations

import functools
import itertools
import math

import numpy as np

from sensor_scheduler.arrays import Floats, symmetric, wrap
from sensor_scheduler.model.sensor_models import Landmark
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.runtime.estimation.track import Change, Gaussian

Parts = list[tuple[Change, float]]  # Each with the log of its weight, up to a constant.

UNKNOWN_ANGLE = 4.0  # A variance.
_TURNS = wrap(np.arange(6) * math.pi / 3)
_WIDE, _NARROW = 0.8**2, 0.45**2  # Variances of an angle: to be split, and of each part.
_LEAST_PRIOR = math.log(1e-2)
_DIRECTIONS = 12  # Round a landmark.
_SPAN = math.pi / _DIRECTIONS  # The deviation of a part, in radians as the landmark sees it.


def by_angle(P: Floats, column: int) -> Parts:
    """Nothing if the angle is narrow. Linearised the wrong way round, it gets no pull to turn."""
    variance = P[column, column]
    if not variance > _WIDE:
        return []
    priors = np.maximum(-0.5 * _TURNS**2 / (variance - _NARROW), _LEAST_PRIOR)
    return [
        (functools.partial(_turned, column, turn), prior)
        for turn, prior in zip(_TURNS.tolist(), priors.tolist(), strict=True)
    ]


def _turned(column: int, turn: float, mean: Floats, P: Floats) -> Gaussian:
    variance = max(P[column, column], _NARROW)
    slope = P[:, column] / variance
    return mean + slope * turn, P - (variance - _NARROW) * np.outer(slope, slope)


def by_place(model: Model, sensor: SensorSpec, z: Floats, mean: Floats, P: Floats) -> Parts:
    """Places round a landmark, or nothing if the belief covers only a narrow angle as it sees it."""
    landmark, axes = sensor.model, [axis for axis, name in enumerate("xyz") if name in model.states]
    assert isinstance(landmark, Landmark)
    columns = [model.states.index("xyz"[axis]) for axis in axes]
    point, doubt = landmark.point[axes], P[np.ix_(columns, columns)]
    away = mean[columns] - point
    distance, width = math.hypot(*away), math.sqrt(max(doubt.trace(), 0.0))
    if "range" in landmark.parts:
        square = ((z - sensor.offset) / sensor.scale)[0] ** 2 - (landmark.point**2).sum()
        radii = [math.sqrt(max(square + point @ point, sensor.R[0, 0]))]
        if width < 2 * _SPAN * radii[0] or width**2 < sensor.R[0, 0] * 4:
            return []
    elif width > 2 * _SPAN * distance:
        radii = ((distance + 2 * width) * (1 + 2 * _SPAN) ** -np.arange(8.0)).tolist()
    else:
        return []
    places: Parts = []
    for radius, direction in itertools.product(radii, _directions(away)):
        centre, window = point + radius * direction, (_SPAN * radius) ** 2 * np.eye(len(axes))
        miss, S = centre - mean[columns], doubt + window
        weight = np.linalg.slogdet(window)[1] - np.linalg.slogdet(S)[1]
        weight -= miss @ np.linalg.solve(S, miss)
        places.append((functools.partial(_near, columns, centre, window), 0.5 * float(weight)))
    return places


def _directions(away: Floats) -> Floats:
    """Unit vectors all round, one of them towards the mean."""
    if len(away) == 1:
        return np.array([[1.0], [-1.0]])
    angles = math.atan2(away[1], away[0]) + 2 * _SPAN * np.arange(_DIRECTIONS)
    ring = np.column_stack([np.cos(angles), np.sin(angles)])
    if len(away) == 2:
        return ring
    tilts = 2 * _SPAN * np.array([0, 1, -1, 2, -2])
    return np.vstack([np.insert(ring * math.cos(t), 2, math.sin(t), axis=1) for t in tilts])


def _near(columns: list[int], centre: Floats, window: Floats, mean: Floats, P: Floats) -> Gaussian:
    """The belief times a Gaussian window on the position."""
    K = np.linalg.solve(P[np.ix_(columns, columns)] + window, P[columns]).T
    kept = np.eye(len(P))
    kept[:, columns] -= K
    return mean + K @ (centre - mean[columns]), symmetric(kept @ P @ kept.T + K @ window @ K.T)
