"""The scheduler's topics for what lies ahead: the robot's path, and the markers of the plan."""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator

from nav_msgs.msg import Path
from visualization_msgs.msg import MarkerArray

from sensor_scheduler.model.source import Source
from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.common.inputs import explain_silence
from sensor_scheduler.nodes.common.status import Status
from sensor_scheduler.nodes.conversion.markers import preview_markers
from sensor_scheduler.nodes.conversion.paths import read_path
from sensor_scheduler.runtime.grants import Names
from sensor_scheduler.runtime.policies.policy import ComingReading, Situation
from sensor_scheduler.runtime.preview.path import PATH_TYPE
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler


class PreviewTopics:
    """Subscribes to `planner.path`, and publishes markers for the zones and the coming readings.

    Only a model with a path or with zones needs it.
    """

    def __init__(self, node: ModelNode, scheduler: Scheduler) -> None:
        self._node, self._scheduler = node, scheduler
        self._markers = node.publisher(MarkerArray, "markers")
        self._granted: deque[ComingReading] = deque()
        self._last_slot = 0  # The last slot that was granted.
        if topic := node.model.planner.path:
            self._source = Source(topic, PATH_TYPE, ())
            self._paths = node.subscribe(Path, topic, self._on_path, qos.LATEST_PATH, raw=True)

    def restart(self) -> None:
        """Forget the granted readings."""
        self._granted.clear()

    def note_grant(self, situation: Situation, names: Names) -> None:
        """Remember a grant and where the robot is expected to be then, for the markers."""
        self._granted.extend(ComingReading(situation.slot, name, situation.mean) for name in names)
        self._last_slot = situation.slot

    def report(self, now: int, *, leads: bool) -> Iterator[Status]:
        """Publish the markers if this scheduler `leads`, and yield the status `path`.

        Call it once a second.
        """
        node, tracker = self._node, self._scheduler.tracker
        while self._granted and self._granted[0].slot < node.slots.of(now):
            self._granted.popleft()
        if leads and self._markers.get_subscription_count():
            planned = [
                r for r in self._scheduler.policy.anticipated.readings if r.slot > self._last_slot
            ]
            self._markers.publish(preview_markers(node.model, [*self._granted, *planned], now))
        if tracker:
            problem = tracker.warning if tracker.received else self._silence()
            values = {
                "received": tracker.received,
                "followed": tracker.following,
                "expected speed": f"{tracker.speed:.3g}",
            }
            yield Status("path", node.warnings.set("path", problem), values)

    def _on_path(self, serialised: bytes, now: int) -> None:
        assert self._scheduler.tracker
        self._scheduler.tracker.offer(read_path(serialised).arrived(now))

    def _silence(self) -> str:
        """Say why no path can arrive. A publisher that has none to announce is no problem."""
        node, topic = self._node, self._paths.topic_name
        if not node.discovery_is_over:
            return ""
        cause = explain_silence(node, topic, self._source, "")
        publishers = node.get_publishers_info_by_topic(topic)
        if not (cause or any(qos.is_reliable(info.qos_profile) for info in publishers)):
            cause = f"{topic} is published best-effort, and a path must be published reliably"
        return cause and f"Planning without a path, because {cause}"
