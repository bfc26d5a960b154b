"""The Rauch-Tung-Striebel (RTS) smoother, over the estimates that the filter has settled on.

From one estimate (x, P) to the next (x', P'), with the prediction (f(x), S = A P A' + Q):

    G = P A' inv(S),    x_s = x + G (x'_s - f(x)),    P_s = P + G (P'_s - S) G'

The filter weighs several hypotheses, and can do two things that one Gaussian cannot. Its covariance
can grow beyond S, as when the wheels may slip, and its mean can jump, as when the robot was moved.
Both count as further process noise in that step, so that neither is spread over the earlier track.

While a unicycle's heading is unknown, the filter's mean may point any way, and A is useless there.
If later readings show the heading, those steps are linearised at the smoothed track instead, as in
an iterated smoother.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterator
from typing import IO, NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats, symmetric
from sensor_scheduler.model.motion import Rescaled, Unicycle
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation.constants import NARROW_ANGLE
from sensor_scheduler.runtime.estimation.measurement import chi_squared_gate
from sensor_scheduler.runtime.estimation.mixture import Gaussian
from sensor_scheduler.runtime.slots import SECOND, Slots

_RESOLUTION = 1e-12  # A smaller eigenvalue of a correlation matrix is rounding error.
_YAW = Unicycle.states.index("yaw")


class _Estimate(NamedTuple):
    """The filter's mean and covariance at one time."""

    time: int
    mean: Floats
    P: Floats


class _BackwardStep(NamedTuple):
    """The affine map from a later smoothed estimate to an earlier one.

    If smoothing has moved the later mean by d and gives it the covariance P, then the earlier mean
    is `start.mean + shift + G d`, and its covariance is `C + G P G'`.
    """

    start: _Estimate
    shift: Floats
    G: Floats
    C: Floats

    def composed_with(self, later: _BackwardStep) -> _BackwardStep:
        """Compose this step with the `later` one that follows it, into one step over both."""
        G = self.G
        return _BackwardStep(
            self.start, self.shift + G @ later.shift, G @ later.G, self.C + G @ later.C @ G.T
        )


