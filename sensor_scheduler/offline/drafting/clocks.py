"""How late the readings of a draft arrive, and whose clock is off."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sensor_scheduler.model.syntax.todos import todo
from sensor_scheduler.offline.drafting.sensor import Sensor

_LONGEST = 2.0  # Seconds. A stamp that is older on arrival is from another clock.
_AHEAD = 0.05  # Seconds by which a stamp may lead, as it does under a coarse /clock.


def measure_delay(sensors: Sequence[Sensor]) -> float | None:
    """Gives each sensor whose clock is off a `time_offset`, and returns the delay that remains.

    None if the recorder's clock ran at another pace than the stamps', as beside a simulation.
    """
    ages = {s: np.quantile(s.stream.ages, [0.05, 0.5, 0.95, 0.99]) for s in sensors}
    steady = {s: age for s, age in ages.items() if age[2] - age[0] < _LONGEST}
    if not steady:
        return None
    middles = [age[1] for age in steady.values()]
    # If no sensor agrees with the recorder, it is the recorder's clock that is off.
    base = 0.0 if min(map(abs, middles)) < _LONGEST else sorted(middles)[(len(middles) - 1) // 2]
    delay = 0.0
    for sensor, age in steady.items():
        least, middle, _, most = age - base
        if not -_AHEAD < middle < _LONGEST:
            sensor.time_offset = round(float(least), 3)
            text = f"{sensor.time_offset:.3f}"
            sensor.keys["time_offset"] = (
                f"{text}  # its stamps are ahead of the recorder's clock"
                if -_LONGEST < middle < 0
                else todo(text, "how far its clock is behind on every run, not only in this bag")
            )
        delay = max(delay, float(most) - sensor.time_offset)
    return delay
