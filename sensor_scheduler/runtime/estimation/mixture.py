"""A Gaussian mixture, with one weighted Gaussian per hypothesis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from sensor_scheduler.arrays import Bools, Floats, wrap
from sensor_scheduler.runtime.estimation.constants import (
    FAIR_SHARE,
    MAX_HYPOTHESES,
    PRUNE_BELOW,
    PUBLISH_ABOVE,
    SETTLING_READINGS,
    TAIL_RATIO,
)

Gaussian = tuple[Floats, Floats]
NEVER = -(2**62)
# What a hypothesis remembers beside its Gaussian.
NOTES = np.dtype(
    [
        ("settling", np.int64),  # readings of landmarks for which it still allows for curvature
        ("restarted", np.int64),  # the stamp of the last reading that it restarted from
        ("restarted_by", np.int64),  # the number of that reading's channel
        ("recovered", np.int64),  # when its last fault ended
        ("recovered_by", np.int64),  # the number of that fault's channel
        ("rejected", np.uint64),  # a bit for each part of the present reading that it left out
    ]
)


class Extension(Protocol):
    """Further states that only some hypotheses need, such as the offset of a faulty sensor."""

    size: int
    angular: bool


@dataclass(slots=True, eq=False)
class Mixture:
    """The filter's belief at a `time` in nanoseconds.

    The state vector is the model's, followed by the states of each of the `extensions`. A hypothesis
    that does not use an extension has a mean and a variance of zero there, so all hypotheses share
    one measurement model. `angles` marks the states that are wrapped.
    """

    time: int
    log_weights: Floats
    means: Floats
    covariances: Floats
    notes: NDArray[Any]  # shared between copies, so it is replaced and never changed
    angles: Bools
    extensions: tuple[Any, ...] = ()

    @staticmethod
    def of(time: int, mean: Floats, P: Floats, angles: Bools) -> Mixture:
        """A single hypothesis that has yet to see a reading."""
        notes = np.array([(SETTLING_READINGS, NEVER, 0, NEVER, 0, 0)], dtype=NOTES)
        means, covariances = (np.array([part], dtype=float, order="C") for part in (mean, P))
        return Mixture(time, np.zeros(1), means, covariances, notes, angles)

    def __len__(self) -> int:
        return len(self.log_weights)

    @property
    def best(self) -> int:
        """The index of the most probable hypothesis."""
        return int(self.log_weights.argmax())

    @property
    def probabilities(self) -> Floats:
        weights: Floats = np.exp(self.log_weights - self.log_weights.max())
        return weights / weights.sum()

    @property
    def variances(self) -> Floats:
        return self.covariances.diagonal(axis1=1, axis2=2)

    def copy(self) -> Mixture:
        weights, means, P = self.log_weights.copy(), self.means.copy(), self.covariances.copy()
        return Mixture(self.time, weights, means, P, self.notes, self.angles, self.extensions)

    def take(self, chosen: Any, log_factor: float | Floats = 0.0) -> Mixture:
        """A copy of the hypotheses that flags or indices choose, with their weights times a factor."""
        return self._with(
            self.log_weights[chosen] + log_factor,
            self.means[chosen],
            self.covariances[chosen],
            self.notes[chosen],
        )

    def note(self, **fields: Any) -> None:
        """Set some fields of the notes."""
        self.notes = self.notes.copy()
        for field, values in fields.items():
            self.notes[field] = values

    def columns(self, extension: Extension) -> slice:
        """Where the states of one of the `extensions` are."""
        later = self.extensions[self.extensions.index(extension) :]
        first = len(self.angles) - sum(one.size for one in later)
        return slice(first, first + extension.size)

    def uses(self, extension: Extension) -> Bools:
        """Which hypotheses use these further states."""
        if extension not in self.extensions:
            return np.zeros(len(self), dtype=bool)
        return np.asarray(self.variances[:, self.columns(extension)].any(axis=1))

    def extended(self, *extensions: Extension) -> Mixture:
        """The mixture with these further states, as yet unused. It is itself if it has them all."""
        wanted = tuple(dict.fromkeys((*self.extensions, *extensions)))
        return self._with_extensions(wanted)

    @staticmethod
    def joined(parts: Sequence[Mixture]) -> Mixture:
        """The hypotheses of all these mixtures, which must be of the same time."""
        wanted = tuple(dict.fromkeys(one for part in parts for one in part.extensions))
        parts = [part._with_extensions(wanted) for part in parts]
        return parts[0]._with(
            np.concatenate([part.log_weights for part in parts]),
            np.concatenate([part.means for part in parts]),
            np.concatenate([part.covariances for part in parts]),
            np.frombuffer(b"".join(part.notes.tobytes() for part in parts), NOTES),
        )

    def pruned(self) -> Mixture:
        """The hypotheses that are not hopeless, from the most probable down."""
        order = (-self.log_weights).argsort(kind="stable")[: 4 * MAX_HYPOTHESES]
        least = self.log_weights[order[0]] + math.log(PRUNE_BELOW)
        return self.take(order[self.log_weights[order] >= least])

    def reduced(self) -> Mixture:
        """The mixture after pruning and merging, with weights of about 1 for the best.

        Hypotheses that use the same extensions, and whose means are within a standard deviation of
        each other in every state, become one Gaussian with the same first two moments. A narrow and a
        much wider one stay apart, or the narrow one would lose the credit for its sharp predictions.
        """
        kept = self.pruned()
        kept.log_weights -= kept.log_weights[0]
        merged = kept._merged() if len(kept) > 1 else kept
        if len(merged) > MAX_HYPOTHESES:
            merged = merged.take(np.arange(MAX_HYPOTHESES))
        return merged._with_extensions(tuple(e for e in self.extensions if merged.uses(e).any()))

    def moments(self, n: int) -> Gaussian:
        """The best hypothesis's mean over the first n states, and the mixture's error about it.

        That error is the sum of w (P + d d'), where d leads from that mean to each hypothesis's.
        """
        best = self.best
        mean = self.means[best, :n]
        if len(self) == 1:
            P = self.covariances[0, :n, :n]
        else:
            weights = np.exp(self.log_weights - self.log_weights[best])
            weights *= weights > PUBLISH_ABOVE
            weights /= weights.sum()
            d = self.wrapped(self.means - self.means[best])
            P = weights.dot(self.covariances.reshape(len(d), -1)).reshape(d.shape[1], -1)
            P = (P + (d.T * weights).dot(d))[:n, :n]
        mean = mean.copy()
        for i in self.angles[:n].nonzero()[0].tolist():  # Plain numbers are faster than `wrapped`.
            mean[i] = wrap(mean.item(i))
        return mean, 0.5 * (P + P.T)

    def wrapped(self, states: Floats) -> Floats:
        """States, or differences of states, with their angles brought into [-pi, pi) in place."""
        for i in self.angles[: states.shape[-1]].nonzero()[0].tolist():
            states[..., i] = wrap(states[..., i])
        return states

    def _merged(self) -> Mixture:
        """Each hypothesis joins the first one that is near it, which is the more probable."""
        variances = self.variances
        d = self.wrapped(self.means - self.means[:, None])
        near = d * d <= variances + variances[:, None]
        alike = variances <= TAIL_RATIO * variances[:, None]
        near &= alike & alike.swapaxes(0, 1)
        if first := -sum(one.size for one in self.extensions):
            used = variances[:, first:] > 0
            near[:, :, first:] &= used == used[:, None]
        heads: list[int] = []
        groups = []
        for i, row in enumerate(np.asarray(near.all(axis=2)).tolist()):
            groups.append(next((g for g, head in enumerate(heads) if row[head]), len(heads)))
            heads += [i] * (groups[-1] == len(heads))
        if len(heads) == len(self):
            return self
        weights = np.equal.outer(range(len(heads)), groups) * np.exp(self.log_weights)
        totals = weights.sum(axis=1)
        weights /= totals[:, None]
        d = d[heads]
        shifts = weights[:, None] @ d
        d -= shifts
        P = weights.dot(self.covariances.reshape(len(self), -1)).reshape(-1, *d.shape[2:] * 2)
        P += (d.swapaxes(1, 2) * weights[:, None]) @ d
        notes, restarts = self.notes[heads], self.notes["restarted"]
        if restarts.max() > NEVER:  # A restart is remembered if it has a fair share of the weight.
            latest = self.notes[np.where(weights > FAIR_SHARE, restarts, NEVER - 1).argmax(axis=1)]
            for field in ("restarted", "restarted_by"):
                notes[field] = latest[field]
        return self._with(np.log(totals), self.means[heads] + shifts[:, 0], P, notes)

    def _with(
        self, log_weights: Floats, means: Floats, covariances: Floats, notes: NDArray[Any]
    ) -> Mixture:
        return Mixture(
            self.time, log_weights, means, covariances, notes, self.angles, self.extensions
        )

    def _with_extensions(self, wanted: tuple[Any, ...]) -> Mixture:
        """The mixture with exactly these extensions. Others are marginalised out."""
        if wanted == self.extensions:
            return self
        size = len(self.angles)
        n = size - sum(one.size for one in self.extensions)
        columns, angles = list(range(n)), self.angles[:n].tolist()
        for one in wanted:  # A new one is copied from the column of zeros that is added below.
            known = one in self.extensions
            columns += range(size)[self.columns(one)] if known else [size] * one.size
            angles += [one.angular] * one.size
        means, P = np.zeros((len(self), size + 1)), np.zeros((len(self), size + 1, size + 1))
        means[:, :size], P[:, :size, :size] = self.means, self.covariances
        means, P = means.take(columns, 1), P.take(columns, 1).take(columns, 2)
        weights = self.log_weights.copy()
        return Mixture(self.time, weights, means, P, self.notes, np.array(angles), wanted)
