"""An unknown heading as several tracks, of which the readings leave one.

With odometry fixing its speed, a unicycle that is linearised facing the wrong way gets no pull
towards the right one. So a wide heading is split into a sum of narrow Gaussians.
"""

from __future__ import annotations

import math

import numpy as np

from sensor_scheduler.arrays import Floats, wrap
from sensor_scheduler.model.motion import Unicycle
from sensor_scheduler.model.sensor_models import Linear
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation.track import Track

_YAW, _SPEED = Unicycle.states.index("yaw"), Unicycle.states.index("v")
_TURNS = wrap(np.arange(6) * math.pi / 3)
_WIDE, _NARROW = 0.8**2, 0.45**2  # Variances of the heading: to be split, and of each part.
_LEAST_PRIOR, _HOPELESS = math.log(1e-2), math.log(1e-6)  # Weights, against the best track's.


def can_face_backwards(model: Model) -> bool:
    """Without a sensor of its speed, a unicycle that faces backwards just drives in reverse."""
    models = [sensor.model for sensor in model.sensors.values()]
    return isinstance(model.plant, Unicycle) and any(
        isinstance(one, Linear) and one.C[:, _SPEED].any() for one in models
    )


def split(track: Track) -> list[Track]:
    """The track alone if its heading is narrow, and otherwise its parts, the likeliest first."""
    mean, P = track.oldest.mean, track.oldest.covariance
    variance = P[_YAW, _YAW]
    if not variance > _WIDE:
        return [track]
    slope = P[:, _YAW] / variance
    narrow = P - (variance - _NARROW) * np.outer(slope, slope)
    priors = np.maximum(-0.5 * _TURNS**2 / (variance - _NARROW), _LEAST_PRIOR)
    return [
        track.branch(mean + slope * turn, narrow, prior)
        for turn, prior in zip(_TURNS, priors, strict=True)
    ]


def survivors(tracks: list[Track], beliefs: list[tuple[Floats, Floats]]) -> list[Track]:
    """Without those that are hopeless, or have turned to the heading of a better one before them."""
    kept: list[tuple[Track, float]] = []
    for track, (mean, P) in zip(tracks, beliefs, strict=True):
        yaw, near = mean[_YAW], min(math.sqrt(abs(P[_YAW, _YAW])), 0.5)
        alike = any(abs(wrap(yaw - other)) < near for _, other in kept)
        if not alike and track.evidence - tracks[0].evidence > _HOPELESS:
            kept.append((track, yaw))
    return [track for track, _ in kept] or tracks[:1]


def combined(
    model: Model, tracks: list[Track], beliefs: list[tuple[Floats, Floats]]
) -> tuple[Floats, Floats]:
    """The first track's mean, and the expected square of its error over all the tracks."""
    if len(tracks) == 1:
        return beliefs[0]
    weights = np.exp([track.evidence - tracks[0].evidence for track in tracks])
    best, total = beliefs[0][0], np.zeros_like(beliefs[0][1])
    for weight, (mean, P) in zip(weights / weights.sum(), beliefs, strict=True):
        difference = model.wrapped(mean - best)
        total += weight * (P + np.outer(difference, difference))
    return best, total
