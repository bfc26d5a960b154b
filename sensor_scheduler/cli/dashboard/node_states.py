"""Collects what running nodes report in their diagnostics, and tracks how old each report is.

Ages are on the watcher's own steady clock, so simulation time and another host's clock do not
matter.
"""

from __future__ import annotations

import math
import time
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.file.read_source import TOPIC
from sensor_scheduler.runtime.grants import Names
from sensor_scheduler.runtime.statuses import HeardStatus

STALE = 3.0  # Seconds. Nodes report once a second.
GONE = 30.0  # Seconds after which a silent node is forgotten. The others report it then.
SETTLING = 5.0  # Seconds after the first scheduler in which a second may still be undiscovered.
# The counts that are shown for each sensor, and the kind of node that reports each.
COUNTS = {"granted": "filter", "received": "gate", "forwarded": "gate", "fused": "filter"}
# Nodes can be renamed, so each is known by a value that only its kind reports.
_ROLES = {"late decisions": "scheduler", "stray grants": "gate", "recoveries": "filter"}
_SLOTS = 500  # The recent slots that are kept, which is more than a screen is wide.


class Value(NamedTuple):
    """A text that a node reported. It is stale if that node has since fallen silent."""

    text: str
    stale: bool


@dataclass
class SensorRow:
    """One sensor's row on the screen: its counts by the keys of `COUNTS`, and its problems."""

    name: str
    counts: dict[str, Value] = field(default_factory=dict)
    problems: list[Value] = field(default_factory=list)

    @property
    def stale(self) -> bool:
        """Whether any of the counts comes from a node that has fallen silent."""
        return any(count.stale for count in self.counts.values())


class NodesView(NamedTuple):
    """Everything that the screen shows about one namespace at one moment."""

    namespace: str | None
    planner: Mapping[str, Value]  # the diagnostic values of the leading scheduler
    problems: Sequence[str]  # of the nodes themselves
    rows: Sequence[SensorRow]  # those with problems first
    slots: Sequence[Names]  # the newest last
    slots_stale: bool


class _NodeReport(NamedTuple):
    """The diagnostic statuses that one node published at one time."""

    node: str
    host: str
    role: str  # empty for a node that waits for its clock
    own: Sequence[HeardStatus]  # the statuses that are about the node itself
    sensors: Mapping[str, HeardStatus]
    heard: float  # on the watcher's clock
    stamp: int  # on the node's clock
    paused: bool = False  # its stamp is that of the report before

    def says(self, key: str, value: str) -> bool:
        """Return whether a status about the node itself has this value under this key."""
        return any(status.values.get(key) == value for status in self.own)

    @property
    def is_scheduler(self) -> bool:
        """Whether the node is a scheduler. One that waits for its clock is known only by its name."""
        return (self.role or self.node) == "scheduler"

    @property
    def stands_by(self) -> bool:
        """Whether the node is a scheduler that has lost the leader election."""
        return self.says("role", "standby")

    def replaces(self, old: _NodeReport) -> bool:
        """Return whether this report comes from the same node as an older one.

        Name and host do not settle that. Two gates that share both differ in their sensors, and a
        scheduler differs from its backup in whether it stands by.
        """
        if (self.node, self.host) != (old.node, old.host):
            return False
        if self.role == old.role == "gate" and self.sensors and old.sensors:
            return not self.sensors.keys().isdisjoint(old.sensors)
        return not old.role or self.stands_by == old.stands_by


def _is_of_sensor(status: HeardStatus) -> bool:
    """Return whether a status is a sensor's, by a count that only the gate or the filter keeps."""
    return "forwarded" in status.values or "fused" in status.values


def is_namespace(text: str) -> bool:
    """Return whether a text is a valid ROS namespace. The root namespace may be empty or `/`."""
    return not text.strip("/") or (len(text) <= 200 and bool(TOPIC.fullmatch(text.rstrip("/"))))


