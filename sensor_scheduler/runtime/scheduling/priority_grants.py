"""The grants that go before a policy's choice: to sensors that a node or a zone wants, and probes."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.health.sensor_health import SensorHealth
from sensor_scheduler.runtime.health.warm_ups import WarmUps
from sensor_scheduler.runtime.policies.constraints import can_hold, is_viable
from sensor_scheduler.runtime.policies.policy import Situation
from sensor_scheduler.runtime.token_bucket import TokenBucket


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


def with_probe(
    situation: Situation,
    choice: Sequence[str],
    on_trial: Sequence[int],
    health: SensorHealth,
    warm_ups: WarmUps,
    bucket: TokenBucket,
) -> Sequence[str]:
    """Return one probe if any is due, and as much of the policy's choice as fits beside it.

    A probe finds out whether a silent sensor works again. Probes go to quarantined sensors, and to
    those that are `on_trial` for their warm-up. A sensor on trial is powered anyway, so it also gets
    any room that the slot has left, unless reading costs it more than staying awake.
    """
    # The situation rules a quarantined sensor out, so ask whether it is available otherwise.
    assert situation.ignoring_quarantine is not None
    rules = situation.problem.rules._replace(available=situation.ignoring_quarantine)
    slot, problem = situation.slot, situation.problem.with_parts(rules=rules)
    warm = [i for i in on_trial if warm_ups.trials[i].is_warm(slot)]
    due = [i for i in health.due_for_probe(slot) if i not in on_trial]
    due += [i for i in warm if warm_ups.trials[i].wants_probe(slot)]
    for i, kept in itertools.product(due, range(len(choice), -1, -1)):
        name = problem.names[i]
        if name not in choice and can_hold(problem, [name, *choice[:kept]]):
            if i not in on_trial:
                health.probed(i, slot, bucket.slots_to_earn(name))
            choice = [name, *choice[:kept]]
            break
    for name in (problem.names[i] for i in warm):
        if warm_ups.model.sensors[name].reads_for_free and can_hold(problem, [*choice, name]):
            choice = [*choice, name]
    return choice
