"""Finds the start-up transient of runs, which is left out when policies are compared."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns
from sensor_scheduler.offline.runs.batch_means import BatchMeans

LEAST_START_UP = 0.2  # The share of a run that is always left out.
_BAND = 2.0  # A settled error is within so many times the largest of the run's second half.


def start_up(policies: Iterable[PolicyRuns]) -> float:
    """Return the share of the scored slots after which every one of these runs has settled.

    A run has settled once its stated and true errors, and how often it meets the goal, are as in
    its second half. So the share is a half at the most.
    """
    shares = [LEAST_START_UP]
    for score in (score for runs in policies for score in runs.scores):
        shares += [_error_settles(score.errors.variance), _error_settles(score.errors.squared)]
        shares.append(_goal_settles(score.met))
    return max(shares)


def _error_settles(squared_error: BatchMeans) -> float:
    """Return the share of the run after which the error of every twentieth stays within the band."""
    early, late = np.split(np.nan_to_num(squared_error.means(20)), 2)
    beyond = np.flatnonzero(early > _BAND**2 * late.max())
    return (int(beyond[-1]) + 1) / 20 if len(beyond) and late.any() else 0.0


def _goal_settles(met: BatchMeans) -> float:
    """Return where the first tenth of the run begins that meets the goal as often as its second half."""
    early, usual = met.means(10)[:5], met.part(0.5).mean or 0.0
    return next((tenth / 10 for tenth, share in enumerate(early) if not share < usual), 0.5)
