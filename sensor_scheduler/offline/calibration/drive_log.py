"""Extracts from a recording the channels that the fit of a unicycle needs, and runs that fit."""

from __future__ import annotations

from array import array
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sensor_scheduler.arrays import Bools, Floats
from sensor_scheduler.model.motion import Unicycle
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.offline.calibration.noise_fit import MIN_READINGS, ErrorFit
from sensor_scheduler.offline.calibration.true_states import probe
from sensor_scheduler.offline.calibration.unicycle_fit import (
    ScalarChannel,
    UnicycleFit,
    fit_unicycle,
)
from sensor_scheduler.offline.logs.recording import Progress, Recording
from sensor_scheduler.offline.logs.timeline import Timeline
from sensor_scheduler.runtime.decoding.decoder import MAX_VALUE
from sensor_scheduler.runtime.slots import SECOND

_MOST_NUMBERS = 200_000  # From the start of the recording, which bounds the time that a fit takes.
# A faster truth adds little but time, and its errors are then far from white.
_TRUTH_STEP = 0.09 * SECOND
_THINNING = (1, 4, 16)  # The fits use every row of the truth, every 4th, and every 16th.

PartFits = dict[tuple[str, int], ErrorFit]  # By the sensor's name and the index of the part.


def drive_fits(
    model: Model, recording: Recording, progress: Progress
) -> Iterator[tuple[UnicycleFit, PartFits]]:
    """Fits of a unicycle to ever fewer rows of the truth, each with its sensors' errors by part.

    There are none unless the model is a unicycle and the truth shows it driving. A real robot sways
    and skids for moments. The finest fit blames that on its odometry, and a coarser one sees only
    the errors that add up. Times are in seconds from the log's origin.
    """
    truths, sensors = _channels(model, recording, progress)
    for step in _THINNING if sensors else _THINNING[:1]:
        rows = [c._replace(times=c.times[::step], values=c.values[::step]) for c in truths]
        rows = [channel for channel in rows if len(channel.times) >= MIN_READINGS]
        if not rows or not (drive := fit_unicycle(rows, list(sensors.values()))):
            return
        fits = zip(sensors, drive.fits, strict=True)
        yield (
            drive,
            {(name, i): fit.times(_unit(model.sensors[name], i)) for (name, i), fit in fits},
        )


def _unit(sensor: SensorSpec, part: int) -> float:
    """The number by which a part is divided for the fit, which needs its angles in radians."""
    return float(sensor.per_radian[part]) or 1.0


def _channels(
    model: Model, recording: Recording, progress: Progress
) -> tuple[list[ScalarChannel], dict[tuple[str, int], ScalarChannel]]:
    """The channels of the truth, and those of the sensors' parts that are fitted with the motion."""
    if not isinstance(model.plant, Unicycle):
        return [], {}
    states, timeline = model.plant.states, Timeline(model, recording.name)
    numbers: dict[tuple[str, int], array[float]] = defaultdict(lambda: array("d"))
    taken, kept = 0, -np.inf

    def note_truth(time: int, values: Floats) -> None:
        nonlocal taken, kept
        known = np.abs(values) < MAX_VALUE
        if time >= max(kept + _TRUTH_STEP, timeline.origin) and known[:2].all():
            kept, taken = time, taken + known.sum()
            for i in np.flatnonzero(known).tolist():
                numbers["", i].extend([(time - timeline.origin) / SECOND, values[i]])

    # The pass that fits the other sensors gives the warnings.
    with replace(recording, warnings=[]).opened(model, states) as (log, truth):
        if truth is None or truth.states[:2] != ("x", "y"):
            return [], {}
        truth.watch = note_truth
        lacking = ~np.isin(states, truth.states)
        parts = {name: _motion_parts(s, lacking) for name, s in model.sensors.items()}
        for now, reading in timeline.arrivals(log.readings()):
            if taken > _MOST_NUMBERS:
                break
            if timeline.untimely(reading, now) or truth.at(reading.stamp) is None:
                continue
            progress(log.progress())
            if not isinstance(reading.value, str):
                seconds = (reading.stamp - timeline.origin) / SECOND
                for i in parts[reading.sensor]:
                    numbers[reading.sensor, i].extend([seconds, reading.value[i]])
                    taken += 1
    truths, sensors = [], {}
    for (name, i), pairs in sorted(numbers.items()):
        times, values = np.array(sorted(zip(pairs[::2], pairs[1::2], strict=True))).T
        if len(times) >= MIN_READINGS and name:
            sensor = model.sensors[name]
            row, constant = parts[name][i]
            scale, values = float(sensor.scale[i]) / _unit(sensor, i), values / _unit(sensor, i)
            sensors[name, i] = ScalarChannel(
                times, values - scale * constant, row, i in sensor.angular, scale
            )
        elif len(times) >= MIN_READINGS:
            state = truth.states[i]
            truths.append(
                ScalarChannel(
                    times, values, np.eye(len(states))[states.index(state)], state == "yaw"
                )
            )
    return truths, sensors


def _motion_parts(sensor: SensorSpec, lacking: Bools) -> dict[int, tuple[Floats, float]]:
    """A sensor's parts that are linear in yaw, v and wz, and depend on a state with no truth.

    Each is given by its index, with the row and the constant of `part = row x + constant`.
    """
    H = probe(sensor)
    origin = sensor.model.linearise(np.zeros((1, len(lacking))))[0][0]
    return {
        i: (H[0, i], float(origin[i]))
        for i in range(sensor.size)
        if np.allclose(H[:, i], H[0, i]) and not H[0, i, :2].any() and H[0, i, lacking].any()
    }
