"""Whether a log was itself recorded under a schedule."""

from __future__ import annotations

from dataclasses import replace

from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.logs.recording import Recording
from sensor_scheduler.offline.logs.timeline import Timeline
from sensor_scheduler.offline.runs.score import states_of_interest
from sensor_scheduler.runtime.slots import nanoseconds

_HANDOVERS = 0.4  # Per slot with a reading.
_BALANCE = 0.5  # Sensors that come and go by chance give 1 here, and strict turns 0.


def takes_turns(model: Model, recording: Recording) -> bool:
    """Whether, from slot to slot, the scheduled sensors keep falling silent just as others start.

    Then a policy scores by how well it happens to fall in step with the log.
    """
    scheduled, tick, timeline = (
        set(model.scheduled),
        nanoseconds(model.tick),
        Timeline(model, recording.name),
    )
    slots = changes = imbalance = 0
    before: set[str] = set()
    present: set[str] = set()
    seen: set[str] = set()
    newest = held = 0
    with replace(recording, warnings=[]).opened(model, states_of_interest(model)) as (log, _):
        for _now, reading in timeline.arrivals(log.readings(poses=True)):
            if reading.sensor not in scheduled:
                continue
            # Rows at the tick's own pace would fall either side of an edge.
            slot = (reading.stamp - timeline.origin + tick // 4) // tick
            if slot > newest and present:
                slots, held = slots + 1, held + len(present)
                changes += len(present ^ before)
                imbalance += (len(present) - len(before)) ** 2
                before, present = present, set()
            newest = max(newest, slot)
            present.add(reading.sensor)
            seen.add(reading.sensor)
    sparse = held < 0.7 * slots * len(seen)
    return sparse and changes > 2 * _HANDOVERS * slots and imbalance < _BALANCE * changes
