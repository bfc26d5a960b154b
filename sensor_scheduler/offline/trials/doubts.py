"""What a replay warns of."""

from __future__ import annotations

from collections.abc import Collection, Iterator

from sensor_scheduler.errors import listing
from sensor_scheduler.offline.trials.loop import Loop
from sensor_scheduler.offline.trials.score import LOST_ADVICE, Score
from sensor_scheduler.runtime.estimation.monitor import refusal
from sensor_scheduler.runtime.slots import UNTIMELY


def doubts(loop: Loop, score: Score, logged: Collection[str]) -> Iterator[str]:
    """Signs that the figures say more about a wrong model than about the schedule."""
    yield from loop.estimator.doubts()
    yield from filter(None, [loop.scheduler.goals.problem])
    starved = []
    for name in (name for name in score.model.sensors if name in logged):
        counts, gated = loop.estimator.counts[name], loop.gate.counts[name].refused
        for reason, count in counts.refused.items():
            if text := refusal(name, reason):
                yield f"{text} ({count} of {counts.received})"
        expected = score.model.sensors[name].delivery * score.granted[name]
        if counts.received < 0.5 * expected - 2 and not any(gated[reason] for reason in UNTIMELY):
            starved.append(name)
    if starved:
        yield (
            f"most slots of {listing(starved)} hold no reading; if the sensor is slower than the "
            "tick, give its rate in the model"
        )
    if score.lost:
        yield LOST_ADVICE