class NodeStates:
    """The latest report of each node, and the recent slots of the namespace that is followed.

    Feed it with `hear_statuses` and `hear_slot`, and read it with `view`. If it is given no
    namespace, `choose_namespace` finds one.
    """

    def __init__(self, namespace: str | None, clock: Callable[[], float] = time.monotonic) -> None:
        if namespace is not None and not is_namespace(namespace):
            raise SchedulerError(f"--namespace {namespace!r} is not a valid ROS namespace")
        self.namespace = None if namespace is None else f"/{namespace.strip('/')}"
        self._clock, self._choice_ends = clock, math.inf if namespace is None else -math.inf
        self._given = namespace is not None
        self._reports: dict[str, list[_NodeReport]] = {}
        self._slots: deque[Names] = deque(maxlen=_SLOTS)
        self._slot_heard = -math.inf

    def hear_statuses(self, statuses: Sequence[HeardStatus], stamp: int) -> None:
        """Record the statuses of one diagnostics message. Nodes of other packages are ignored."""
        if not statuses:
            return
        first = statuses[0]
        namespace, _, node = f"/{first.name.partition(': ')[0].lstrip('/')}".rpartition("/")
        role = next((role for key, role in _ROLES.items() if key in first.values), "")
        waits_for_clock = first.values == {"clock": "missing"} and not stamp
        if not (role or waits_for_clock) or not is_namespace(namespace):
            return
        own = [status for status in statuses if not _is_of_sensor(status)]
        sensors = {s.name.partition(": ")[2]: s for s in statuses if _is_of_sensor(s)}
        report = _NodeReport(node, first.host, role, own, sensors, self._clock(), stamp)
        known = self._reports.setdefault(namespace or "/", [])
        paused = any(old.stamp == stamp > 0 for old in known if report.replaces(old))
        known[:] = [old for old in known if not report.replaces(old)]
        known.append(report._replace(paused=paused))

    def hear_slot(self, names: str) -> None:
        """Record the comma-separated sensors of a slot, as `active_sensor` publishes them."""
        if self._schedule_is_stale():  # Slots from before a silence are not recent.
            self._slots.clear()
        self._slots.append(tuple(filter(None, names.split(","))))
        self._slot_heard = self._clock()

    def choose_namespace(self) -> bool:
        """Follow the namespace of the only scheduler, and return whether the namespace has changed.

        Until a scheduler is heard, it follows the only namespace that has nodes. The choice is
        final `SETTLING` seconds after the first scheduler.

        Raises:
            SchedulerError: there are schedulers in several namespaces.
        """
        if self._clock() > self._choice_ends:
            return False
        found = sorted(
            namespace
            for namespace, reports in self._reports.items()
            if any(report.is_scheduler for report in reports)
        )
        if len(found) > 1:
            choices = ", ".join(f"--namespace {namespace}" for namespace in found)
            raise SchedulerError(f"several schedulers are running; choose one of {choices}")
        if found:
            self._choice_ends = min(self._choice_ends, self._clock() + SETTLING)
        found = found or list(self._reports)
        if len(found) != 1 or found[0] == self.namespace:
            return False
        self.namespace = found[0]
        self._slots.clear()
        return True

    def view(self) -> NodesView:
        """Return the present state of the namespace that is followed."""
        self._forget_silent_nodes()
        reports = self._current()
        planner = self._planner(reports)
        return NodesView(
            self.namespace,
            planner,
            self._problems(reports),
            self._rows(reports, planner),
            list(self._slots),
            self._schedule_is_stale(),
        )

    def _forget_silent_nodes(self) -> None:
        oldest = self._clock() - GONE
        for namespace, reports in list(self._reports.items()):
            reports[:] = [report for report in reports if report.heard >= oldest]
            if not reports:
                del self._reports[namespace]

    def _is_stale(self, report: _NodeReport) -> bool:
        return self._clock() - report.heard > STALE

    def _current(self) -> list[_NodeReport]:
        """Return the namespace's reports, with the fresh ones first.

        A node that only stood by or waited for its clock is left out once it is silent.
        """
        reports = self._reports.get(self.namespace or "", [])
        return sorted(
            (r for r in reports if not (self._is_stale(r) and (r.stands_by or not r.role))),
            key=lambda r: (self._is_stale(r), r.node, r.host, min(r.sensors, default="")),
        )

    def _planner(self, reports: Sequence[_NodeReport]) -> dict[str, Value]:
        """Return the leading scheduler's values. Its accuracy is also stale while no filter reports."""
        leader = next((r for r in reports if r.role == "scheduler" and not r.stands_by), None)
        if leader is None:
            return {}
        stale = self._is_stale(leader)
        values = {key: Value(text, stale) for key, text in leader.own[0].values.items() if text}
        filters = [self._is_stale(report) for report in reports if report.role == "filter"]
        if "accuracy" in values and (leader.says("belief", "stale") or (filters and all(filters))):
            values["accuracy"] = Value(values["accuracy"].text, True)
        return values

    def _schedule_is_stale(self) -> bool:
        """Return whether no slot has been heard for `STALE` seconds, nor for two ticks."""
        silence = self._clock() - self._slot_heard
        if silence <= STALE:
            return False
        tick = self._planner(self._current()).get("tick")
        try:
            return tick is None or tick.stale or not silence <= 2 * float(tick.text)
        except ValueError:
            return True

    def _problems(self, reports: Sequence[_NodeReport]) -> list[str]:
        """Return the problems of the nodes themselves, such as silence or a clock that stands still."""
        problems, hosts = [], {report.host for report in reports}
        for report in sorted(reports, key=lambda report: not self._is_stale(report)):
            name = f"{report.node} on {report.host}" if len(hosts) > 1 else report.node
            if self._is_stale(report):
                hint = "; counts in brackets are stale" if report.sensors else ""
                problems.append(f"{name}: silent for {self._clock() - report.heard:.0f} s{hint}")
            else:
                problems += [f"{name}: {status.warning}" for status in report.own if status.warning]
        if any(report.paused and not self._is_stale(report) for report in reports):
            problems.insert(0, "The clock stands still; is the simulation paused?")
        others = ", ".join(sorted(self._reports.keys() - {self.namespace}))
        if not any(report.is_scheduler for report in reports):
            advice = f"there are nodes in {others}" if others else "is ROS_DOMAIN_ID the robot's?"
            problems.insert(0, f"Waiting for a scheduler; {advice}")
        elif others and not self._given:
            problems.append(f"There are nodes in {others} too; --namespace chooses")
        return list(dict.fromkeys(problems))

    def _rows(
        self, reports: Sequence[_NodeReport], planner: Mapping[str, Value]
    ) -> list[SensorRow]:
        """Merge what the nodes say of each sensor into its row. Rows with problems come first."""
        empty = Value("", False)
        scheduled, quarantined = planner.get("sensors", empty), planner.get("benched", empty)
        rows = {name: SensorRow(name) for name in scheduled.text.split(",") if name}
        for name in filter(None, quarantined.text.split(",")):
            rows.setdefault(name, SensorRow(name)).problems.append(
                Value("benched", quarantined.stale)
            )
        # A gate's problem is nearer the cause than the filter's.
        for report in sorted(reports, key=lambda report: report.role != "gate"):
            stale = self._is_stale(report)
            keys = [key for key, role in COUNTS.items() if role == report.role]
            for name, status in report.sensors.items():
                row = rows.setdefault(name, SensorRow(name))
                if stale and any(key in row.counts for key in keys):
                    continue  # Another node has taken this sensor over.
                for key in keys:
                    row.counts.setdefault(key, Value(status.values.get(key, "-"), stale))
                if status.warning:
                    row.problems.append(Value(status.warning.removeprefix(f"{name}: "), stale))
        return sorted(rows.values(), key=lambda row: (not row.problems, not row.stale))
