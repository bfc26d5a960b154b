"""Detects a log that was itself recorded under a schedule, on which policies cannot be compared."""

from __future__ import annotations

from dataclasses import replace

from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.logs.recording import Recording
from sensor_scheduler.offline.logs.timeline import Timeline
from sensor_scheduler.offline.runs.score import states_of_interest
from sensor_scheduler.runtime.slots import nanoseconds

# A log that takes turns meets all three of these.
_MOST_OCCUPANCY = 0.7  # A slot holds less than this share of the sensors, on average.
_FEWEST_HANDOVERS = 0.4  # More often than this per slot, one sensor stops and another starts.
# The squared change in the number of sensors, over the number that stop or start, is below this.
# Sensors that come and go by chance give 1, and strict turns 0.
_MOST_IMBALANCE = 0.5


def takes_turns(model: Model, recording: Recording) -> bool:
    """Return whether, from slot to slot, scheduled sensors keep falling silent just as others start.

    On such a log, a policy scores by how well it happens to fall in step with the recorded
    schedule.
    """
    scheduled, tick = set(model.scheduled), nanoseconds(model.tick)
    timeline = Timeline(model, recording.name)
    slots = changes = imbalance = 0
    before: set[str] = set()
    present: set[str] = set()
    seen: set[str] = set()
    newest = readings = 0
    with replace(recording, warnings=[]).opened(model, states_of_interest(model)) as (log, _):
        for _now, reading in timeline.arrivals(log.readings(poses=True)):
            if reading.sensor not in scheduled:
                continue
            # Without the quarter tick, rows at the tick's own pace would straddle the edges.
            slot = (reading.stamp - timeline.origin + tick // 4) // tick
            if slot > newest and present:
                slots, readings = slots + 1, readings + len(present)
                changes += len(present ^ before)
                imbalance += (len(present) - len(before)) ** 2
                before, present = present, set()
            newest = max(newest, slot)
            present.add(reading.sensor)
            seen.add(reading.sensor)
    sparse = readings < _MOST_OCCUPANCY * slots * len(seen)
    return (
        sparse and changes > 2 * _FEWEST_HANDOVERS * slots and imbalance < _MOST_IMBALANCE * changes
    )
