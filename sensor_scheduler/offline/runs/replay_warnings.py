"""The warnings of a replay: signs that its figures come from a wrong model or a wrong truth."""

from __future__ import annotations

from collections.abc import Collection, Iterator

import numpy as np

from sensor_scheduler.errors import listing
from sensor_scheduler.model.messages import PLACES
from sensor_scheduler.model.spec import Model
from sensor_scheduler.model.symmetry import mirror_warnings
from sensor_scheduler.offline.logs.truth import Truth
from sensor_scheduler.offline.runs.error_metrics import DIVERGENCE_ADVICE
from sensor_scheduler.offline.runs.loop import Loop
from sensor_scheduler.offline.runs.score import Score, percent
from sensor_scheduler.runtime.estimation.monitor import refusal
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.slots import UNTIMELY

_EQUAL_READINGS = 20  # So many distinct readings that all equal the truth make a sensor a copy.
_SAME_PLACE = 1e-4  # Metres by which an export may have rounded a coordinate.
_TOLERATED_MISSES = (
    10  # Missed slots that get no warning, beyond those by which grants go out early.
)


class TruthCopyDetector:
    """Finds the sensors in a bag that are the truth under another name, as after a relay or an export."""

    def __init__(self, model: Model, truth: Truth) -> None:
        self._truth = truth
        # Per sensor, pairs of its part and the truth's that are the same coordinate.
        self._pairs = {
            name: [(i, truth.states.index(p)) for i, p in enumerate(s.model.parts) if p in shared]
            for name, s in model.sensors.items()
            if s.source.type in PLACES and not s.differential
            if (shared := {"x", "y", "z"} & {*truth.states} & {*s.model.parts})
        }
        self._equal: dict[str, set[bytes]] = {name: set() for name in self._pairs}

    def add(self, reading: Reading) -> None:
        """Compare a reading with the truth. One that differs clears its sensor for good."""
        name = reading.sensor
        if name not in self._equal or len(self._equal[name]) == _EQUAL_READINGS:
            return
        if not isinstance(reading.value, str) and (true := self._truth.at(reading.stamp)):
            own, theirs = np.transpose(self._pairs[name])
            if (np.abs(reading.value[own] - true[0][theirs]) > _SAME_PLACE).any():
                del self._equal[name]
            else:
                self._equal[name].add(reading.value.tobytes())

    def warnings(self) -> Iterator[str]:
        """Yield a warning if enough readings of any sensor equalled the truth."""
        if names := [
            name for name, values in self._equal.items() if len(values) == _EQUAL_READINGS
        ]:
            yield (
                f"the readings of {listing(names)} equal the truth, so the errors come out too "
                "small; a truth must not be a sensor too"
            )


def run_warnings(
    loop: Loop, score: Score, logged: Collection[str], copies: TruthCopyDetector | None
) -> Iterator[str]:
    """Yield the warnings about a finished run. `logged` names the sensors that the log has."""
    yield from mirror_warnings(score.model)
    yield from loop.estimator.warnings()
    yield from loop.dispatcher.warnings()
    yield from _missed_goal(score, loop.slots.lead + _TOLERATED_MISSES)
    yield from _unused_readings(loop, score, logged)
    if score.errors.diverged:
        yield DIVERGENCE_ADVICE
    if copies:
        yield from copies.warnings()


def _unused_readings(loop: Loop, score: Score, logged: Collection[str]) -> Iterator[str]:
    """Name the sensors whose readings the filter refused, or whose slots were mostly empty."""
    mostly_empty = []
    for name in (name for name in score.model.sensors if name in logged):
        counts, gated = loop.estimator.counts[name], loop.gate.counts[name].refused
        for reason, count in counts.refused.items():
            if text := refusal(name, reason):
                yield f"{text} ({count} of {counts.received})"
        expected = score.model.sensors[name].delivery * score.usage.granted[name]
        if counts.received < 0.5 * expected - 2 and not any(gated[reason] for reason in UNTIMELY):
            mostly_empty.append(name)
    if mostly_empty:
        yield (
            f"most slots of {listing(mostly_empty)} hold no reading; if the sensor is slower than the "
            "tick, give its rate in the model"
        )


def _missed_goal(score: Score, tolerated: int) -> Iterator[str]:
    """Name the worst stretch, if its missed slots outnumber the others by more than `tolerated`."""
    worst, model = score.misses.worst, score.model
    if worst.excess > tolerated:
        yield (
            f"the accuracy goal of {worst.accuracy:g} was missed for "
            f"{worst.slots * model.tick:.10g} s, from {worst.start:.10g} s after the start "
            f"({worst.missed} of those {worst.slots} slots), and the stated error reached "
            f"{worst.peak:.3g}; it was met in {percent(score.met.mean or 0.0)} of the scored slots"
        )
