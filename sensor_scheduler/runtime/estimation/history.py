"""Out-of-sequence measurements: the recent past is kept, and filtered again after a late reading."""

from __future__ import annotations

import bisect

from sensor_scheduler.runtime.estimation.measurement import Measurement, UpdateResult
from sensor_scheduler.runtime.estimation.mixture import Mixture
from sensor_scheduler.runtime.estimation.multi_hypothesis import MultipleHypothesisFilter


class History:
    """Keeps recent measurements and starts of slots in order, each with the belief after it.

    A late measurement discards the beliefs that follow it. They are worked out again when they are
    next needed, with every hypothesis, so the result does not depend on the order of arrival. The
    exception is what `MeasurementBuilder` and `Coverage` note on arrival, which sets the priors of
    faults and any learnt or relative noise.
    """

    def __init__(self, steps: MultipleHypothesisFilter, first: Mixture) -> None:
        self._filter = steps
        # An entry's key is twice its time. A measurement's is one more, to follow a slot's start.
        self._keys = [2 * first.time]
        self._measurements: list[Measurement | None] = [None]
        self._beliefs = [first]  # Those of the first so many entries.

    @property
    def began(self) -> int:
        """The earliest time that the history still covers."""
        return self._beliefs[0].time

    @property
    def latest(self) -> Mixture:
        """The belief after all that has arrived. Callers must not change it."""
        return self._after(len(self._keys))

    def before(self, time: int) -> Mixture:
        """Return the belief at a time, given the readings stamped before it. Do not change it."""
        belief = self._after(max(bisect.bisect_right(self._keys, 2 * time), 1))
        return self._filter.predict(belief.copy(), time) if belief.time < time else belief

    def holds(self, sensor: str, stamp: int) -> bool:
        """Return whether the history has a measurement of this sensor with this stamp."""
        key = 2 * stamp + 1
        same = slice(bisect.bisect_left(self._keys, key), bisect.bisect_right(self._keys, key))
        return any(one and one.model.sensor.name == sensor for one in self._measurements[same])

    def add(self, measurement: Measurement) -> UpdateResult:
        """Fuse a measurement at its stamp, which must not be before `began`, and return the result."""
        key = 2 * measurement.stamp + 1
        place = bisect.bisect_right(self._keys, key)
        prior = self._filter.predict(self._after(place).copy(), measurement.stamp)
        belief, row, fused = self._filter.update(prior, measurement)
        self._insert(place, key, measurement, belief)
        return UpdateResult(row, fused)

    def open_slot(self, start: int, oldest: int) -> list[Mixture]:
        """Keep the belief at the start of a slot, and forget what only matters before `oldest`.

        Returns the beliefs that it forgets, which no late measurement can change any more.
        """
        place = bisect.bisect_right(self._keys, 2 * start)
        if place and self._keys[place - 1] < 2 * start:
            self._insert(place, 2 * start, None, self.before(start))
        count = max(bisect.bisect_left(self._keys, 2 * oldest) - 1, 0)
        self._after(count + 1)
        settled = self._beliefs[:count]
        del self._keys[:count], self._measurements[:count], self._beliefs[:count]
        return settled

    def remembered(self) -> list[Mixture]:
        """Return the beliefs that have not been forgotten yet, in the order of time."""
        self._after(len(self._keys))
        return list(self._beliefs)

    def discard_from(self, time: int) -> None:
        """Discard the beliefs from a time after `began` on, because an input has changed them."""
        del self._beliefs[bisect.bisect_left(self._keys, 2 * time) :]

    def _insert(
        self, place: int, key: int, measurement: Measurement | None, belief: Mixture
    ) -> None:
        """Add an entry with the belief after it, and discard the later beliefs, which it changes."""
        self._keys.insert(place, key)
        self._measurements.insert(place, measurement)
        self._beliefs[place:] = [belief]

    def _after(self, count: int) -> Mixture:
        """Return the belief after the first so many entries, filtering again where that is needed."""
        beliefs = self._beliefs
        while (i := len(beliefs)) < count:
            belief = self._filter.predict(beliefs[-1].copy(), self._keys[i] // 2)
            if measurement := self._measurements[i]:
                belief = self._filter.update(belief, measurement)[0]
            beliefs.append(belief)
        return beliefs[count - 1]
