"""The planner's runs beside those of the tuned simple policies, and the statistics of their difference."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns
from sensor_scheduler.offline.comparison.settling import LEAST_START_UP

SAME_SPENDING = 0.02  # Spendings that differ by less than this share count as the same.
AS_OFTEN = 0.001  # A goal is met as often if it is met in at most this share fewer of the slots.
AS_OFTEN_IN_ZONE = 0.02  # The same for the few slots of a zone.
_STRETCHES = 10  # The parts into which a run is cut, to estimate its scatter.


class Scatter(NamedTuple):
    """The 95 % confidence interval of a gain, and what it was estimated from."""

    half_width: float  # infinite if there are too few samples
    samples: int = 0
    over: str = ""  # what the samples are


@dataclass(frozen=True)
class MatchedComparison:
    """The planner and the simple policies, tuned so that only one figure tells them apart.

    If it is `on_energy`, the simple policies meet the accuracy goal as often as the planner, and
    the least power wins. Otherwise they spend as much, and the least error wins. All have the same
    starts, and leave out the same `start_up`, which is a share of each run.
    """

    model: Model
    planned: PolicyRuns  # the planner's runs
    simple: dict[str, PolicyRuns]  # by the name of the policy
    on_energy: bool = False
    start_up: float = LEAST_START_UP
    independent: bool = True  # whether the starts have different noise
    resolution: float = 0.0  # the share of a simple policy's power that finer tuning might yet save

    @property
    def all_runs(self) -> list[PolicyRuns]:
        """The planner's runs, and then those of each simple policy."""
        return [self.planned, *self.simple.values()]

    def is_eligible(self, other: PolicyRuns) -> bool:
        """Return whether a simple policy matches the planner closely enough to be the one to beat."""
        if self.on_energy:
            return meets_goal_as_often(other, self.planned)
        most = (1 + SAME_SPENDING) * spending_limit(self.model, self.planned)
        # Fixed rates were stretched to match, and the verdict allows for what remains.
        return other.spending <= most or other.policy in ("fixed_rate", "round_robin")

    @property
    def eligible(self) -> list[PolicyRuns]:
        """The simple policies that meet the goal as often as the planner, or spend no more."""
        return [runs for runs in self.simple.values() if self.is_eligible(runs)]

    @property
    def best(self) -> PolicyRuns | None:
        """The eligible simple policy with the lowest `criterion`, or None if none is eligible."""
        return min(self.eligible, key=self.criterion, default=None)

    def criterion(self, runs: PolicyRuns) -> float:
        """Return what the policies are ranked by: the power if `on_energy`, and otherwise the error."""
        return runs.power if self.on_energy else runs.error

    def gain(self, other: PolicyRuns) -> float:
        """Return the share by which the planner's `criterion` is lower than the other policy's."""
        ours, theirs = self.criterion(self.planned), self.criterion(other)
        if not theirs:
            return -math.inf if ours else 0.0
        return 1 - ours / theirs

    def scatter(self, other: PolicyRuns) -> Scatter:
        """Return the 95 % Student interval of the gain, from paired samples.

        The samples are the seeds if there are three or more, and otherwise stretches of the run.
        The starts of one log share its noise, so there the wider of the intervals over the starts
        and over the stretches is taken.
        """
        ours, theirs = self._samples(self.planned), self._samples(other)
        known = ~np.isnan(ours + theirs).any(axis=0)
        if not (known.any() and self.criterion(other)):
            return Scatter(math.inf)
        ours, theirs = ours[:, known], theirs[:, known]
        found = []
        if len(ours) >= 3:
            over = "seeds" if self.independent else "starts"
            found.append(_ratio_interval(ours.mean(axis=1), theirs.mean(axis=1), over))
        if not (found and self.independent):
            found.append(
                _ratio_interval(ours.mean(axis=0), theirs.mean(axis=0), "stretches of the run")
            )
        relative, samples, over = max(found)
        # An error is the root of the samples' mean, which halves its relative error.
        scale = (1 - self.gain(other)) * (1.0 if self.on_energy else 0.5)
        return Scatter(relative if relative == math.inf else relative * scale, samples, over)

    def _samples(self, runs: PolicyRuns) -> Floats:
        """Return the cost per slot or the squared error, as an array of starts by stretches."""
        if self.on_energy:
            spent = [score.costs.spent.means(_STRETCHES) for score in runs.scores]
            return np.array(spent) + self.model.standing_cost
        return np.array([runs.error_squares(score).means(_STRETCHES) for score in runs.scores])


def meets_goal_as_often(other: PolicyRuns, planned: PolicyRuns) -> bool:
    """Return whether a policy meets the accuracy goal as often as the planner, in each zone too."""
    theirs = other.zones
    return (other.goal_met or 0.0) >= (planned.goal_met or 0.0) - AS_OFTEN and all(
        met >= (ours.goal_met or 0.0) - AS_OFTEN_IN_ZONE
        for name, ours in planned.zones.items()
        if (met := theirs[name].goal_met) is not None
    )


def spending_limit(model: Model, planned: PolicyRuns) -> float:
    """Return what a simple policy may spend per slot: the planner's spending, or all of a power goal."""
    allowed = (model.planner.goal.power or 0.0) * model.tick - model.standing_cost
    return max(planned.spending, allowed)


def _ratio_interval(ours: Floats, theirs: Floats, over: str) -> Scatter:
    """Return the 95 % interval of a ratio of paired means, relative to it, by the delta method."""
    if (count := len(ours)) < 3 or not (ours.any() and theirs.any()):
        return Scatter(math.inf)
    spread = np.std(ours / ours.mean() - theirs / theirs.mean(), ddof=1) / math.sqrt(count)
    return Scatter(float(spread * stdtrit(count - 1, 0.975)), count, over)
