"""When the filter publishes its estimate."""

from __future__ import annotations

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.nodes.estimation.estimate_topics import EstimateTopics
from sensor_scheduler.nodes.estimation.recovery import Recovery
from sensor_scheduler.runtime.estimation.estimator import Estimator
from sensor_scheduler.runtime.estimation.slot_completion import SlotCompletion
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.slots import Slots


def waits_for_readings(model: Model) -> bool:
    """Return whether each slot's estimate is published as soon as that slot's readings are in."""
    return model.planner.minimise == "estimate" and not model.rate


class EstimateTiming:
    """Publishes the estimate at the times that the model asks for.

    With `filter.rate`, that is at a fixed rate. Under `planner.minimise: estimate`, it is once a
    slot's readings are in. Otherwise it is at the start of each slot, before its readings. Nothing
    is published while the filter does not know where the robot is.

    Attributes:
        active_sensors: the sensors that were granted the present slot.
    """

    def __init__(
        self, model: Model, topics: EstimateTopics, estimator: Estimator, recovery: Recovery
    ) -> None:
        self._model, self._slots = model, Slots(model)
        self._topics, self._estimator, self._recovery = topics, estimator, recovery

    def restart(self, now: int) -> None:
        """Forget all grants and stamps, because the clock has begun or has jumped."""
        self._last_stamp = 0
        self._completion = (
            SlotCompletion(self._model, now) if waits_for_readings(self._model) else None
        )
        self._grants: dict[int, list[str]] = {}  # The sensors of each slot that is still to come.
        self.active_sensors: list[str] = []

    def note_grant(self, slot: int, names: list[str], now: int) -> None:
        """Remember a grant, unless it lies further ahead than a scheduler would send it."""
        present = self._slots.of(now)
        if slot - present > 2 * self._slots.lead + 2:
            return
        if slot > present:
            self._grants.setdefault(slot, []).extend(names)
        if self._completion:
            self._completion.granted(slot, names)

    def note_reading(self, reading: Reading, now: int) -> None:
        """Publish the estimate if this reading, fused or not, is the last that its slot awaits."""
        if self._completion:
            self._completion.heard(reading.sensor, reading.stamp, now)
            self.publish_complete_slots(now)

    def open_slot(self, now: int, mean: Floats, P: Floats) -> None:
        """Begin the present slot, given the estimate at its start, and publish what is due."""
        slot = self._slots.of(now)
        self.active_sensors = self._grants.get(slot, [])
        self._grants = {later: names for later, names in self._grants.items() if later > slot}
        if self._completion:
            self.publish_complete_slots(now)
        elif not self._model.rate and self._recovery.is_located(self._slots.start(slot)):
            self._topics.publish(self._slots.start(slot), mean, P, self.active_sensors)

    def publish_present(self, now: int) -> None:
        """Publish the estimate at this moment, unless the clock has not moved since the last."""
        if now > self._last_stamp:
            self._publish(now, until=now)

    def publish_complete_slots(self, now: int) -> None:
        """If estimates wait for readings, publish that of each slot that will get no more."""
        if self._completion:
            for stamp in self._completion.ready(now):
                self._publish(stamp, until=stamp + 1)

    def _publish(self, stamp: int, *, until: int) -> None:
        """Publish, under `stamp`, the estimate from the readings that are stamped before `until`."""
        with np.errstate(all="ignore"):
            mean, P = self._estimator.estimate(until)
        if self._recovery.is_located(until) and np.isfinite(P).all() and np.isfinite(mean).all():
            self._topics.publish(stamp, mean, P, self.active_sensors)
            self._last_stamp = stamp
