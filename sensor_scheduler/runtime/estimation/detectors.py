"""Detects the faults that no innovation shows: a frozen value, and silence."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation import constants as c
from sensor_scheduler.runtime.estimation.coverage import Coverage
from sensor_scheduler.runtime.estimation.diagnosis import SensorWarning
from sensor_scheduler.runtime.estimation.measurement import Measurement, chi_squared_gate
from sensor_scheduler.runtime.estimation.mixture import Mixture
from sensor_scheduler.runtime.estimation.update import gated_update


@dataclass(slots=True)
class RepeatStatistics:
    """Counts how often one sensor repeats a value exactly. A *streak* is repeats in a row."""

    value: list[float] = field(default_factory=list)
    streak: int = 0  # how often the present value has been repeated
    since: int = 0  # the stamp of its first reading
    others: dict[str, list[float]] = field(default_factory=dict)  # all sensors' values as it began
    contradicted: bool = False  # whether the present value has failed the outlier gate
    motion: float = 0.0  # the sum of the squared Mahalanobis distances of its predicted changes
    repeats: int = 0  # the total of the streaks that are over, without the contradicted ones
    readings: int = 0

    @property
    def repeat_chance(self) -> float:
        """The estimated chance that a reading repeats the one before it."""
        return (self.repeats + c.REPEAT_PRIOR) / (self.readings + 2 * c.REPEAT_PRIOR)

    @property
    def at_rest(self) -> bool:
        """Whether the sensor keeps reading zero, as wheels do at a standstill."""
        return self.streak > 0 and max(map(abs, self.value)) <= 1e-9

    @property
    def unusual(self) -> bool:
        """Whether the sensor seldom repeats itself, and its present streak is improbably long.

        Repeated zeros at a standstill are not unusual.
        """
        seldom = self.streak > 0 and self.repeat_chance < c.REPEAT_PRIOR
        return seldom and self.repeat_chance**self.streak < c.UNUSUAL_REPEATS and not self.at_rest


class FrozenDetector:
    """Finds drivers that repeat their last reading under fresh stamps.

    A sensor is frozen if its streak of repeats is unusual for it, and other sensors show that the
    true value changes. Without that the repeats are fused, since a value may simply have settled.
    """

    def __init__(self, model: Model, coverage: Coverage) -> None:
        self._model, self._coverage = model, coverage
        self.repeats = {name: RepeatStatistics() for name in model.sensors}

    def note(self, name: str, stamp: int, value: list[float]) -> RepeatStatistics:
        """Record a reading, and return its sensor's repeats. `is_frozen` tests unusual ones."""
        own = self.repeats[name]
        if value == own.value:
            own.streak += 1
            if own.streak == 1:
                own.others = {other: its.value for other, its in self.repeats.items()}
            return own
        if not own.contradicted:
            own.repeats += own.streak
            own.readings += own.streak + 1
        own.value, own.streak, own.since, own.contradicted, own.motion = value, 0, stamp, False, 0.0
        return own

    def is_frozen(self, measurement: Measurement, prior: Mixture) -> bool:
        """Return whether an unusual repeat is to be left out, given the mixture just before it.

        It is if it fails the outlier gate, if a sensor of the same states has changed its reading,
        or if the estimated motion should have changed this one.
        """
        coverage, name = self._coverage, measurement.model.sensor.name
        own, channels = self.repeats[name], measurement.model.channels
        checks = [  # Each other sensor that bears on it, and whether that measures the same states.
            (other.sensor, bool(set(other.states) & set(channel.states)))
            for channel in channels
            for other in coverage.suspects(channel)
            if other.sensor != name and coverage.latest_stamp[other.sensor] >= own.since
        ]
        if not checks:
            return False
        best = prior.take([prior.best])
        found = gated_update(best, measurement, -math.inf)
        own.contradicted |= bool(found.distances[0] > measurement.model.gate)
        if own.contradicted or any(self._has_changed(o, own) for o, peer in checks if peer):
            return True
        return not all(peer for _, peer in checks) and self._is_changing(best, found.H[0], own)

    def warnings(self) -> Iterator[SensorWarning]:
        """Yield a warning for each sensor that is frozen, or that repeats itself as it never has.

        The second warning is left out while any sensor keeps reading zero, as wheels do at a
        standstill, since many drivers hold their value then.
        """
        for name, own in self.repeats.items():
            if not own.streak:
                continue
            unprecedented = (
                own.streak >= c.REPEATS and not own.repeats and own.readings >= c.SHORTEST_BLOCK
            )
            if own.contradicted:
                yield (
                    name,
                    "frozen",
                    f"{name}: is frozen: it repeats one value while the state changes, and is "
                    "ignored until that value changes; check its driver",
                )
            elif unprecedented and not any(other.at_rest for other in self.repeats.values()):
                yield (
                    name,
                    "repeats",
                    f"{name}: repeats one value exactly, as it never did before; it may be frozen, "
                    "so check its driver",
                )

    def _is_changing(self, best: Mixture, H: Floats, own: RepeatStatistics) -> bool:
        """Return whether the motion changes the reading, by a chi-squared test over the whole streak."""
        model, p = self._model, len(self._model.plant.states)
        x, P, H = best.means[0, :p], best.covariances[0, :p, :p], H[:, :p]
        later, A, _ = model.plant.step(x, model.tick)
        J = H @ (A - np.eye(p))
        change = H @ (later - x)
        inverse = np.linalg.pinv(np.nan_to_num(J @ P @ J.T), hermitian=True)
        own.motion += float(change @ inverse @ change)
        return own.motion > chi_squared_gate(model.outlier_sigmas, own.streak)

    def _has_changed(self, peer: str, own: RepeatStatistics) -> bool:
        """Return whether a peer's reading has changed by more than its noise since the streak began."""
        sensor, then = self._model.sensors[peer], own.others[peer]
        if not then:
            return False
        change = sensor.wrapped(np.subtract(self.repeats[peer].value, then))
        return bool((change**2 > 2 * self._model.outlier_sigmas**2 * sensor.R.diagonal()).any())


class SilenceDetector:
    """Finds always-on sensors that have stopped while others go on. The scheduler watches the rest."""

    def __init__(self, model: Model) -> None:
        self._model = model
        # For each sensor: its first arrival, its last, and the number of gaps between arrivals.
        self._arrivals: dict[str, list[int]] = {}

    def note(self, name: str, now: int) -> None:
        """Record that a message has arrived, whether or not it holds a reading."""
        times = self._arrivals.get(name)
        if times is None:
            self._arrivals[name] = [now, now, 0]
        else:
            times[1] = now
            times[2] += 1

    def warnings(self) -> Iterator[SensorWarning]:
        """Yield a warning for each always-on sensor that has missed `SILENT_PERIODS` readings in a row.

        A sensor that can be out of reach is exempt.
        """
        model, newest = self._model, max((t[1] for t in self._arrivals.values()), default=0)
        for name in (name for name in model.always_on if name in self._arrivals):
            sensor, (first, last, gaps) = model.sensors[name], self._arrivals[name]
            stated = model.tick / sensor.per_slot / sensor.delivery
            period = max(stated, (last - first) / max(gaps, 1) / 1e9)
            limit = c.SILENT_PERIODS * period + model.late_window + c.PERSISTENCE
            if (newest - last) / 1e9 > limit and not sensor.has_reach:
                yield (
                    name,
                    "silent",
                    f"{name}: has fallen silent, though it is always_on, so the estimate is worse "
                    "or costs more readings; check its driver",
                )
