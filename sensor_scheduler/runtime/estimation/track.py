"""One Gaussian belief through time, with the recent past kept so that late readings fit in."""

from __future__ import annotations

import bisect
import copy
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats, symmetric
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.estimation import kalman
from sensor_scheduler.runtime.estimation.view import View
from sensor_scheduler.runtime.slots import Slots

MAX_HISTORY = 5000
_TURN_DENSITY = 1e-4  # rad^2/s. Wheel odometry's heading wanders by some degrees a minute.

Gaussian = tuple[Floats, Floats]
Change = Callable[[Floats, Floats], Gaussian]


class Use(NamedTuple):
    """A reading, and which of its parts were fused."""

    view: View
    z: Floats
    R: Floats
    used: list[bool]
    plain: bool  # all of them, and gently

    def again(self, mean: Floats, P: Floats) -> Gaussian:
        view, z, R, used, plain = self
        innovation, H = view.innovation(mean, z)
        if plain:
            return kalman.fused_again(mean, P, innovation, H, R)
        return kalman.fused(mean, P, innovation[used], H[used], R[used][:, used])[:2]


class Moment(NamedTuple):
    """A belief, right after a reading or a change, or else at the start of a slot."""

    time: int
    mean: Floats
    covariance: Floats
    step: Use | Change | None = None


class Track:
    """`inputs` are the known changes of the state by slot; its owner keeps them up to date.

    Its state is the model's, followed by the heading of each odometry frame that has one.
    """

    def __init__(self, model: Model, first: Moment, inputs: dict[int, Floats]) -> None:
        self._model, self._inputs = model, inputs
        self._motion, self._tick, self._size = model.motion, Slots(model).tick, len(model.states)
        self._history = [first]
        self._order = [2 * first.time]  # Plus one for a step, which follows the start of its slot.

    @property
    def began(self) -> int:
        """The earliest time that it still knows."""
        return self._history[0].time

    def estimate(self, time: int) -> Gaussian:
        """The mean and covariance at a time, given the readings stamped before it."""
        return self._predict(max(bisect.bisect_right(self._order, 2 * time), 1), time)

    def prior(self, stamp: int) -> Gaussian:
        """What a further reading with this stamp meets. It must not be from before `began`."""
        return self._predict(bisect.bisect_right(self._order, 2 * stamp + 1), stamp)

    def advance(self, start: int, oldest: int) -> None:
        """Note the estimate at the start of a slot, and forget what only matters before `oldest`."""
        place = bisect.bisect_right(self._order, 2 * start)
        if place and self._history[place - 1].time < start:
            self._history.insert(place, Moment(start, *self._predict(place, start)))
            self._order.insert(place, 2 * start)
        time, mean, P, step = self._history[-1]
        self._history[-1] = Moment(time, mean, symmetric(P), step)
        self._forget(bisect.bisect_left(self._order, 2 * oldest) - 1)

    def add(self, moment: Moment) -> None:
        """Put a step, worked out from `prior`, in its place."""
        order = 2 * moment.time + 1
        place = bisect.bisect_right(self._order, order)
        self._history.insert(place, moment)
        self._order.insert(place, order)
        if place + 1 < len(self._order):
            self._redo(place + 1)
        if len(self._order) > MAX_HISTORY:
            self._forget(1)

    def branch(self, time: int = 0, change: Change | None = None) -> Track:
        """Another track with the same past, and with the belief changed at a time."""
        other = copy.copy(self)
        other._history, other._order = self._history.copy(), self._order.copy()
        if change:
            other.add(Moment(time, *change(*self.prior(time)), change))
        return other

    def extend(self) -> None:
        """Add the heading of a frame to the state, as certainly zero."""
        self._history = [
            m._replace(mean=np.pad(m.mean, (0, 1)), covariance=np.pad(m.covariance, (0, 1)))
            for m in self._history
        ]

    def retract(self, view: View, since: int) -> None:
        """Take back a sensor's readings from a time on."""
        first = max(bisect.bisect_left(self._order, 2 * since), 1)
        for place, moment in enumerate(self._history[first:], first):
            if isinstance(moment.step, Use) and moment.step.view is view:
                self._history[place] = moment._replace(step=None)
        self._redo(first)

    def redo_from(self, time: int) -> None:
        """Take in an input at a time after `began`."""
        self._redo(bisect.bisect_left(self._order, 2 * time))

    def _forget(self, count: int) -> None:
        if count > 0:
            del self._history[:count], self._order[:count]

    def _redo(self, first: int) -> None:
        """Recompute the later moments. A reading keeps the verdict that it got on arrival."""
        history = self._history
        last, mean, P, _ = history[first - 1]
        P = symmetric(P)  # Or rounding would add up along readings that are always redone.
        for place, (time, _, _, step) in enumerate(history[first:], first):
            if time > last:
                mean, P = self._moved(mean, P, last, time)
            if isinstance(step, Use):
                mean, P = step.again(mean, P)
            elif step:
                mean, P = step(mean, P)
            history[place], last = Moment(time, mean, P, step), time

    def _predict(self, place: int, until: int) -> Gaussian:
        """The belief before a place in the history, moved on in time."""
        time, mean, P, _ = self._history[place - 1]
        return self._moved(mean, P, time, until)

    def _moved(self, mean: Floats, P: Floats, time: int, until: int) -> Gaussian:
        """A slot at most at once."""
        motion, tick = self._motion, self._tick
        while time < until:
            border = time - time % tick + tick
            end = until if until < border else border
            if end == border or not motion.discrete:
                dt = self._model.tick if motion.discrete else (end - time) / 1e9
                plain = len(mean) == self._size
                mean, A, Q = motion.step(mean, dt) if plain else self._step_turns(mean, P, dt)
                P = A.dot(P).dot(A.T)
                P += Q
                if end == border and end // tick in self._inputs:
                    mean = mean + _padded(self._inputs[end // tick], mean)
            time = end
        return mean, P

    def _step_turns(self, x: Floats, P: Floats, dt: float) -> tuple[Floats, Floats, Floats]:
        """A frame that is certainly not turned stays so. Any other wanders."""
        n, A, Q = self._size, np.eye(len(x)), np.diag((P.diagonal() > 0) * _TURN_DENSITY * dt)
        mean, A[:n, :n], Q[:n, :n] = self._motion.step(x[:n], dt)
        return np.concatenate([mean, x[n:]]), A, Q


def _padded(values: Floats, like: Sequence[float] | Floats) -> Floats:
    return values if len(values) == len(like) else np.pad(values, (0, len(like) - len(values)))
