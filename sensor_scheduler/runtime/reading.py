"""One reading, live or from a log."""

from __future__ import annotations

from typing import NamedTuple

from sensor_scheduler.arrays import Floats


class Reading(NamedTuple):
    stamp: int  # nanoseconds
    sensor: str
    value: Floats | str  # or the reason why the message holds none
    noise: Floats | None = None
    loose: bool = False  # its vx and vy are in a frame, such as odom, that may be turned any way
    arrival: int | None = None  # on the recorder's clock, if the log has one
    stamped: bool = True  # False if its message had no stamp, and was given that time instead
