"""The topics `sensors/<name>/enable` and `trigger`, the switches, and who may drive them."""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from std_msgs.msg import Bool, Header

from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.common.lock import Lock
from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.nodes.gating.switches import Switches
from sensor_scheduler.runtime.gating.driving import Driving, Holders


def lock_on(node: ModelNode, topic: str, purpose: str = "") -> Lock:
    """Among this host's nodes that mean the same topic by that name."""
    lock = Lock(node.context.get_domain_id(), f"{node.resolve_topic_name(topic)} {purpose}")
    node.on_disconnect(lock.release)
    return lock


class Drivers:
    """Drives the sensors that it has claimed; the scheduled ones only while it is their owner.

    A scheduler and a gate with a fallback each choose on their own authority, so of those on one
    host only the holder of a lock is the owner. A gate that only ever follows gives way to one with
    a fallback. Each sensor has a lock too, so that two who follow the same grants do not both drive it.
    """

    def __init__(self, node: ModelNode, *, triggers: bool = True) -> None:
        self._node, self._with_triggers = node, triggers
        self._driving, self.switches = Driving(node.model), Switches(node)
        first = next(iter(node.model.scheduled), "none")
        self._lock = lock_on(node, _topic(first), "driven")
        self._wanted = lock_on(node, _topic(first), "wanted by a gate")
        self._locks = {name: lock_on(node, _topic(name)) for name in node.model.scheduled}
        self._held: dict[str, int] = {}  # The slot in which it got each of those.
        self._improvises = False
        self._enables: dict[str, Any] = {}
        self._triggers: dict[str, Any] = {}
        self.powered: set[str] = set()  # The scheduled sensors that it has turned on.
        node.on_disconnect(self._stop)

    @property
    def owns(self) -> bool:
        return self._driving.owns

    @property
    def owns_all(self) -> bool:
        """Whether no other node drives any sensor that it has claimed."""
        return self.owns and not self._lacking()

    def own(self, now: int, *, alone: bool) -> None:
        """Become the owner if that can be done. `alone` says whether it needs the lock."""
        if not self.owns and (not alone or self._lock.acquire()):
            self._driving.take(self._fresh(now))
            self._hold(now)

    def disown(self) -> None:
        for name in self._node.model.scheduled:
            self.release(name)
        self._driving.give_up()
        self._lock.release()

    def pause(self) -> None:
        """Stop driving until `own` is called again, but keep the topics."""
        self._driving.give_up()
        for name in list(self._held):
            self._let_go(name)

    def demand(self) -> bool:
        """As a gate for all sensors, which outlives a scheduler. One gate of a host succeeds."""
        self._improvises = True
        return self._wanted.acquire()

    def is_demanded(self) -> bool:
        return self._wanted.is_held()

    def restart(self, now: int) -> None:
        self._held = dict.fromkeys(self._held, self._node.slots.of(now))
        if self.owns:
            self._driving.take(now)

    def claim(self, name: str) -> None:
        if name in self._enables:
            return
        always_on = self._node.model.sensors[name].always_on
        self._enables[name] = self._publisher(Bool, _topic(name), qos.LATCHED)
        if self._with_triggers and not always_on:
            self._triggers[name] = self._publisher(Header, _topic(name, "trigger"), qos.RELIABLE)
        self._send(name, always_on)

    def release(self, name: str) -> None:
        if name in self._enables:
            self._let_go(name)
            for publishers in (self._enables, self._triggers):
                if name in publishers:
                    self._node.destroy_publisher(publishers.pop(name))

    def driven_by_another(self, name: str) -> bool:
        topic = self._node.resolve_topic_name(_topic(name))
        return bool(self._node.count_publishers(topic) > (name in self._enables))

    def update(self, now: int, holders: Holders, awake: Collection[str]) -> None:
        """Call as a slot opens and closes. Each granted slot repeats `true`, for drivers that ping."""
        on, fire, deadline = self._driving.orders(now, holders, awake)
        self._hold(now)
        ours = {name for name, slot in self._held.items() if slot < self._node.slots.of(now)}
        if self._improvises and len(ours) < len(self._locks):
            ours.clear()  # Whoever has the others may be following grants that it does not hear.
        on, fire = on & ours, fire & ours
        for name in self.powered - on:
            self._send(name, False)
        for name in fire.intersection(self._triggers):
            self._triggers[name].publish(Header(stamp=to_time(deadline), frame_id=name))
        for name in (on - self.powered) | (on & fire):
            self._send(name, True)
        self.powered = on

    def _lacking(self) -> list[str]:
        return [name for name in self._enables if name in self._locks and name not in self._held]

    def _hold(self, now: int) -> None:
        for name in self._lacking():
            if self.owns and self._locks[name].acquire():
                self._held[name] = self._node.slots.of(self._fresh(now))
                self.switches.set(name, False)

    def _let_go(self, name: str) -> None:
        if name in self.powered:  # Whoever takes over may not know that it is on.
            self._send(name, False)
            self.powered.discard(name)
        self.switches.release(name)
        if self._held.pop(name, None) is not None:
            self._locks[name].release()

    def _fresh(self, now: int) -> int:
        """After a stall `now` is old, and a lock's last holder may have acted since."""
        return max(now, int(self._node.get_clock().now().nanoseconds))

    def _stop(self) -> None:
        """Leave each scheduled sensor as its `when_stopped` says, and the others on."""
        self.powered.clear()
        for name in self._held:
            switch = self._node.model.sensors[name].switch
            self._send(name, bool(switch and switch.on_when_stopped))
        self.switches.settle()
        qos.flush(self._enables[name] for name in self._held)
        for name in list(self._enables):
            self.release(name)

    def _send(self, name: str, value: bool) -> None:
        self._enables[name].publish(Bool(data=value))
        if name in self._held or self._node.model.sensors[name].always_on:
            self.switches.set(name, value)

    def _publisher(self, message_type: type, topic: str, profile: Any) -> Any:
        events = qos.publisher_events()
        return self._node.create_publisher(message_type, topic, profile, event_callbacks=events)


def _topic(name: str, kind: str = "enable") -> str:
    return f"sensors/{name}/{kind}"
