"""Extracts from a recording the channels that the fit of a unicycle needs, and runs that fit."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from sensor_scheduler.arrays import Bools, Floats
from sensor_scheduler.model.motion import Unicycle
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.offline.calibration.noise_fit import MIN_READINGS, ErrorFit, fit_unit
from sensor_scheduler.offline.calibration.true_states import sample_jacobians
from sensor_scheduler.offline.calibration.unicycle_fit import (
    ScalarChannel,
    UnicycleFit,
    fit_unicycle,
)
from sensor_scheduler.offline.logs.log import Log
from sensor_scheduler.offline.logs.recording import Progress, Recording
from sensor_scheduler.offline.logs.timeline import Timeline
from sensor_scheduler.offline.logs.truth import Truth
from sensor_scheduler.runtime.decoding.decoder import MAX_VALUE
from sensor_scheduler.runtime.slots import SECOND

_MOST_NUMBERS = 200_000  # From the start of the recording, which bounds the time that a fit takes.
# A faster truth adds little but time, and its errors are then far from white.
_TRUTH_STEP = 0.09 * SECOND
_THINNING = (1, 4, 16)  # The fits use every row of the truth, every 4th, and every 16th.
_TRUTH = ""  # In place of a sensor's name, in the key of a true state.

_Key = tuple[str, int]  # The name of a sensor, and the index of a part.
PartFits = dict[_Key, ErrorFit]


def unicycle_fits(
    model: Model, recording: Recording, progress: Progress
) -> Iterator[tuple[UnicycleFit, PartFits]]:
    """Fits of a unicycle to ever fewer rows of the truth, each with its sensors' errors by part.

    There are none unless the model is a unicycle and the truth shows it driving. A real robot sways
    and skids for moments. The finest fit blames that on its odometry, and a coarser one sees only
    the errors that add up. Times are in seconds from the log's origin.
    """
    if not isinstance(model.plant, Unicycle):
        return
    truths, sensors = _channels(model, recording, progress)
    for step in _THINNING if sensors else _THINNING[:1]:
        rows = [c._replace(times=c.times[::step], values=c.values[::step]) for c in truths]
        rows = [channel for channel in rows if len(channel.times) >= MIN_READINGS]
        if not rows or not (fit := fit_unicycle(rows, list(sensors.values()))):
            return
        units = (fit_unit(model.sensors[name], i) for name, i in sensors)
        yield fit, dict(zip(sensors, map(ErrorFit.multiplied, fit.fits, units), strict=True))


def _channels(
    model: Model, recording: Recording, progress: Progress
) -> tuple[list[ScalarChannel], dict[_Key, ScalarChannel]]:
    """The channels of the truth, and those of the sensors' parts that are fitted with the motion."""
    states, timeline = model.plant.states, Timeline(model, recording.name)
    # The pass that fits the other sensors gives the warnings.
    with replace(recording, warnings=[]).opened(model, states) as (log, truth):
        if truth is None or truth.states[:2] != ("x", "y"):
            return [], {}
        lacking = ~np.isin(states, truth.states)
        parts = {name: _motion_parts(sensor, lacking) for name, sensor in model.sensors.items()}
        series = _SeriesCollector(timeline, parts)
        series.read(log, truth, progress)
    truths, sensors = [], {}
    for (name, i), times, values in series.long_enough():
        if name == _TRUTH:
            row = np.eye(len(states))[states.index(truth.states[i])]
            truths.append(ScalarChannel(times, values, row, truth.states[i] == "yaw"))
        else:
            sensor, (row, constant) = model.sensors[name], parts[name][i]
            unit = fit_unit(sensor, i)
            scale = float(sensor.scale[i]) / unit
            values = values / unit - scale * constant
            sensors[name, i] = ScalarChannel(times, values, row, i in sensor.angular, scale)
    return truths, sensors


class _SeriesCollector:
    """Collects the times and values of the true states, and of some `parts` of each sensor."""

    def __init__(self, timeline: Timeline, parts: Mapping[str, Iterable[int]]) -> None:
        self._timeline, self._parts = timeline, parts
        self._pairs: dict[_Key, array[float]] = defaultdict(lambda: array("d"))
        self._count, self._last_truth = 0, -np.inf

    def read(self, log: Log, truth: Truth, progress: Progress) -> None:
        """Read the log and its truth together, up to a bound. Readings without a truth are skipped."""
        truth.watch = self._add_truth
        for now, reading in self._timeline.arrivals(log.readings()):
            if self._count > _MOST_NUMBERS:
                break
            if self._timeline.untimely(reading, now) or truth.at(reading.stamp) is None:
                continue
            progress(log.progress())
            if not isinstance(reading.value, str):
                self._add(reading.sensor, reading.stamp, reading.value, self._parts[reading.sensor])

    def long_enough(self) -> Iterator[tuple[_Key, Floats, Floats]]:
        """The key, the sorted times and the values of each series that is long enough to fit."""
        for key, pairs in sorted(self._pairs.items()):
            times, values = np.array(sorted(zip(pairs[::2], pairs[1::2], strict=True))).T
            if len(times) >= MIN_READINGS:
                yield key, times, values

    def _add_truth(self, time: int, values: Floats) -> None:
        known = np.abs(values) < MAX_VALUE
        if time >= max(self._last_truth + _TRUTH_STEP, self._timeline.origin) and known[:2].all():
            self._last_truth = time
            self._add(_TRUTH, time, values, np.flatnonzero(known).tolist())

    def _add(self, name: str, time: int, values: Floats, indices: Iterable[int]) -> None:
        for i in indices:
            self._pairs[name, i].extend([(time - self._timeline.origin) / SECOND, values[i]])
            self._count += 1


def _motion_parts(sensor: SensorSpec, lacking: Bools) -> dict[int, tuple[Floats, float]]:
    """A sensor's parts that are linear in yaw, v and wz, and depend on a state with no truth.

    Each is given by its index, with the row and the constant of `part = row x + constant`.
    """
    H = sample_jacobians(sensor)
    origin = sensor.model.linearise(np.zeros((1, len(lacking))))[0][0]
    return {
        i: (H[0, i], float(origin[i]))
        for i in range(sensor.size)
        if np.allclose(H[:, i], H[0, i]) and not H[0, i, :2].any() and H[0, i, lacking].any()
    }
