"""A subscription that exists only while it is wanted, since each costs traffic and time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode


class OnDemand:
    def __init__(
        self, node: ModelNode, message_type: type, topic: str,
        callback: Callable[[Any, int], None], profile: Any, **options: Any,
    ) -> None:  # fmt: skip
        def timed(message: Any) -> None:
            if (now := node.now()) is not None:
                callback(message, now)

        self._node, self._arguments = node, (message_type, topic, timed, profile)
        self._options = {"event_callbacks": qos.subscription_events(), **options}
        self._subscription: Any = None
        node.on_disconnect(lambda: self.want(False))

    def want(self, wanted: bool) -> None:
        if wanted and self._subscription is None:
            self._subscription = self._node.create_subscription(*self._arguments, **self._options)
        elif not wanted and self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
            self._subscription = None
