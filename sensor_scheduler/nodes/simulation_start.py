"""Starts the simulated plant and the filter from x0 and P0 in the same slot."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sensor_msgs.msg import JointState
from std_srvs.srv import Trigger

from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import DISCOVERY, ModelNode
from sensor_scheduler.nodes.common.on_demand import OnDemand

_WAIT_FOR_FILTER = 3.0  # Seconds for which the plant waits for a filter to appear.


class SimulationStart:
    """Holds the plant back until the filter listens and has been reset. Make it in `connect`.

    A filter that is known here may not know this node yet, and would miss the first inputs, which
    are the largest. Only a message from it shows that discovery has gone both ways. By then it has
    predicted over slots in which the plant did not exist, so it is reset.

    Args:
        inputs: the simulator's publisher of `input`, to which a filter subscribes.
        on_reset: called with the time as soon as the filter has answered.
    """

    def __init__(self, node: ModelNode, inputs: Any, on_reset: Callable[[int], None]) -> None:
        self._node, self._inputs = node, inputs
        self._on_reset = node.with_time(lambda _, now: on_reset(now))
        self._client = node.create_client(Trigger, "reset")
        node.on_disconnect(lambda: node.destroy_client(self._client))
        self._estimates = OnDemand(node, JointState, "estimate", self._on_estimate, qos.NEWEST)
        self._filter_heard = False
        self._reset: Any = None  # The future of the call, once it is made.

    def is_due(self) -> bool:
        """Return whether the plant may start. Call it once per slot until it may."""
        known = self._inputs.get_subscription_count() > 0
        ready = (
            known if self._node.model.external else self._reset is not None and self._reset.done()
        )
        timeout = _WAIT_FOR_FILTER + DISCOVERY if known else _WAIT_FOR_FILTER
        waits = not ready and self._node.seconds_active < timeout
        self._estimates.want(waits)
        listens = known and self._filter_heard and self._client.service_is_ready()
        if waits and listens and self._reset is None:
            self._reset = self._client.call_async(Trigger.Request())
            self._reset.add_done_callback(self._on_reset)
        return not waits

    def _on_estimate(self, message: Any, now: int) -> None:
        self._filter_heard = True
