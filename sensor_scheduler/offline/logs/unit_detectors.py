"""Detects from a stream of numbers that they are not in the unit in which they are taken.

Each detector is given the values one by one, keeps a bounded summary, and words a warning. Its caller
adds the remedy, which differs between a log, a truth and a message.
"""

from __future__ import annotations

import itertools
import math
import statistics
from collections.abc import Mapping, Sequence

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.geometry import Datum

_FEWEST = 5  # Values from which a detector gives a verdict.
_DEGREE_STEP = 0.01  # A kilometre between two fixes.
_TWO_TURNS = 4 * math.pi
_PAIRS = 1000  # The first pairs of ranges, which are held against their anchors.
_IMPOSSIBLE = 10  # Times the anchors' distance. The next smaller usual unit is 100 times off.


class DegreesDetector:
    """Detects positions that are taken as metres, but are really a longitude and a latitude.

    Attributes:
        plane: the indices of x and y in the values, or none unless they have both.
        possible: whether the positions so far could be degrees.
    """

    def __init__(self, labels: Sequence[str]) -> None:
        """`labels` are the names of the values that `add` is given."""
        self.possible = {"x", "y"} <= set(labels)
        self.plane = [labels.index(axis) for axis in "xy"] if self.possible else []
        self._first = self._last = (math.nan, math.nan)
        self._count, self._path = 0, 0.0

    def add(self, values: Floats) -> None:
        """Note a position. Degrees must be within their range, and within 2 of the first position."""
        if not self.possible:
            return
        x, y = values[self.plane]
        if math.isnan(x + y) or x == y == 0:  # Zeros stand for no fix.
            return
        if self._count:
            self._path += math.dist(self._last, (x, y))
        else:
            self._first = x, y
        self._last, self._count = (x, y), self._count + 1
        small, large = sorted((abs(x), abs(y)))
        self.possible = small <= 90 and 1 < large <= 360 and math.dist(self._first, (x, y)) < 2

    def warning(self, datum: Datum | None, sigma: float) -> str:
        """A warning if the positions look like degrees, and otherwise an empty string.

        They do if they lie at the datum's own coordinates, or if they move far less than noise with
        the standard deviation `sigma` would make them.
        """
        if not self.possible or self._count < 2:
            return ""
        step, place = self._path / (self._count - 1), datum.place[:2] if datum else None
        at_datum = place and min(math.dist(self._first, p) for p in (place, place[::-1])) < 1
        still = self._count >= _FEWEST and 0 < step < min(sigma, 0.1) / 100
        if not ((at_datum and step < _DEGREE_STEP) or still):
            return ""
        return (
            f"x and y stay near ({self._first[0]:.5f}, {self._first[1]:.5f}), which looks like "
            "degrees, but are taken as metres"
        )


class AngleUnitDetector:
    """Detects an angle that is taken as radians, but is in degrees.

    Such an angle takes several values beyond two turns, yet within 360. An unwrapped angle in radians
    may do so too, but it begins within two turns and never jumps by over half a turn.
    """

    def __init__(self) -> None:
        self._last: float | None = None
        self._beyond: set[float] = set()  # the first few values beyond two turns
        self._is_unwrapped = True

    def add(self, angle: float) -> None:
        """Note the next angle. NaN and values beyond 360 are ignored."""
        if abs(angle) <= 360:
            if self._last is None:
                self._is_unwrapped = abs(angle) <= _TWO_TURNS
            elif abs(angle - self._last) > math.pi:
                self._is_unwrapped = False
            self._last = angle
            if abs(angle) > _TWO_TURNS and len(self._beyond) < _FEWEST:
                self._beyond.add(angle)

    def warning(self, name: str) -> str:
        """A warning if the angle of this name looks like degrees, and otherwise an empty string."""
        if self._is_unwrapped or len(self._beyond) < _FEWEST:
            return ""
        return (
            f"{name} takes values such as {max(self._beyond, key=abs):.4g}, which look like "
            "degrees, but are taken as radians"
        )


class RangeUnitDetector:
    """Detects ranges that are taken as metres, but are in a smaller unit.

    By the triangle inequality, two ranges from one place differ by no more than the distance between
    their anchors. Successive ranges count as from one place.
    """

    def __init__(self, anchors: Mapping[str, Floats]) -> None:
        pairs = itertools.combinations(anchors.values(), 2)
        self._widest = max(itertools.starmap(math.dist, pairs), default=0.0)
        self._last: tuple[str, float] | None = None
        self._differences: list[float] = []

    def add(self, name: str, metres: float) -> None:
        """Note the next range, with the name of its anchor."""
        if self._last and self._last[0] != name and len(self._differences) < _PAIRS:
            self._differences.append(abs(metres - self._last[1]))
        self._last = name, metres

    def warning(self) -> str:
        """A warning if the ranges differ far more than their anchors allow, or an empty string."""
        if len(self._differences) < _FEWEST or not self._widest:
            return ""
        if (usual := statistics.median(self._differences)) <= _IMPOSSIBLE * self._widest:
            return ""
        return (
            f"ranges to different anchors differ by about {usual:.4g} m, though no two anchors are "
            f"over {self._widest:.3g} m apart"
        )


def radians_warning(datum: Datum | None) -> str:
    """A warning if a latitude and a longitude look like radians, and otherwise an empty string.

    Taken as degrees, every place on Earth then falls into the Gulf of Guinea. The kilometres around
    (0, 0) are exempt, since simulations lie there.
    """
    latitude, longitude = datum.place[:2] if datum else (0.0, 0.0)
    within = abs(latitude) <= math.pi / 2 and abs(longitude) <= math.pi
    if not within or math.hypot(latitude, longitude) < 10 * _DEGREE_STEP:
        return ""
    return (
        f"its latitude and longitude are taken as degrees, which puts it in the open sea at "
        f"({latitude:.4f}, {longitude:.4f})"
    )
