"""Subscriptions whose messages are taken in batches.

rclpy's executor builds a new wait set for every message, which costs more than fusing the message.
So the messages of fast sensors wait in the middleware's queue until something needs them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType

from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode

_LONGEST_WAIT = 0.1  # Seconds.
_SHARE_OF_WINDOW = 0.2  # A wait makes a reading later, so it takes no more of `late_window`.


class Inbox(ReentrantCallbackGroup):
    """One subscription's callback group. The executor leaves it alone unless it is `prompt`."""

    def __init__(
        self, callback: Callable[[Any, int], None], stamp_of: Callable[[Any], int | None]
    ) -> None:
        super().__init__()
        self.callback, self.stamp_of, self.prompt = callback, stamp_of, False
        self.subscription: Any = None

    def can_execute(self, entity: Any) -> bool:
        # Its events wait too: Fast DDS would wake the executor for them while any message is unread.
        return self.prompt

    def take(self) -> Iterator[tuple[int, Inbox, Any]]:
        """The waiting messages, each after its stamp and this inbox.

        A message without a stamp needs its time of arrival. So of those only the newest is given,
        and the inbox becomes prompt.
        """
        subscription, unstamped = self.subscription, None
        with subscription.handle:
            for _ in range(qos.BATCH_DEPTH):
                taken = subscription.handle.take_message(subscription.msg_type, subscription.raw)
                if taken is None:
                    break
                if stamp := self.stamp_of(taken[0]):
                    yield stamp, self, taken[0]
                else:
                    self.prompt, unstamped = True, taken[0]
        if unstamped is not None:
            yield 0, self, unstamped


class Batch:
    """Make one in `connect`. It drains by itself now and then, and must be drained before use."""

    def __init__(self, node: ModelNode) -> None:
        self._node = node
        self._inboxes: list[Inbox] = []
        self._period = min(_LONGEST_WAIT, _SHARE_OF_WINDOW * node.model.late_window)

    def subscribe(
        self,
        message_type: type,
        topic: str,
        callback: Callable[[Any, int], None],
        stamp_of: Callable[[Any], int | None],
        *,
        reliable: bool,
        **options: Any,
    ) -> Inbox:
        """As `ModelNode.subscribe`, but the callback's time is that of the draining."""
        node, inbox = self._node, Inbox(callback, stamp_of)
        profile = qos.BATCH_RELIABLE if reliable else qos.BATCH_BEST_EFFORT
        inbox.subscription = node.subscribe(
            message_type, topic, callback, profile, callback_group=inbox, **options
        )
        if not self._inboxes:
            steady = Clock(clock_type=ClockType.STEADY_TIME)
            timer = node.create_timer(max(self._period, 0.002), self._on_timer, clock=steady)
            node.on_disconnect(lambda: node.destroy_timer(timer))
        self._inboxes.append(inbox)
        return inbox

    def drain(self, now: int) -> None:
        """Hand over all waiting messages, in the order of their stamps."""
        taken = [entry for inbox in self._inboxes if not inbox.prompt for entry in inbox.take()]
        for _, inbox, message in sorted(taken, key=itemgetter(0)):
            inbox.callback(message, now)

    def _on_timer(self) -> None:
        if (now := self._node.now()) is not None:
            self.drain(now)
