"""Scheduler, gate and filter on a log."""

from __future__ import annotations

import itertools
from collections import deque
from collections.abc import Callable
from contextlib import ExitStack, closing
from dataclasses import dataclass

from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.logs.recording import Progress, Recording
from sensor_scheduler.offline.logs.tables.cells import format_time
from sensor_scheduler.offline.logs.timeline import Timeline
from sensor_scheduler.offline.runs.loop import Loop, Tick
from sensor_scheduler.offline.runs.replay_warnings import Copies, warnings
from sensor_scheduler.offline.runs.score import Score, states_of_interest
from sensor_scheduler.offline.runs.smoothing import Smoothing
from sensor_scheduler.runtime.counts import Counts
from sensor_scheduler.runtime.slots import nanoseconds


@dataclass(frozen=True)
class Replay:
    score: Score
    counts: dict[str, Counts]  # at the filter
    rejected_parts: dict[str, dict[str, int]]  # of readings that were otherwise fused
    smoothed: Score | None = None  # of the smoothed track, if that was asked for


def replay(
    model: Model,
    recording: Recording,
    *,
    skip: float = 5.0,
    delay: int = 0,
    watch: Callable[[Tick, int], None] | None = None,
    progress: Progress | None = None,
    smooth: bool = False,
) -> Replay:
    """Slots count from the log's first stamp. `watch` gets each slot and that origin.

    A slot's error is taken right after its last fused reading, or at its start if it has none.
    With a `delay`, the run begins so many slots into the log. To `smooth` also scores the smoothed
    track, and `watch` then gets its estimates, once the log has ended.
    """
    timeline = Timeline(model, recording.name)

    def on_tick(tick: Tick) -> None:
        true = truth.at(origin + tick.time) if truth else None
        score.add(tick, true and true[0])
        if smoothing:
            smoothing.add(tick, true and true[0])
        elif watch:
            watch(tick, origin)
        if progress:
            progress(log.progress())

    with recording.opened(model, states_of_interest(model)) as (log, truth), ExitStack() as stack:
        score = Score(model, truth.states if truth else states_of_interest(model), skip)
        paths = log.listen_for_paths() if model.planner.path else deque()
        arrivals = timeline.arrivals(log.readings(poses=True))
        first = next(arrivals)
        # A network's rows lie in the middle of their slots, so that uneven ones keep one each.
        phase = nanoseconds(model.tick) // 2 if model.baseline else 0
        origin = timeline.origin - phase + delay * nanoseconds(model.tick)
        loop = Loop(model, on_tick, poses=True, origin=origin, phase=phase)
        smoothing = stack.enter_context(closing(Smoothing(loop.estimator))) if smooth else None
        copies = Copies(model, truth) if truth and log.is_bag else None
        for count, (now, reading) in enumerate(itertools.chain([first], arrivals)):
            if delay and min(now, reading.stamp) < origin:
                continue
            if now - origin - loop.now > loop.slots.longest_gap:
                recording.warnings.append(f"{recording.name}: {_after_a_break(model)}")
            loop.advance(now - origin)
            while paths and paths[0][0] <= count:
                path = paths.popleft()[1].arrived(now)
                loop.announce(path._replace(stamp=path.stamp - origin))
            if copies and not timeline.untimely(reading, now):
                copies.add(reading)
            loop.offer(reading._replace(stamp=reading.stamp - origin))
        loop.finish()
        smoothed = Score(model, score.states, skip) if smoothing else None
        if smoothing and smoothed:
            for tick, true_state in smoothing.finish():
                smoothed.add(tick, true_state)
                if watch:
                    watch(tick, origin)
    if truth and score.rmse is None:
        raise LogError(
            f"{recording.truth or recording.name}: no truth falls after the first {skip:g} s (--skip) "
            f"of the log, which runs from {format_time(origin)} to {format_time(origin + loop.now)}"
        )
    if truth and (unscored := score.unscored):
        recording.warnings.append(
            f"{recording.truth or recording.name}: has no value of {listing(unscored)} to score, so "
            "the errors leave that out"
        )
    texts = [
        *timeline.warnings(),
        *warnings(loop, score, log.sensors),
        *(copies.warnings() if copies else ()),
    ]
    recording.warnings.extend(f"{recording.name}: {text}" for text in texts)
    parts = {name: loop.estimator.monitor.parts(name) for name in model.sensors}
    return Replay(score, loop.estimator.counts, parts, smoothed)


def _after_a_break(model: Model) -> str:
    if "x" not in model.states:
        return "starting afresh after each long break"
    return (
        "has a long break or a step of its clock; the pose is kept, with P0 added to its covariance"
    )
