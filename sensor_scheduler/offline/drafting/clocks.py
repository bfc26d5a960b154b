"""Measures how late the readings of a draft arrive, and finds the sensors whose clock is off."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.syntax.todos import todo
from sensor_scheduler.offline.drafting.sensor import DraftSensor

_LONGEST_DELAY = 2.0  # Seconds. A stamp that is older on arrival is from another clock.
_LONGEST_LEAD = 0.05  # Seconds by which a stamp may lead, as it does under a coarse /clock.


def measure_delay(sensors: Sequence[DraftSensor]) -> float:
    """The delay from stamp to recording that covers 99 % of the readings, in seconds.

    A sensor whose stamps lead, or lag by over 2 s, is first given a `time_offset`. One of over 2 s
    is a TODO, since that clock may be off by another amount on the next run.
    """
    delay = 0.0
    for sensor, ages in _ages(sensors).items():
        least, middle, usual, most = np.quantile(ages, [0.05, 0.5, 0.95, 0.99])
        # No one number describes such a spread. A replay says which readings are dropped.
        if usual - least > _LONGEST_DELAY:
            continue
        if not -_LONGEST_LEAD < middle < _LONGEST_DELAY:
            sensor.time_offset = round(float(least), 3)
            text = f"{sensor.time_offset:.3f}"
            sensor.keys["time_offset"] = (
                f"{text}  # its stamps are ahead of the recorder's clock"
                if -_LONGEST_DELAY < middle < 0
                else todo(text, "how far its clock is behind on every run, not only in this bag")
            )
        delay = max(delay, float(most) - sensor.time_offset)
    return delay


def _ages(sensors: Sequence[DraftSensor]) -> dict[DraftSensor, Floats]:
    """The age of each sensor's messages when they were recorded, in seconds.

    If no sensor is on the recorder's clock, as in a simulation, the ages are counted from those of
    the promptest sensor.
    """
    if any(abs(np.median(sensor.stream.ages)) < _LONGEST_DELAY for sensor in sensors):
        return {sensor: sensor.stream.ages for sensor in sensors}
    recorded = {sensor: sensor.stream.times + sensor.stream.ages for sensor in sensors}
    clock = max(sensors, key=lambda sensor: sensor.stream.received)
    order = np.argsort(recorded[clock])
    known = recorded[clock][order], clock.stream.ages[order]
    ages = {s: s.stream.ages - np.interp(recorded[s], *known) for s in sensors}
    lead = min(lag for lag in map(np.median, ages.values()) if lag > -_LONGEST_DELAY)
    return {sensor: own - lead for sensor, own in ages.items()}
