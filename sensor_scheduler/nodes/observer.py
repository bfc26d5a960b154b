"""Watches simulated nodes from outside, and pairs each estimate with its truth and its sensors."""

from __future__ import annotations

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.nodes.conversion.outputs import read_state
from sensor_scheduler.nodes.listener import Listener
from sensor_scheduler.nodes.plumbing import qos
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from sensor_scheduler.runtime.grants import Names
from sensor_scheduler.runtime.slots import Slots


class Observer(Listener):
    def __init__(self, model: Model, namespace: str) -> None:
        super().__init__(namespace)
        self._n, self._slots = len(model.states), Slots(model)
        self._holders: dict[int, Names] = {}
        self._estimates: dict[int, tuple[Floats, Floats]] = {}
        self._truths: dict[int, Floats] = {}
        self.node.create_subscription(Header, "grants", self._on_grant, qos.GRANTS)
        self.node.create_subscription(JointState, "estimate", self._on_estimate, qos.RELIABLE)
        self.node.create_subscription(
            JointState, "ground_truth/state", self._on_truth, qos.RELIABLE
        )
        self._enable = f"sensors/{model.scheduled[0]}/enable"  # Shows that the gate is up.
        self._lifecycle = self.node.create_client(ChangeState, "scheduler/change_state")
        self._transitions = itertools.cycle(
            [Transition.TRANSITION_CONFIGURE, Transition.TRANSITION_ACTIVATE]
        )
        self._call: Any = None

    def release_scheduler(self) -> None:
        """Call often. Activates the scheduler once its grants can be answered, and after a restart."""
        node, call = self.node, self._call
        enable, grants = (node.resolve_topic_name(name) for name in (self._enable, "grants"))
        ready = self._truths and self._estimates and node.count_publishers(enable)
        if not ready or node.count_publishers(grants) or (call and not call.done()):
            return
        if self._lifecycle.service_is_ready():  # A transition that is not open is just refused.
            request = ChangeState.Request(transition=Transition(id=next(self._transitions)))
            self._call = self._lifecycle.call_async(request)

    def poll(self) -> Iterator[tuple[int, Names, tuple[Floats, Floats], Floats]]:
        """Waits briefly, then yields each complete slot: its sensors, estimate and truth."""
        self.wait()
        for slot in sorted(self._holders.keys() & self._estimates.keys() & self._truths.keys()):
            yield slot, self._holders.pop(slot), self._estimates.pop(slot), self._truths.pop(slot)

    def _slot(self, message: Any) -> int:
        return self._slots.nearest(stamp_of(message) or 0)

    def _on_grant(self, header: Any) -> None:
        slot = self._slot(header)
        self._holders[slot] = (*self._holders.get(slot, ()), *filter(None, [header.frame_id]))

    def _on_estimate(self, message: Any) -> None:
        self._estimates[self._slot(message)] = read_state(message, self._n)

    def _on_truth(self, message: Any) -> None:
        self._truths[self._slot(message)] = np.array(message.position)
