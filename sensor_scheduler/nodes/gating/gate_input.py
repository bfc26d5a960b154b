"""One sensor's path through the gate, from its driver's topic to `gated/<name>`."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from rclpy.serialization import deserialize_message

from sensor_scheduler.errors import listing
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.common.batching import Batch, Inbox
from sensor_scheduler.nodes.common.inputs import arrival_stamp
from sensor_scheduler.nodes.common.on_demand import OnDemand
from sensor_scheduler.nodes.conversion.message_types import stamp_reader
from sensor_scheduler.nodes.gating.input_health import InputHealth
from sensor_scheduler.runtime.decoding import matching
from sensor_scheduler.runtime.gating.gate import Gate


class GateInput:
    """Subscribes to one sensor, and forwards the messages that the gate admits.

    Messages pass as bytes, and are decoded only to test a `match`. `on_message` is called with the
    sensor's name for each of its messages, admitted or not.

    Attributes:
        topic: the driver's topic, after remapping.
        health: what is wrong with that topic.
    """

    def __init__(
        self, node: ModelNode, gate: Gate, name: str, message_type: type, batch: Batch,
        on_message: Callable[[str], None],
    ) -> None:  # fmt: skip
        self._node, self._gate, self._type, self._notify = node, gate, message_type, on_message
        sensor = self._sensor = node.model.sensors[name]
        source, self._read_stamp = sensor.gated, stamp_reader(message_type)
        self.topic: str = node.resolve_topic_name(source.topic)
        self._output = node.publisher(message_type, f"gated/{name}")
        self.health = InputHealth(node, sensor, self.topic)
        self._awaited_until = 0  # Until when the reading of its last powered slot may arrive.
        self._inbox: Inbox | None = None
        self._on_demand: OnDemand | None = None
        listen = message_type, source.topic, self._on_message
        events = qos.subscription_events(None if source.reliable else self.health.note_loss)
        options: dict[str, Any] = {"raw": True, "event_callbacks": events}
        profile = qos.RELIABLE if source.reliable else qos.BEST_EFFORT
        if sensor.always_on and sensor.size and not sensor.fuse_from:
            # The filter reads it directly, and counting it needs neither the order nor the stamps.
            self._inbox = batch.subscribe(*listen, lambda _: 1, reliable=source.reliable, raw=True)
        elif sensor.switch and sensor.switch.unsubscribes and not sensor.always_on:
            self._on_demand = OnDemand(node, *listen, profile, **options)
        else:
            node.subscribe(*listen, profile, **options)

    def set_powered(self, on: bool, now: int) -> None:
        """Follow the sensor's power with the subscription, if it has `switch: unsubscribe`.

        The subscription lasts while the sensor is on, and then until its last reading is due.
        """
        if self._on_demand:
            slots = self._node.slots
            if on:
                self._awaited_until = slots.start(slots.of(now) + 1) + slots.delay
            self._on_demand.want(on or 0 < self._awaited_until - now <= slots.tick + slots.delay)

    def find_listeners(self) -> None:
        """Forward an always-on sensor at once if `gated/` has a subscriber, and else in batches."""
        if self._inbox:
            self._inbox.immediate = self._output.get_subscription_count() > 0

    @property
    def kept_awake(self) -> str:
        """Which other subscribers keep a driver with `switch: unsubscribe` running, or empty."""
        node = self._node
        found = node.get_subscriptions_info_by_topic(self.topic) if self._on_demand else []
        others = sorted({info.node_name for info in found} - {node.get_name()})
        if not others:
            return ""
        return (
            f"{self._sensor.name}: its switch, unsubscribe, has no effect while {self.topic} has "
            f"other subscribers: {listing(others)}"
        )

    def _on_message(self, data: bytes, now: int) -> None:
        """Forward a serialised message if it is this sensor's, and the gate admits its stamp."""
        sensor, name = self._sensor, self._sensor.name
        is_own = not sensor.gated.match or self._matches(data)
        self.health.note_message(is_own=is_own)
        if not is_own:
            return
        self._notify(name)
        stamp = arrival_stamp(self._node, name, self._read_stamp(data), now) + sensor.shift
        reason = self._gate.admit(name, stamp, now)
        if reason is None and (not self._inbox or self._output.get_subscription_count()):
            self._output.publish(data)
            self._awaited_until = 0
        self.health.note_verdict(reason, stamp - now)

    def _matches(self, data: bytes) -> bool:
        """Return whether a serialised message has the values of the sensor's `match`."""
        try:
            message = deserialize_message(data, self._type)
        except (RuntimeError, ValueError):
            return False
        return matching.element(self._sensor.gated, message) is not None
