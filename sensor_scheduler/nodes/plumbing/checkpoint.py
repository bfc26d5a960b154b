"""What the filter saves for its own restart."""

from __future__ import annotations

import base64
from typing import Any, NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.runtime.clock import ClockReading


class Checkpoint(NamedTuple):
    clock: ClockReading  # the mean and covariance hold at its latest time
    mean: Floats
    covariance: Floats
    datum: tuple[float, float, float] | None
    located: bool  # False while the filter waits for a reading of the position

    def pack(self) -> list[Any]:
        """As values for JSON. The covariance may be too large to print as numbers every second."""
        covariance = base64.b64encode(self.covariance.tobytes()).decode()
        return [self.clock, self.mean.tolist(), covariance, self.datum, self.located]

    @staticmethod
    def unpack(values: Any) -> Checkpoint | None:
        """None unless the values are those of `pack`, and are finite."""
        try:
            clock, mean, covariance, datum, located = values
            P = np.frombuffer(base64.b64decode(covariance)).reshape(len(mean), len(mean)).copy()
            saved = Checkpoint(ClockReading(*clock), np.array(mean, float), P, datum, located)
        except (TypeError, ValueError):
            return None
        return saved if np.isfinite(saved.mean).all() and np.isfinite(P).all() else None
