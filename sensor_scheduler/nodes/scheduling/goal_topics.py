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

# Each subscription slows every callback. With more sensors than this, one waits for a publisher.
_ALWAYS_LISTENING = 16


class GoalTopics:
    def __init__(self, node: ModelNode, scheduler: Scheduler) -> None:
        self._node, self._scheduler = node, scheduler
        self._met = node.publisher(Bool, "goal/met", qos.LATCHED)
        self._said: bool | None = None
        node.on_disconnect(self._withdraw)
        self._requests: dict[str, OnDemand] = {}
        for name in node.model.scheduled:
            topic, ask = f"sensors/{name}/request", functools.partial(self._on_request, name)
            if len(node.model.scheduled) <= _ALWAYS_LISTENING:
                node.subscribe(Float64, topic, ask, qos.RELIABLE)
            else:
                listener = OnDemand(node, Float64, topic, ask, qos.RELIABLE)
                self._requests[node.resolve_topic_name(topic)] = listener

    def tell(self, met: bool) -> None:
        """Publish whether the goal holds, if that has changed."""
        if met != self._said:
            self._met.publish(Bool(data=met))
            self._said = met

    def stand_by(self) -> None:
        """Another scheduler speaks for the namespace now."""
        self._said = None

    def find_publishers(self) -> None:
        """Call once a second."""
        for topic, listener in self._requests.items():
            if self._node.count_publishers(topic):
                listener.want(True)

    def _withdraw(self) -> None:
        if self._said:
            self.tell(False)
            qos.flush([self._met])

    def _on_request(self, name: str, message: Any, now: int) -> None:
        problem = ""
        try:
            self._scheduler.requests.ask(name, message.data)
        except SchedulerError as error:
            problem = str(error)
        self._node.warnings.set((name, "request"), problem)
