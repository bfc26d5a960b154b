"""The filter: fuses readings in the order of their stamps, whatever order they arrive in."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from sensor_scheduler.arrays import LARGEST, Floats
from sensor_scheduler.errors import LimitError
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.belief import ACQUIRING, NOISE_MEMORY, UNHEARD, Belief
from sensor_scheduler.runtime.counts import Counts
from sensor_scheduler.runtime.estimation.bank import Bank
from sensor_scheduler.runtime.estimation.learning import Learning
from sensor_scheduler.runtime.estimation.monitor import BEFORE_START, FROZEN, OUTLIER, Monitor
from sensor_scheduler.runtime.estimation.track import Moment
from sensor_scheduler.runtime.reading import Reading
from sensor_scheduler.runtime.slots import Slots, nanoseconds
from sensor_scheduler.solver.riccati import require_bounded

_RETRACTABLE = 10.0  # Seconds for which the readings of a sensor that has frozen can be taken back.


class Estimator:
    """Its time zero is `origin` on the calendar, which matters to a model with a baseline.

    Tracks and beliefs then hold the departure from that baseline; readings and estimates are whole.
    """

    def __init__(self, model: Model, now: int, origin: int = 0) -> None:
        self._origin = origin
        self._model, self._slots = model, Slots(model)
        self.monitor = Monitor(model)
        self.counts = {name: Counts() for name in model.sensors}
        self.recoveries = 0
        self.reset(now)

    def reset(self, now: int) -> None:
        """Start again from x0 and P0, in the present slot."""
        self._inputs: dict[int, Floats] = {}
        self._start(Moment(self._slots.start(self._slots.of(now)), self._model.x0, self._model.P0))

    def _start(self, first: Moment) -> None:
        model = self._model
        self._learning = Learning(model) if model.learn else None
        learnt = replace(model, motion=self._learning.motion) if self._learning else model
        self._bank = Bank(learnt, first, self._inputs)
        self._loose: set[str] = set()
        self._heard = dict.fromkeys(self._model.sensors, UNHEARD)
        self._noise: dict[str, Floats] = {}
        self._acquiring: dict[int, int] = {}

    def set_states(self, now: int, values: dict[str, float], block: Floats) -> None:
        """Replace some states and their covariance, in which a zero variance stands for P0's."""
        mean, P = (part.copy() for part in self.estimate(now))
        chosen = [self._model.states.index(name) for name in values]
        mean[chosen], P[chosen, :], P[:, chosen] = list(values.values()), 0.0, 0.0
        unstated = self._model.P0.diagonal()[chosen] * (block.diagonal() == 0)
        P[np.ix_(chosen, chosen)] = block + np.diag(unstated)
        self._start(Moment(now, mean - self._usual(now), P))

    def fuse(self, reading: Reading, now: int) -> str | None:
        """None if any part of the reading was fused, and otherwise the reason why not."""
        name, value = reading.sensor, reading.value
        if isinstance(value, str):
            if value == ACQUIRING:
                slot = self._slots.of(min(reading.stamp, now))
                self._acquiring[list(self._heard).index(name)] = slot
            return self.counts[name].note(value)
        reason = self._slots.untimely(reading.stamp, now, self._slots.window)
        if reason is None:
            if self._model.baseline:
                H = self._model.sensors[name].observe(self._model.x0[None])[1][0]
                value = value - H @ self._usual(reading.stamp)
            noise = self._model.sensors[name].R if reading.noise is None else reading.noise
            with np.errstate(all="ignore"):
                reason = self._offer(reading, value, noise)
        return self.counts[name].note(reason)

    def add_input(self, slot: int, change: Floats, now: int) -> None:
        """A known change of the state at the start of a slot."""
        start = self._slots.start(slot)
        if self._bank.began < start <= now + self._slots.tolerance + 2 * self._slots.tick:
            self._inputs[slot] = change
            for rival in self._bank.rivals:
                rival.track.redo_from(start)

    def advance(self, now: int) -> tuple[Floats, Floats]:
        """Call once per slot. Returns the estimate at its start, before its own readings.

        Raises:
            LimitError: a state has overflowed.
        """
        slots, start = self._slots, self._slots.start(self._slots.of(now))
        oldest = min(now - slots.window, start - slots.delay - slots.tick) - nanoseconds(
            _RETRACTABLE
        )
        with np.errstate(all="ignore"):
            self._bank.advance(start, oldest)
            mean, P = self._bank.estimate(start)
        variances = P.diagonal().tolist()
        if not (min(variances) >= 0 and sum(variances) + sum(map(abs, mean.tolist())) < LARGEST):
            require_bounded(P, self._model.states, "in the filter")
            if not np.abs(mean).max() < LARGEST:
                state = self._model.states[int(np.nan_to_num(np.abs(mean), nan=np.inf).argmax())]
                raise LimitError(f"the estimate of state {state} overflows: it is unstable")
        forgotten = slots.of(min(rival.track.began for rival in self._bank.rivals))
        for slot in [slot for slot in self._inputs if slot <= forgotten]:
            del self._inputs[slot]
        return self._whole(start, mean, P)

    def estimate(self, time: int) -> tuple[Floats, Floats]:
        """The mean and covariance at a time, given the readings stamped before it."""
        return self._whole(time, *self._bank.estimate(time))

    def belief(self, now: int) -> Belief:
        """For the scheduler: the start of the last slot whose past readings have had time to come."""
        slot = max(self._slots.of(now - self._slots.delay), self._slots.of(self._bank.began))
        stale = slot - self._slots.spanning(NOISE_MEMORY, 20)
        self._noise = {name: R for name, R in self._noise.items() if self._heard[name] >= stale}
        noise = [self._noise.get(name, sensor.R) for name, sensor in self._model.sensors.items()]
        mean, P = self._bank.estimate(self._slots.start(slot))
        after = self._model.planner.minimise == "estimate"
        weighed = self._bank.estimate(self._slots.start(slot) - 1)[1] if after else P
        return Belief(
            slot,
            mean,
            P,
            list(self._heard.values()),
            noise,
            dict(self._acquiring),
            self._learning.motion.factor if self._learning else 1.0,
            float(np.vdot(self._model.state_weights, weighed)),
        )

    def doubts(self) -> list[str]:
        """At the end of a log: all that the filter has had to say."""
        self.monitor.close(self._bank)
        return list(self.monitor.raised.values())

    def _usual(self, time: int) -> Floats:
        baseline, size = self._model.baseline, len(self._model.states)
        return baseline.at(self._origin + time, size) if baseline else np.zeros(size)

    def _whole(self, time: int, mean: Floats, P: Floats) -> tuple[Floats, Floats]:
        return mean + self._usual(time) if self._model.baseline else mean, P

    def _offer(self, reading: Reading, z: Floats, noise: Floats) -> str | None:
        """`z` is the reading less its mean and cycles."""
        bank, name, stamp, loose = self._bank, reading.sensor, reading.stamp, reading.loose
        view = bank.views[name]
        if stamp < bank.began:
            return BEFORE_START
        if bank.habits[name].is_duplicate(stamp):
            return "duplicate stamp"
        if loose and name not in self._loose:
            self._loose.add(name)
            bank.loosen(view, stamp)
        in_doubt = len(bank.rivals) > 1 and bank.may_be_lost
        if view.sensor.relative_noise is not None:
            noise = view.sensor.noise_at(bank.likely_value(view, stamp, z, noise), noise)
        if self._learning:
            noise = self._learning.noise(name, noise)
        bank.habits[name].note(stamp, np.asarray(reading.value).tolist())
        trial = bank.offer(view, stamp, z, noise)
        self.monitor.note(bank, name, stamp, trial)
        self.recoveries += bank.gave_way_to is not None
        if trial is None:
            return FROZEN
        used = any(trial.update.used)
        if self._learning and bank.is_settled(name):
            self._learning.note(view, trial)
        if used or (in_doubt and bank.may_be_lost):  # Then it must keep its slots, to settle that.
            self._heard[name] = max(self._heard[name], self._slots.of(stamp))
            self._noise[name] = noise
        if not used:
            return OUTLIER if math.isfinite(min(trial.update.scores)) else "not computable"
        return None
