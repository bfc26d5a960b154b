"""Gives slots to the sensors that another node or a zone wants read as often as possible."""

from __future__ import annotations

from collections.abc import Sequence

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.policies.constraints import is_viable
from sensor_scheduler.runtime.policies.policy import Situation


class Requests:
    """The requests from `sensors/<name>/request` that are still running.

    A request runs from the next slot that is decided, so a warm-up does not shorten it.
    """

    def __init__(self, tick: float) -> None:
        self._tick = tick
        self._fresh: dict[str, float] = {}  # The lengths in slots of requests yet to begin.
        self._ends: dict[str, float] = {}  # The slots at which the running ones end.

    def ask(self, name: str, seconds: float) -> None:
        """Request a sensor for so many seconds, in place of any earlier request. Zero ends it."""
        if not seconds >= 0:
            raise SchedulerError(
                f"Ignoring a request for {name}: it must be 0 or more seconds, not {seconds:g}"
            )
        self._fresh[name] = round(seconds / self._tick, 6)

    def wanted(self, slot: int) -> list[str]:
        """Return the sensors that are requested in this slot. New requests begin with it."""
        ends = self._ends | {name: slot + slots for name, slots in self._fresh.items()}
        self._fresh = {}
        self._ends = {name: end for name, end in ends.items() if end > slot}
        return list(self._ends)


def with_wanted(
    model: Model, situation: Situation, wanted: Sequence[str], choice: Sequence[str]
) -> Sequence[str]:
    """Return the wanted sensors that the slot can hold, and as much of the choice as fits too.

    Those that have waited longest go first, so wanted sensors take turns. While one waits for the
    token bucket to fill, the policy's choice is dropped, so that it cannot use up the energy.
    """
    problem, index = situation.problem, situation.problem.names.index
    last, available = problem.rules.last, problem.rules.available[0]
    wanted = sorted(dict.fromkeys(wanted), key=lambda name: last[index(name)])
    unaffordable = situation.problem_ignoring_power.rules.available[0] & ~available
    rest = [] if any(unaffordable[index(name)] for name in wanted) else choice
    ready = [name for name in wanted if name in situation.allowed]
    for count in range(len(ready), -1, -1):
        names: list[str] = []
        for name in (*ready[:count], *rest):
            if model.has_room(names, name):
                names.append(name)
        if is_viable(problem, [index(name) for name in names]):
            return names
    return choice
