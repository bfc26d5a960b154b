"""A policy's runs from several starts, and their pooled figures."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from sensor_scheduler.model.planner_settings import Goal
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.runs.score import Score, percent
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
        """A policy as the model has it."""
        planner = model.planner
        return Setting(policy, planner.options, planner.goal, planner.allow_idle)


class ZoneFigures(NamedTuple):
    """Each is None without a goal or a truth, and if the robot never was in the zone."""

    held: float | None  # the share of its slots that met the accuracy goal
    error: float | None  # the true one, under the state weights


@dataclass(frozen=True)
class PolicyRuns:
    """One score per start, or none if the policy `failed`."""

    policy: str
    scores: Sequence[Score]
    failed: str = ""
    setting: Setting | None = None  # what was run

    def since(self, share: float) -> PolicyRuns:
        """The row without this share of the scored slots at the beginning of each run."""
        return replace(self, scores=[score.since(share) for score in self.scores])

    def mean(self, quantity: str) -> float | None:
        """The mean per slot of one of a score's `Blocks`."""
        means = [getattr(score, quantity).mean for score in self.scores]
        return None if not means or None in means else float(np.mean(means))

    @property
    def held(self) -> float | None:
        """The share of the slots that met the accuracy goal, if there is one."""
        return self.mean("met")

    @property
    def zones(self) -> dict[str, ZoneFigures]:
        """The figures of each zone, over the starts that passed through it."""

        def mean(name: str, quantity: str) -> float | None:
            means = [getattr(score.zones[name], quantity).mean for score in self.scores]
            known = [value for value in means if value is not None]
            return float(np.mean(known)) if known else None

        figures = {}
        for name in self.scores[0].zones if self.scores else ():
            squared = mean(name, "squared_error")
            figures[name] = ZoneFigures(mean(name, "met"), squared and math.sqrt(squared))
        return figures

    @property
    def spending(self) -> float:
        """The cost per scored slot of the scheduled sensors. If readings have none, each costs 1."""
        return self.mean("spent") or 0.0

    @property
    def power(self) -> float:
        """The same per second, and with the sensors that are always on."""
        model = self.scores[0].model
        return (self.spending + model.standing_cost) / model.tick

    @property
    def rmse(self) -> float | None:
        mean = self.mean("squared_error")
        return None if mean is None else math.sqrt(mean)

    @property
    def error(self) -> float:
        """The true error under the state weights, or without truth the one that the filter expects."""
        return math.sqrt(max(self.mean(self.error_quantity) or 0.0, 0.0))

    @property
    def error_quantity(self) -> str:
        """The name of the `Blocks` that hold the square of `error`."""
        if self.rmse is None:
            return "variance"
        return "realised" if (self.mean("realised") or 0.0) > 0 else "squared_error"

    @property
    def unit(self) -> str:
        """Of `error`, where the names of the states tell it."""
        score = self.scores[0]
        columns = [score.model.states.index(name) for name in score.states]
        weights = dict(
            zip(score.states, score.model.state_weights.diagonal()[columns], strict=True)
        )
        if self.rmse is None or not any(weights.values()):
            return unit_of(score.states)
        plain = set(weights.values()) <= {0.0, 1.0}
        return unit_of([name for name in weights if weights[name]]) if plain else ""

    @property
    def lost(self) -> bool:
        return any(score.lost for score in self.scores)

    def share(self, sensor: str) -> float:
        return sum(s.granted[sensor] for s in self.scores) / sum(s.slots for s in self.scores)

    def energy(self, model: Model) -> float:
        """Per slot, at this model's prices; or the number of readings, if it has none."""
        if not is_priced(model):
            return sum(self.share(name) for name in model.scheduled)
        return float(np.mean([score.energy(model) for score in self.scores]))


def zone_table(rows: Sequence[PolicyRuns]) -> list[list[str]]:
    """Per zone and policy, how often the goal was met and the true error, with a header."""
    table = [["zone", "policy", "goal met", "true error"]]
    for name in rows[0].zones:
        for row in rows:
            held, error = row.zones[name]
            met = "-" if held is None else percent(held)
            table.append([name, row.policy, met, "-" if error is None else f"{error:.3g}"])
    return table


def unit_of(states: Sequence[str]) -> str:
    """The unit that these states share by their names; empty if they do not."""
    return next((unit for unit, names in _UNITS.items() if set(states) <= names), "")
