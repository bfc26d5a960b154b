"""The estimation errors of a run: the true ones, those that the filter expects, and their ratio."""

from __future__ import annotations

import math

import numpy as np
from scipy.linalg import lapack

from sensor_scheduler.arrays import Floats
from sensor_scheduler.offline.runs.batch_means import BatchMeans, Metrics

DIVERGENCE_ADVICE = (
    "the errors are far beyond what the filter expects, so check x0, P0, the noise figures and the "
    "truth's origin first"
)
_DIVERGED = 10.0  # A consistency beyond this is not mere overconfidence.


class ErrorMetrics(Metrics):
    """The means of the error e and of the covariance P of some states, whose weight matrix is W."""

    def __init__(self, states: tuple[str, ...], W: Floats) -> None:
        self._states, self._W = states, W
        self.squared = BatchMeans(len(states))  # e**2 of each state
        self.weighted = BatchMeans(len(states))  # each state's term of e' W e
        self.variance = BatchMeans()  # trace(P), the squared error that the filter expects
        self.variance_with_truth = BatchMeans(len(states))  # its terms, where e is known
        self.consistency = BatchMeans()  # the NEES per degree of freedom

    def add(self, error: Floats, P: Floats) -> None:
        """Add the next slot. Its `error` is NaN for each state whose truth is unknown."""
        self.variance.add(sum(P.diagonal().tolist()))
        self.squared.add(error * error)
        self.variance_with_truth.add(P.diagonal() + 0 * error)  # NaN where the error is.
        if math.isnan(sum(error.tolist())):
            known = ~np.isnan(error)
            nees = _nees(error[known], P[known][:, known]) if known.any() else math.nan
            self.consistency.add(nees)
            self.weighted.add(error * self._W.dot(np.where(known, error, 0.0)))
        else:
            self.consistency.add(_nees(error, P))
            self.weighted.add(error * self._W.dot(error))

    def weighted_square(self, error: Floats) -> float:
        """Return e' W e over the states whose error is known, or NaN if none is."""
        known = ~np.isnan(error)
        if not known.any():
            return math.nan
        return float(error[known] @ self._W[known][:, known] @ error[known])

    @property
    def rmse_by_state(self) -> dict[str, float]:
        """The RMSE of each state that has had a true value."""
        pairs = zip(self._states, self.squared.each.tolist(), strict=True)
        return {name: math.sqrt(mean) for name, mean in pairs if not math.isnan(mean)}

    @property
    def expected_rmse(self) -> float | None:
        """The RMSE that the filter expects, over the same states and slots as the true one.

        Without any truth, it is over all states and all slots.
        """
        mean = (self.variance if self.squared.mean is None else self.variance_with_truth).mean
        return None if mean is None else math.sqrt(max(mean, 0.0))

    @property
    def diverged(self) -> bool:
        """Whether the true errors are so far beyond the covariance that the filter has diverged."""
        return (self.consistency.mean or 0.0) > _DIVERGED


def _nees(error: Floats, P: Floats) -> float:
    """Return the normalised estimation error squared, e' inv(P) e, per degree of freedom.

    It averages 1 if the filter's covariance is right, and more if the filter is overconfident.
    """
    root, solution, failed = lapack.dposv(P, error)  # Many times quicker, where P is regular.
    rank, pivots = len(error), root.diagonal().tolist()
    if failed or min(pivots) < 1e-6 * max(pivots):
        fit = np.linalg.lstsq(P, error, rcond=None)
        solution, rank = fit[0], int(fit[2])
    return float(error.dot(solution)) / max(rank, 1)
