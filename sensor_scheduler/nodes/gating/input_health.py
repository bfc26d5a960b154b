"""The faults that the gate finds on a sensor's topic: silence, lost messages and bad stamps."""

from __future__ import annotations

from typing import Any

from sensor_scheduler.model.spec import SensorSpec
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.common.inputs import explain_silence
from sensor_scheduler.runtime.decoding import matching
from sensor_scheduler.runtime.health.liveness import misses_allowed
from sensor_scheduler.runtime.slots import UNTIMELY

_MISTIMED = 5  # So many readings in a row must be dropped for their stamps before that is reported.
_FORGETTING = 0.97  # Per message, so that the share of lost ones is that of the last 30 or so.


class InputHealth:
    """Keeps statistics of one sensor's topic, and words each fault. No fault gives empty text."""

    def __init__(self, node: ModelNode, sensor: SensorSpec, topic: str) -> None:
        self._node, self._sensor, self._topic = node, sensor, topic
        self._silent_slots = 0  # Slots in which it could have read, since its last message.
        self._unmatched = 0  # Messages of other sensors on the topic, since then.
        self._arriving = 1.0  # The exponential moving average of the share that is not lost.
        self._mistimed_count, self._mistimed_problem = 0, ""

    def expect_reading(self) -> None:
        """Count a slot in which the sensor may read."""
        self._silent_slots += 1

    def note_message(self, *, is_own: bool) -> None:
        """Count a message on the topic. It `is_own` unless it fails the sensor's `match`."""
        self._arriving += (1 - _FORGETTING) * (1 - self._arriving)
        if is_own:
            self._silent_slots = self._unmatched = 0
        else:
            self._unmatched += 1

    def note_loss(self, event: Any) -> None:
        """Count the messages that the middleware reports as lost."""
        self._arriving *= _FORGETTING**event.total_count_change

    def note_verdict(self, reason: str | None, ahead: int) -> None:
        """Note why a reading was dropped, if it was, and warn if its stamp is the reason.

        The stamp was `ahead` of the clock by so many nanoseconds.
        """
        if reason not in UNTIMELY:
            self._mistimed_count = 0
            return
        name = self._sensor.name
        self._mistimed_count += 1
        self._mistimed_problem = (
            f"{name}: dropping readings, {reason}: stamped {ahead / 1e9:+.3f} s from "
            f"the clock; {UNTIMELY[reason]}"
        )
        self._node.warnings.set((name, reason), self._mistimed_problem)

    @property
    def silence(self) -> str:
        """Why nothing arrives, once that has lasted longer than the sensor's `delivery` explains."""
        sensor, otherwise = self._sensor, None
        if self._silent_slots <= misses_allowed(sensor.delivery):
            return ""
        if sensor.has_reach:  # It may be out of reach, since the gate does not know the position.
            otherwise = ""
        elif self._unmatched:
            otherwise = matching.unmatched(sensor.gated, self._unmatched)
        cause = explain_silence(self._node, self._topic, sensor.gated, otherwise)
        return cause and f"{sensor.name}: {cause}"

    @property
    def loss(self) -> str:
        """The advice to use reliable QoS, if more than half of the recent messages were lost."""
        if self._arriving >= 0.5:
            return ""
        return (
            f"{self._sensor.name}: {1 - self._arriving:.0%} of the messages on {self._topic} are "
            "lost on the way, as large ones are under best effort; set reliable: true in the model"
        )

    @property
    def mistimed(self) -> str:
        """What is wrong with the stamps, if several readings in a row were dropped for them."""
        return self._mistimed_problem if self._mistimed_count >= _MISTIMED else ""
