"""Out-of-sequence measurements: the recent past is kept, and filtered again after a late reading."""

from __future__ import annotations

import bisect

from sensor_scheduler.runtime.estimation.measurement import Measurement, UpdateResult
from sensor_scheduler.runtime.estimation.mixture import Mixture
from sensor_scheduler.runtime.estimation.multi_hypothesis import MultipleHypothesisFilter


class History:
    """Measurements and the starts of slots in the order of time, each with the belief after it.

    A late measurement discards the beliefs that follow it. They are worked out again when they are
    next needed, with every hypothesis, so the result does not depend on the order of arrival.
    """

    def __init__(self, steps: MultipleHypothesisFilter, first: Mixture) -> None:
        self._filter = steps
        self._keys = [2 * first.time]  # Plus one for a measurement, which follows a slot's start.
        self._measurements: list[Measurement | None] = [None]
        self._beliefs = [first]  # Those of the first so many entries.

    @property
    def began(self) -> int:
        """The earliest time that it still knows."""
        return self._beliefs[0].time

    @property
    def latest(self) -> Mixture:
        """The belief after all that has arrived. Callers must not change it."""
        return self._after(len(self._keys))

    def before(self, time: int) -> Mixture:
        """The belief at a time, given the readings stamped before it. Callers must not change it."""
        belief = self._after(max(bisect.bisect_right(self._keys, 2 * time), 1))
        return self._filter.predict(belief.copy(), time) if belief.time < time else belief

    def holds(self, sensor: str, stamp: int) -> bool:
        """Whether it has a measurement of this sensor with this stamp."""
        key = 2 * stamp + 1
        same = slice(bisect.bisect_left(self._keys, key), bisect.bisect_right(self._keys, key))
        return any(one and one.model.sensor.name == sensor for one in self._measurements[same])

    def add(self, measurement: Measurement) -> UpdateResult:
        """Fuse a measurement in its place. It must not be from before `began`."""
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
        """The beliefs that it has yet to forget, in the order of time."""
        self._after(len(self._keys))
        return list(self._beliefs)

    def discard_from(self, time: int) -> None:
        """Discard the beliefs from a time after `began` on, because an input has changed them."""
        del self._beliefs[bisect.bisect_left(self._keys, 2 * time) :]

    def _insert(
        self, place: int, key: int, measurement: Measurement | None, belief: Mixture
    ) -> None:
        self._keys.insert(place, key)
        self._measurements.insert(place, measurement)
        self._beliefs[place:] = [belief]

    def _after(self, count: int) -> Mixture:
        """The belief after the first so many entries."""
        beliefs = self._beliefs
        while (i := len(beliefs)) < count:
            belief = self._filter.predict(beliefs[-1].copy(), self._keys[i] >> 1)
            if measurement := self._measurements[i]:
                belief = self._filter.update(belief, measurement)[0]
            beliefs.append(belief)
        return beliefs[count - 1]
