"""A policy's runs on one log, or on several seeds."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.trials.score import Score

# Runs a model once per seed, or once on the log.
Trial = Callable[[Model], list[Score]]

_UNITS = {
    "m": {"x", "y", "z"},
    "m/s": {"v", "vx", "vy", "vz"},
    "m/s²": {"ax", "ay", "az"},
    "rad": {"roll", "pitch", "yaw"},
    "rad/s": {"wx", "wy", "wz"},
}


@dataclass(frozen=True)
class Row:
    """There are no runs if it `failed`. With several phases, those of one follow each other."""

    policy: str
    scores: Sequence[Score]
    failed: str = ""

    def mean(self, quantity: str) -> float | None:
        """The mean per slot of one of a score's `Blocks`."""
        means = [getattr(score, quantity).mean for score in self.scores]
        return None if not means or None in means else float(np.mean(means))

    @property
    def rmse(self) -> float | None:
        mean = self.mean("squared_error")
        return None if mean is None else math.sqrt(mean)

    @property
    def error(self) -> float:
        """The true error under the state weights, or without truth the one that the filter expects."""
        if self.rmse is None:
            return math.sqrt(self.mean("variance") or 0.0)
        weighted = np.mean([np.nansum(score.realised.each[:-1]) for score in self.scores])
        return math.sqrt(weighted) if weighted > 0 else self.rmse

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


def is_priced(model: Model) -> bool:
    return any(sensor.cost or sensor.warmup_cost for sensor in model.sensors.values())


def unit_of(states: Sequence[str]) -> str:
    """The unit that these states share by their names; empty if they do not."""
    return next((unit for unit, names in _UNITS.items() if set(states) <= names), "")
