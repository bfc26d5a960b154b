"""One reading of a log."""

from __future__ import annotations

from typing import NamedTuple

from sensor_scheduler.arrays import Floats


class Reading(NamedTuple):
    stamp: int  # nanoseconds
    sensor: str
    value: Floats | str  # or the reason why the message holds none
    noise: Floats | None = None
