"""The filter's interface: it screens and fuses readings, and gives estimates and warnings."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import Protocol

import numpy as np

from sensor_scheduler.arrays import LARGEST, Floats
from sensor_scheduler.errors import LimitError
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.belief import Belief, SensorFeedback
from sensor_scheduler.runtime.counts import Counts
from sensor_scheduler.runtime.estimation.adaptive import AdaptiveNoise
from sensor_scheduler.runtime.estimation.ambiguity import noise_between_hypotheses
from sensor_scheduler.runtime.estimation.biases import filter_model
from sensor_scheduler.runtime.estimation.coverage import Coverage
from sensor_scheduler.runtime.estimation.history import History
from sensor_scheduler.runtime.estimation.measurement import Measurement, MeasurementModel
from sensor_scheduler.runtime.estimation.measurement_builder import MeasurementBuilder
from sensor_scheduler.runtime.estimation.mixture import Gaussian, Mixture
from sensor_scheduler.runtime.estimation.monitor import BEFORE_START, FROZEN, OUTLIER, Monitor
from sensor_scheduler.runtime.estimation.multi_hypothesis import MultipleHypothesisFilter
from sensor_scheduler.runtime.estimation.transitions import moments_with_slip
from sensor_scheduler.runtime.reading import NO_FIX, Reading
from sensor_scheduler.runtime.slots import Slots
from sensor_scheduler.solver.riccati import require_bounded


class Track(Protocol):
    """A receiver of the filter's final estimates, such as a smoother.

    It gets each estimate, with its nuisance states, once no late reading can change it.
    """

    def add(self, time: int, estimate: Gaussian, process_factor: float) -> None:
        """Receive the next estimate, and the factor on the process noise that is in use."""

    def end_track(self) -> None:
        """End the present track: the next estimate, if any, begins a new one."""


class Estimator:
    """Estimates a model's state from readings that may be late, wrong or missing.

    Call `advance` once per slot, and `fuse` for each reading. Estimates cover the model's own
    states. Only `belief`, `snapshot` and the `track` have the nuisance states too.

    Args:
        now: the time at which the filter starts from x0 and P0.
        origin: the calendar time of time zero, which matters to a model with a baseline.

    Attributes:
        model: the model that is filtered, which has the nuisance states.
        monitor: the source of the warnings.
        counts: for each sensor, how many readings were fused and refused.
        track: an optional receiver of the final estimates.
    """

    def __init__(self, model: Model, now: int, origin: int = 0) -> None:
        self.model, self._size = filter_model(model), len(model.states)
        self._origin, self._slots = origin, Slots(model)
        self._coverage = Coverage(self.model)
        self.monitor = Monitor(self.model, self._coverage)
        self.counts = {name: Counts() for name in model.sensors}
        self.track: Track | None = None
        self.reset(now)

    def reset(self, now: int) -> None:
        """Start again from x0 and P0, in the present slot."""
        self._inputs: dict[int, Floats] = {}
        self._start(self._slots.start(self._slots.of(now)), self.model.x0, self.model.P0)

    def snapshot(self, time: int) -> Gaussian:
        """Return the mean and covariance at a time, with the nuisance states, for `resume`."""
        with np.errstate(all="ignore"):
            return self._history.before(time).moments(len(self.model.states))

    def resume(self, snapshot: Gaussian, gap: int | None, now: int) -> None:
        """Go on from a snapshot that was taken `gap` nanoseconds ago, perhaps on another clock.

        The model predicts over the gap. If the gap is unknown, a robot keeps its estimate and P0 is
        added to the covariance. If it is too long, the covariance first grows as over the longest
        gap. In both cases a model without a position starts afresh.
        """
        (mean, P), longest = snapshot, self._slots.longest_gap
        self._inputs = {}
        if gap is not None and gap <= longest:
            self._start(now - gap, mean, P)
        elif "x" not in self.model.states:
            self.reset(now)
        else:
            if gap is not None:
                self._start(now - longest, mean, P)
                P = self.snapshot(now)[1]
            self._start(self._slots.start(self._slots.of(now)), mean, P + self.model.P0)

    def locates(self, name: str) -> bool:
        """Return whether a sensor's readings depend on the position."""
        return any(channel.locates for channel in self._coverage.sensors[name].channels)

    def set_states(self, now: int, values: dict[str, float], block: Floats) -> None:
        """Replace some states and their covariance, in which a zero variance stands for P0's.

        The nuisance states start afresh too, since a wrong pose will have misled them.
        """
        model, n = self.model, self._size
        mean, P = model.x0.copy(), model.P0.copy()
        mean[:n], P[:n, :n] = self.estimate(now)
        chosen = [model.states.index(name) for name in values]
        mean[chosen], P[chosen, :], P[:, chosen] = list(values.values()), 0.0, 0.0
        unstated = model.P0.diagonal()[chosen] * (block.diagonal() == 0)
        P[np.ix_(chosen, chosen)] = block + np.diag(unstated)
        self._start(now, mean - self._baseline_at(now), P)

    @np.errstate(all="ignore")
    def fuse(self, reading: Reading, now: int) -> str | None:
        """Count a reading and fuse it. Returns None if any part was fused, or else the reason why not.

        A reading that is late by up to `filter.late_window` is fused at its own stamp.
        """
        screened = self._screen(reading, now)
        if not isinstance(screened, str):
            self._history.filter_through(screened.stamp)
        return self._count(reading, screened)

    @np.errstate(all="ignore")
    def fuse_all(self, arrivals: Sequence[tuple[int, Reading]]) -> list[str | None]:
        """Fuse readings, each given after its time of arrival, and return what `fuse` does for each.

        For the readings of a slot this is several times quicker than `fuse`, since all are screened
        first and then filtered together, in the order of their stamps.
        """
        if self._adaptive:  # Each reading changes the noise for the next.
            return [self.fuse(reading, now) for now, reading in arrivals]
        screened = [self._screen(reading, now) for now, reading in arrivals]
        if stamps := [one.stamp for one in screened if not isinstance(one, str)]:
            self._history.filter_through(max(stamps))
        pairs = zip(arrivals, screened, strict=True)
        return [self._count(reading, one) for (_, reading), one in pairs]

    def add_input(self, slot: int, change: Floats, now: int) -> None:
        """Add a known change to the state at the start of a slot, unless that is too far from now."""
        start = self._slots.start(slot)
        if self._history.began < start <= now + self._slots.tolerance + 2 * self._slots.tick:
            for past in [k for k in self._inputs if k <= self._slots.of(self._history.began)]:
                del self._inputs[past]
            self._inputs[slot] = change
            self._history.discard_from(start)

    @np.errstate(all="ignore")
    def advance(self, now: int) -> Gaussian:
        """Move on to the present slot, and return the estimate at its start. Call it once per slot.

        Raises:
            LimitError: a state has overflowed.
        """
        slots, start = self._slots, self._slots.start(self._slots.of(now))
        oldest = min(now - slots.window, start - slots.delay - slots.tick)
        self._history.open_slot(start)
        self._history.forget_before(oldest, self._add_to_track if self.track else None)
        mean, P = self._estimate(start)
        if now >= self.monitor.next_review:
            self.monitor.review(self._history.latest, now)
        _require_bounded_estimate(mean, P, self.model.states)
        return mean, P

    def estimate(self, time: int) -> Gaussian:
        """Return the mean and covariance at a time, given the readings stamped before it."""
        with np.errstate(all="ignore"):
            return self._estimate(time)

    def belief(self, now: int) -> Belief:
        """Return what the scheduler plans from.

        That is the estimate at the start of the last slot whose earlier readings have had
        `network.delay` to arrive, and what is known of each sensor.
        """
        model, slots, n = self.model, self._slots, len(self.model.states)
        slot = max(slots.of(now - slots.delay), slots.of(self._history.began))
        with np.errstate(all="ignore"):
            mixture = self._history.before(slots.start(slot))
            mean, P = moments_with_slip(mixture, n, self._filter.may_slip)
            noise = noise_between_hypotheses(model, mixture, self._feedback.noise(slot))
            weighted = P[:n, :n]
            if model.planner.minimise == "estimate":
                weighted = self._history.before(slots.start(slot) - 1).moments(n)[1]
        return Belief(
            slot,
            mean,
            P,
            list(self._feedback.heard.values()),
            noise,
            dict(self._feedback.acquiring),
            self._filter.motion.process_factor,
            float(np.vdot(model.state_weights, weighted)),
        )

    def warnings(self) -> list[str]:
        """Run the final tests at the end of a log, and return every warning that there has been."""
        with np.errstate(all="ignore"):
            self.monitor.close(self._history.latest)
        return list(self.monitor.raised.values())

    def end_track(self) -> None:
        """Give the `track` the rest of the estimates, because the log ends or the filter restarts."""
        if self.track:
            with np.errstate(all="ignore"):
                for mixture in self._history.mixtures():
                    self._add_to_track(mixture)
            self.track.end_track()

    def as_published(self, time: int, estimate: Gaussian) -> Gaussian:
        """Return an estimate without its nuisance states, and with the model's baseline added."""
        (mean, P), n = estimate, self._size
        if self.model.baseline:
            return mean[:n] + self._baseline_at(time)[:n], P[:n, :n]
        return mean[:n], P[:n, :n]

    def _add_to_track(self, settled: Mixture) -> None:
        """Give the `track` the estimate of a mixture that can no longer change."""
        assert self.track
        estimate = settled.moments(len(self.model.states))
        self.track.add(settled.time, estimate, self._filter.motion.process_factor)

    def _start(self, time: int, mean: Floats, P: Floats) -> None:
        """Begin a new run of the filter from a Gaussian, and forget all earlier readings."""
        model = self.model
        self.end_track()
        self._coverage.forget()
        self._adaptive = AdaptiveNoise(model) if model.learn else None
        self._filter = MultipleHypothesisFilter(model, self._coverage, self._inputs)
        self._history = History(self._filter, self._filter.start(time, mean, P))
        self._builder = MeasurementBuilder(
            model, self._coverage, self._history, self._adaptive, self._baseline_at
        )
        self._feedback = SensorFeedback(model, self._slots)
        self._outliers = dict.fromkeys(model.sensors, 0)  # Per sensor, how many in a row.
        self.monitor.restart()

    def _estimate(self, time: int) -> Gaussian:
        """Return the `estimate`, for a caller that has already silenced NumPy's warnings."""
        return self.as_published(time, self._history.before(time).moments(self._size))

    def _baseline_at(self, time: int) -> Floats:
        """Return the usual value of the state at a time, which is zero without a baseline."""
        baseline, size = self.model.baseline, len(self.model.states)
        return baseline.at(self._origin + time, size) if baseline else np.zeros(size)

    def _screen(self, reading: Reading, now: int) -> Measurement | str:
        """Enter a reading into the history and return its measurement, or else the reason why not."""
        name, stamp, value, history = reading.sensor, reading.stamp, reading.value, self._history
        self.monitor.silence.note(name, now)
        if isinstance(value, str):
            if value == NO_FIX:
                self._feedback.note_acquiring(name, min(stamp, now))
            return value
        if reason := self._slots.untimely(stamp, now, self._slots.window):
            return reason
        if stamp < history.began:
            return BEFORE_START
        if stamp <= self._coverage.latest_stamp.get(name, stamp - 1) and history.contains(
            name, stamp
        ):
            return "duplicate stamp"
        z, frozen = np.array(value, dtype=float), self.monitor.frozen
        repeats = frozen.note(name, stamp, z.tolist())
        measurement = self._builder.build(reading, z)
        if repeats.streak:
            measurement.repeat, measurement.unusual_repeat = True, repeats.unusual
            if repeats.unusual and frozen.is_frozen(measurement, history.before(stamp)):
                return FROZEN
        self._coverage.note(name, stamp)
        history.add(measurement)
        return measurement

    def _count(self, reading: Reading, screened: Measurement | str) -> str | None:
        """Count a reading that has been refused or filtered, and return the reason if it is unused."""
        reason = screened if isinstance(screened, str) else self._learn_from(screened)
        return self.counts[reading.sensor].note(reason)

    def _learn_from(self, measurement: Measurement) -> str | None:
        """Learn from a measurement that has been filtered. Returns the reason if no part was fused."""
        name, stamp, result = measurement.model.sensor.name, measurement.stamp, measurement.result
        assert result
        self.monitor.note(measurement, result)
        outliers = self._outliers[name] + 1 if False in result.fused else 0
        self._outliers[name] = outliers
        # Several outliers or repeats in a row point to a fault, and say nothing about the noise.
        ordinary = not measurement.unusual_repeat and outliers <= 1
        if self._adaptive and ordinary and math.isfinite(sum(result.normalised)):
            self._adaptive.note(measurement, result)
            self._filter.motion.process_factor = self._adaptive.process_factor
        used = True in result.fused
        if used or not self._has_cross_check(measurement.model):
            self._feedback.note_delivery(name, stamp, measurement.R)
        if used:
            return None
        return OUTLIER if any(map(math.isfinite, result.normalised)) else "not computable"

    def _has_cross_check(self, sensor: MeasurementModel) -> bool:
        """Return whether another working sensor can show that this one is wrong.

        If none can, its rejected readings still count as delivered. The scheduler then keeps
        reading it, and does not quarantine the only sensor that can settle the matter.
        """
        mixture, n = self._history.latest, len(self.model.states)
        x, certain = mixture.means[[mixture.best], :n], np.zeros((n, n))
        for peer in (p for channel in sensor.channels for p in self._coverage.peers(channel)):
            reach = self.model.sensors[peer.sensor].in_reach(x, certain)
            if not self._outliers[peer.sensor] and (reach is None or reach[0]):
                return True
        return False


def _require_bounded_estimate(mean: Floats, P: Floats, states: tuple[str, ...]) -> None:
    """Raise a `LimitError` that names the state, if its mean or its variance has overflowed."""
    variances = P.diagonal().tolist()  # For a few states, plain numbers are quicker than NumPy.
    if min(variances) >= 0 and sum(variances) + sum(map(abs, mean.tolist())) < LARGEST:
        return
    require_bounded(P, states, "in the filter")
    if not np.abs(mean).max() < LARGEST:
        state = states[int(np.nan_to_num(np.abs(mean), nan=np.inf).argmax())]
        raise LimitError(f"the estimate of state {state} overflows: it is unstable")
