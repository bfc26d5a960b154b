"""The subscriptions to the sensors that are fused, whose messages become readings.

A sensor that is always on is read from its driver's own topic, so that it does not depend on a
gate.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Mapping
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile

from sensor_scheduler.model.geometry import Datum
from sensor_scheduler.model.spec import SensorSpec
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.common.batching import Batch
from sensor_scheduler.nodes.common.inputs import arrival_stamp
from sensor_scheduler.nodes.common.on_demand import OnDemand
from sensor_scheduler.nodes.conversion.message_types import check_mount, has_tf, message_class
from sensor_scheduler.runtime.decoding.decoder import Decoder, stamp_of
from sensor_scheduler.runtime.decoding.differences import Differences
from sensor_scheduler.runtime.decoding.interpreter import Interpreter
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.slots import SECOND

_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class ReadingTopics:
    """Subscribes to every sensor that is fused, and decodes its messages into `Reading`s.

    Make it in `configure`, since it refuses a wrong message type or mount.
    """

    def __init__(self, node: ModelNode) -> None:
        self._node, model = node, node.model
        fused = [sensor for sensor in model.sensors.values() if sensor.size]
        self._types = {s.name: message_class(model, s.name, s.source) for s in fused}
        self._decoder = Decoder(model.datum)
        self._interpreter, self._differences = Interpreter(model, self._decoder), Differences(model)
        self._warned_at: dict[str, int] = {}  # When each sensor's warnings last went to the log.
        for sensor in fused:
            check_mount(model, sensor)

    def connect(self, deliver: Callable[[Reading, int], None], *, batched: bool = False) -> None:
        """Create the subscriptions. `deliver` then gets each reading and the time.

        If `batched`, readings of sensors that are always on may wait until `drain` is called.
        """
        node, self._deliver, self._batch = self._node, deliver, Batch(self._node)
        # For each always-on sensor: its driver's topic, and the subscription to `gated/`.
        self._direct: dict[str, tuple[str, OnDemand]] = {}
        self._remapped: dict[str, bool] = {}  # Whether the gate reads another topic than this node.
        for name, message_type in self._types.items():
            sensor = node.model.sensors[name]
            topic = sensor.fuse_from.topic if sensor.fuse_from else f"gated/{name}"
            reliable = sensor.source.reliable
            profile = qos.RELIABLE if reliable else qos.BEST_EFFORT
            callback = functools.partial(self._on_message, sensor)
            if not sensor.always_on or sensor.fuse_from:
                node.subscribe(message_type, topic, callback, profile)
                continue
            direct = functools.partial(self._on_direct, sensor)
            inbox = self._batch.subscribe(
                message_type, sensor.source.topic, direct, stamp_of, reliable=reliable
            )
            inbox.immediate = not batched
            gated = functools.partial(self._on_gated, sensor)
            fallback = OnDemand(node, message_type, topic, gated, profile)
            self._direct[name] = inbox.subscription.topic_name, fallback
        self.choose_topics({})
        if has_tf():
            self._subscribe_to_tf_static()

    def drain(self, now: int) -> None:
        """Deliver the readings that are waiting in the batch."""
        self._batch.drain(now)

    def choose_topics(self, gate_topics: Mapping[str, str]) -> None:
        """Choose between the driver's topic and `gated/` for each always-on sensor.

        Call it once a second, with the topics from which the gates read those sensors. `gated/` is
        read if a topic is remapped for the gate alone, or if this node sees no publisher of it.
        """
        for name, (topic, fallback) in self._direct.items():
            self._remapped[name] = gate_topics.get(name, topic) != topic
            fallback.want(not self.bypasses_gate(name))

    def bypasses_gate(self, name: str) -> bool:
        """Return whether the sensor is being read from its driver's own topic."""
        if name not in self._direct or self._remapped[name]:
            return False
        return bool(self._node.count_publishers(self._direct[name][0]))

    @property
    def datum(self) -> tuple[float, float, float] | None:
        """The latitude, longitude and altitude of the origin, or None while that is unknown."""
        return self._decoder.datum.place if self._decoder.datum else None

    @datum.setter
    def datum(self, place: tuple[float, float, float] | None) -> None:
        """Set the origin, or forget it if `place` is None."""
        self._decoder.datum = Datum(*place) if place else None

    def restart(self) -> None:
        """Forget earlier messages, because the clock jumped."""
        self._interpreter.restart()
        self._differences = Differences(self._node.model)
        self._warned_at.clear()

    def warning(self, name: str) -> str:
        """Say how the sensor's messages contradict the model, or return empty text if they do not."""
        return ". ".join(self._interpreter.warnings(name))

    def _subscribe_to_tf_static(self) -> None:
        from tf2_msgs.msg import TFMessage

        # Not `subscribe`, which drops messages until the clock runs: these come only once.
        node = self._node
        for topic in {node.resolve_topic_name(name) for name in ("/tf_static", "tf_static")}:
            made = node.create_subscription(
                TFMessage,
                topic,
                self._interpreter.add_transforms,
                _STATIC,
                event_callbacks=qos.subscription_events(),
            )
            node.on_disconnect(functools.partial(node.destroy_subscription, made))

    def _on_direct(self, sensor: SensorSpec, message: Any, now: int) -> None:
        """Use a message from the driver's topic, unless the gate reads another topic."""
        if not self._remapped[sensor.name]:
            self._on_message(sensor, message, now)

    def _on_gated(self, sensor: SensorSpec, message: Any, now: int) -> None:
        """Use an always-on sensor's message from `gated/`, unless it is also read directly."""
        if not self.bypasses_gate(sensor.name):
            self._on_message(sensor, message, now)

    def _on_message(self, sensor: SensorSpec, message: Any, now: int) -> None:
        """Decode and deliver one message, and log its sensor's warnings at most once a second."""
        node, name, had_datum = self._node, sensor.name, self._decoder.datum
        stamp = stamp_of(message)
        reading = self._interpreter.read(name, message, stamp or now)
        # Until discovery is over, a transform that is missing may still be on its way.
        if reading is None or not (sensor.mount.known or node.discovery_is_over):
            return
        arrival_stamp(node, name, stamp, now)  # Called only to warn of a zero stamp.
        self._deliver(self._differences.convert(reading), now)
        if name not in self._warned_at or now - self._warned_at[name] >= SECOND:
            self._warned_at[name] = now
            node.warnings.set((name, "frame"), self.warning(name))
        if self._decoder.datum and not had_datum:
            place = list(self._decoder.datum.place)
            node.get_logger().info(
                f"The first fix is the origin. To keep it, set filter.datum: {place}"
            )
