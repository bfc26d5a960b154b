"""The gate's own enforcement of the power limit, with a token bucket."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

from sensor_scheduler.model.planner_settings import Goal
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.token_bucket import TokenBucket


class PowerLedger:
    """Pays for each grant from its token `bucket`, and refuses those that the power goal does not allow.

    The scheduler has a bucket too, but starts with a full one each time. The gate's outlasts those
    restarts, and pays for the fallback as well.
    """

    def __init__(self, model: Model) -> None:
        self._model = model  # With the latest goal, and the costs that go with it.
        self.bucket = TokenBucket(model)

    def reset(self) -> None:
        """Start again with a full bucket, under the latest goal."""
        self.bucket = TokenBucket(self._model)

    def follow_goal(self, goal: Goal | None) -> None:
        """Adopt the power and the reserve of the scheduler's goal, which can change while running."""
        planner = self._model.planner
        if goal is None or (goal.power, goal.reserve) == (planner.goal.power, planner.goal.reserve):
            return
        self._model = replace(self._model, planner=replace(planner, goal=goal)).priced()
        self.bucket.configure(self._model)

    def buy(self, slot: int, names: Sequence[str], paid: Collection[str] = ()) -> Sequence[str]:
        """Pay for these sensors' readings in a slot, and return those that are now paid for.

        The sensors in `paid` are not charged again. Slots are paid for in order, so nothing more can
        be bought in a slot once a later one has been paid for.
        """
        if not self.bucket.limited:
            return names
        kept = [name for name in names if name in paid]
        if self.bucket.advance_to(slot):
            kept += self.bucket.buy([name for name in names if name not in paid])
        return kept

    def is_free(self, name: str, slot: int) -> bool:
        """Return whether a reading costs nothing more, because its sensor is powered in that slot."""
        sensor = self._model.sensors[name]
        powered = not self.bucket.limited or self.bucket.is_powered(name, slot)
        return sensor.warmup > 0 and sensor.reads_for_free and powered
