"""Checks that the readings of a log are in the units in which they are taken.

Tables and the fields of custom message types get the same checks, each of which gives a warning: a
value far from all the rest, a time step that does not fit the tick, a unit that is applied twice or
not at all, and the wrong units that `unit_detectors.py` finds.
"""

from __future__ import annotations

import contextlib
import itertools
import math
import statistics
from collections.abc import Collection, Iterable, Iterator, Mapping

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.geometry import Datum
from sensor_scheduler.model.messages import path_text
from sensor_scheduler.model.mount import TRIPLES
from sensor_scheduler.model.sensor_models import Range
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.offline.logs.custom_types import unit_in_names
from sensor_scheduler.offline.logs.tables import units
from sensor_scheduler.offline.logs.unit_detectors import (
    AngleUnitDetector,
    DegreesDetector,
    RangeUnitDetector,
    radians_warning,
)
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.slots import SECOND

_FEWEST = 5  # Readings, or distinct values, from which a check gives a verdict.
_TIMED_READINGS = 1000  # The first readings, whose times are held against the tick.
_SLOWEST, _FASTEST = 20, 1 / 50  # Of a sensor's period. Another unit of time is 60 times off.
_FAR_PER_SIDE = 2  # Different values at either end of a column that may be markers.
_FEWEST_FOR_RANGE = 20  # Readings. Of so many Gaussian ones, one set in 500 has a value that far.
_KEPT = 4096  # Readings that are held before all but their extremes are dropped.


class PlausibilityChecks:
    """Collects statistics of a log's readings as they stream by, and then gives its warnings."""

    def __init__(
        self,
        model: Model,
        conversions: Mapping[str, Floats],
        geodetic: Collection[str],
        *,
        is_table: bool,
        timed: bool = True,
    ) -> None:
        """Start the checks of some sensors.

        Args:
            conversions: the sensors to check, each with the unit factor that is applied to each
                part.
            geodetic: the sensors whose position is computed from a latitude and a longitude.
            is_table: whether the log is a table, which decides the advice in the warnings.
            timed: whether to compare the times with the model's tick.
        """
        self._model, self._is_table = model, is_table
        self._sensors = {
            name: _SensorChecks(model.sensors[name], factors, name in geodetic, is_table)
            for name, factors in conversions.items()
        }
        self._stamps: dict[str, list[int]] = {name: [] for name in conversions}
        self._stamps_wanted = _TIMED_READINGS if timed else 0
        models = {name: model.sensors[name].model for name in conversions}
        self._anchors = {name: m.point for name, m in models.items() if isinstance(m, Range)}
        self._ranges = RangeUnitDetector(self._anchors)

    def watched(self, readings: Iterable[Reading]) -> Iterator[Reading]:
        """Pass the readings through unchanged, and note each on the way."""
        for reading in readings:
            if reading.sensor in self._sensors:
                self._add(reading)
            yield reading

    def warnings(self, datum: Datum | None) -> Iterator[str]:
        """The warnings about the readings so far. `datum` is the origin of the map, if there is one."""
        yield from filter(None, [self._time_step(), self._ranges_beyond_their_anchors()])
        for name, checks in self._sensors.items():
            yield from (f"{name}: {text}" for text in checks.warnings(datum))

    def _add(self, reading: Reading) -> None:
        name = reading.sensor
        if self._stamps_wanted:
            self._stamps[name].append(reading.stamp)
            self._stamps_wanted -= 1
        if isinstance(reading.value, str):
            return
        self._sensors[name].add(reading.value)
        if name in self._anchors:
            sensor = self._model.sensors[name]
            self._ranges.add(name, (reading.value[0] - sensor.offset[0]) / sensor.scale[0])

    def _time_step(self) -> str:
        """A warning if every sensor is far slower, or every one far faster, than its rate or the tick."""
        model = self._model
        steps = {
            name: statistics.median(abs(b - a) for a, b in itertools.pairwise(times)) / SECOND
            for name, times in self._stamps.items()
            if len(times) >= _FEWEST
        }
        periods = [step * (model.sensors[n].rate or 1 / model.tick) for n, step in steps.items()]
        # Sensors that were recorded in turn are each that much slower.
        if not steps or not (min(periods) > _SLOWEST * len(steps) or max(periods) < _FASTEST):
            return ""
        name = min(steps, key=steps.__getitem__)
        times, remedy = "its stamps do", "if the driver does not stamp in seconds, correct it"
        if self._is_table:
            times = "its time column does"
            remedy = "if the times are not seconds, give their unit, as in --column 't=HEADER [ms]'"
        return (
            f"{times} not fit the tick of {model.tick:g} s: readings of {name} are "
            f"{steps[name]:.3g} s apart; {remedy}, and otherwise change the tick or give the "
            "sensor's rate"
        )

    def _ranges_beyond_their_anchors(self) -> str:
        """A warning if the ranges cannot be metres to the model's anchors."""
        remedy = "give their unit, as in --column 'range=HEADER [mm]'"
        remedy = remedy if self._is_table else "give each sensor a scale, such as 1000 for mm"
        text = self._ranges.warning()
        return text and f"{text}; if they are not metres, {remedy}, and otherwise check range_to"


