"""The planner's runs beside those of the simple policies, and the statistics of their difference."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns
from sensor_scheduler.offline.comparison.settling import LEAST

SAME = 0.02  # Spendings that differ by less than this share are the same.
AS_OFTEN = 0.001  # So are shares of the slots that differ by less than this.
AS_OFTEN_IN_ZONE = 0.02  # The same for the few slots of a zone.
_STRETCHES = 10


class Scatter(NamedTuple):
    half_width: float  # of the 95 % interval of a gain; infinite if there are too few samples
    samples: int = 0
    over: str = ""  # what the samples are


@dataclass(frozen=True)
class MatchedComparison:
    """Every row has the same starts, and leaves out the same `start_up`, a share of each run.

    If it is `on_energy`, the rivals were tuned to meet the accuracy goal as often as the planner,
    and the least power wins. Otherwise they were tuned to the same spending, and the least error wins.
    """

    model: Model
    planned: PolicyRuns
    rivals: dict[str, PolicyRuns]
    on_energy: bool = False
    start_up: float = LEAST
    independent: bool = True  # as for `Starts`
    resolution: float = 0.0  # the share of a rival's power that finer tuning might yet save

    def counts(self, rival: PolicyRuns) -> bool:
        """Whether a rival may be the one to beat. One that spends more, or holds less, may not."""
        if self.on_energy:
            return holds_as_often(rival, self.planned)
        most = (1 + SAME) * allowance(self.model, self.planned)
        # Fixed rates were stretched to match, and the verdict allows for what remains.
        return rival.spending <= most or rival.policy in ("fixed_rate", "round_robin")

    @property
    def contenders(self) -> list[PolicyRuns]:
        return [row for row in self.rivals.values() if self.counts(row)]

    @property
    def best(self) -> PolicyRuns | None:
        return min(self.contenders, key=self.figure, default=None)

    def figure(self, row: PolicyRuns) -> float:
        return row.power if self.on_energy else row.error

    def gain(self, rival: PolicyRuns) -> float:
        """The share by which the power or the error is lower with planning."""
        ours, theirs = self.figure(self.planned), self.figure(rival)
        return 1 - ours / theirs if theirs else -math.inf if ours else 0.0

    def scatter(self, rival: PolicyRuns) -> Scatter:
        """The Student interval of the gain, from paired samples.

        They are the seeds, if there are three or more. The starts of one log share its noise, so
        there the interval over stretches of the run counts too, and the wider of the two is taken.
        """
        ours, theirs = self._samples(self.planned), self._samples(rival)
        known = ~np.isnan(ours + theirs).any(axis=0)
        if not (known.any() and self.figure(rival)):
            return Scatter(math.inf)
        ours, theirs = ours[:, known], theirs[:, known]
        found = []
        if len(ours) >= 3:
            over = "seeds" if self.independent else "starts"
            found.append(_interval(ours.mean(axis=1), theirs.mean(axis=1), over))
        if not (found and self.independent):
            found.append(_interval(ours.mean(axis=0), theirs.mean(axis=0), "stretches of the run"))
        relative, samples, over = max(found)
        # An error is the root of the samples' mean, which halves its relative error.
        scale = (1 - self.gain(rival)) * (1.0 if self.on_energy else 0.5)
        return Scatter(relative if relative == math.inf else relative * scale, samples, over)

    def _samples(self, row: PolicyRuns) -> Floats:
        """Per start and stretch, the cost per slot or the squared error."""
        quantity = "spent" if self.on_energy else row.error_quantity
        means = np.array([getattr(score, quantity).means(_STRETCHES) for score in row.scores])
        return means + self.on_energy * self.model.standing_cost


def holds_as_often(rival: PolicyRuns, planned: PolicyRuns) -> bool:
    """Whether the rival meets the accuracy goal as often, both overall and in each zone."""
    theirs = rival.zones
    return (rival.held or 0.0) >= (planned.held or 0.0) - AS_OFTEN and all(
        held >= (ours.held or 0.0) - AS_OFTEN_IN_ZONE
        for name, ours in planned.zones.items()
        if (held := theirs[name].held) is not None
    )


def allowance(model: Model, planned: PolicyRuns) -> float:
    """What a rival may spend per slot: as much as the planner did, or as a power goal allows."""
    allowed = (model.planner.goal.power or 0.0) * model.tick - model.standing_cost
    return max(planned.spending, allowed)


def _interval(ours: Floats, theirs: Floats, over: str) -> Scatter:
    """Of the ratio of two means, as a share of that ratio."""
    if (count := len(ours)) < 3 or not (ours.any() and theirs.any()):
        return Scatter(math.inf)
    spread = np.std(ours / ours.mean() - theirs / theirs.mean(), ddof=1) / math.sqrt(count)
    return Scatter(float(spread * stdtrit(count - 1, 0.975)), count, over)
