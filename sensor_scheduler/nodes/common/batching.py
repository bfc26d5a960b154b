"""Subscriptions whose messages are taken in batches.

rclpy's executor builds a new wait set for every message, which costs more than fusing the message.
So the messages of fast sensors wait in the middleware's queue until something needs them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from operator import itemgetter
from typing import Any

from rclpy.callback_groups import ReentrantCallbackGroup

from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode, steady_clock

_LONGEST_WAIT = 0.1  # Seconds that a message may stay in the queue.
_SHARE_OF_WINDOW = 0.2  # A wait makes a reading later, so it takes no more of `late_window`.


class Inbox(ReentrantCallbackGroup):
    """The callback group of one subscription, which keeps its messages from the executor.

    Attributes:
        immediate: if true, the executor delivers each message as it arrives after all.
    """

    def __init__(
        self, callback: Callable[[Any, int], None], stamp_of: Callable[[Any], int | None]
    ) -> None:
        super().__init__()
        self.callback, self.stamp_of, self.immediate = callback, stamp_of, False
        self.subscription: Any = None

    def can_execute(self, entity: Any) -> bool:
        """Tell the executor whether it may handle the subscription."""
        # Its events wait too: Fast DDS would wake the executor for them while any message is unread.
        return self.immediate

    def take(self) -> Iterator[tuple[int, Inbox, Any]]:
        """Take the waiting messages from the middleware, and yield each as (stamp, inbox, message).

        A message without a stamp needs its time of arrival. So of those only the newest is yielded,
        with the stamp 0, and the inbox becomes `immediate`.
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
                    self.immediate, unstamped = True, taken[0]
        if unstamped is not None:
            yield 0, self, unstamped


class Batch:
    """A node's batched subscriptions.

    Make it in `connect`. A timer drains it now and then. Call `drain` before any step that needs
    the newest messages.
    """

    def __init__(self, node: ModelNode) -> None:
        self._node = node
        self._inboxes: list[Inbox] = []
        self._postponed: list[tuple[int, Inbox, Any]] = []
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
        """Subscribe as `ModelNode.subscribe` does, but hold the messages until the next `drain`.

        The callback's time is that of the draining. `stamp_of` gives the order of the messages.
        """
        node, inbox = self._node, Inbox(callback, stamp_of)
        profile = qos.BATCH_RELIABLE if reliable else qos.BATCH_BEST_EFFORT
        inbox.subscription = node.subscribe(
            message_type, topic, callback, profile, callback_group=inbox, **options
        )
        if not self._inboxes:
            timer = node.create_timer(
                max(self._period, 0.002), self._on_timer, clock=steady_clock()
            )
            node.on_disconnect(lambda: node.destroy_timer(timer))
        self._inboxes.append(inbox)
        return inbox

    def drain(self, now: int) -> None:
        """Pass all waiting messages to their callbacks, in the order of their stamps.

        If the node has stalled since it read `now`, the newest messages seem to be from the future.
        So those wait for the next call, which passes them on whatever their stamps.
        """
        taken = [entry for inbox in self._inboxes if not inbox.immediate for entry in inbox.take()]
        latest = now + self._node.slots.tolerance
        due = self._postponed + [entry for entry in taken if entry[0] <= latest]
        self._postponed = [entry for entry in taken if entry[0] > latest]
        for _, inbox, message in sorted(due, key=itemgetter(0)):
            inbox.callback(message, now)

    def _on_timer(self) -> None:
        if (now := self._node.now()) is not None:
            self.drain(now)