class _SensorChecks:
    """The checks that need the readings of only one sensor."""

    def __init__(self, sensor: SensorSpec, factors: Floats, geodetic: bool, is_table: bool) -> None:
        self._sensor, self._factors = sensor, factors
        self._geodetic, self._is_table = geodetic, is_table
        self._values: list[Floats] = []
        self._degrees = DegreesDetector(() if geodetic else sensor.source.labels)
        self._angles = {i: AngleUnitDetector() for i in sensor.angular}

    def add(self, value: Floats) -> None:
        """Note the value of a reading."""
        self._values.append(value)
        if len(self._values) == _KEPT:
            self._values[:] = np.column_stack([_extremes(v) for v in np.transpose(self._values)])
        self._degrees.add(value)
        for i, angle in self._angles.items():
            angle.add(value[i] / self._sensor.scale[i])

    def warnings(self, datum: Datum | None) -> Iterator[str]:
        """The warnings about the readings so far, without the sensor's name."""
        texts = [
            self._degrees_as_metres(datum),
            self._radians_as_degrees(datum),
            *self._degrees_as_radians(),
            *self._far_from_the_rest(),
            self._unit_applied_twice(),
            self._unit_not_applied(),
        ]
        return filter(None, texts)

    def _degrees_as_metres(self, datum: Datum | None) -> str:
        """A warning if the sensor's x and y look like a longitude and a latitude."""
        sensor, degrees = self._sensor, self._degrees
        if not degrees.possible:
            return ""
        sigma = 0.0 if sensor.differential else math.sqrt(sensor.R.diagonal()[degrees.plane].min())
        remedy = (
            f"name the columns longitude and latitude, as in {sensor.name}.latitude"
            if self._is_table
            else "give fields that are named latitude and longitude, or a scale and an offset"
        )
        text = degrees.warning(datum, sigma)
        return f"{text}; if they are degrees, {remedy}" if text else ""

    def _radians_as_degrees(self, datum: Datum | None) -> str:
        """A warning if the sensor's latitude and longitude look like radians."""
        if not self._geodetic or not (text := radians_warning(datum)):
            return ""
        remedy = "have the driver send degrees"
        if self._is_table:
            remedy = "give --column 'latitude=HEADER [rad]', and the same for the longitude"
        return f"{text}; if they are radians, {remedy}"

    def _degrees_as_radians(self) -> Iterator[str]:
        """A warning for each of the sensor's angles that looks like degrees."""
        sensor = self._sensor
        for i, angle in self._angles.items():
            part, remedy = sensor.model.parts[i], "give it a scale of 57.2958"
            if self._is_table:
                remedy = f"give --column '{sensor.name}.{part}=HEADER [deg]'"
            if text := angle.warning(f"its {part}"):
                yield f"{text}; if it is in degrees, {remedy}"

    def _far_from_the_rest(self) -> Iterator[str]:
        """A warning for each value that looks like a marker for no reading, in the log's own unit."""
        if self._geodetic:
            yield _far_fix(np.transpose(self._values))
            return
        labels = self._sensor.source.labels
        for label, values in zip(labels, np.transpose(self._values), strict=False):
            # Wheels read exactly zero at rest, however far that is from their speed.
            for value in far_values(values[values != 0] if label in TRIPLES else values):
                number = value / self._factors[labels.index(label)]
                text = far_warning(number, is_table=self._is_table)
                yield f"its {label} {text}" if len(labels) > 1 else text

    def _unit_applied_twice(self) -> str:
        """A warning if the model's `scale` is for a unit that the table's reader already converts."""
        for factor, scale in zip(self._factors, self._sensor.scale, strict=False):
            if factor != 1 and abs(math.log(abs(scale * factor))) < abs(math.log(factor)) / 4:
                return (
                    f"its unit is applied twice: its column is converted by {factor:.4g}, and the "
                    f"model has scale: {scale:g} as well; remove the scale, or take the numbers as "
                    "they are with --column 'NAME=HEADER []'"
                )
        return ""

    def _unit_not_applied(self) -> str:
        """A warning if a field such as `range_mm` names a unit that nothing converts."""
        source = self._sensor.source
        for part, label, factor, scale in zip(
            source.parts, source.labels, self._factors, self._sensor.scale, strict=False
        ):
            name, unit = path_text(part.path), unit_in_names(part.path)
            if source.fields and part.kind == "number" and factor == scale == 1:
                with contextlib.suppress(ValueError):
                    if (size := units.factor(unit, label, as_is=True)) != 1:
                        return (
                            f"{name} seems to be in {unit}, but is taken as "
                            f"{units.assumed(label)}; give scale: {1 / size:.6g}"
                        )
        return ""


