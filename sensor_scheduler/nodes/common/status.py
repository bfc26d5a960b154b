"""Statuses for `/diagnostics`, and warnings that are logged without repeating themselves."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.runtime.counts import Counts

_LOG_INTERVAL = 60.0  # Seconds before a problem that comes and goes is logged again.
# Seconds after the start in which problems are usual. Logging one then does not begin that interval.
_START_UP = 10.0


class Status(NamedTuple):
    """One entry on `/diagnostics`. Its level is OK without a problem, and else WARN or ERROR."""

    subject: str  # empty for the node itself
    warning: str  # empty if all is well
    values: Mapping[str, object]
    error: bool = False  # whether the problem needs a person, and will not pass by itself


def refusals(label: str, counts: Counts) -> dict[str, object]:
    """Return diagnostic values for refused readings: the total under `label`, and each reason."""
    reasons = {f"{label}: {reason}": count for reason, count in counts.refused.items()}
    return {label: counts.received - counts.used, **reasons}


def to_array(node: str, host: str, now: int, statuses: Iterable[Status]) -> Any:
    """Return the statuses as a DiagnosticArray, in which each is named `<node>: <subject>`."""
    array = DiagnosticArray()
    array.header.stamp = to_time(now)
    array.status = [
        DiagnosticStatus(
            level=_level(problem, error),
            name=f"{node}: {subject}" if subject else node,
            message=problem or "OK",
            hardware_id=host,
            values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
        )
        for subject, problem, values, error in statuses
    ]
    return array


def _level(problem: str, error: bool) -> Any:
    if not problem:
        return DiagnosticStatus.OK
    return DiagnosticStatus.ERROR if error else DiagnosticStatus.WARN


class Warnings:
    """Logs each problem when it begins and when it ends, but not while it lasts.

    A problem that comes and goes is logged once a minute. Nothing is logged once the node
    `is_stopping`, since Ctrl-C has then stopped its peers too.
    """

    def __init__(self, logger: Any, clock: Callable[[], float] = time.monotonic) -> None:
        self._logger, self._clock, self._start_up_end = logger, clock, clock() + _START_UP
        self.is_stopping: Callable[[], bool] = lambda: False
        self._open: dict[object, str] = {}
        self._logged_at: dict[object, float] = {}

    def set(self, key: object, problem: str) -> str:
        """Record the present problem under `key`, and return it. Empty text ends the problem."""
        if self.is_stopping():
            return problem
        if not problem:
            if ended := self._open.pop(key, None):
                self._logger.info(f"No longer so: {ended}")
        elif (
            key not in self._open
            and self._clock() - self._logged_at.get(key, -math.inf) > _LOG_INTERVAL
        ):
            self._open[key] = problem
            if self._clock() > self._start_up_end:
                self._logged_at[key] = self._clock()
            self._logger.warning(problem)
        return problem
