"""Scores the motion model of a draft by blocked cross-validation on the recording.

Each candidate fuses the positions and ranges of one second in four, and predicts those of the other
three from its motion model and its sensors of motion alone. That is the job that the model has
between scheduled readings, and it needs no truth.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.file.loader import model_from_text
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.logs.recording import Progress, Recording
from sensor_scheduler.offline.logs.timeline import Timeline
from sensor_scheduler.offline.runs.loop import Loop
from sensor_scheduler.runtime.slots import nanoseconds

_BLOCK = 1.0  # Seconds, or one tick if that is longer.
_FOLDS = 4  # One block in so many is fused.
_SETTLING = 2  # Rounds of those blocks that are not scored, while the filter finds the robot.
_FEWEST = 10  # Held-out readings that are needed for a result.


def held_out_error(text: str, recording: Recording, progress: Progress) -> float:
    """The RMS error, in metres, with which a model predicts readings that it did not fuse.

    It is NaN if the model cannot be run on the recording, or if too few readings are held out.
    """
    try:
        model = model_from_text(text, "the draft").with_planner(policy="all")
        squares = np.fromiter(_squared_errors(model, recording, progress), float)
    except SchedulerError:
        return math.nan
    return math.sqrt(squares.mean()) if len(squares) >= _FEWEST else math.nan


def _squared_errors(model: Model, recording: Recording, progress: Progress) -> Iterator[float]:
    """The squared error of each sensor's first held-out reading in each slot."""
    timeline, block = Timeline(model, recording.name), nanoseconds(max(_BLOCK, model.tick))
    scored: dict[str, int] = {}
    with replace(recording, warnings=[], maps={}).opened(model, ()) as (log, _):
        loop = Loop(model, lambda tick: progress(log.progress()), poses=True)
        for now, logged in timeline.arrivals(log.readings(poses=True)):
            loop.advance(now - timeline.origin)
            reading = logged._replace(stamp=logged.stamp - timeline.origin)
            sensor, slot = model.sensors[reading.sensor], loop.slots.of(reading.stamp)
            rounds, fold = divmod(reading.stamp // block, _FOLDS)
            usable = not (isinstance(reading.value, str) or timeline.untimely(logged, now))
            if sensor.always_on or not fold:
                loop.offer(reading)
            elif usable and rounds >= _SETTLING and scored.get(sensor.name) != slot:
                scored[sensor.name], mean = slot, loop.estimator.estimate(reading.stamp)[0]
                error = (reading.value - sensor.observe(mean[None])[0][0]) / sensor.scale
                yield float(error[:2] @ error[:2])  # A third part is the heading.
