"""Maximises the likelihood of a Kalman filter's innovations, by Fisher scoring within bounds."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy.optimize import lsq_linear

from sensor_scheduler.arrays import Bools, Floats

CLIP = 4.0  # Sigmas, beyond which the loss grows only with the logarithm.
_NUDGE = 1e-5  # The step of the finite differences, as a share of a parameter's longest step.
_SETTLED = 0.05  # A gain in the loss. One standard error of a parameter is worth 1.


class LikelihoodFit(NamedTuple):
    """The result of a maximum-likelihood fit."""

    values: Floats
    variances: Floats  # of each value, by the Fisher information; infinite for a fixed one
    loss: float  # minus twice the log-likelihood


def maximise(
    innovations_for: Callable[[Floats], Floats],
    start: Floats,
    free: Bools,
    limits: Floats,
    rounds: int,
) -> LikelihoodFit:
    """The parameters under which the innovations are likeliest.

    Each round takes finite differences, solves for the scoring step within the bounds, and halves
    that step until the loss falls.

    Args:
        innovations_for: runs the filter with some parameters, and returns two rows: the innovations and
            their variances. Several threads call it at once.
        start: the first value of each parameter.
        free: which parameters may change.
        limits: three rows, with the least value, the greatest value and the longest step of each.
        rounds: the most rounds to take.
    """
    values, (least, most, stride) = start, limits[:, free]
    present, moves = innovations_for(values), np.eye(len(start))[free] * stride[:, None]
    loss, variances = loss_of(present), np.full(len(start), np.inf)
    if not np.isfinite(loss):
        return LikelihoodFit(values, variances, loss)
    for _ in range(rounds):
        e, S = present
        weight = CLIP**2 / np.maximum(e * e / S, CLIP**2)
        with ThreadPoolExecutor(os.cpu_count()) as pool:  # The compiled filter releases the GIL.
            nudged = np.array(list(pool.map(innovations_for, values + _NUDGE * moves)))
        slopes = np.nan_to_num((nudged - present) / _NUDGE, copy=False)
        de, ds = slopes[:, 0] * np.sqrt(weight / S), slopes[:, 1] / S
        gradient = ds @ (1 - weight * e * e / S) + 2 * de @ (e * np.sqrt(weight / S))
        curvature = ds @ ds.T + 2 * de @ de.T
        # The ridge holds still what the data say nothing about.
        curvature += np.diag(0.01 + 1e-9 * curvature.diagonal())
        variances[free] = 2 * np.linalg.inv(curvature).diagonal() * stride**2
        root = np.linalg.cholesky(curvature)
        room = np.clip((np.array([least, most]) - values[free]) / stride, -1, 1)
        step = lsq_linear(root.T, -np.linalg.solve(root, gradient), tuple(room), "bvls").x @ moves
        for share in 0.5 ** np.arange(8):
            trial = innovations_for(values + share * step)
            if (gain := loss - loss_of(trial)) > 0:
                values, present, loss = values + share * step, trial, loss - gain
                break
        if not gain > _SETTLED:
            break
    return LikelihoodFit(values, variances, loss)


def loss_of(innovations: Floats) -> float:
    """Minus twice the log-likelihood of innovations e with variances S: the sum of log S + e^2 / S.

    Beyond `CLIP` sigmas the second term grows only logarithmically, so outliers count for little.
    """
    e, S = innovations
    with np.errstate(all="ignore"):
        square = e * e / (S * CLIP**2)
        total = np.log(S) + CLIP**2 * (np.minimum(square, 1) + np.log(np.maximum(square, 1)))
    return float(total.sum()) if np.isfinite(total).all() else np.inf