class Smoother:
    """Smooths a filter's track at chosen times. The `model` is the filter's, with its nuisance states.

    Give it every estimate in order with `add`, and the times to smooth with `request`. The steps
    between two requested times are joined into one record in the `scratch` file, so its memory does
    not grow with the log.
    """

    def __init__(self, model: Model, scratch: IO[bytes]) -> None:
        self._model, self._scratch, self._slots = model, scratch, Slots(model)
        self._motion = Rescaled(model.motion, len(model.plant.states))
        self._gate = chi_squared_gate(model.outlier_sigmas, len(model.states))
        self._requested: deque[int] = deque()
        self._last: _Estimate | None = None
        self._newest: _Estimate | None = None  # It may yet be replaced by one of the same epoch.
        self._pending: _BackwardStep | None = None  # From the last requested time to `_last`.
        self._count, n = 0, len(model.states)
        self._record = np.dtype(f"i8, ({n},)f8, ({n},{n})f8, ({n},)f8, ({n},{n})f8, ({n},{n})f8")

    def request(self, time: int) -> None:
        """Ask for a smoothed estimate at this time, before any estimate of a later time is added."""
        self._requested.append(time)

    def add(self, time: int, estimate: Gaussian, process_factor: float = 1.0) -> None:
        """Add the filter's estimate after a reading, or at the start of a slot. Each slot needs one.

        `process_factor` is what the filter has multiplied its process noise by.
        """
        self._motion.factor = process_factor
        if self._newest and self._epoch(time) > self._epoch(self._newest.time):
            self._step_to(self._newest)
            self._begin_records(before=time)
        self._newest = _Estimate(time, *estimate)

    def end_track(self) -> None:
        """End the track, as at a long break, so that no later estimate changes those so far."""
        if self._newest:
            self._step_to(self._newest)
            self._begin_records(before=None)
        if self._pending and self._last:
            _, mean, P = self._last
            self._write(self._pending.composed_with(_BackwardStep(self._last, 0 * mean, 0 * P, P)))
        self._last = self._newest = self._pending = None

    def smoothed(self) -> Iterator[Gaussian]:
        """Yield the estimate at each requested time, given all readings. Call `end_track` first."""
        n = len(self._model.states)
        moved, later = np.zeros(n), _Estimate(0, np.zeros(n), np.zeros((n, n)))
        for index in reversed(range(self._count)):
            step = self._read(index)
            known_later = step.G.any() and not self._is_heading_unknown(later)  # G is 0 at an end.
            if known_later and self._is_heading_unknown(step.start):
                step, moved = self._relinearised(step.start, later), 0 * moved
            moved = step.shift + step.G @ moved
            P = symmetric(step.C + step.G @ later.P @ step.G.T)
            later = _Estimate(step.start.time, self._model.wrapped(step.start.mean + moved), P)
            self._write(step._replace(start=later), index)
        for index in range(self._count):
            yield self._read(index).start[1:]

    def _epoch(self, time: int) -> int:
        """Return the time, or its slot for a discrete model, whose state is constant within a slot."""
        return self._slots.of(time) if self._motion.discrete else time

    def _begin_records(self, before: int | None) -> None:
        """Begin a record for each requested time between the last estimate and the next."""
        while self._requested and (before is None or self._requested[0] < before):
            assert self._last
            time = self._requested.popleft()
            if self._epoch(time) > self._epoch(self._last.time):
                mean, _, S = self._predict(self._last, time)
                self._step_to(_Estimate(time, mean, S))
            if self._pending:
                self._write(self._pending)
            _, mean, P = self._last
            self._pending = _BackwardStep(self._last, 0 * mean, np.eye(len(mean)), 0 * P)

    def _predict(self, start: _Estimate, time: int) -> tuple[Floats, Floats, Floats]:
        """Predict an estimate to a later time, and return f(x), A and S."""
        seconds = self._model.tick if self._motion.discrete else (time - start.time) / SECOND
        mean, A, Q = self._motion.step(start.mean, seconds)
        return mean, A, A @ start.P @ A.T + Q

    def _step_to(self, end: _Estimate) -> None:
        """Make `end` the last estimate, and extend the last requested time's backward step to it."""
        if self._pending and self._last:
            self._pending = self._pending.composed_with(self._backward(self._last, end))
        self._last = end

    def _backward(self, start: _Estimate, end: _Estimate) -> _BackwardStep:
        """Return the RTS step from `end` back to `start`, with S widened for growth and for a jump."""
        predicted, A, S = self._predict(start, end.time)
        return self._rts_step(start, A, S, self._model.wrapped(end.mean - predicted), end.P)

    def _is_heading_unknown(self, estimate: _Estimate) -> bool:
        """Return whether the estimate is of a unicycle, and too wide in its heading to linearise at."""
        return isinstance(self._model.plant, Unicycle) and estimate.P[_YAW, _YAW] > NARROW_ANGLE

    def _relinearised(self, start: _Estimate, end: _Estimate) -> _BackwardStep:
        """Return the RTS step from the smoothed `end`, linearised where driving back from it leads."""
        model, seconds = self._model, (end.time - start.time) / SECOND
        point, p = start.mean.copy(), len(model.plant.states)
        point[:p] = model.plant.step(end.mean[:p], -seconds)[0]
        predicted, A, S = self._predict(start._replace(mean=point), end.time)
        update = model.wrapped(end.mean - predicted) - A @ model.wrapped(start.mean - point)
        return self._rts_step(start, A, S, update, end.P)

    def _rts_step(
        self, start: _Estimate, A: Floats, S: Floats, update: Floats, later_P: Floats
    ) -> _BackwardStep:
        """Return the RTS step back to `start`, for a later mean that is `update` from its prediction."""
        # In units of the states' deviations, so that the result does not depend on the model's.
        unit = np.sqrt(np.abs(S.diagonal() + later_P.diagonal()))
        unit = np.where(unit > 0, unit, 1.0)
        units = np.outer(unit, unit)
        growth, axes = np.linalg.eigh((later_P - S) / units)
        S = S + units * ((axes * np.maximum(growth, 0.0)) @ axes.T)
        inverse = np.linalg.pinv(S / units, _RESOLUTION, hermitian=True) / units
        # An update whose squared Mahalanobis distance fails the gate is a jump.
        if update @ inverse @ update > self._gate:
            S = S + np.outer(update, update)
            inverse = np.linalg.pinv(S / units, _RESOLUTION, hermitian=True) / units
        G = start.P @ A.T @ inverse
        return _BackwardStep(start, G @ update, G, start.P - G @ S @ G.T)

    def _write(self, step: _BackwardStep, index: int | None = None) -> None:
        """Append a record to the scratch file, or replace the one with this index."""
        if index is None:
            index, self._count = self._count, self._count + 1
        self._scratch.seek(index * self._record.itemsize)
        self._scratch.write(np.array((*step.start, *step[1:]), self._record).tobytes())

    def _read(self, index: int) -> _BackwardStep:
        self._scratch.seek(index * self._record.itemsize)
        [record] = np.frombuffer(self._scratch.read(self._record.itemsize), self._record)
        time, mean, P, *rest = record.item()
        return _BackwardStep(_Estimate(time, mean, P), *rest)
