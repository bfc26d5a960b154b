"""Gives a replay's slots once more, with smoothed estimates in place of the filter's."""

from __future__ import annotations

import pickle
import tempfile
from collections.abc import Iterator

from sensor_scheduler.arrays import Floats
from sensor_scheduler.offline.runs.loop import SlotResult
from sensor_scheduler.offline.runs.smoother import Smoother
from sensor_scheduler.runtime.estimation.estimator import Estimator


class SmoothedSlots:
    """Attaches a `Smoother` to a new filter, and keeps the slots in a temporary file until the end."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator
        self._slots, self._steps = tempfile.TemporaryFile(), tempfile.TemporaryFile()  # noqa: SIM115
        self._smoother = estimator.track = Smoother(estimator.model, self._steps)

    def add(self, result: SlotResult, truth: Floats | None) -> None:
        """Keep a finished slot and its truth, and ask for a smoothed estimate at its time."""
        self._smoother.request(result.time)
        pickle.dump((result, truth), self._slots)

    def finish(self) -> Iterator[tuple[SlotResult, Floats | None]]:
        """Run the backward pass, and yield each slot with its smoothed estimate, beside its truth."""
        self._estimator.end_track()
        self._slots.seek(0)
        for estimate in self._smoother.smoothed():
            result, truth = pickle.load(self._slots)
            mean, P = self._estimator.as_published(result.time, estimate)
            yield result._replace(mean=mean, covariance=P), truth

    def close(self) -> None:
        """Delete the temporary files."""
        self._slots.close()
        self._steps.close()
