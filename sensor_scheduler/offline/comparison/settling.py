"""The part of a run that is start-up, and is left out when policies are compared."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns
from sensor_scheduler.offline.runs.batch_means import BatchMeans

LEAST = 0.2  # The share of a run that is always left out.
_BAND = 2.0  # Times the largest error in the second half.


def start_up(rows: Iterable[PolicyRuns]) -> float:
    """The share of the scored slots after which every one of these runs has settled.

    A run has settled once it behaves as in its second half, so the share is a half at the most.
    """
    shares = [LEAST]
    for score in (score for row in rows for score in row.scores):
        shares += [_within_band(score.variance), _within_band(score.squared_error)]
        shares.append(_as_often(score.met))
    return max(shares)


def _within_band(squared_error: BatchMeans) -> float:
    """From when on the error in each twentieth of the run stays within the band."""
    early, late = np.split(np.nan_to_num(squared_error.means(20)), 2)
    beyond = np.flatnonzero(early > _BAND**2 * late.max())
    return (int(beyond[-1]) + 1) / 20 if len(beyond) and late.any() else 0.0


def _as_often(met: BatchMeans) -> float:
    """When the first tenth of the run begins that meets the goal as often as the second half does."""
    early, usual = met.means(10)[:5], met.part(0.5).mean or 0.0
    return next((tenth / 10 for tenth, share in enumerate(early) if not share < usual), 0.5)
