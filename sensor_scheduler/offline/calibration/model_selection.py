"""Tries fitted models in the filter, since the likeliest need not serve it best.

Likelihood trusts the form of the model. If a drift is really the truth's, say, then all sensors share
it, and a filter that gives each its own throws away what their differences tell.
"""

from __future__ import annotations

import contextlib
import math
from dataclasses import replace
from typing import Any

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.file.loader import model_from_text
from sensor_scheduler.model.file.writer import to_yaml
from sensor_scheduler.offline.logs.recording import Progress, Recording
from sensor_scheduler.offline.runs.replay import replay

_WORTHWHILE = 0.02  # Of the squared error.
_STRETCHES = 16


class ModelSelection:
    """Holds the best model so far, as plain data."""

    def __init__(self, first: dict[str, Any], path: str, recording: Recording, progress: Progress):
        self._best, self._path, self._recording = first, path, recording
        self._errors: Floats | None = None
        self._progress, self._runs = progress, 0

    def wins(self, rival: dict[str, Any]) -> bool:
        """Whether its error is lower by more than the standard error of the difference."""
        if rival == self._best:
            return False
        if self._errors is None:
            self._errors = self._run(self._best)
        errors = self._run(rival)
        if len(errors) != len(self._errors) or len(errors) < 3:
            return False
        gains = self._errors - errors
        chance = gains.std(ddof=1) / math.sqrt(len(gains))
        if gains.mean() <= max(chance, _WORTHWHILE * self._errors.mean()):
            return False
        self._best, self._errors = rival, errors
        return True

    def _run(self, document: dict[str, Any]) -> Floats:
        """The squared error in each stretch of the log but the first, where the filter settles."""
        self._runs += 1
        model = model_from_text(to_yaml(document), self._path)
        for policy in ("round_robin", "all"):  # The first cannot meet every model's constraints.
            with contextlib.suppress(SchedulerError):
                result = replay(
                    model.with_planner(policy=policy),
                    replace(self._recording, warnings=[]),
                    skip=0.0,
                    # How many runs there will be is not known.
                    progress=lambda done: self._progress(1 - 0.6 ** (self._runs - 1 + done)),
                )
                means = result.score.squared_error.means(_STRETCHES)
                return means[~np.isnan(means)][1:]
        return np.zeros(0)
