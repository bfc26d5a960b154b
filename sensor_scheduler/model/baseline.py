"""The part of the state that the calendar alone predicts, such as a daily temperature cycle."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from sensor_scheduler.arrays import Floats


@dataclass(frozen=True, eq=False)
class Baseline:
    """A known function of time that is added to the state: a mean plus sinusoids.

        mean + sum over k of cos[k] cos(2 pi t / periods[k]) + sin[k] sin(2 pi t / periods[k])

    t is in seconds since 1970, in UTC. The motion, x0 and P0 describe the departure from this sum,
    while readings and estimates include it.
    """

    mean: Floats
    periods: Floats
    cos: Floats  # a row per period, and a column per state
    sin: Floats

    def at(self, time: int, size: int) -> Floats:
        """Return the baseline at a time in nanoseconds, padded with zeros to `size` states."""
        angles, values = 2 * np.pi * (time / 1e9 / self.periods), np.zeros(size)
        values[: len(self.mean)] = self.mean + np.cos(angles) @ self.cos + np.sin(angles) @ self.sin
        return values
