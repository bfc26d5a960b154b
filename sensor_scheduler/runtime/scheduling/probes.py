"""Fits probes into a slot. A probe is a grant that finds out whether a silent sensor works again."""

from __future__ import annotations

import itertools
from collections.abc import Sequence

from sensor_scheduler.runtime.health.sensor_health import SensorHealth
from sensor_scheduler.runtime.health.warm_ups import WarmUps
from sensor_scheduler.runtime.policies.constraints import can_hold
from sensor_scheduler.runtime.policies.policy import Situation
from sensor_scheduler.runtime.token_bucket import TokenBucket


def with_probe(
    situation: Situation,
    choice: Sequence[str],
    on_trial: Sequence[int],
    health: SensorHealth,
    warm_ups: WarmUps,
    bucket: TokenBucket,
) -> Sequence[str]:
    """Return one probe if any is due, and as much of the policy's choice as fits beside it.

    Probes go to quarantined sensors, and to those that are `on_trial` for their warm-up. A sensor
    on trial is powered anyway, so it also gets any room that the slot has left, unless reading
    costs it more than staying awake.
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
