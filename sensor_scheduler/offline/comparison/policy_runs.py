"""One policy's runs from several starts, and their pooled figures."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sensor_scheduler.model.planner_settings import Goal
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.runs.batch_means import BatchMeans
from sensor_scheduler.offline.runs.score import Score
from sensor_scheduler.offline.runs.spending import is_priced

_UNITS = {
    "m": {"x", "y", "z"},
    "m/s": {"v", "vx", "vy", "vz"},
    "m/s²": {"ax", "ay", "az"},
    "rad": {"roll", "pitch", "yaw"},
    "rad/s": {"wx", "wy", "wz"},
}


class Setting(NamedTuple):
    """The keys of `planner` in which the runs of a comparison differ. The filter is never changed."""

    policy: str
    options: Mapping[str, Any]
    goal: Goal
    allow_idle: bool

    @staticmethod
    def of(model: Model, policy: str) -> Setting:
        """Return the setting of a policy with the model's own options and goal."""
        planner = model.planner
        return Setting(policy, planner.options, planner.goal, planner.allow_idle)


class ZoneFigures(NamedTuple):
    """The figures of one zone. Each is None without its goal or truth, or without a visit."""

    goal_met: float | None  # the share of its slots that met the accuracy goal
    error: float | None  # the true one, under the state weights


@dataclass(frozen=True)
class PolicyRuns:
    """The scores of one policy, one per start, and their means. A policy that `failed` has none."""

    policy: str
    scores: Sequence[Score]
    failed: str = ""  # the message of its error
    setting: Setting | None = None  # what was run

    @staticmethod
    def of(score: Score) -> PolicyRuns:
        """Wrap a single run."""
        return PolicyRuns(score.model.planner.policy, [score])

    def since(self, share: float) -> PolicyRuns:
        """Return these runs without the given share of the scored slots at the beginning of each."""
        return replace(self, scores=[score.since(share) for score in self.scores])

    def mean(self, quantity: Callable[[Score], BatchMeans]) -> float | None:
        """Return the mean over the starts of a quantity, or None unless every start has it."""
        starts = [quantity(score) for score in self.scores]
        return None if any(start.mean is None for start in starts) else _mean_of_known(starts)

    @property
    def goal_met(self) -> float | None:
        """The share of the slots that met the accuracy goal, if there is one."""
        return self.mean(lambda score: score.met)

    @property
    def consistency(self) -> float | None:
        """The NEES per degree of freedom, or None without a truth."""
        return self.mean(lambda score: score.errors.consistency)

    @property
    def objective(self) -> float | None:
        """The weighted variance plus the cost of the sensors, per slot."""
        return self.mean(lambda score: score.costs.objective)

    @property
    def zones(self) -> dict[str, ZoneFigures]:
        """The figures of each zone, over the starts that passed through it."""
        figures = {}
        for name in self.scores[0].zones if self.scores else ():
            visits = [score.zones[name] for score in self.scores]
            met = _mean_of_known(zone.met for zone in visits)
            squared = _mean_of_known(zone.squared_error for zone in visits)
            figures[name] = ZoneFigures(met, squared and math.sqrt(squared))
        return figures

    @property
    def spending(self) -> float:
        """The cost per scored slot of the scheduled sensors. If readings have none, each costs 1."""
        return self.mean(lambda score: score.costs.spent) or 0.0

    @property
    def power(self) -> float:
        """The cost per second, including that of the sensors that are always on."""
        model = self.scores[0].model
        return (self.spending + model.standing_cost) / model.tick

    @property
    def rmse(self) -> float | None:
        """The true root mean square error over the scored states, or None without a truth."""
        mean = self.mean(lambda score: score.errors.squared)
        return None if mean is None else math.sqrt(mean)

    @property
    def error(self) -> float:
        """The true error under the state weights, or without truth the one that the filter expects."""
        return math.sqrt(max(self.mean(self.error_squares) or 0.0, 0.0))

    @property
    def error_squares(self) -> Callable[[Score], BatchMeans]:
        """The function that picks from a score the quantity whose mean is the square of `error`."""
        if self.rmse is None:
            return lambda score: score.errors.variance
        if (self.mean(lambda score: score.errors.weighted) or 0.0) > 0:
            return lambda score: score.errors.weighted
        return lambda score: score.errors.squared

    @property
    def unit(self) -> str:
        """The unit of `error`, or an empty text if the names and weights of the states do not tell it."""
        score = self.scores[0]
        diagonal = score.model.state_weights.diagonal()[score.columns]
        weights = dict(zip(score.states, diagonal, strict=True))
        if self.rmse is None or not any(weights.values()):
            return unit_of(score.states)
        plain = set(weights.values()) <= {0.0, 1.0}
        return unit_of([name for name in weights if weights[name]]) if plain else ""

    @property
    def diverged(self) -> bool:
        """Whether the true error was far beyond the filter's covariance in any of the runs."""
        return any(score.errors.diverged for score in self.scores)

    def share(self, sensor: str) -> float:
        """Return the share of all slots that were granted to this sensor."""
        granted = sum(score.usage.granted[sensor] for score in self.scores)
        return granted / sum(score.slots for score in self.scores)

    def energy(self, model: Model) -> float | None:
        """Return the cost per slot at the model's prices, or the readings per slot if it has none."""
        if not self.scores:
            return None
        if not is_priced(model):
            return sum(self.share(name) for name in model.scheduled)
        return float(np.mean([score.energy(model) for score in self.scores]))


def _mean_of_known(starts: Iterable[BatchMeans]) -> float | None:
    """Return the mean over those starts that have a mean, or None if none has."""
    known = [mean for start in starts if (mean := start.mean) is not None]
    return float(np.mean(known)) if known else None


def unit_of(states: Sequence[str]) -> str:
    """Return the unit that these states share by their names, or an empty text if they share none."""
    return next((unit for unit, names in _UNITS.items() if set(states) <= names), "")
