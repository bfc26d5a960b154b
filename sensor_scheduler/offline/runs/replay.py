"""Runs scheduler, gate and filter on a recorded log."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass, replace

from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.logs.log import Log
from sensor_scheduler.offline.logs.recording import Progress, Recording
from sensor_scheduler.offline.logs.tables.cells import format_time
from sensor_scheduler.offline.logs.timeline import Timeline
from sensor_scheduler.offline.runs.loop import Loop, SlotResult
from sensor_scheduler.offline.runs.replay_warnings import TruthCopyDetector, run_warnings
from sensor_scheduler.offline.runs.score import Score, states_of_interest
from sensor_scheduler.offline.runs.smoothed_slots import SmoothedSlots
from sensor_scheduler.runtime.counts import Counts
from sensor_scheduler.runtime.slots import nanoseconds

# A callback that is given each slot's result, and the log's time of slot 0 in nanoseconds.
Watch = Callable[[SlotResult, int], None]


@dataclass(frozen=True)
class Replay:
    """The result of a replay."""

    score: Score  # of the filter
    counts: dict[str, Counts]  # per sensor, the readings that the filter used and refused
    rejected_parts: dict[str, dict[str, int]]  # per sensor and part, of readings otherwise fused
    smoothed: Score | None = None  # of the smoothed track, if that was asked for

    @property
    def track(self) -> Score:
        """The score of the smoothed track if there is one, and otherwise the filter's."""
        return self.smoothed or self.score


def replay(
    model: Model,
    recording: Recording,
    *,
    skip: float = 5.0,
    delay: int = 0,
    watch: Watch = lambda result, origin: None,
    progress: Progress = lambda share: None,
    smooth: bool = False,
    warn: bool = True,
) -> Replay:
    """Run the model's policy on a recording, and score it against the truth if there is one.

    Slots count from the `Timeline`'s origin, or with a `delay` from so many slots later. A slot's
    error is taken right after its last fused reading, or at its start if it has none. The first
    `skip` seconds are not scored. Warnings are added to `recording.warnings`. Without `warn` there are
    none, which saves the time of the filter's tests.

    With `smooth`, the smoothed track is scored too, and `watch` gets its estimates instead of the
    filter's, once the log has ended.
    """
    recording = recording if warn else replace(recording, warnings=[])

    def on_slot(result: SlotResult) -> None:
        true = truth.at(player.origin + result.time) if truth else None
        score.add(result, true and true[0])
        if smoothing:
            smoothing.add(result, true and true[0])
        else:
            watch(result, player.origin)
        progress(log.progress())

    with recording.opened(model, states_of_interest(model)) as (log, truth), ExitStack() as stack:
        score = Score(model, truth.states if truth else states_of_interest(model), skip)
        player = _LogPlayer(model, recording, log, delay)
        loop = Loop(model, on_slot, poses=True, origin=player.origin, phase=player.phase)
        loop.estimator.monitor.muted = not warn
        smoothing = stack.enter_context(closing(SmoothedSlots(loop.estimator))) if smooth else None
        copies = TruthCopyDetector(model, truth) if truth and log.is_bag else None
        player.play(loop, copies)
        smoothed = _smoothed_score(smoothing, score, watch, player.origin) if smoothing else None
    if truth:
        _check_truth(recording, score, player.origin, player.origin + loop.now)
    texts = [*player.timeline.warnings(), *run_warnings(loop, score, log.sensors, copies)]
    recording.warnings.extend(f"{recording.name}: {text}" for text in texts)
    parts = {name: loop.estimator.monitor.parts(name) for name in model.sensors}
    return Replay(score, loop.estimator.counts, parts, smoothed)


class _LogPlayer:
    """Feeds a log's readings and paths to a `Loop`, whose time zero is the log's time `origin`."""

    def __init__(self, model: Model, recording: Recording, log: Log, delay: int) -> None:
        self._model, self._recording, self._delay = model, recording, delay
        self.timeline = Timeline(model, recording.name)
        self._paths = log.listen_for_paths() if model.planner.path else deque()
        arrivals = self.timeline.arrivals(log.readings(poses=True))
        # The timeline knows its origin once the first reading has arrived.
        self._arrivals = itertools.chain([next(arrivals)], arrivals)
        # A network's rows lie in the middle of their slots, so that uneven ones keep one each.
        self.phase = nanoseconds(model.tick) // 2 if model.baseline else 0
        self.origin = self.timeline.origin - self.phase + delay * nanoseconds(model.tick)

    def play(self, loop: Loop, copies: TruthCopyDetector | None) -> None:
        """Run the loop to the end of the log. `copies` is shown each timely reading too."""
        origin, paths = self.origin, self._paths
        for count, (now, reading) in enumerate(self._arrivals):
            if self._delay and min(now, reading.stamp) < origin:
                continue
            if now - origin - loop.now > loop.slots.longest_gap:
                self._warn_of_break()
            loop.advance(now - origin)
            while paths and paths[0][0] <= count:
                path = paths.popleft()[1].arrived(now)
                loop.announce(path._replace(stamp=path.stamp - origin))
            if copies and not self.timeline.untimely(reading, now):
                copies.add(reading)
            loop.offer(reading.shifted(-origin))
        loop.finish()

    def _warn_of_break(self) -> None:
        """Say what the filter does after a long break in the log, which may be a step of the clock."""
        text = "starting afresh after each long break"
        if "x" in self._model.states:
            text = (
                "has a long break or a step of its clock; the pose is kept, with P0 added to its "
                "covariance"
            )
        self._recording.warnings.append(f"{self._recording.name}: {text}")


def _smoothed_score(smoothing: SmoothedSlots, score: Score, watch: Watch, origin: int) -> Score:
    """Score the smoothed track in the same way as the filter's, and show its slots to `watch`."""
    smoothed = Score(score.model, score.states, score.skip)
    for result, truth in smoothing.finish():
        smoothed.add(result, truth)
        watch(result, origin)
    return smoothed


def _check_truth(recording: Recording, score: Score, start: int, end: int) -> None:
    """Raise an error if the truth scored nothing, and warn of any state that it left unscored."""
    name = recording.truth or recording.name
    if score.rmse is None:
        timed = "t" in recording.columns and "t" not in recording.truth_columns
        raise LogError(
            f"{name}: no truth falls after the first {score.skip:g} s (--skip) "
            f"of the log, which runs from {format_time(start)} to {format_time(end)}"
            + ("; --column is for the log alone, so give --truth-column t=... too" if timed else "")
        )
    scored = score.errors.rmse_by_state
    if unscored := [state for state in score.states if state not in scored]:
        recording.warnings.append(
            f"{name}: has no value of {listing(unscored)} to score, so the errors leave that out"
        )
