"""The topics on which a scheduler publishes its grants, and its right to do so."""

from __future__ import annotations

import secrets
import time
from typing import Any

from std_msgs.msg import Header

from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.common.lock import lock_on
from sensor_scheduler.nodes.common.on_demand import OnDemand
from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from sensor_scheduler.runtime.grants import GrantWindow
from sensor_scheduler.runtime.leader_election import LeaderElection
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler

_STANDING_BY = (
    "Another scheduler grants the slots of this namespace; this one stands by until that one stops"
)
_RIVAL = "Another node also publishes grants, or is ready to take over; stop the rival scheduler"


class Granting:
    """Publishes the grants, and makes sure that a namespace has one scheduler that does.

    On one host, a lock decides which scheduler grants. Across hosts a leader election does: the one
    that started later stands by as soon as it hears the earlier one.
    """

    def __init__(self, node: ModelNode, scheduler: Scheduler) -> None:
        self._node, self._scheduler, self._slots = node, scheduler, node.slots
        # The start time comes first, so that the earliest scheduler has the smallest name.
        source = f"{time.time_ns() // 10**6:012x}{secrets.token_hex(3)}"
        self._election, self._lock = LeaderElection(node.slots, source), lock_on(node, "grants")
        self._grants = node.publisher(Header, "grants", qos.GRANTS)
        self._windows = node.publisher(Header, "grants/outstanding", qos.BEST_EFFORT)
        self._listeners = {
            self._grants: OnDemand(node, Header, "grants", self._on_grant, qos.BEST_EFFORT),
            self._windows: OnDemand(
                node, Header, "grants/outstanding", self._on_grant_window, qos.BEST_EFFORT
            ),
        }
        self._leads = self._locked = self._lock.acquire()
        self.restart()

    def restart(self) -> None:
        """Forget the election and what was published, because the clock has begun or has jumped."""
        self._election.reset()
        self._published: dict[int, set[str]] = {}  # Per slot, the names sent on `grants`.
        self._first_slot = 0  # Before this one, the lock's last holder may have acted.

    def leads(self, now: int) -> bool:
        """Try to take the lock, and return whether this scheduler may grant in the present slot."""
        if not self._locked and self._lock.acquire():
            # The last holder may have had its tick in this slot, and no slot is granted twice.
            present = self._slots.of(self._node.get_clock().now().nanoseconds)
            self._locked, self._first_slot = True, present + 1
        ready = self._locked and self._slots.of(now) >= self._first_slot
        self._leads = ready and not self._election.yields(now)
        return self._leads

    @property
    def is_leader(self) -> bool:
        """What `leads` last returned."""
        return self._leads

    def publish(self, slots: range) -> None:
        """Publish the grants of these slots.

        `grants` gets each one once, with an empty name for an idle slot. `grants/outstanding` gets
        all of them in one best-effort message, so that later ticks make up for a lost one.
        """
        grants, published = self._scheduler.grants, self._published
        for slot in slots:
            names = published.setdefault(slot, set())
            for name in grants.get(slot) or ("",):
                if name not in names:
                    stamp = to_time(self._slots.start(slot))
                    self._grants.publish(Header(stamp=stamp, frame_id=name))
                    names.add(name)
        while published and (oldest := next(iter(published))) not in grants:
            del published[oldest]
        if self._windows.get_subscription_count():
            window = self._scheduler.grant_window(self._election.source, slots)
            stamp = to_time(self._slots.start(slots.start))
            self._windows.publish(Header(stamp=stamp, frame_id=window.pack()))

    def warning(self, now: int) -> str:
        """Say that this scheduler stands by or has a rival, if so.

        Call it once a second. It listens to a topic of grants only while that has a second
        publisher. Such a publisher may belong to a dead node, so only messages prove a rival.
        """
        for publisher, listener in self._listeners.items():
            listener.want(self._node.count_publishers(publisher.topic_name) > 1)
        if not self._leads:
            return _STANDING_BY
        return _RIVAL if self._election.has_rival(now) else ""

    def _on_grant_window(self, header: Any, now: int) -> None:
        first = self._slots.nearest(stamp_of(header) or 0)
        if window := GrantWindow.unpack(first, header.frame_id):
            self._election.hear(window, now)

    def _on_grant(self, header: Any, now: int) -> None:
        """Note a rival if a slot that this scheduler has granted is granted to another sensor."""
        own = self._published.get(self._slots.nearest(stamp_of(header) or 0))
        if own is not None and header.frame_id not in own:
            self._election.note_rival(now)
