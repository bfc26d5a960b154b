"""Quality of service. Reliable publishers and best-effort subscribers match any peer."""

from __future__ import annotations

import importlib
import importlib.util
import time
from collections.abc import Callable, Iterable
from typing import Any

from rclpy.duration import Duration
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

RELIABLE = QoSProfile(depth=20)
BEST_EFFORT = QoSProfile(depth=20, reliability=ReliabilityPolicy.BEST_EFFORT)
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
# A path may be sent only once, and in many fragments, of which none may be lost.
LATEST_PATH = QoSProfile(depth=1)
# Deep enough for the policy `all`, which grants every sensor at once.
GRANTS = QoSProfile(depth=1000)
# For messages that are taken in batches: a sensor at 1 kHz, and a node that is late.
BATCH_DEPTH = 200
BATCH_RELIABLE = QoSProfile(depth=BATCH_DEPTH)
BATCH_BEST_EFFORT = QoSProfile(depth=BATCH_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
_LAST_MESSAGE = 0.5  # Seconds.

_events = importlib.import_module(
    "rclpy.event_handler" if importlib.util.find_spec("rclpy.event_handler") else "rclpy.qos_event"
)


def flush(publishers: Iterable[Any]) -> None:
    """Wait briefly until the last messages have arrived, since they are lost with their publisher."""
    end = time.monotonic() + _LAST_MESSAGE
    for publisher in publishers:
        publisher.wait_for_all_acked(Duration(seconds=max(end - time.monotonic(), 0.0)))


def is_reliable(profile: Any) -> bool:
    return bool(profile.reliability != ReliabilityPolicy.BEST_EFFORT)


# rclpy's default handlers add entities that the executor scans for every message. The gate names
# an incompatible publisher itself.
def publisher_events() -> Any:
    return _events.PublisherEventCallbacks(use_default_callbacks=False)


def subscription_events(on_loss: Callable[[Any], None] | None = None) -> Any:
    return _events.SubscriptionEventCallbacks(message_lost=on_loss, use_default_callbacks=False)
