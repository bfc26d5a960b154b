"""The topics `sensors/<name>/enable` and `trigger`, the switches, and which node may drive them.

A scheduled sensor has one owner, or two sensors could fire in one slot. Three kinds of `HostLock`
see to that on each host:

The owner's lock. A scheduler and a gate that serves all sensors each choose sensors on their own
authority, the gate in its fallback. So only the holder of this lock may drive.

The priority lock. A gate for all sensors takes it, because it outlives a scheduler. A scheduler and
the gates for only some sensors then give way.

A lock per sensor, so that two nodes that follow the same grants do not both drive it.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import Any

from std_msgs.msg import Bool, Header

from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.common.lock import lock_on
from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.nodes.gating.switches import Switches
from sensor_scheduler.runtime.gating.driver_control import DriverControl, Holders


class Drivers:
    """Drives the sensors that a node has claimed; the scheduled ones only while it is their owner.

    Make it in `connect`. A new owner begins with the next slot.

    Attributes:
        switches: the calls to the drivers' switches, which follow `enable`.
        powered: the scheduled sensors that it has turned on.
    """

    def __init__(self, node: ModelNode, *, triggers: bool = True) -> None:
        self._node, self._with_triggers = node, triggers
        self._control, self.switches = DriverControl(node.model), Switches(node)
        first = next(iter(node.model.scheduled), "none")
        self._owner_lock = lock_on(node, _topic(first), "driven")
        self._priority_lock = lock_on(node, _topic(first), "wanted by a gate")
        self._sensor_locks = {name: lock_on(node, _topic(name)) for name in node.model.scheduled}
        self._locked_in: dict[str, int] = {}  # The slot in which it got each sensor's lock.
        self._serves_all = False
        self._enables: dict[str, Any] = {}
        self._triggers: dict[str, Any] = {}
        self.powered: set[str] = set()  # The scheduled sensors that it has turned on.
        node.on_disconnect(self._stop)

    @property
    def owns(self) -> bool:
        """Whether this node may switch and trigger scheduled sensors, which makes it an owner."""
        return self._control.owns

    @property
    def owns_all(self) -> bool:
        """Whether this node is an owner, and holds the lock of every sensor that it has claimed."""
        return self.owns and not self._unlocked_sensors()

    def take_ownership(self, now: int, *, exclusive: bool) -> None:
        """Become an owner. If that is to be `exclusive`, it succeeds only with the owner's lock."""
        if not self.owns and (not exclusive or self._owner_lock.acquire()):
            self._control.take(self._present(now))
            self._lock_sensors(now)

    def give_up_ownership(self) -> None:
        """Turn off and release the scheduled sensors, and free the owner's lock."""
        for name in self._node.model.scheduled:
            self.release(name)
        self._control.give_up()
        self._owner_lock.release()

    def pause(self) -> None:
        """Stop driving until `take_ownership` is called again, but keep the topics."""
        self._control.give_up()
        for name in list(self._locked_in):
            self._unlock_sensor(name)

    def take_priority(self) -> bool:
        """Try to take the priority lock as a gate for all sensors, and return whether it has it."""
        self._serves_all = True
        return self._priority_lock.acquire()

    def priority_is_taken(self) -> bool:
        """Return whether a gate for all sensors runs on this host."""
        return self._priority_lock.is_held()

    def restart(self, now: int) -> None:
        """Drive again from the next slot, because the clock has begun or has jumped."""
        self._locked_in = dict.fromkeys(self._locked_in, self._node.slots.of(now))
        if self.owns:
            self._control.take(now)

    def claim(self, name: str) -> None:
        """Create a sensor's topics, and publish `enable`: true if it is always on, and else false."""
        if name in self._enables:
            return
        always_on = self._node.model.sensors[name].always_on
        self._enables[name] = self._publisher(Bool, _topic(name), qos.LATCHED)
        if self._with_triggers and not always_on:
            self._triggers[name] = self._publisher(Header, _topic(name, "trigger"), qos.RELIABLE)
        self._send(name, always_on)

    def release(self, name: str) -> None:
        """Stop driving a sensor, and destroy its topics."""
        if name in self._enables:
            self._unlock_sensor(name)
            for publishers in (self._enables, self._triggers):
                if name in publishers:
                    self._node.destroy_publisher(publishers.pop(name))

    def driven_by_another(self, name: str) -> bool:
        """Return whether another node publishes the sensor's `enable`."""
        topic = self._node.resolve_topic_name(_topic(name))
        own_publishers = 1 if name in self._enables else 0
        return bool(self._node.count_publishers(topic) > own_publishers)

    def update(self, now: int, holders: Holders, awake: Collection[str]) -> None:
        """Publish the triggers and the changes of `enable` that are due now.

        Call it as a slot opens and as it closes. `holders` gives the sensors of a slot, and `awake`
        those to keep powered anyway. Each granted slot repeats true, for drivers that ping on it.
        """
        on, fire, deadline = self._control.orders(now, holders, awake)
        self._lock_sensors(now)
        # A lock's last holder may have acted in the slot in which the lock changed hands.
        ours = {name for name, slot in self._locked_in.items() if slot < self._node.slots.of(now)}
        if self._serves_all and len(ours) < len(self._sensor_locks):
            ours.clear()  # Whoever has the others may be following grants that it does not hear.
        on, fire = on & ours, fire & ours
        for name in self.powered - on:
            self._send(name, False)
        for name in fire.intersection(self._triggers):
            self._triggers[name].publish(Header(stamp=to_time(deadline), frame_id=name))
        for name in (on - self.powered) | (on & fire):
            self._send(name, True)
        self.powered = on

    def _unlocked_sensors(self) -> list[str]:
        """Return the scheduled sensors that it has claimed, but whose locks it does not hold."""
        return [
            name
            for name in self._enables
            if name in self._sensor_locks and name not in self._locked_in
        ]

    def _lock_sensors(self, now: int) -> None:
        """As an owner, take the locks of the claimed sensors that are free, and switch those off."""
        for name in self._unlocked_sensors():
            if self.owns and self._sensor_locks[name].acquire():
                self._locked_in[name] = self._node.slots.of(self._present(now))
                self.switches.set(name, False)

    def _unlock_sensor(self, name: str) -> None:
        """Turn a sensor off if this node turned it on, and free its switch and its lock."""
        if name in self.powered:  # Whoever takes over may not know that it is on.
            self._send(name, False)
            self.powered.discard(name)
        self.switches.release(name)
        if self._locked_in.pop(name, None) is not None:
            self._sensor_locks[name].release()

    def _present(self, now: int) -> int:
        """Read the clock again: after a stall `now` is old, and another owner may have acted."""
        return max(now, int(self._node.get_clock().now().nanoseconds))

    def _stop(self) -> None:
        """Leave each scheduled sensor as its `when_stopped` says, and the others on."""
        self.powered.clear()
        for name in self._locked_in:
            switch = self._node.model.sensors[name].switch
            self._send(name, bool(switch and switch.on_when_stopped))
        self.switches.wait_for_answers()
        qos.flush(self._enables[name] for name in self._locked_in)
        for name in list(self._enables):
            self.release(name)

    def _send(self, name: str, value: bool) -> None:
        """Publish a sensor's `enable`, and set its switch too if this node has the right to."""
        self._enables[name].publish(Bool(data=value))
        if name in self._locked_in or self._node.model.sensors[name].always_on:
            self.switches.set(name, value)

    def _publisher(self, message_type: type, topic: str, profile: Any) -> Any:
        events = qos.publisher_events()
        return self._node.create_publisher(message_type, topic, profile, event_callbacks=events)


def _topic(name: str, kind: str = "enable") -> str:
    return f"sensors/{name}/{kind}"
