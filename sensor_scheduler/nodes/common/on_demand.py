"""A subscription that exists only while it is wanted, since each costs traffic and time."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode


class OnDemand:
    """A subscription that can be created and destroyed at any time.

    It starts destroyed. The arguments are those of `ModelNode.subscribe`.
    """

    def __init__(
        self, node: ModelNode, message_type: type, topic: str,
        callback: Callable[[Any, int], None], profile: Any, **options: Any,
    ) -> None:  # fmt: skip
        self._node = node
        self._arguments = message_type, topic, node.with_time(callback), profile
        self._options = {"event_callbacks": qos.subscription_events(), **options}
        self._subscription: Any = None
        node.on_disconnect(lambda: self.want(False))

    def want(self, wanted: bool) -> None:
        """Create or destroy the subscription, unless it is already as wanted."""
        if wanted and self._subscription is None:
            self._subscription = self._node.create_subscription(*self._arguments, **self._options)
        elif not wanted and self._subscription is not None:
            self._node.destroy_subscription(self._subscription)
            self._subscription = None
