"""One sensor's topic at the gate: its subscription, its `gated/` topic, and what is wrong with it."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.serialization import deserialize_message

from sensor_scheduler.errors import listing
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.common.batching import Batch, Inbox
from sensor_scheduler.nodes.common.inputs import arrival_stamp, explain_silence
from sensor_scheduler.nodes.common.on_demand import OnDemand
from sensor_scheduler.nodes.conversion.message_types import stamp_reader
from sensor_scheduler.runtime.decoding import matching
from sensor_scheduler.runtime.gating.gate import Gate
from sensor_scheduler.runtime.health.liveness import misses_allowed
from sensor_scheduler.runtime.slots import UNTIMELY

_MISTIMED = 5  # Readings in a row whose stamps were refused, from which that is reported.
_LOSS_MEMORY = 0.97  # Per message, so that the share of lost ones is that of the last 30 or so.


class GateInput:
    """It decodes a message only to test a `match`. `on_message` is told of each of the sensor's."""

    def __init__(
        self, node: ModelNode, gate: Gate, name: str, message_type: type, batch: Batch,
        on_message: Callable[[str], None],
    ) -> None:  # fmt: skip
        self._node, self._gate, self._type, self._tell = node, gate, message_type, on_message
        sensor = self._sensor = node.model.sensors[name]
        source, self._read_stamp = sensor.gated, stamp_reader(message_type)
        self.topic: str = node.resolve_topic_name(source.topic)
        self._output = node.publisher(message_type, f"gated/{name}")
        self._unanswered = self._foreign = 0  # Slots without a message; messages of other sensors.
        self._mistimed = 0, ""  # Readings in a row, and the last reason.
        self._arriving = 1.0  # The share of the recent messages that were not lost.
        self._awaited_until = 0
        self._inbox: Inbox | None = None
        self._on_demand: OnDemand | None = None
        listen = message_type, source.topic, self._on_message
        events = qos.subscription_events(None if source.reliable else self._on_loss)
        options: dict[str, Any] = {"raw": True, "event_callbacks": events}
        profile = qos.RELIABLE if source.reliable else qos.BEST_EFFORT
        if sensor.always_on and sensor.size and not sensor.fuse_from:
            # The filter reads it directly. To count it needs neither the order nor the times.
            self._inbox = batch.subscribe(*listen, lambda _: 1, reliable=source.reliable, raw=True)
        elif sensor.switch and sensor.switch.unsubscribes and not sensor.always_on:
            self._on_demand = OnDemand(node, *listen, profile, **options)
        else:
            node.subscribe(*listen, profile, **options)

    def expect_reading(self) -> None:
        """Call for each slot in which it may read."""
        self._unanswered += 1

    def set_powered(self, on: bool, now: int) -> None:
        """Under `switch: unsubscribe`, listen while it is on, and until its last reading is due."""
        if self._on_demand:
            slots = self._node.slots
            if on:
                self._awaited_until = slots.start(slots.of(now) + 1) + slots.delay
            self._on_demand.want(on or 0 < self._awaited_until - now <= slots.tick + slots.delay)

    def find_listeners(self) -> None:
        """A sensor that bypasses the gate is only counted, in batches, unless `gated/` has a listener."""
        if self._inbox:
            self._inbox.prompt = self._output.get_subscription_count() > 0

    @property
    def kept_awake(self) -> str:
        """Says which other nodes keep a driver with `switch: unsubscribe` running, if any do."""
        node = self._node
        found = node.get_subscriptions_info_by_topic(self.topic) if self._on_demand else []
        others = sorted({info.node_name for info in found} - {node.get_name()})
        if not others:
            return ""
        return (
            f"{self._sensor.name}: its switch, unsubscribe, has no effect while {self.topic} has "
            f"other subscribers: {listing(others)}"
        )

    @property
    def silence(self) -> str:
        """Why nothing arrives, once that has gone on for longer than lost readings explain."""
        sensor, otherwise = self._sensor, None
        if self._unanswered <= misses_allowed(sensor.delivery):
            return ""
        if sensor.has_reach:  # The gate does not know where the robot is.
            otherwise = ""
        elif self._foreign:
            otherwise = matching.unmatched(sensor.gated, self._foreign)
        cause = explain_silence(self._node, self.topic, sensor.gated, otherwise)
        return cause and f"{sensor.name}: {cause}"

    @property
    def loss(self) -> str:
        if self._arriving >= 0.5:
            return ""
        return (
            f"{self._sensor.name}: {1 - self._arriving:.0%} of the messages on {self.topic} are "
            "lost on the way, as large ones are under best effort; set reliable: true in the model"
        )

    @property
    def mistimed(self) -> str:
        streak, problem = self._mistimed
        return problem if streak >= _MISTIMED else ""

    def _on_loss(self, event: Any) -> None:
        self._arriving *= _LOSS_MEMORY**event.total_count_change

    def _on_message(self, data: bytes, now: int) -> None:
        node, sensor, name = self._node, self._sensor, self._sensor.name
        self._arriving += (1 - _LOSS_MEMORY) * (1 - self._arriving)
        if sensor.gated.match and not self._matches(data):
            self._foreign += 1
            return
        self._unanswered = self._foreign = 0
        self._tell(name)
        stamp = arrival_stamp(node, name, self._read_stamp(data), now) + sensor.shift
        reason = self._gate.admit(name, stamp, now)
        if reason is None and (not self._inbox or self._output.get_subscription_count()):
            self._output.publish(data)
            self._awaited_until = 0
        if reason not in UNTIMELY:
            self._mistimed = 0, ""
            return
        problem = (
            f"{name}: dropping readings, {reason}: stamped {(stamp - now) / 1e9:+.3f} s from "
            f"the clock; {UNTIMELY[reason]}"
        )
        node.warnings.set((name, reason), problem)
        self._mistimed = self._mistimed[0] + 1, problem

    def _matches(self, data: bytes) -> bool:
        try:
            message = deserialize_message(data, self._type)
        except (RuntimeError, ValueError):
            return False
        return matching.element(self._sensor.gated, message) is not None
