"""The ROS side of `demo`: it starts the simulated nodes together, and collects their results."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from lifecycle_msgs.msg import Transition
from lifecycle_msgs.srv import ChangeState
from nav_msgs.msg import Path
from sensor_msgs.msg import JointState
from std_msgs.msg import Header

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.spec import Model
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import DISCOVERY
from sensor_scheduler.nodes.conversion.outputs import read_state
from sensor_scheduler.nodes.listener import Listener
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from sensor_scheduler.runtime.grants import Names
from sensor_scheduler.runtime.slots import Slots
from sensor_scheduler.runtime.statuses import HeardStatus


class Observer(Listener):
    """Manages the lifecycle of the demo's nodes, and pairs each slot's estimate with its truth."""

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
        self.first_slot: int | None = None  # The slot in which the simulation began.
        # The scheduler starts before the simulator, and would miss a publisher.
        if model.planner.path:
            self.node.create_publisher(Path, model.planner.path, 1)
        self._planner, self._policy_decides = f"{namespace}/scheduler: planner", False
        self._lifecycles = {
            kind: self.node.create_client(ChangeState, f"{kind}/change_state")
            for kind in ("gate", "filter", "simulator", "scheduler")
        }

    def start(self) -> Iterator[None]:
        """Start the run. This generator yields whenever it waits, and the caller then calls `poll`.

        The score must not be that of discovery, or of greedy standing in while the policy loads. So
        only the scheduler has `autostart`. Once its policy decides, and every node has had time to
        find every other, it starts afresh together with the rest.
        """
        self.hear_statuses(self._on_statuses)
        while not all(client.service_is_ready() for client in self._lifecycles.values()):
            yield
        found = time.monotonic()
        while not self._policy_decides:
            yield
        yield from self._change(Transition.TRANSITION_DEACTIVATE, "scheduler")
        while time.monotonic() - found < DISCOVERY:
            yield
        yield from self._change(Transition.TRANSITION_CONFIGURE, "gate", "filter", "simulator")
        yield from self._change(Transition.TRANSITION_ACTIVATE, "gate", "filter")
        yield from self._change(Transition.TRANSITION_ACTIVATE, "simulator")
        while not self._truths:
            yield
        self._holders.clear()
        yield from self._change(Transition.TRANSITION_ACTIVATE, "scheduler")

    def _change(self, transition: int, *kinds: str) -> Iterator[None]:
        """Ask these nodes for a lifecycle transition, and yield until all have made it."""
        request = ChangeState.Request(transition=Transition(id=transition))
        calls = {kind: self._lifecycles[kind].call_async(request) for kind in kinds}
        for kind, call in calls.items():
            while not call.done():
                yield
            if not call.result().success:
                raise SchedulerError(f"the {kind} node does not start; see its message above")

    def poll(self) -> Iterator[tuple[int, Names, tuple[Floats, Floats], Floats]]:
        """Wait briefly, and yield (slot, sensors, estimate, truth) for each newly complete slot."""
        self.wait()
        for slot in sorted(self._holders.keys() & self._estimates.keys() & self._truths.keys()):
            yield slot, self._holders.pop(slot), self._estimates.pop(slot), self._truths.pop(slot)

    def _slot(self, message: Any) -> int:
        return self._slots.nearest(stamp_of(message) or 0)

    def _on_statuses(self, statuses: Sequence[HeardStatus], stamp: int) -> None:
        """Note whether the scheduler's policy has taken over from greedy."""
        for values in (status.values for status in statuses if status.name == self._planner):
            self._policy_decides = values["decisions"] != values["greedy while starting"]

    def _on_grant(self, header: Any) -> None:
        slot, names = self._slot(header), [header.frame_id] if header.frame_id else []
        self._holders[slot] = (*self._holders.get(slot, ()), *names)

    def _on_estimate(self, message: Any) -> None:
        self._estimates[self._slot(message)] = read_state(message, self._n)

    def _on_truth(self, message: Any) -> None:
        self.first_slot = self.first_slot or self._slot(message)
        self._truths[self._slot(message)] = np.array(message.position)
