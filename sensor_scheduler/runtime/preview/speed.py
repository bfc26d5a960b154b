"""Estimates the speed at which the robot will follow its path."""

from __future__ import annotations

import math

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.motion import Unicycle
from sensor_scheduler.model.spec import Model

SPEED_MEMORY = 5.0  # Seconds over which the speed is averaged.
_STAMP_WEIGHT = 0.5  # Seconds of driving that the speed in a path's stamps counts for.


class SpeedEstimate:
    """The robot's `position` and `velocity` in the plane at `slot`, and its recent mean speed."""

    def __init__(self, model: Model) -> None:
        self._model, states = model, model.plant.states
        self.xy = [states.index(name) for name in "xy"]  # The indices of the position.
        self._rates = [states.index(name) for name in ("vx", "vy") if name in states]
        self._metres = self._speed_times_metres = 0.0  # Sums with exponential forgetting.
        self.slot, self.position, self.velocity = 0, np.full(2, np.nan), np.zeros(2)
        self.announced_speed = 0.0  # What the stamps of the path's poses imply; 0 if nothing.

    @property
    def present_speed(self) -> float:
        """The magnitude of the newest velocity."""
        return math.hypot(*self.velocity)

    @property
    def cruising_speed(self) -> float:
        """The speed that the robot has been keeping, or the announced one until it has moved.

        It is a mean over distance, not over time, so a halt does not lower it.
        """
        prior = _STAMP_WEIGHT * self.announced_speed
        weighted = self._speed_times_metres + prior * self.announced_speed
        return weighted / (self._metres + prior) if weighted else 0.0

    def observe(self, slot: int, mean: Floats) -> None:
        """Update the position and the speed from the filter's mean at the start of a slot."""
        seconds, position = max(slot - self.slot, 0) * self._model.tick, mean[self.xy]
        first, kept = math.isnan(self.position[0]), math.exp(-seconds / SPEED_MEMORY)
        if isinstance(self._model.plant, Unicycle):
            self.velocity = mean[3] * np.array([math.cos(mean[2]), math.sin(mean[2])])
        elif len(self._rates) == 2:
            self.velocity = mean[self._rates]
        elif seconds and not first:  # The model has no velocity, so the positions are differenced.
            step = (position - self.position) / seconds
            self.velocity = kept * self.velocity + (1 - kept) * step
        speed = self.present_speed
        metres = 0.0 if first else speed * SPEED_MEMORY * (1 - kept)
        self._metres = kept * self._metres + metres
        self._speed_times_metres = kept * self._speed_times_metres + speed * metres
        self.slot, self.position = slot, position
