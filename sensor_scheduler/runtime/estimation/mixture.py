"""A Gaussian mixture, with one weighted Gaussian per hypothesis."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from sensor_scheduler.arrays import Bools, Floats
from sensor_scheduler.runtime.estimation import backend
from sensor_scheduler.runtime.estimation import constants as c
from sensor_scheduler.runtime.slots import LONG_AGO

Gaussian = tuple[Floats, Floats]
# What a hypothesis remembers beside its Gaussian. It is "settling" while its position may still be
# too uncertain to linearise a range or a bearing at. It is "reinitialised" when it discards its
# estimate of some states, and takes them from a reading instead.
METADATA = np.dtype(
    [
        ("settling", np.int64),  # landmark readings for which it still adds second-order variance
        ("reinitialised", np.int64),  # the stamp of the last reading that reinitialised it
        ("reinitialised_by", np.int64),  # the number of that reading's channel
        ("fault_ended", np.int64),  # the time at which its last fault of a sensor ended
        ("fault_channel", np.int64),  # the number of that fault's channel
        ("rejected", np.uint64),  # a bit for each part of the present reading that it left out
    ]
)


class Extension(Protocol):
    """Further states that only some hypotheses need, such as the offset of a faulty sensor."""

    size: int
    angular: bool


@dataclass(slots=True, eq=False)
class Mixture:
    """The filter's distribution of the state at a `time` in nanoseconds: a sum of Gaussians.

    The state vector is the model's, followed by the states of each of the `extensions`. A hypothesis
    that does not use an extension has a mean and a variance of zero there, so all hypotheses share
    one measurement model. `angles` marks the states that are wrapped.
    """

    time: int
    log_weights: Floats
    means: Floats
    covariances: Floats
    metadata: NDArray[Any]  # shared between copies, so it is replaced and never changed
    angles: Bools
    extensions: tuple[Any, ...] = ()

    @staticmethod
    def of(time: int, mean: Floats, P: Floats, angles: Bools) -> Mixture:
        """Return a mixture of a single hypothesis that has yet to see a reading."""
        metadata = np.array([(c.SETTLING_READINGS, LONG_AGO, 0, LONG_AGO, 0, 0)], dtype=METADATA)
        means, covariances = (np.array([part], dtype=float, order="C") for part in (mean, P))
        return Mixture(time, np.zeros(1), means, covariances, metadata, angles)

    def __len__(self) -> int:
        return len(self.log_weights)

    @property
    def best(self) -> int:
        """The index of the most probable hypothesis."""
        return int(self.log_weights.argmax())

    @property
    def probabilities(self) -> Floats:
        """The posterior probability of each hypothesis. They sum to 1."""
        weights: Floats = np.exp(self.log_weights - self.log_weights.max())
        return weights / weights.sum()

    @property
    def variances(self) -> Floats:
        """The diagonal of each hypothesis's covariance, as a read-only view."""
        return self.covariances.diagonal(axis1=1, axis2=2)

    def copy(self) -> Mixture:
        """Return a copy whose weights, means and covariances can be changed freely."""
        weights, means, P = self.log_weights.copy(), self.means.copy(), self.covariances.copy()
        return Mixture(self.time, weights, means, P, self.metadata, self.angles, self.extensions)

    def take(self, chosen: Any, log_factor: float | Floats = 0.0) -> Mixture:
        """Return a copy of the hypotheses that flags or indices choose, with weights times a factor."""
        return self._with(
            self.log_weights[chosen] + log_factor,
            self.means[chosen],
            self.covariances[chosen],
            self.metadata[chosen],
        )

    def set_metadata(self, **fields: Any) -> None:
        """Set some fields of `METADATA`, to one value for all hypotheses or to one for each."""
        self.metadata = self.metadata.copy()
        for field, values in fields.items():
            self.metadata[field] = values

    def columns(self, extension: Extension) -> slice:
        """Return where the states of one of the `extensions` are in the state vector."""
        later = self.extensions[self.extensions.index(extension) :]
        first = len(self.angles) - sum(one.size for one in later)
        return slice(first, first + extension.size)

    def uses(self, extension: Extension) -> Bools:
        """Mark the hypotheses that use an extension. For a channel, that is those with it faulty."""
        if extension not in self.extensions:
            return np.zeros(len(self), dtype=bool)
        return np.asarray(self.variances[:, self.columns(extension)].any(axis=1))

    def extended(self, *extensions: Extension) -> Mixture:
        """Return the mixture with these further states, as yet unused, or itself if it has them all."""
        wanted = tuple(dict.fromkeys((*self.extensions, *extensions)))
        return self._with_extensions(wanted)

    @staticmethod
    def joined(parts: Sequence[Mixture]) -> Mixture:
        """Return one mixture with the hypotheses of all these, which must be of the same time."""
        wanted = tuple(dict.fromkeys(one for part in parts for one in part.extensions))
        parts = [part._with_extensions(wanted) for part in parts]
        return parts[0]._with(
            np.concatenate([part.log_weights for part in parts]),
            np.concatenate([part.means for part in parts]),
            np.concatenate([part.covariances for part in parts]),
            np.frombuffer(b"".join(part.metadata.tobytes() for part in parts), METADATA),
        )

    def pruned(self) -> Mixture:
        """Return the hypotheses whose weight is not negligible, from the most probable down."""
        order = (-self.log_weights).argsort(kind="stable")[: 4 * c.MAX_HYPOTHESES]
        least = self.log_weights[order[0]] + math.log(c.PRUNE_BELOW)
        return self.take(order[self.log_weights[order] >= least])

    def reduced(self) -> Mixture:
        """Return the mixture after pruning and merging, with a weight of about 1 for the best.

        Hypotheses that use the same extensions, and whose means are within a standard deviation of
        each other in every state, become one Gaussian with the same first two moments. A narrow and a
        much wider one stay apart, so that the narrow one still gains from its sharp predictions.
        """
        kept = self.pruned()
        kept.log_weights -= kept.log_weights[0]
        merged = kept._merged() if len(kept) > 1 else kept
        if len(merged) > c.MAX_HYPOTHESES:
            merged = merged.take(np.arange(c.MAX_HYPOTHESES))
        used = (one for one in self.extensions if merged.variances[:, merged.columns(one)].any())
        return merged._with_extensions(tuple(used))

    def moments(self, n: int) -> Gaussian:
        """Return the best hypothesis's mean over the first n states, and the mixture's error about it.

        That error is the sum of w (P + d d'), where d leads from that mean to each hypothesis's. So
        competing hypotheses raise the stated error, and a goal then buys readings until one is
        left.
        """
        moments = backend.moment_matching_for(len(self.angles)).moments
        found: Gaussian = moments(self.means, self.covariances, self.log_weights, self.angles, n)
        return found

    def _merged(self) -> Mixture:
        """Merge each hypothesis of a sorted mixture into the first one near it, by moment matching."""
        own = len(self.angles) - sum(one.size for one in self.extensions)
        groups, log_weights, means, P = backend.moment_matching_for(len(self.angles)).merge(
            self.means, self.covariances, self.log_weights, self.angles, own
        )
        if len(log_weights) == len(self):
            return self
        members = np.arange(len(log_weights))[:, None] == groups
        metadata, stamps = self.metadata[members.argmax(axis=1)], self.metadata["reinitialised"]
        if stamps.max() > LONG_AGO:  # A group keeps the last reinitialisation of a main member.
            log_shares = self.log_weights - log_weights[:, None]
            notable = members & (log_shares > math.log(c.NOTABLE_SHARE))
            latest = self.metadata[np.where(notable, stamps, LONG_AGO - 1).argmax(axis=1)]
            for field in ("reinitialised", "reinitialised_by"):
                metadata[field] = latest[field]
        return self._with(log_weights, means, P, metadata)

    def _with(
        self, log_weights: Floats, means: Floats, covariances: Floats, metadata: NDArray[Any]
    ) -> Mixture:
        """Return a mixture of other hypotheses, with the same time and the same states."""
        return Mixture(
            self.time, log_weights, means, covariances, metadata, self.angles, self.extensions
        )

    def _with_extensions(self, wanted: tuple[Any, ...]) -> Mixture:
        """Return the mixture with exactly these extensions. Others are marginalised out."""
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
        return Mixture(self.time, weights, means, P, self.metadata, np.array(angles), wanted)
