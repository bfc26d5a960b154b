"""Rescales the model's full covariance so that it agrees with the blocks that Odometry states."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats, covariance, square_root, symmetric
from sensor_scheduler.runtime.decoding.decoder import MAX_VALUE
from sensor_scheduler.runtime.external.odometry import Block

# A stated variance that is this many times off the model's is taken to be a marker for "unknown".
ABSURD = 1e6


class RescaledCovariance(NamedTuple):
    """The result of `rescale`. States are given by their index."""

    covariance: Floats
    ratios: dict[int, float]  # per state that was rescaled, its stated over its expected variance
    unusable: list[int]  # the states whose stated variance was not used


def rescale(expected: Floats, blocks: list[Block]) -> RescaledCovariance:
    """Compute T P T' for the `expected` covariance P, with T such that each block is as stated.

    Correlations between the blocks, and with states that Odometry lacks, stay the model's. So does
    the variance of a state whose stated one is zero, negative, absurd or in an invalid block.
    """
    T = np.eye(len(expected))
    ratios: dict[int, float] = {}
    unusable: list[int] = []
    for states, _, stated in blocks:
        ratio = stated.diagonal() / expected.diagonal()[states]
        sound = (ratio > 1 / ABSURD) & (ratio < ABSURD) & (stated.diagonal() < MAX_VALUE)
        chosen = np.array(states, dtype=int)[sound]
        square = np.ix_(chosen, chosen)
        try:
            T[square] = _transform(expected[square], stated[np.ix_(sound, sound)])
        except ValueError:
            sound[:] = False
        for state, factor, usable in zip(states, ratio.tolist(), sound, strict=True):
            if usable:
                ratios[state] = factor
            else:
                unusable.append(state)
    return RescaledCovariance(symmetric(T @ expected @ T.T), ratios, unusable)


def _transform(expected: Floats, stated: Floats) -> Floats:
    """Return a T with `T expected T' = stated`.

    It takes the square roots of the correlation matrices, so the states' units do not matter.

    Raises:
        ValueError: `stated` is not a covariance.
    """
    if not np.isfinite(stated).all():
        raise ValueError("is not finite")
    if not len(stated):
        return stated
    old, new = np.sqrt(expected.diagonal()), np.sqrt(stated.diagonal())
    undo = np.linalg.pinv(square_root(expected / np.outer(old, old)), rcond=1e-7)
    T: Floats = new[:, None] * square_root(covariance(stated) / np.outer(new, new)) @ undo / old
    return T
