"""A scheduler's grants, and its right to make them."""

from __future__ import annotations

import secrets
import time
from typing import Any

from std_msgs.msg import Header

from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.common.on_demand import OnDemand
from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.nodes.gating.drivers import lock_on
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from sensor_scheduler.runtime.grants import GrantWindow
from sensor_scheduler.runtime.leader_election import LeaderElection
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler

_STANDING_BY = (
    "Another scheduler grants the slots of this namespace; this one stands by until that one stops"
)
_RIVAL = "Another node publishes grants too, or stands by to; stop the rival scheduler"


class Granting:
    """On one host a lock decides who grants. Across hosts it is election, once they hear of it."""

    def __init__(self, node: ModelNode, scheduler: Scheduler) -> None:
        self._node, self._scheduler, self._slots = node, scheduler, node.slots
        source = f"{time.time_ns() // 10**6:012x}{secrets.token_hex(3)}"
        self._election, self._lock = LeaderElection(node.slots, source), lock_on(node, "grants")
        self._grants = node.publisher(Header, "grants", qos.GRANTS)
        self._outlooks = node.publisher(Header, "grants/outstanding", qos.BEST_EFFORT)
        self._listeners = {
            self._grants: OnDemand(node, Header, "grants", self._on_grant, qos.BEST_EFFORT),
            self._outlooks: OnDemand(
                node, Header, "grants/outstanding", self._on_grant_window, qos.BEST_EFFORT
            ),
        }
        self._leads = self._locked = self._lock.acquire()
        self.restart()

    def restart(self) -> None:
        self._election.reset()
        self._said: dict[int, set[str]] = {}  # Per slot, what has been published on `grants`.
        self._first = 0

    def leads(self, now: int) -> bool:
        if not self._locked and self._lock.acquire():
            # The last holder may have had its tick in this slot, and no slot is granted twice.
            present = self._slots.of(self._node.get_clock().now().nanoseconds)
            self._locked, self._first = True, present + 1
        ready = self._locked and self._slots.of(now) >= self._first
        self._leads = ready and not self._election.yields(now)
        return self._leads

    @property
    def is_leader(self) -> bool:
        """The last answer of `leads`."""
        return self._leads

    def tell(self, slots: range) -> None:
        """Publish the new grants of these slots, and send the gates all of them."""
        grants, said = self._scheduler.grants, self._said
        for slot in slots:
            published = said.setdefault(slot, set())
            for name in grants.get(slot) or ("",):
                if name not in published:
                    stamp = to_time(self._slots.start(slot))
                    self._grants.publish(Header(stamp=stamp, frame_id=name))
                    published.add(name)
        while said and (oldest := next(iter(said))) not in grants:
            del said[oldest]
        if self._outlooks.get_subscription_count():
            grant_window = self._scheduler.grant_window(self._election.source, slots)
            stamp = to_time(self._slots.start(slots.start))
            self._outlooks.publish(Header(stamp=stamp, frame_id=grant_window.pack()))

    def problem(self, now: int) -> str:
        """Call once a second. A publisher may be that of a dead node, so only messages count."""
        for publisher, listener in self._listeners.items():
            listener.want(self._node.count_publishers(publisher.topic_name) > 1)
        return _RIVAL * self._election.has_rival(now) if self._leads else _STANDING_BY

    def _on_grant_window(self, header: Any, now: int) -> None:
        if grant_window := GrantWindow.unpack(
            self._slots.nearest(stamp_of(header) or 0), header.frame_id
        ):
            self._election.hear(grant_window, now)

    def _on_grant(self, header: Any, now: int) -> None:
        own = self._said.get(self._slots.nearest(stamp_of(header) or 0))
        if own is not None and header.frame_id not in own:
            self._election.note_rival(now)
