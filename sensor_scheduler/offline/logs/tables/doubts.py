"""Signs that a table's numbers are not in the units that they are taken in."""

from __future__ import annotations

import itertools
import math
import statistics
from collections import defaultdict
from collections.abc import Iterable

from sensor_scheduler.model.geometry import Datum
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.slots import SECOND

_FEWEST = 5
_SLOWEST, _FASTEST = 20, 1 / 50  # Of a sensor's period. Another unit of time is 60 times off.
_DEGREE_STEP = 0.01  # A kilometre between two fixes.


def misfit(model: Model, readings: Iterable[Reading]) -> str:
    """Why the times do not suit the tick, if they do not for any sensor."""
    stamps = defaultdict(list)
    for reading in readings:
        stamps[reading.sensor].append(reading.stamp)
    steps = {
        name: statistics.median(abs(b - a) for a, b in itertools.pairwise(times)) / SECOND
        for name, times in stamps.items()
        if len(times) >= _FEWEST
    }
    # Sensors that were recorded in turn are each that much slower.
    slow = [
        step * (model.sensors[name].rate or 1 / model.tick) > _SLOWEST * len(steps)
        for name, step in steps.items()
    ]
    fast = [
        step * (model.sensors[name].rate or 1 / model.tick) < _FASTEST
        for name, step in steps.items()
    ]
    if not steps or not (all(slow) or all(fast)):
        return ""
    name = min(steps, key=steps.__getitem__)
    return (
        f"its time column does not fit the tick of {model.tick:g} s: readings of {name} are "
        f"{steps[name]:.3g} s apart; if the times are not seconds, give their unit, as in "
        "--column 't=HEADER [ms]', and otherwise change the tick or give the sensor's rate"
    )


class Degrees:
    """Follows a position that is taken as metres, for as long as it could be degrees instead."""

    def __init__(self) -> None:
        self.possible = True
        self._first = self._last = (math.nan, math.nan)
        self._count, self._path = 0, 0.0

    def add(self, x: float, y: float) -> None:
        if math.isnan(x + y) or x == y == 0:  # Zeros stand for no fix.
            return
        if self._count:
            self._path += math.dist(self._last, (x, y))
        else:
            self._first = x, y
        self._last, self._count = (x, y), self._count + 1
        small, large = sorted((abs(x), abs(y)))
        self.possible = small <= 90 and 1 < large <= 360 and math.dist(self._first, (x, y)) < 2

    def doubt(self, datum: Datum | None, sigma: float) -> str:
        """They are if they lie at the datum, or move far less than their own noise would make them."""
        if not self.possible or self._count < 2:
            return ""
        step, place = self._path / (self._count - 1), datum.place[:2] if datum else None
        at_datum = place and min(math.dist(self._first, p) for p in (place, place[::-1])) < 1
        still = self._count >= _FEWEST and 0 < step < min(sigma, 0.1) / 100
        if not ((at_datum and step < _DEGREE_STEP) or still):
            return ""
        return (
            f"x and y stay near ({self._first[0]:.5f}, {self._first[1]:.5f}), which looks like "
            "degrees, but are taken as metres; if they are degrees, name the columns longitude "
            "and latitude"
        )
