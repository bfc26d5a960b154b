"""The safety margin below an accuracy goal, from the errors of the scheduler's own forecasts."""

from __future__ import annotations

HALF_LIFE = 600  # Slots after which half of the margin, in decibels, is given back.
LARGEST_STEP = 1.5  # Of one overshoot. A larger one is a fault, which no margin would have bridged.
LEAST_SHARE = 1 / 2  # It bounds what faults can cost in further readings.


class Margin:
    """A peak detector with a slow release, on the variance's overshoots of the goal.

    A reading may be lost, or the robot may speed up, after a slot was granted. A run of slots that
    then miss the goal lowers the level to plan for by just as much as would have held it.
    """

    def __init__(self) -> None:
        self._peak = 1.0  # of the present overshoot
        self.share = 1.0  # of the goal's variance

    def note(self, stated: float, allowed: float) -> None:
        """Take a slot's variance, and the most that it was meant to be."""
        peak = min(LARGEST_STEP, max(self._peak, stated / allowed)) if stated > allowed else 1.0
        lowered = self.share / max(peak / self._peak, 1.0)
        self._peak, self.share = peak, max(lowered**0.5 ** (1 / HALF_LIFE), LEAST_SHARE)
