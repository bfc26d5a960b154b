"""Out-of-sequence measurements: the recent past is kept, and filtered again after a late reading."""

from __future__ import annotations

import bisect
from collections.abc import Callable

from sensor_scheduler.runtime.estimation.measurement import Measurement
from sensor_scheduler.runtime.estimation.mixture import Mixture
from sensor_scheduler.runtime.estimation.multi_hypothesis import MultipleHypothesisFilter


class History:
    """Keeps recent measurements and starts of slots in order, each with the mixture after it.

    A mixture is worked out when it is needed, and a late measurement discards those that follow it.
    All hypotheses are then filtered again, so the result does not depend on the order of arrival.
    The exceptions are the priors of faults and any learnt or relative noise, which
    `MeasurementBuilder` and `Coverage` fix on arrival.

    Attributes:
        began: the earliest time that the history still covers.
    """

    def __init__(self, bank: MultipleHypothesisFilter, first: Mixture) -> None:
        self._filter = bank
        # An entry's key is twice its time. A measurement's is one more, to follow a slot's start.
        self._keys = [2 * first.time]
        self._measurements: list[Measurement | None] = [None]
        # None stands for one that was discarded, or lies inside a batch. The first is never None.
        self._mixtures: list[Mixture | None] = [first]
        self.began = first.time

    @property
    def latest(self) -> Mixture:
        """The mixture after all that has arrived. Callers must not change it."""
        return self._after(len(self._keys))

    def before(self, time: int) -> Mixture:
        """Return the mixture at a time, given the readings stamped before it. Do not change it."""
        mixture = self._after(max(bisect.bisect_right(self._keys, 2 * time), 1))
        return self._filter.predict(mixture.copy(), time) if mixture.time < time else mixture

    def contains(self, sensor: str, stamp: int) -> bool:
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
        """Keep the mixture at the start of a slot."""
        place = bisect.bisect_right(self._keys, 2 * start)
        if place and self._keys[place - 1] < 2 * start:
            self._insert(2 * start, None)
            self._after(place + 1)

    def forget_before(self, oldest: int, settled: Callable[[Mixture], None] | None) -> None:
        """Forget the entries before a time, but for the last whose mixture is known, to go on from.

        `settled` is called with each mixture that is forgotten, which nothing can change any more.
        """
        count = max(bisect.bisect_left(self._keys, 2 * oldest) - 1, 0)
        if settled:
            for mixture in self.mixtures(count + 1)[:count]:
                settled(mixture)
        while (first := self._mixtures[count]) is None:
            count -= 1
        del self._keys[:count], self._measurements[:count], self._mixtures[:count]
        self.began = first.time

    def mixtures(self, count: int | None = None) -> list[Mixture]:
        """Return the mixture after each of the first so many entries, or after each of them all."""
        return [self._after(i + 1) for i in range(count or len(self._keys))]

    def discard_from(self, time: int) -> None:
        """Discard the mixtures from a time after `began` on, because an input has changed them."""
        self._discard(bisect.bisect_left(self._keys, 2 * time))

    def _insert(self, key: int, measurement: Measurement | None) -> None:
        """Add an entry after those with the same key, and discard the mixtures that it changes."""
        place = bisect.bisect_right(self._keys, key)
        self._keys.insert(place, key)
        self._measurements.insert(place, measurement)
        self._discard(place)

    def _discard(self, place: int) -> None:
        self._mixtures[place:] = [None] * (len(self._keys) - place)

    def _after(self, count: int) -> Mixture:
        """Return the mixture after the first so many entries, filtering on from the nearest one kept."""
        done = count
        while (mixture := self._mixtures[done - 1]) is None:
            done -= 1
        while done < count:
            waiting = self._measurements[done:count]
            if waiting[0]:
                mixture, results = self._filter.fuse(mixture.copy(), waiting)
                for measurement, result in zip(waiting, results, strict=False):
                    if measurement and not measurement.result:
                        measurement.result = result
                done += len(results)
            else:
                mixture = self._filter.predict(mixture.copy(), self._keys[done] // 2)
                done += 1
            self._mixtures[done - 1] = mixture
        return mixture
