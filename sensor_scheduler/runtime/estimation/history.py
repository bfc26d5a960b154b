"""Out-of-sequence measurements: the recent past is kept, and filtered again after a late reading."""

from __future__ import annotations

import bisect
from collections.abc import Callable

from sensor_scheduler.runtime.estimation.measurement import Measurement
from sensor_scheduler.runtime.estimation.mixture import Mixture
from sensor_scheduler.runtime.estimation.multi_hypothesis import MultipleHypothesisFilter


class History:
    """Keeps recent measurements and starts of slots in order, each with the belief after it.

    A belief is worked out when it is needed, and a late measurement discards those that follow it.
    That is done with every hypothesis, so the result does not depend on the order of arrival. The
    exception is what `MeasurementBuilder` and `Coverage` note on arrival, which sets the priors of
    faults and any learnt or relative noise.

    Attributes:
        began: the earliest time that the history still covers.
    """

    def __init__(self, steps: MultipleHypothesisFilter, first: Mixture) -> None:
        self._filter = steps
        # An entry's key is twice its time. A measurement's is one more, to follow a slot's start.
        self._keys = [2 * first.time]
        self._measurements: list[Measurement | None] = [None]
        # None stands for one that is discarded, or was passed over in a run. The first never is.
        self._beliefs: list[Mixture | None] = [first]
        self.began = first.time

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

    def add(self, measurement: Measurement) -> None:
        """Enter a measurement at its stamp, which must not be before `began`."""
        self._insert(2 * measurement.stamp + 1, measurement)

    def filter_through(self, stamp: int) -> None:
        """Filter all measurements up to this stamp, so that each of them has its `result`."""
        self._after(bisect.bisect_right(self._keys, 2 * stamp + 1))

    def open_slot(self, start: int) -> None:
        """Keep the belief at the start of a slot."""
        place = bisect.bisect_right(self._keys, 2 * start)
        if place and self._keys[place - 1] < 2 * start:
            self._insert(2 * start, None)
            self._after(place + 1)

    def forget_before(self, oldest: int, settled: Callable[[Mixture], None] | None) -> None:
        """Forget what only matters before a time, as far as a belief is at hand to go on from.

        `settled` is called with each belief that is forgotten, which nothing can change any more.
        """
        count = max(bisect.bisect_left(self._keys, 2 * oldest) - 1, 0)
        if settled:
            for belief in self.beliefs(count + 1)[:count]:
                settled(belief)
        while (first := self._beliefs[count]) is None:
            count -= 1
        del self._keys[:count], self._measurements[:count], self._beliefs[:count]
        self.began = first.time

    def beliefs(self, count: int | None = None) -> list[Mixture]:
        """Return the belief after each of the first so many entries, or after each of them all."""
        return [self._after(i + 1) for i in range(count or len(self._keys))]

    def discard_from(self, time: int) -> None:
        """Discard the beliefs from a time after `began` on, because an input has changed them."""
        self._discard(bisect.bisect_left(self._keys, 2 * time))

    def _insert(self, key: int, measurement: Measurement | None) -> None:
        """Add an entry after those with the same key, and discard the beliefs that it changes."""
        place = bisect.bisect_right(self._keys, key)
        self._keys.insert(place, key)
        self._measurements.insert(place, measurement)
        self._discard(place)

    def _discard(self, place: int) -> None:
        self._beliefs[place:] = [None] * (len(self._keys) - place)

    def _after(self, count: int) -> Mixture:
        """Return the belief after the first so many entries, filtering on from the nearest one kept."""
        done = count
        while (belief := self._beliefs[done - 1]) is None:
            done -= 1
        while done < count:
            waiting = self._measurements[done:count]
            if waiting[0]:
                belief, results = self._filter.fuse(belief.copy(), waiting)
                for measurement, result in zip(waiting, results, strict=False):
                    if measurement and not measurement.result:
                        measurement.result = result
                done += len(results)
            else:
                belief = self._filter.predict(belief.copy(), self._keys[done] // 2)
                done += 1
            self._beliefs[done - 1] = belief
        return belief