def far_values(values: Floats) -> list[float]:
    """The extreme values that are further from all the rest than the range of the rest.

    That is Dixon's gap test at a ratio of one half, on the distinct values, so that a marker such as
    -999 is found however often it occurs.
    """
    if len(values) < _FEWEST_FOR_RANGE:
        return []
    distinct, found = np.unique(values), list[float]()
    for low, high in itertools.product(range(_FAR_PER_SIDE + 1), repeat=2):
        rest = distinct[low : len(distinct) - high]
        far = [*distinct[:low].tolist(), *distinct[len(distinct) - high :].tolist()]
        if len(rest) >= _FEWEST and len(far) > len(found):
            gaps = (max(rest[0] - value, value - rest[-1]) for value in far)
            found = far if min(gaps) > rest[-1] - rest[0] else found
    return found


def far_warning(value: float, *, is_table: bool) -> str:
    """The end of a warning about a column or a sensor that holds one of the `far_values`."""
    remedy = f"give --missing={value:.10g}" if is_table else "have the driver send NaN instead"
    return f"holds {value:.10g}, far from its other values; if that stands for no reading, {remedy}"


def _far_fix(axes: Floats) -> str:
    """A warning if a fix lies far from all the rest. `axes` has a row for east, north and any height.

    These numbers are metres from the datum, so no cell of the log holds them.
    """
    gaps = [abs(far - np.median(np.unique(axis))) for axis in axes for far in far_values(axis)]
    if not gaps:
        return ""
    return (
        f"has a fix that lies at least {max(gaps):.0f} m from its others; if that is its first, and "
        "thus the origin, set filter.datum to a place among the others"
    )


def _extremes(values: Floats) -> Floats:
    """A fixed number of the lowest and highest values, in which `far_values` finds the same."""
    distinct, count = np.unique(values), _FEWEST_FOR_RANGE
    return np.resize(np.concatenate([distinct[:count], distinct[-count:]]), 2 * count)
