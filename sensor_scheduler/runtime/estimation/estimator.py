"""The filter as its users see it: it screens readings, fuses them, and gives estimates and warnings."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from sensor_scheduler.arrays import LARGEST, Floats
from sensor_scheduler.errors import LimitError
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.belief import ACQUIRING, NOISE_MEMORY, UNHEARD, Belief
from sensor_scheduler.runtime.counts import Counts
from sensor_scheduler.runtime.estimation.adaptive import AdaptiveNoise
from sensor_scheduler.runtime.estimation.biases import filter_model
from sensor_scheduler.runtime.estimation.coverage import Coverage
from sensor_scheduler.runtime.estimation.history import History
from sensor_scheduler.runtime.estimation.measurement import Measurement, MeasurementModel
from sensor_scheduler.runtime.estimation.mixture import Gaussian, Mixture
from sensor_scheduler.runtime.estimation.monitor import BEFORE_START, FROZEN, OUTLIER, Monitor
from sensor_scheduler.runtime.estimation.multi_hypothesis import MultipleHypothesisFilter
from sensor_scheduler.runtime.estimation.transitions import moments_with_slip
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.slots import Slots
from sensor_scheduler.solver.riccati import require_bounded


class Track(Protocol):
    """Takes the estimates, with their nuisance states, once no late reading can change them."""

    def add(self, time: int, estimate: Gaussian, process_factor: float) -> None: ...

    def end_track(self) -> None: ...


class Estimator:
    """Its time zero is `origin` on the calendar, which matters to a model with a baseline.

    Estimates cover the model's own states. Only the scheduler's `belief` has the nuisance states.
    """

    def __init__(self, model: Model, now: int, origin: int = 0) -> None:
        self._model, self._size = filter_model(model), len(model.states)
        self._origin, self._slots = origin, Slots(model)
        self._coverage = Coverage(self._model)
        self.monitor = Monitor(self._model, self._coverage)
        self.counts = {name: Counts() for name in model.sensors}
        self._noise: dict[str, Floats]  # Of each sensor's last reading.
        self.track: Track | None = None
        self.reset(now)

    @property
    def model(self) -> Model:
        """With the nuisance states."""
        return self._model

    def reset(self, now: int) -> None:
        """Start again from x0 and P0, in the present slot."""
        self._inputs: dict[int, Floats] = {}
        self._start(self._slots.start(self._slots.of(now)), self._model.x0, self._model.P0)

    def snapshot(self, time: int) -> Gaussian:
        """The mean and covariance at a time, with the nuisance states, for `resume` to go on from."""
        with np.errstate(all="ignore"):
            return self._history.before(time).moments(len(self._model.states))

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
        elif "x" not in self._model.states:
            self.reset(now)
        else:
            if gap is not None:
                self._start(now - longest, mean, P)
                P = self.snapshot(now)[1]
            self._start(self._slots.start(self._slots.of(now)), mean, P + self._model.P0)

    def locates(self, name: str) -> bool:
        """Whether the sensor's readings depend on the position."""
        return any(channel.locates for channel in self._coverage.sensors[name].channels)

    def set_states(self, now: int, values: dict[str, float], block: Floats) -> None:
        """Replace some states and their covariance, in which a zero variance stands for P0's.

        The nuisance states start afresh too, since a wrong pose will have misled them.
        """
        model, n = self._model, self._size
        mean, P = model.x0.copy(), model.P0.copy()
        mean[:n], P[:n, :n] = self.estimate(now)
        chosen = [model.states.index(name) for name in values]
        mean[chosen], P[chosen, :], P[:, chosen] = list(values.values()), 0.0, 0.0
        unstated = model.P0.diagonal()[chosen] * (block.diagonal() == 0)
        P[np.ix_(chosen, chosen)] = block + np.diag(unstated)
        self._start(now, mean - self._usual(now), P)

    def fuse(self, reading: Reading, now: int) -> str | None:
        """None if any part of the reading was fused, and otherwise the reason why not."""
        name, value = reading.sensor, reading.value
        self.monitor.silence.note(name, now)
        if isinstance(value, str):
            if value == ACQUIRING:
                slot = self._slots.of(min(reading.stamp, now))
                self._acquiring[list(self._heard).index(name)] = slot
            return self.counts[name].note(value)
        reason = self._slots.untimely(reading.stamp, now, self._slots.window)
        if reason is None:
            reason = self._offer(reading, np.array(value, dtype=float))
        return self.counts[name].note(reason)

    def add_input(self, slot: int, change: Floats, now: int) -> None:
        """A known change of the state at the start of a slot."""
        start = self._slots.start(slot)
        if self._history.began < start <= now + self._slots.tolerance + 2 * self._slots.tick:
            for past in [k for k in self._inputs if k <= self._slots.of(self._history.began)]:
                del self._inputs[past]
            self._inputs[slot] = change
            self._history.discard_from(start)

    @np.errstate(all="ignore")
    def advance(self, now: int) -> Gaussian:
        """Call once per slot. Returns the estimate at its start, before its own readings.

        Raises:
            LimitError: a state has overflowed.
        """
        slots, start = self._slots, self._slots.start(self._slots.of(now))
        oldest = min(now - slots.window, start - slots.delay - slots.tick)
        self._pass_on(self._history.open_slot(start, oldest))
        mean, P = self._estimate(start)
        if now >= self.monitor.next_review:
            self.monitor.review(self._history.latest, now)
        variances = P.diagonal().tolist()
        if not (min(variances) >= 0 and sum(variances) + sum(map(abs, mean.tolist())) < LARGEST):
            require_bounded(P, self._model.states, "in the filter")
            if not np.abs(mean).max() < LARGEST:
                state = self._model.states[int(np.nan_to_num(np.abs(mean), nan=np.inf).argmax())]
                raise LimitError(f"the estimate of state {state} overflows: it is unstable")
        return mean, P

    def estimate(self, time: int) -> Gaussian:
        """The mean and covariance at a time, given the readings stamped before it."""
        with np.errstate(all="ignore"):
            return self._estimate(time)

    def belief(self, now: int) -> Belief:
        """For the scheduler: the start of the last slot whose past readings have had time to come."""
        model, slots, n = self._model, self._slots, len(self._model.states)
        slot = max(slots.of(now - slots.delay), slots.of(self._history.began))
        stale = slot - slots.spanning(NOISE_MEMORY, 20)
        self._noise = {name: R for name, R in self._noise.items() if self._heard[name] >= stale}
        with np.errstate(all="ignore"):
            mixture = self._history.before(slots.start(slot))
            mean, P = moments_with_slip(mixture, n, self._filter.may_slip)
            weighed = P[:n, :n]
            if model.planner.minimise == "estimate":
                weighed = self._history.before(slots.start(slot) - 1).moments(n)[1]
        return Belief(
            slot,
            mean,
            P,
            list(self._heard.values()),
            [self._noise.get(name, sensor.R) for name, sensor in model.sensors.items()],
            dict(self._acquiring),
            self._filter.process_factor,
            float(np.vdot(model.state_weights, weighed)),
        )

    def warnings(self) -> list[str]:
        """At the end of a log: every warning that there has been."""
        with np.errstate(all="ignore"):
            self.monitor.close(self._history.latest)
        return list(self.monitor.raised.values())

    def end_track(self) -> None:
        """Give the `track` the rest of the estimates, because the log ends or the filter restarts."""
        if self.track:
            with np.errstate(all="ignore"):
                self._pass_on(self._history.remembered())
            self.track.end_track()

    def as_published(self, time: int, estimate: Gaussian) -> Gaussian:
        """An estimate without its nuisance states, and with the model's baseline."""
        (mean, P), n = estimate, self._size
        return mean[:n] + self._usual(time)[:n] if self._model.baseline else mean[:n], P[:n, :n]

    def _pass_on(self, settled: list[Mixture]) -> None:
        if self.track:
            for belief in settled:
                estimate = belief.moments(len(self._model.states))
                self.track.add(belief.time, estimate, self._filter.process_factor)

    def _start(self, time: int, mean: Floats, P: Floats) -> None:
        model = self._model
        self.end_track()
        self._coverage.forget()
        self._adaptive = AdaptiveNoise(model) if model.learn else None
        self._filter = MultipleHypothesisFilter(model, self._coverage, self._inputs)
        self._history = History(self._filter, self._filter.start(time, mean, P))
        self._heard = dict.fromkeys(model.sensors, UNHEARD)
        self._outliers = dict.fromkeys(model.sensors, 0)  # In a row.
        self._loose: set[str] = set()
        self._landmark = ""  # The last that was read.
        self._noise = {}
        self._acquiring: dict[int, int] = {}
        self.monitor.restart()

    def _estimate(self, time: int) -> Gaussian:
        return self.as_published(time, self._history.before(time).moments(self._size))

    def _usual(self, time: int) -> Floats:
        baseline, size = self._model.baseline, len(self._model.states)
        return baseline.at(self._origin + time, size) if baseline else np.zeros(size)

    @np.errstate(all="ignore")
    def _offer(self, reading: Reading, z: Floats) -> str | None:
        """Screen a timely reading and fuse it. Returns the reason if no part of it was fused."""
        name, stamp, history = reading.sensor, reading.stamp, self._history
        if stamp < history.began:
            return BEFORE_START
        if stamp <= self._coverage.latest.get(name, stamp - 1) and history.holds(name, stamp):
            return "duplicate stamp"
        repeated = self.monitor.frozen.note(name, stamp, z.tolist())
        measurement = self._measurement(reading, z)
        if repeated and self.monitor.frozen.is_frozen(measurement, history.before(stamp)):
            return FROZEN
        self._coverage.note(name, stamp)
        outcome = history.add(measurement)
        self.monitor.note(measurement, outcome)
        outliers = self._outliers[name] = self._outliers[name] + 1 if False in outcome.fused else 0
        # A run of outliers or of repeats says something about a fault, and nothing about noise.
        if self._adaptive and not repeated and outliers <= 1 and math.isfinite(sum(outcome.scores)):
            self._adaptive.note(measurement, outcome)
            self._filter.process_factor = self._adaptive.process_factor
        if (used := True in outcome.fused) or not self._has_arbiter(measurement.model):
            self._heard[name] = max(self._heard[name], stamp // self._slots.tick)
            self._noise[name] = measurement.R
        if used:
            return None
        return OUTLIER if any(map(math.isfinite, outcome.scores)) else "not computable"

    def _measurement(self, reading: Reading, z: Floats) -> Measurement:
        name, stamp, model = reading.sensor, reading.stamp, self._coverage.sensors[reading.sensor]
        sensor = model.sensor
        R = sensor.R if reading.noise is None else reading.noise
        if self._model.baseline:
            z = z - sensor.observe(self._model.x0[None])[1][0] @ self._usual(stamp)
        if sensor.relative_noise is not None:
            R = sensor.noise_at(self._likely_value(model, stamp, z, R), R)
        if self._adaptive:
            R = self._adaptive.noise(name, R)
        loose, again = reading.loose and name not in self._loose, name == self._landmark
        if loose:
            self._loose.add(name)
        if model.landmark:
            self._landmark = name
        last = self._coverage.latest.get(name)
        interval = math.inf if last is None else abs(stamp - last) / 1e9
        return Measurement(stamp, model, z, np.ascontiguousarray(R), interval, again, loose)

    def _likely_value(self, model: MeasurementModel, stamp: int, z: Floats, R: Floats) -> Floats:
        """The true value to take a relative noise at, between the reading and its prediction.

        The reading alone would favour low readings, and the prediction alone would miss a start.
        """
        prior = self._history.before(stamp)
        E, H = (part[prior.best] for part in model.innovations(prior, z))
        own = model.sensor.noise_at(z, R).diagonal()
        return z - E * own / (own + np.abs((H @ prior.covariances[prior.best] * H).sum(axis=1)))

    def _has_arbiter(self, disputed: MeasurementModel) -> bool:
        """Whether another sensor can settle a dispute with this one.

        If none can, its rejected readings still count as heard, so that the scheduler keeps asking.
        """
        belief, n = self._history.latest, len(self._model.states)
        x, certain = belief.means[[belief.best], :n], np.zeros((n, n))
        for peer in (p for channel in disputed.channels for p in self._coverage.peers(channel)):
            reach = self._model.sensors[peer.sensor].in_reach(x, certain)
            if not self._outliers[peer.sensor] and (reach is None or reach[0]):
                return True
        return False
