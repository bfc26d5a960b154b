"""The topics that the filter fuses, as readings.

A sensor that is always on is read from its driver's own topic, so that it does not depend on a gate.
"""

from __future__ import annotations

import functools
import importlib.util
from collections.abc import Callable, Mapping
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile

from sensor_scheduler.errors import ModelError
from sensor_scheduler.model.geometry import Datum
from sensor_scheduler.model.spec import SensorSpec
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import DISCOVERY, ModelNode
from sensor_scheduler.nodes.common.batching import Batch
from sensor_scheduler.nodes.common.inputs import arrival_stamp
from sensor_scheduler.nodes.common.on_demand import OnDemand
from sensor_scheduler.nodes.conversion.message_types import message_class
from sensor_scheduler.runtime.decoding.decoder import Decoder, stamp_of
from sensor_scheduler.runtime.decoding.differences import Differences
from sensor_scheduler.runtime.decoding.interpreter import Interpreter
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.slots import SECOND

_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)


class ReadingTopics:
    """Made while the node configures, which is when a wrong type is refused."""

    def __init__(self, node: ModelNode) -> None:
        self._node, model = node, node.model
        fused = [sensor for sensor in model.sensors.values() if sensor.size]
        self._types = {s.name: message_class(model, s.name, s.source) for s in fused}
        self._decoder = Decoder(model.datum)
        self._interpreter, self._differences = Interpreter(model, self._decoder), Differences(model)
        self._has_tf = importlib.util.find_spec("tf2_msgs") is not None
        self._logged: dict[str, int] = {}  # when each sensor's warnings last went to the log
        for sensor in fused:
            if sensor.mount.from_tf and not self._has_tf:
                raise ModelError(
                    f"{model.path}: sensors.{sensor.name}.mount is tf, which needs the ROS package "
                    "tf2_msgs; install it, or give mount and facing as numbers"
                )

    def connect(self, deliver: Callable[[Reading, int], None], *, batched: bool = False) -> None:
        """`deliver` gets each reading and the time.

        If `batched`, readings of sensors that are always on may wait until `drain` is called.
        """
        node, self._deliver, self._batch = self._node, deliver, Batch(self._node)
        self._direct: dict[str, tuple[str, OnDemand]] = {}  # the driver's topic, and the gate's
        self._remapped: dict[str, bool] = {}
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
            inbox.prompt = not batched
            gated = functools.partial(self._on_gated, sensor)
            fallback = OnDemand(node, message_type, topic, gated, profile)
            self._direct[name] = inbox.subscription.topic_name, fallback
        self.choose_topics({})
        if self._has_tf:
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

    def drain(self, now: int) -> None:
        """Deliver the readings that are waiting."""
        self._batch.drain(now)

    def choose_topics(self, at_the_gates: Mapping[str, str]) -> None:
        """Call once a second, with the topics that the gates read their always-on sensors from.

        If a topic is remapped for the gate alone, or only the gate can see it, `gated/` is read.
        """
        for name, (topic, fallback) in self._direct.items():
            self._remapped[name] = at_the_gates.get(name, topic) != topic
            fallback.want(not self.bypasses_gate(name))

    def bypasses_gate(self, name: str) -> bool:
        if name not in self._direct or self._remapped[name]:
            return False
        return bool(self._node.count_publishers(self._direct[name][0]))

    @property
    def datum(self) -> tuple[float, float, float] | None:
        return self._decoder.datum.place if self._decoder.datum else None

    @datum.setter
    def datum(self, place: tuple[float, float, float] | None) -> None:
        self._decoder.datum = Datum(*place) if place else None

    def restart(self) -> None:
        """Forget earlier messages, because the clock jumped."""
        self._interpreter.restart()
        self._differences = Differences(self._node.model)
        self._logged.clear()

    def doubt(self, name: str) -> str:
        """How the sensor's messages contradict the model; empty if they do not."""
        return ". ".join(self._interpreter.warnings(name))

    def _on_direct(self, sensor: SensorSpec, message: Any, now: int) -> None:
        if not self._remapped[sensor.name]:
            self._on_message(sensor, message, now)

    def _on_gated(self, sensor: SensorSpec, message: Any, now: int) -> None:
        if not self.bypasses_gate(sensor.name):
            self._on_message(sensor, message, now)

    def _on_message(self, sensor: SensorSpec, message: Any, now: int) -> None:
        node, name, had_datum = self._node, sensor.name, self._decoder.datum
        stamp = stamp_of(message)
        reading = self._interpreter.read(name, message, stamp or now)
        # Until discovery is over, a transform that is missing may still be on its way.
        if reading is None or not (sensor.mount.known or node.seconds_active > DISCOVERY):
            return
        arrival_stamp(node, name, stamp, now)
        self._deliver(self._differences.convert(reading), now)
        if name not in self._logged or now - self._logged[name] >= SECOND:
            self._logged[name] = now
            node.warnings.set((name, "frame"), self.doubt(name))
        if self._decoder.datum and not had_datum:
            place = list(self._decoder.datum.place)
            node.get_logger().info(
                f"The first fix is the origin. To keep it, set filter.datum: {place}"
            )
