"""The topics on which other nodes ask the scheduler for a sensor, and hear whether its goal holds."""

from __future__ import annotations

import functools
from typing import Any

from std_msgs.msg import Bool, Float64

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.common.on_demand import OnDemand
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler

# Each subscription slows every callback. With more sensors than this, each `request` topic is
# subscribed to only once it has a publisher.
_MOST_SUBSCRIPTIONS = 16


class GoalTopics:
    """Publishes `goal/met`, and passes each `sensors/<name>/request` to the scheduler."""

    def __init__(self, node: ModelNode, scheduler: Scheduler) -> None:
        self._node, self._scheduler = node, scheduler
        self._met = node.publisher(Bool, "goal/met", qos.LATCHED)
        self._last_met: bool | None = None
        node.on_disconnect(self._withdraw)
        self._requests: dict[str, OnDemand] = {}
        for name in node.model.scheduled:
            topic, ask = f"sensors/{name}/request", functools.partial(self._on_request, name)
            if len(node.model.scheduled) <= _MOST_SUBSCRIPTIONS:
                node.subscribe(Float64, topic, ask, qos.RELIABLE)
            else:
                listener = OnDemand(node, Float64, topic, ask, qos.RELIABLE)
                self._requests[node.resolve_topic_name(topic)] = listener

    def publish_met(self, met: bool) -> None:
        """Publish whether the goal holds, if that has changed."""
        if met != self._last_met:
            self._met.publish(Bool(data=met))
            self._last_met = met

    def stand_by(self) -> None:
        """Forget what was last published, because another scheduler publishes `goal/met` now."""
        self._last_met = None

    def find_publishers(self) -> None:
        """Subscribe to the `request` topics that have gained a publisher. Call it once a second."""
        for topic, listener in self._requests.items():
            if self._node.count_publishers(topic):
                listener.want(True)

    def _withdraw(self) -> None:
        """Publish false as the node stops, so that nobody goes on trusting the last true."""
        if self._last_met:
            self.publish_met(False)
            qos.flush([self._met])

    def _on_request(self, name: str, message: Any, now: int) -> None:
        problem = ""
        try:
            self._scheduler.requests.ask(name, message.data)
        except SchedulerError as error:
            problem = str(error)
        self._node.warnings.set((name, "request"), problem)
