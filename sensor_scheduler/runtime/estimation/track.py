"""One Gaussian belief through time, with the recent past kept so that late readings fit in."""

from __future__ import annotations

import bisect
import copy
from dataclasses import dataclass, replace

import numpy as np

from sensor_scheduler.arrays import Floats, symmetric
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.runtime.estimation import kalman
from sensor_scheduler.runtime.estimation.recovery import Recovery
from sensor_scheduler.runtime.slots import Slots

OUTLIER, BEFORE_START = "outlier", "from before the start"
OUTLIER_ADVICE = (
    "most readings are outliers; check its geometry, frame, units and R, and for a GPS filter.datum"
)
MAX_HISTORY = 5000
# Standard deviations of a sensor's noise. Giving way to a reading further off would take a
# covariance so wide that rounding makes it indefinite.
_FARTHEST = 1e6


@dataclass
class Moment:
    """A reading, or the start of a slot, with the belief right after it."""

    time: int
    mean: Floats
    covariance: Floats
    reading: tuple[SensorSpec, Floats, Floats] | None = None
    widening: Floats | None = None


def _order(moment: Moment) -> tuple[int, bool]:
    return moment.time, moment.reading is not None


class Track:
    """`inputs` are the known changes of the state by slot; its owner keeps them up to date."""

    def __init__(self, model: Model, first: Moment, inputs: dict[int, Floats]) -> None:
        self._model, self._slots, self._inputs = model, Slots(model), inputs
        self._history, self._recovery = [first], Recovery(model, self._slots)
        self.evidence = 0.0  # The log of its weight among rival tracks.
        self.gave_way = False  # Whether it was lost at the last reading.

    @property
    def oldest(self) -> Moment:
        return self._history[0]

    def branch(self, mean: Floats, P: Floats, evidence: float) -> Track:
        """The same readings, from another belief at the oldest moment."""
        other = copy.copy(self)
        other._history = [replace(moment) for moment in self._history]
        other._recovery, other.evidence = Recovery(self._model, self._slots), evidence
        other.oldest.mean, other.oldest.covariance = mean, P
        other._redo(1)
        return other

    def estimate(self, time: int) -> tuple[Floats, Floats]:
        """The mean and covariance at a time, given the readings stamped before it."""
        place = bisect.bisect_right(self._history, (time, False), key=_order)
        return self._predict(self._history[max(place - 1, 0)], time)

    def advance(self, start: int, oldest: int) -> tuple[Floats, Floats]:
        """Note the estimate at the start of a slot, and forget what only matters before `oldest`."""
        history, (mean, P) = self._history, self.estimate(start)
        place = bisect.bisect_right(history, (start, False), key=_order)
        if place and history[place - 1].time < start:
            history.insert(place, Moment(start, mean, P))
        del history[: max(bisect.bisect_left(history, (oldest, False), key=_order) - 1, 0)]
        return mean, P

    def redo_from(self, time: int) -> None:
        """Take in an input at a time after the oldest moment."""
        self._redo(bisect.bisect_left(self._history, (time, False), key=_order))

    def fuse(
        self, sensor: SensorSpec, stamp: int, z: Floats, noise: Floats, *, weigh: bool
    ) -> str | None:
        """None if the reading was fused, and otherwise the reason why not."""
        history, self.gave_way = self._history, False
        place = bisect.bisect_right(history, (stamp, True), key=_order)
        if place == 0:
            return BEFORE_START
        twins = history[bisect.bisect_left(history, (stamp, True), key=_order) : place]
        if any(twin.reading and twin.reading[0] is sensor for twin in twins):
            return "duplicate stamp"
        mean, P = self._predict(history[place - 1], stamp)
        update, widening = kalman.update(mean, P, sensor, z, noise), None
        if update.surprise == np.inf:
            return "not computable"
        limit = kalman.surprise_limit(self._model.outlier_sigmas, sensor.size)
        outlier = update.surprise > limit
        if weigh:  # The likelihood, with a floor, since an outlier says little about a track.
            self.evidence -= 0.5 * (min(update.surprise, limit) + np.linalg.slogdet(update.S)[1])
        miss = update.innovation
        if outlier and miss @ miss > _FARTHEST**2 * noise.diagonal().min():
            return OUTLIER
        if self._recovery.is_lost(sensor.name, self._slots.of(stamp), update, outlier):
            self.gave_way, widening = True, self._recovery.widening(update)
            update = kalman.update(mean, P + widening, sensor, z, noise)
        elif outlier:
            return OUTLIER
        mean = self._model.wrapped(update.mean)
        history.insert(place, Moment(stamp, mean, update.covariance, (sensor, z, noise), widening))
        self._redo(place + 1)
        del history[:-MAX_HISTORY]
        return None

    def _redo(self, first: int) -> None:
        """Recompute the later moments. A reading keeps the verdict that it got on arrival."""
        for place in range(first, len(self._history)):
            moment = self._history[place]
            mean, P = self._predict(self._history[place - 1], moment.time)
            if moment.reading:
                P = P if moment.widening is None else P + moment.widening
                mean, P = kalman.update(mean, P, *moment.reading)[:2]
            moment.mean, moment.covariance = self._model.wrapped(mean), P

    def _predict(self, moment: Moment, until: int) -> tuple[Floats, Floats]:
        """Move a belief on in time, a slot at most at once."""
        model, slots = self._model, self._slots
        time, mean, P = moment.time, moment.mean, moment.covariance
        while time < until:
            slot = slots.of(time) + 1
            boundary = slots.start(slot)
            end = min(boundary, until)
            if end == boundary or not model.motion.discrete:
                dt = model.tick if model.motion.discrete else (end - time) / 1e9
                mean, A, Q = model.motion.step(mean, dt)
                if end == boundary and slot in self._inputs:
                    mean = mean + self._inputs[slot]
                mean, P = model.wrapped(mean), symmetric(A @ P @ A.T + Q)
            time = end
        return mean, P
