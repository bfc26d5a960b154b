"""The topics `sensors/<name>/enable`."""

from __future__ import annotations

from collections.abc import Callable, Collection
from typing import Any

from std_msgs.msg import Bool

from sensor_scheduler.nodes.plumbing import qos
from sensor_scheduler.nodes.plumbing.base import ModelNode
from sensor_scheduler.runtime.grants import powered


class Enables:
    """Drives the sensors that it has claimed. `holders` gives a slot's sensors at a time."""

    def __init__(self, node: ModelNode, holders: Callable[[int, int], Collection[str]]) -> None:
        self._node, self._holders = node, holders
        self._publishers: dict[str, Any] = {}
        self._on: set[str] = set()
        node.on_disconnect(self._switch_off)

    def claim(self, name: str) -> None:
        if name not in self._publishers:
            self._publishers[name] = self._node.create_publisher(
                Bool, self._topic(name), qos.LATCHED, event_callbacks=qos.publisher_events()
            )
            self._send(name, self._node.model.sensors[name].always_on)

    def release(self, name: str) -> None:
        if name in self._publishers:
            if name in self._on:  # Whoever takes over may not know that it is on.
                self._send(name, False)
            self._node.destroy_publisher(self._publishers.pop(name))
            self._on.discard(name)

    def driven_by_another(self, name: str) -> bool:
        topic = self._node.resolve_topic_name(self._topic(name))
        return bool(self._node.count_publishers(topic) > (name in self._publishers))

    def update(self, now: int) -> None:
        """Call as a slot opens and closes. Each granted slot repeats `true`, for drivers that ping."""
        node = self._node
        on = powered(node.model, node.slots, lambda slot: self._holders(slot, now), now)
        on.intersection_update(self._publishers)
        for name in self._on - on:
            self._send(name, False)
        for name in (on - self._on) | on.intersection(self._holders(node.slots.of(now), now)):
            self._send(name, True)
        self._on = on

    def _switch_off(self) -> None:
        self._on.clear()
        for name in list(self._publishers):
            self._send(name, False)
            self.release(name)

    def _send(self, name: str, value: bool) -> None:
        self._publishers[name].publish(Bool(data=value))

    @staticmethod
    def _topic(name: str) -> str:
        return f"sensors/{name}/enable"
