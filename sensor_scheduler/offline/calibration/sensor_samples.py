"""Each sensor's readings, beside what the truth implies for them."""

from __future__ import annotations

import itertools
from array import array
from dataclasses import dataclass, field

import numpy as np

from sensor_scheduler.arrays import Bools, Floats
from sensor_scheduler.errors import listing
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.calibration.drive_log import PartFits
from sensor_scheduler.offline.calibration.true_states import TrueStates, probe
from sensor_scheduler.offline.logs.log import Log
from sensor_scheduler.offline.logs.recording import Progress
from sensor_scheduler.offline.logs.timeline import Timeline
from sensor_scheduler.runtime.slots import Slots

MAX_READINGS = 100_000  # Per sensor.


@dataclass
class SensorSamples:
    needs: Bools  # the states that the truth must give
    sloped: bool  # whether one of them is only the truth's slope
    rows: array[float] = field(default_factory=lambda: array("d"))  # time, reading, true reading
    slots_offered: int = 0
    slots_served: int = 0
    last_slot: int | None = None
    readings: int = 0
    own_noise: bool = False

    def table(self, size: int) -> tuple[Floats, Floats, Floats]:
        """The times in order, the readings, and what the truth implies for them."""
        rows = np.array(self.rows).reshape(-1, 1 + 2 * size)
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        return rows[:, 0], rows[:, 1 : 1 + size], rows[:, 1 + size :]


def fittable(
    model: Model, log: Log, states: TrueStates, driven: PartFits, warnings: list[str]
) -> dict[str, SensorSamples]:
    """Empty evidence for each sensor whose states the truth has. `driven` parts need none."""
    evidence = {}
    for name, sensor in model.sensors.items():
        if name in log.sensors:
            rest = [i for i in range(sensor.size) if (name, i) not in driven]
            needs = np.abs(probe(sensor)[:, rest]).sum(axis=(0, 1)) != 0
            needs[:2] |= len(rest) < sensor.size
            if lacking := listing(itertools.compress(model.plant.states, needs & ~states.known)):
                warnings.append(f"{name} depends on {lacking}, which the truth lacks")
            else:
                evidence[name] = SensorSamples(needs, bool(needs[list(states.slopes)].any()))
    return evidence


def gather(
    model: Model,
    log: Log,
    timeline: Timeline,
    states: TrueStates,
    evidence: dict[str, SensorSamples],
    progress: Progress,
) -> array[float]:
    """Fills in the evidence. Returns the true states at the start of each slot."""
    slots, slot, track = Slots(model), -1, array("d")
    for now, reading in timeline.arrivals(log.readings()):
        origin = timeline.origin
        # Slots that hold no reading count too, but not a break in the recording.
        present = slots.of(now - origin)
        first = present if slots.start(present - slot) > slots.longest_gap else slot + 1
        for slot in range(first, present + 1):
            _note_slot(model, evidence, states.at(origin, slots.start(slot)), track)
            progress(log.progress())
        seen, time = evidence.get(reading.sensor), reading.stamp - origin
        if not seen or isinstance(reading.value, str) or timeline.untimely(reading, now):
            continue
        x = states.at(origin, time)
        if not np.isnan(x[seen.needs]).any():
            seen.readings += 1
            seen.slots_served += seen.last_slot != slots.of(time)
            seen.last_slot = slots.of(time)
            seen.own_noise |= reading.noise is not None
            if seen.readings <= MAX_READINGS:
                x[np.isnan(x)] = 0.0
                expected = model.sensors[reading.sensor].model.linearise(x[None])[0][0]
                seen.rows.extend([time / 1e9, *reading.value, *expected])
    return track


def _note_slot(
    model: Model, evidence: dict[str, SensorSamples], x: Floats, track: array[float]
) -> None:
    if len(track) < MAX_READINGS * len(x):
        track.extend(x)
    unknown = np.isnan(x)
    X, P = np.where(unknown, 0.0, x)[None], np.zeros((len(x), len(x)))
    for name, seen in evidence.items():
        if not unknown[seen.needs].any():
            reach = model.sensors[name].model.in_reach(X, P)
            seen.slots_offered += reach is None or bool(reach[0])
