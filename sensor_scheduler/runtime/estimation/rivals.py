"""Rival explanations of the readings, and the evidence for each. This is where outliers are judged.

Each rival is a track. A part of a reading that it believes earns it the likelihood of that part. One
that it rejects earns it what the best believer got, since a sensor with an offset could say the
same, less the odds against such a fault: much as one begins, a little for each sensor and moment
that it lasts, and more if the offset keeps changing in a way that the believer foresees. So a lost
filter gives way to a lone sensor after some seconds, and sooner to several or if it drifts off.

Evidence is in nats.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Bools, Floats, wrap
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation.kalman import Update
from sensor_scheduler.runtime.estimation.splitting import Parts
from sensor_scheduler.runtime.estimation.track import Gaussian, Track

_ONSET = 8.0  # Against a fault beginning: what a reading at four sigma costs.
_PER_SECOND, _PER_READING = 2.0, 2.0  # Against its lasting, and the most that one reading adds.
_ABRUPT = 6.0  # Against the robot having been moved, where the disagreement came all at once.
_MARGIN = 2.0  # By which a rival must be ahead to take the lead.
_HOPELESS = 16.0
_NEGLIGIBLE = 5.0  # A rival further behind adds nothing to the stated covariance.
_MOST_RIVALS = 72  # Twelve places by six headings.
YOUTH = 10  # Readings of landmarks for which a new track allows for their curvature.


class Dispute(NamedTuple):
    odds: float  # against its being the filter's fault
    offset: Floats  # the innovation that it began with


@dataclass(eq=False)
class Rival:
    track: Track
    evidence: float = 0.0
    disputes: dict[str, Dispute] = field(default_factory=dict)  # The sensors that it disbelieves.
    cause: str | None = None  # The sensor for whose sake it takes the leader to be lost.
    denies: Bools | None = None  # The states whose leap it denies, against the leader.
    youth: int = YOUTH
    landmark: str | None = None  # The last that it believed. The same again does not age it.
    shuns: str | None = None  # A landmark that it rejects while it is young, and would fit any.
    placed: bool = False  # It is one of the places round a landmark.

    def branch(self, track: Track, evidence: float) -> Rival:
        return replace(
            self, track=track, evidence=self.evidence + evidence, disputes=dict(self.disputes)
        )

    def shunning(self, name: str) -> Rival:
        """The same, but taking one landmark to be what misled the leader."""
        other = self.branch(self.track.branch(), -_MARGIN)
        other.shuns, other.disputes[name] = name, Dispute(0.0, np.full(2, math.nan))
        return other

    def split(self, time: int, parts: Parts) -> list[Rival]:
        """Itself if there are no parts."""
        if not parts:
            return [self]
        total = float(np.logaddexp.reduce([weight for _, weight in parts]))
        return [
            self.branch(self.track.branch(time, change), weight - total)
            for change, weight in sorted(parts, key=lambda part: -part[1])
            if weight - total > -_HOPELESS
        ]


class Trial(NamedTuple):
    """What a rival makes of a reading."""

    rival: Rival
    prior: Gaussian
    innovation: Floats
    H: Floats
    R: Floats
    update: Update
    stated: Floats  # R without the allowance for curvature


def weigh(trials: list[Trial], name: str, sigmas: float, seconds: float, news: float) -> None:
    """Add a reading to the evidence. It comes so many `seconds` after that sensor's last one."""
    best: dict[int, float] = {}  # Per part that any believes, the likelihood for the first of them.
    for trial in trials:
        _, _, used, scores, spreads, _ = trial.update
        for i in (i for i, believed in enumerate(used) if believed):
            likelihood = -0.5 * min(abs(scores[i]), sigmas) ** 2 - math.log(spreads[i])
            trial.rival.evidence += likelihood - best.setdefault(i, likelihood)
    for rival, _, innovation, _, _, update, _ in trials:
        if not (rejected := [i for i in best if not update.used[i]]):
            continue
        odds = min(_PER_SECOND * seconds, _PER_READING)
        if dispute := rival.disputes.get(name):
            for i in rejected:
                change = abs(float(innovation[i] - dispute.offset[i]))
                if sigmas * update.sigmas[i] < change < math.inf:
                    odds += min(max(best[i] + math.log(change), 0.0), _ONSET)
        rival.evidence -= news * odds if rival.disputes else _ONSET


def odds_against_being_lost(scores: list[float], before: list[float]) -> float:
    """A filter drifts away from its sensors by degrees; a jump is more often the sensor's."""
    jumps = [abs(now - then) for now, then in zip(scores, before, strict=False)]
    return min(min(max(jumps, default=0.0), 100.0) ** 2 / 4, _ABRUPT)


def ranked(rivals: list[Rival]) -> list[Rival]:
    """The leader, then the others by their evidence, without the hopeless."""
    leader, order = rivals[0], sorted(rivals, key=lambda rival: -rival.evidence)
    if order[0].evidence > leader.evidence + _MARGIN:
        leader = order[0]
    least = leader.evidence - _HOPELESS
    others = [rival for rival in order if rival is not leader and rival.evidence > least]
    return [leader, *others[: _MOST_RIVALS - 1]]


def merged(model: Model, rivals: list[Rival], beliefs: list[Gaussian]) -> list[Rival]:
    """Rivals that have come to the same belief are one, the first, with the evidence of them all."""
    means = np.array([mean for mean, _ in beliefs])
    variances = np.array([np.abs(P.diagonal()) for _, P in beliefs])
    shunned = np.array([(rival.youth and rival.shuns) or "" for rival in rivals])
    kept, left = [], np.ones(len(rivals), dtype=bool)
    for i, rival in enumerate(rivals):
        if left[i]:
            low, high = np.minimum(variances, variances[i]), np.maximum(variances, variances[i])
            near = _differences(model, means, means[i]) ** 2 <= 0.25 * low + 1e-18
            alike = left & (near & (high <= 2 * low + 1e-18)).all(axis=1)
            alike &= shunned == shunned[i]
            alike[i], left = True, left & ~alike
            rival.evidence = float(
                np.logaddexp.reduce([rivals[j].evidence for j in np.flatnonzero(alike)])
            )
            kept.append(rival)
    return kept


def contenders(rivals: list[Rival]) -> list[Rival]:
    return [rival for rival in rivals if rival.evidence > rivals[0].evidence - _NEGLIGIBLE]


def combined(model: Model, rivals: list[Rival], beliefs: list[Gaussian]) -> Gaussian:
    """The leader's mean, and the expected square of its error over all the rivals."""
    mean, P = beliefs[0]
    if len(rivals) > 1:
        weights = np.exp([rival.evidence - rivals[0].evidence for rival in rivals])
        weights /= weights.sum()
        spread = _differences(model, np.array([mean for mean, _ in beliefs]), mean)
        P = np.tensordot(weights, [P for _, P in beliefs], 1) + spread.T * weights @ spread
    n = len(model.states)
    return model.wrapped(mean[:n].copy()), (P[:n, :n] + P[:n, :n].T) * 0.5


def matters(model: Model, stated: Gaussian, better: Gaussian) -> bool:
    """Whether a belief was wrong by more than it stated, in a state that the planner weighs."""
    (mean, P), weighed = stated, np.flatnonzero(model.state_weights.diagonal())
    errors = _differences(model, better[0][None], mean)[0]
    return bool((errors**2 > 4 * P.diagonal())[weighed].any())


def _differences(model: Model, means: Floats, mean: Floats) -> Floats:
    differences, n = (means - mean).T, len(model.states)
    differences[n:] = wrap(differences[n:])
    return model.wrapped(differences).T
