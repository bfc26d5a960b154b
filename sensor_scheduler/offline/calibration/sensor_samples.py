"""Pairs each sensor's readings with the values that the truth implies for them."""

from __future__ import annotations

import itertools
from array import array
from dataclasses import dataclass, field

import numpy as np

from sensor_scheduler.arrays import Bools, Floats
from sensor_scheduler.errors import listing
from sensor_scheduler.model.motion import Unicycle
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.offline.calibration.noise_fit import MIN_READINGS, rotated_to_fit
from sensor_scheduler.offline.calibration.true_states import TrueStates, sample_jacobians
from sensor_scheduler.offline.calibration.unicycle_channels import PartFits
from sensor_scheduler.offline.logs.log import Log
from sensor_scheduler.offline.logs.recording import Progress
from sensor_scheduler.offline.logs.timeline import Timeline
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.slots import SECOND, Slots

_MOST_READINGS = 100_000  # Per sensor.


@dataclass
class SensorSamples:
    """One sensor's readings with their true values, and counts of the slots in which it could read."""

    sensor: SensorSpec
    needs: Bools  # the states that the truth must give
    needs_slope: bool  # whether one of them is only the truth's slope
    locates: bool  # whether it depends on x or y, which a sensor of the unicycle's motion does not
    rows: array[float] = field(default_factory=lambda: array("d"))  # time, reading, true reading
    slots_offered: int = 0  # those with a truth in which the sensor was in reach
    slots_served: int = 0  # those in which it gave a reading
    last_slot: int | None = None
    readings: int = 0  # with a truth, including those beyond _MOST_READINGS
    states_noise: bool = False  # whether any message stated a covariance
    unaligned: bool = False  # whether its vx and vy are in a frame that may be turned any way
    truth_noise: float = 0.0  # the variance of the true positions, if it is compared with those

    def add(self, reading: Reading, time: int, slot: int, x: Floats) -> None:
        """Add a reading with the true state x, unless that lacks a needed state or is in a blind zone."""
        sensor, unknown = self.sensor, np.isnan(x)
        X = np.where(unknown, 0.0, x)[None]
        if unknown[self.needs].any() or any(zone.contains(X)[0] for zone in sensor.blind_in):
            return
        self.readings += 1
        self.slots_served += self.last_slot != slot
        self.last_slot = slot
        self.states_noise |= reading.noise is not None and not sensor.differential
        self.unaligned |= reading.unaligned
        if self.readings <= _MOST_READINGS:
            self.rows.extend([time / SECOND, *reading.value, *sensor.model.linearise(X)[0][0]])

    def table(self) -> tuple[Floats, Floats, Floats]:
        """The sorted times, the readings and their true values."""
        size = self.sensor.size
        rows = np.array(self.rows).reshape(-1, 1 + 2 * size)
        rows = rows[np.argsort(rows[:, 0], kind="stable")]
        return rows[:, 0], rows[:, 1 : 1 + size], rows[:, 1 + size :]

    def step(self) -> float:
        """The usual seconds between two readings."""
        return float(np.median(np.diff(self.table()[0])))


def empty_samples(
    model: Model, log: Log, states: TrueStates, joint_fits: PartFits, warnings: list[str]
) -> dict[str, SensorSamples]:
    """Empty samples for each sensor of the log that can be fitted. The others get a warning.

    The truth must give all the states on which a sensor depends. The parts in `joint_fits` were already
    fitted with the unicycle, and need only its position.
    """
    samples, remedy = {}, ""
    if isinstance(model.plant, Unicycle) and states.known[:2].all():
        remedy = (
            f"; its positions would do, if there were {MIN_READINGS} or more, at most 2 s apart, "
            "while the robot drives"
        )
    for name, sensor in model.sensors.items():
        if name in log.sensors:
            rest = [i for i in range(sensor.size) if (name, i) not in joint_fits]
            needs = np.abs(sample_jacobians(sensor)[:, rest]).sum(axis=(0, 1)) != 0
            locates = bool(needs[:2].any())
            needs[:2] |= len(rest) < sensor.size
            if lacking := listing(itertools.compress(model.plant.states, needs & ~states.known)):
                warnings.append(f"{name} depends on {lacking}, which the truth lacks{remedy}")
            else:
                needs_slope = bool(needs[list(states.slopes)].any())
                samples[name] = SensorSamples(sensor, needs, needs_slope, locates)
    return samples


def fill_samples(
    model: Model,
    log: Log,
    timeline: Timeline,
    states: TrueStates,
    samples: dict[str, SensorSamples],
    progress: Progress,
) -> array[float]:
    """Fill the samples in one pass over the log, and return the true states at the start of each slot."""
    slots, slot, track = Slots(model), -1, array("d")
    for now, reading in timeline.arrivals(log.readings()):
        origin = timeline.origin
        # Slots that hold no reading count too, but not a break in the recording.
        present = slots.of(now - origin)
        first = present if slots.start(present - slot) > slots.longest_gap else slot + 1
        for slot in range(first, present + 1):
            _note_slot(samples, states.at(origin, slots.start(slot)), track)
            progress(log.progress())
        own, time = samples.get(reading.sensor), reading.stamp - origin
        if own and not (isinstance(reading.value, str) or timeline.untimely(reading, now)):
            own.add(reading, time, slots.of(time), states.at(origin, time))
    truth_noise = states.noise()
    for own in samples.values():
        own.truth_noise = truth_noise if own.locates else 0.0
        if own.unaligned:
            _rotate_into_world_frame(own)
    return track


def _rotate_into_world_frame(samples: SensorSamples) -> None:
    """Rotate velocities that are in a frame such as odom, by the angle that best fits the truth.

    The filter estimates that angle too, so it is no error of the sensor. It wanders, and is
    therefore fitted to the readings around each one.
    """
    parts = list(samples.sensor.model.parts)
    if not {"vx", "vy"} <= set(parts):
        return
    x, y = parts.index("vx"), parts.index("vy")
    times, readings, true = samples.table()
    read, expected = (v[:, x] + 1j * v[:, y] for v in (readings, samples.sensor.scale * true))
    turned = rotated_to_fit(times, read, expected)
    readings[:, x], readings[:, y] = turned.real, turned.imag
    samples.rows = array("d", np.column_stack([times, readings, true]).tobytes())


def _note_slot(samples: dict[str, SensorSamples], x: Floats, track: array[float]) -> None:
    """Append a slot's true states x to the track, and count the slot for each sensor in reach."""
    if len(track) < _MOST_READINGS * len(x):
        track.extend(x)
    unknown = np.isnan(x)
    X, P = np.where(unknown, 0.0, x)[None], np.zeros((len(x), len(x)))
    for own in samples.values():
        if not unknown[own.needs].any():
            reach = own.sensor.in_reach(X, P)
            own.slots_offered += reach is None or bool(reach[0])
