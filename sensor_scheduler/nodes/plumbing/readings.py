"""The topics that the filter fuses, as readings."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from sensor_scheduler.model.spec import SensorSpec
from sensor_scheduler.nodes.conversion.message_types import message_class
from sensor_scheduler.nodes.plumbing import qos
from sensor_scheduler.nodes.plumbing.base import ModelNode
from sensor_scheduler.nodes.plumbing.inputs import arrival_stamp
from sensor_scheduler.runtime.decoding.decoder import Decoder, Unusable, stamp_of
from sensor_scheduler.runtime.decoding.frames import frame_doubt
from sensor_scheduler.runtime.reading import Reading


class ReadingTopics:
    """Made while the node configures, which is when a wrong type is refused."""

    def __init__(self, node: ModelNode) -> None:
        self._node, model = node, node.model
        fused = [sensor for sensor in model.sensors.values() if sensor.size]
        self._types = {s.name: message_class(model, s.name, s.source) for s in fused}
        self._decoder = Decoder(model.datum)
        self._doubts: dict[str, str] = {}

    def connect(self, deliver: Callable[[Reading, int], None]) -> None:
        """`deliver` gets each reading and the time."""
        self._deliver = deliver
        for name, message_type in self._types.items():
            sensor = self._node.model.sensors[name]
            topic = sensor.fuse_from.topic if sensor.fuse_from else f"gated/{name}"
            profile = qos.RELIABLE if sensor.source.reliable else qos.BEST_EFFORT
            callback = functools.partial(self._on_message, sensor)
            self._node.subscribe(message_type, topic, callback, profile)

    def restart(self) -> None:
        """Forget earlier messages, because the clock jumped."""

    def doubt(self, name: str) -> str:
        """How the sensor's messages contradict the model; empty if they do not."""
        return self._doubts.get(name, "")

    def _on_message(self, sensor: SensorSpec, message: Any, now: int) -> None:
        node, name, had_datum = self._node, sensor.name, self._decoder.datum
        if name not in self._doubts:
            doubt = frame_doubt(sensor, message, node.model.world_frame)
            self._doubts[name] = node.warnings.set((name, "frame"), doubt)
        stamp = arrival_stamp(node, name, stamp_of(message), now)
        try:
            z, R = self._decoder.read(sensor.source, message, noise=sensor.message_noise)
            self._deliver(Reading(stamp, name, z, R), now)
        except Unusable as reason:
            self._deliver(Reading(stamp, name, str(reason)), now)
        if self._decoder.datum and not had_datum:
            place = list(self._decoder.datum.place)
            node.get_logger().info(
                f"The first fix is the origin. To keep it, set filter.datum: {place}"
            )
