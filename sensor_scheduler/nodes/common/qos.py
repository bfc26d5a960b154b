"""The quality-of-service profiles.

Reliable publishers and best-effort subscribers match any peer.
"""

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
# A path may be sent only once, and in many fragments, of which none may be lost. Nav2 does not
# latch it, and sends it only while someone subscribes.
LATEST_PATH = QoSProfile(depth=1)
# Deep enough for the policy `all`, which grants every sensor at once.
GRANTS = QoSProfile(depth=1000)
# For messages that are taken in batches: a sensor at 1 kHz, and a node that is late.
BATCH_DEPTH = 200
BATCH_RELIABLE = QoSProfile(depth=BATCH_DEPTH)
BATCH_BEST_EFFORT = QoSProfile(depth=BATCH_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
_FLUSH_TIMEOUT = 0.5  # Seconds.

# Humble has these classes under another module's name.
_events = importlib.import_module(
    "rclpy.event_handler" if importlib.util.find_spec("rclpy.event_handler") else "rclpy.qos_event"
)


def flush(publishers: Iterable[Any]) -> None:
    """Wait briefly until the publishers' messages are acknowledged.

    Call it before destroying them, since a message that is under way is lost with its publisher.
    """
    end = time.monotonic() + _FLUSH_TIMEOUT
    for publisher in publishers:
        publisher.wait_for_all_acked(Duration(seconds=max(end - time.monotonic(), 0.0)))


def is_reliable(profile: Any) -> bool:
    """Return whether a QoS profile is anything but best-effort."""
    return bool(profile.reliability != ReliabilityPolicy.BEST_EFFORT)


def publisher_events() -> Any:
    """Return event callbacks for a publisher that leave out rclpy's default handlers.

    Those add entities that the executor scans for every message.
    """
    return _events.PublisherEventCallbacks(use_default_callbacks=False)


def subscription_events(on_loss: Callable[[Any], None] | None = None) -> Any:
    """Return event callbacks for a subscription, with no handler but `on_loss` for lost messages.

    rclpy's warning of an incompatible QoS is not needed, since `explain_silence` names that cause.
    """
    return _events.SubscriptionEventCallbacks(message_lost=on_loss, use_default_callbacks=False)
