"""Diagnostics, and warnings that do not repeat themselves."""

from __future__ import annotations

import math
import time
from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue

from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.runtime.counts import Counts

_QUIET = 60.0  # Seconds before a problem that comes and goes is logged again.
SETTLING = 10.0  # Seconds from the start in which problems, being usual, buy no such quiet.


class Status(NamedTuple):
    subject: str  # empty for the node itself
    problem: str  # empty if all is well
    values: Mapping[str, object]
    error: bool = False  # whether the problem needs a person, and will not pass by itself


def refusals(label: str, counts: Counts) -> dict[str, object]:
    reasons = {f"{label}: {reason}": count for reason, count in counts.refused.items()}
    return {label: counts.received - counts.used, **reasons}


def to_array(node: str, host: str, now: int, statuses: Iterable[Status]) -> Any:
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
    """Logs a problem when it begins and ends, not while it lasts.

    It logs none once the node `is_stopping`, since Ctrl-C has then stopped its peers too.
    """

    def __init__(self, logger: Any, clock: Callable[[], float] = time.monotonic) -> None:
        self._logger, self._clock, self._settled = logger, clock, clock() + SETTLING
        self.is_stopping: Callable[[], bool] = lambda: False
        self._standing: dict[object, str] = {}
        self._logged: dict[object, float] = {}

    def set(self, key: object, problem: str) -> str:
        """An empty problem ends it. One that is never ended is logged once. Returns the problem."""
        if self.is_stopping():
            return problem
        if not problem:
            if ended := self._standing.pop(key, None):
                self._logger.info(f"No longer so: {ended}")
        elif (
            key not in self._standing and self._clock() - self._logged.get(key, -math.inf) > _QUIET
        ):
            self._standing[key] = problem
            if self._clock() > self._settled:
                self._logged[key] = self._clock()
            self._logger.warning(problem)
        return problem
