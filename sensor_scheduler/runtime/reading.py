"""The reading, which is the form that a sensor's message takes once it is decoded."""

from __future__ import annotations

from typing import NamedTuple

from sensor_scheduler.arrays import Floats

NO_FIX = "no fix"  # The value of a reading whose sensor works, but needs more time.


class Reading(NamedTuple):
    """One measurement of one sensor, from a live topic or from a log."""

    stamp: int  # nanoseconds
    sensor: str  # its name in the model
    value: Floats | str  # or the reason why the message holds none
    noise: Floats | None = None  # the covariance R, if the message states one that is to be used
    unaligned: bool = (
        False  # its vx and vy are in a frame, such as odom, that may be turned any way
    )
    arrival: int | None = None  # on the recorder's clock, if the log has one
    stamped: bool = True  # False if its message had no stamp, so `stamp` is the time of arrival

    def shifted(self, nanoseconds: int) -> Reading:
        """Return the reading with its stamp so much later. This is quicker than `_replace`."""
        return Reading(self.stamp + nanoseconds, *self[1:])
