"""A replay's slots once more, with smoothed estimates in place of the filter's."""

from __future__ import annotations

import pickle
import tempfile
from collections.abc import Iterator

from sensor_scheduler.arrays import Floats
from sensor_scheduler.offline.runs.loop import Tick
from sensor_scheduler.offline.runs.smoother import Smoother
from sensor_scheduler.runtime.estimation.estimator import Estimator


class Smoothing:
    """Follows a filter from its start. The slots wait in a temporary file until the log has ended."""

    def __init__(self, estimator: Estimator) -> None:
        self._estimator = estimator
        self._slots, self._steps = tempfile.TemporaryFile(), tempfile.TemporaryFile()  # noqa: SIM115
        self._smoother = estimator.track = Smoother(estimator.model, self._steps)

    def add(self, tick: Tick, truth: Floats | None) -> None:
        self._smoother.want(tick.time)
        pickle.dump((tick, truth), self._slots)

    def finish(self) -> Iterator[tuple[Tick, Floats | None]]:
        """Each slot that was added, with its truth."""
        self._estimator.end_track()
        self._slots.seek(0)
        for estimate in self._smoother.smoothed():
            tick, truth = pickle.load(self._slots)
            mean, P = self._estimator.as_published(tick.time, estimate)
            yield tick._replace(mean=mean, covariance=P), truth

    def close(self) -> None:
        self._slots.close()
        self._steps.close()
