"""Chooses between fitted models by replaying them.

The likeliest model need not be the one with which the filter does best, since the likelihood trusts
the form of the model. If a drift is really the truth's, for example, then all sensors share it, and
a filter that gives each its own drift throws away what their differences tell. The replays use the
log that was fitted, so they do not guard against overfitting.
"""

from __future__ import annotations

import contextlib
import math
from typing import Any

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.file.loader import model_from_text
from sensor_scheduler.model.file.writer import to_yaml
from sensor_scheduler.offline.logs.recording import Progress, Recording
from sensor_scheduler.offline.runs.replay import replay

_WORTHWHILE = 0.02  # The least share of the squared error that a candidate must save.
_STRETCHES = 16  # Of the log. The scatter between them gives the standard error of a gain.


class ModelSelection:
    """Keeps the best model file so far, as plain data, and compares candidates with it by replay."""

    def __init__(self, first: dict[str, Any], path: str, recording: Recording, progress: Progress):
        self._best, self._path, self._recording = first, path, recording
        self._errors: Floats | None = None
        self._progress, self._runs = progress, 0

    def wins(self, candidate: dict[str, Any]) -> bool:
        """Whether a candidate beats the best model so far, which it then replaces.

        It must lower the squared error by over 2 %, and by more than the standard error of that
        gain.
        """
        if candidate == self._best:
            return False
        if self._errors is None:
            self._errors = self._run(self._best)
        errors = self._run(candidate)
        if len(errors) != len(self._errors) or len(errors) < 3:
            return False
        gains = self._errors - errors
        standard_error = gains.std(ddof=1) / math.sqrt(len(gains))
        if gains.mean() <= max(standard_error, _WORTHWHILE * self._errors.mean()):
            return False
        self._best, self._errors = candidate, errors
        return True

    def _run(self, document: dict[str, Any]) -> Floats:
        """A model's mean squared error in each stretch of the log, or none if its replay fails.

        The first stretch is left out, since the filter settles there.
        """
        self._runs += 1
        model = model_from_text(to_yaml(document), self._path)
        for policy in ("round_robin", "all"):  # The first cannot meet every model's constraints.
            with contextlib.suppress(SchedulerError):
                result = replay(
                    model.with_planner(policy=policy),
                    self._recording,
                    warn=False,
                    skip=0.0,
                    # How many runs there will be is not known.
                    progress=lambda done: self._progress(1 - 0.6 ** (self._runs - 1 + done)),
                )
                means = result.score.errors.squared.means(_STRETCHES)
                return means[~np.isnan(means)][1:]
        return np.zeros(0)
