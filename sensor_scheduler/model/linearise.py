"""A model as a solver problem, linearised along the predicted mean."""

from __future__ import annotations

from collections.abc import Collection, Iterable

import numpy as np

from sensor_scheduler.arrays import Bools, Floats, symmetric
from sensor_scheduler.errors import LimitError, require_type
from sensor_scheduler.model import streams
from sensor_scheduler.model.motion import Rescaled
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.solver import riccati
from sensor_scheduler.solver.problem import Problem, Sensor, Terms, whiten

MAX_NUMBERS = 20_000_000  # In the matrices of one problem.


def build_problem(model: Model, horizon: int | None = None) -> Problem:
    """The model's problem from its x0 and P0, over its own horizon unless another is given."""
    require_type("model", model, Model, "load_model reads one from a file")
    planner = (
        model.planner if horizon is None else model.planner.changed(model.tick, horizon=horizon)
    )
    return Lineariser(model, planner.horizon).at(model.x0, model.P0, 0)


def require_small(model: Model, horizon: int) -> None:
    n, rows = len(model.states), sum(sensor.size for sensor in model.sensors.values())
    moving = not all(sensor.linear for sensor in model.sensors.values())
    if horizon * n * (2 * n + rows * moving) > MAX_NUMBERS:
        raise LimitError(
            f"{model.path}: a horizon of {horizon} with {n} states and {rows} measured rows is "
            f"above the limit of {MAX_NUMBERS:,} numbers per plan; shorten the horizon"
        )


def is_nearly_linear(model: Model, sensors: Iterable[SensorSpec], mean: Floats, P: Floats) -> bool:
    """Whether the sensors' Jacobians hold over one standard deviation of the weighted states.

    Each may change by half of its size along the direction that is least certain.
    """
    curved = [sensor for sensor in sensors if not sensor.model.linear]
    weighted = model.state_weights.diagonal() > 0
    if not (curved and weighted.any()):
        return True
    variances, directions = np.linalg.eigh(P[np.ix_(weighted, weighted)])
    X = np.tile(mean, (3, 1))
    X[1:, weighted] += np.outer([1, -1], directions[:, -1]) * np.sqrt(abs(variances[-1]))
    for sensor in curved:
        H = sensor.observe(X)[1][:, :, weighted]
        if np.square(H[1:] - H[0]).sum(axis=(1, 2)).max() > np.square(H[0]).sum() / 4:
            return False
    return True


class Lineariser:
    """Makes a problem per tick. Whatever does not change is worked out once, in `template`.

    Sensors are known by their index. Those in `streaming` read all through a slot, and so change
    its A and Q. In a problem the first of them holds the rows of all; the template has the plain
    motion and each sensor's own rows.
    """

    def __init__(self, model: Model, horizon: int) -> None:
        self._model, planner = model, model.planner
        self._sensors = list(model.sensors.values())
        self.streaming = [i for i, sensor in enumerate(self._sensors) if _streams(model, sensor)]
        self._moving = [i for i, s in enumerate(self._sensors) if not s.linear or s.blind_in]
        self._motion = Rescaled(model.motion, len(model.plant.states))
        require_small(model, horizon)
        _, A, Q = model.motion.step(model.x0, model.tick)
        weights = planner.step_weights
        self.template = Problem(
            A,
            Q,
            model.P0,
            [self._sensor(sensor) for sensor in self._sensors],
            horizon,
            step_weights=weights if weights is not None and len(weights) == horizon else None,
            state_weights=model.state_weights,
            allow_idle=planner.may_idle,
            per_slot=planner.per_slot,
            exclusive=planner.exclusive,
            states=model.states,
            minimise=planner.minimise,
        )
        self._scheduled = np.array([not sensor.always_on for sensor in self._sensors])
        self._noise = [sensor.R for sensor in self._sensors]
        self._whiteners = [_whitener(sensor, sensor.R) for sensor in self._sensors]
        self._H = self.template.terms.H
        self._steady = model.motion.linear and not set(self._moving) & set(self.streaming)
        # On a path the coming speeds are known, so a relative noise follows them, not the last one.
        self.on_path = False
        self._known: tuple[object, tuple[Floats, Floats, Floats]] | None = None

    def set_noise(self, index: int, R: Floats) -> None:
        """Plan with the noise that a sensor's messages report."""
        if R is self._noise[index] or np.array_equal(R, self._noise[index]):
            return
        sensor = self._sensors[index]
        self._noise[index], self._whiteners[index] = R, _whitener(sensor, R)
        self._H = self._H.copy()  # An earlier problem may still be in use.
        self._H[:, self._rows(index)] = self._whiteners[index] @ self._jacobian(sensor)
        if index in self.streaming:
            self._known = None

    def set_process_noise(self, factor: float) -> None:
        """Plan with the process noise that the filter has learnt."""
        if factor != self._motion.factor:
            self._motion.factor, self._known = factor, None
            Q = self._motion.step(self._model.x0, self._model.tick)[2]
            self.template = self.template.with_parts(self.template.terms._replace(Q=Q[None].copy()))

    def at(
        self, mean: Floats, P: Floats, slot: int, *, asleep: bool = True,
        silent: Collection[int] = (), states: Floats | None = None,
    ) -> Problem:  # fmt: skip
        """The problem whose first slot is `slot`, without the always-on sensors that are `silent`.

        If `asleep`, sensors have yet to warm up. `states` are as for `along`.
        """
        terms, _, available = self.along(mean, P, self.template.horizon, silent, states)
        if asleep:
            available &= self.template.rules.available
        return self._problem(terms, available, slot)

    def sampled(
        self, states: Floats, P: Floats, slot: int, stride: int, silent: Collection[int]
    ) -> Problem:
        """The problem along many `states`. One linearisation serves `stride` slots in a row."""
        slots = len(states) - 1
        knots = np.minimum(np.arange(0, slots, stride) + stride // 2, slots - 1)
        terms, _ = self._between(states[knots], states[knots + 1], P, silent)
        A, Q, H = (
            stack if len(stack) == 1 else stack.repeat(stride, axis=0)[:slots]
            for stack in (terms.A, terms.Q, terms.H)
        )
        available = np.ones((slots, len(self._sensors)), dtype=bool)
        for i in self._moving:
            if (reach := self._sensors[i].in_reach(states[:-1], P)) is not None:
                available[:, i] = reach
        return self._problem(terms._replace(A=A, Q=Q, H=H, q=np.ones(slots)), available, slot)

    def along(
        self, mean: Floats, P: Floats, slots: int, silent: Collection[int],
        states: Floats | None = None,
    ) -> tuple[Terms, Floats, Bools]:  # fmt: skip
        """The matrices of so many slots, the states at their bounds, and the sensors in reach.

        Those states are predicted from the mean, unless `states` gives them.
        """
        motion = None
        if states is None:
            states, A, Q = self._path(mean, slots)
            motion = A, Q
        terms, available = self._between(states[:-1], states[1:], P, silent, motion)
        return terms, states, available

    def _problem(self, terms: Terms, available: Bools, slot: int) -> Problem:
        for i, sensor in enumerate(self._sensors):
            if sensor.available:
                turn = (slot + np.arange(len(available))) % len(sensor.available)
                available[:, i] &= np.array(sensor.available)[turn]
        may_idle = ~(available & self._scheduled).any(axis=1) | self._model.planner.may_idle
        rules = self.template.rules._replace(available=available, may_idle=may_idle)
        return self.template.with_parts(terms, rules)

    def _between(
        self, starts: Floats, ends: Floats, P: Floats, silent: Collection[int],
        motion: tuple[Floats, Floats] | None = None,
    ) -> tuple[Terms, Bools]:  # fmt: skip
        """The matrices of slots that lead from these states to those, and the sensors in reach."""
        A, Q = motion or (self.template.terms.A, self.template.terms.Q)
        if not (motion or self._motion.linear or self.streaming):
            A, Q = self._steps(starts, self._model.tick)
        H, available = self._H, np.ones((len(starts), len(self._sensors)), dtype=bool)
        if lumped := [i for i in self._moving if i not in self.streaming]:
            H = H.repeat(len(starts), axis=0)
        for i in lumped:
            H[:, self._rows(i)], reach = self._white_rows(i, starts, P)
            if reach is not None:
                available[:, i] = reach
        terms = self.template.terms._replace(A=A, Q=Q, H=H, P0=np.array(P, order="C"))
        if self.streaming:
            working = [i for i in self.streaming if i not in silent]
            count = 1 if self._steady else len(starts)
            terms = self._with_streams(terms, starts[:count], ends[:count], working)
        if quiet := [i for i in silent if i not in self.streaming]:
            delivery = terms.delivery.copy()
            delivery[quiet] = 0.0
            terms = terms._replace(delivery=delivery)
        return terms, available

    def roll(
        self, mean: Floats, P: Floats, sensors: Iterable[int], *, arrived: bool = False,
        seconds: float | None = None,
    ) -> tuple[Floats, Floats]:  # fmt: skip
        """The belief to expect one slot later, or so many `seconds`, if these sensors read.

        If their readings are known to have `arrived`, the chance of a loss is left out.
        """
        model, streaming = self._model, []
        for i in sensors:
            if i in self.streaming:
                streaming.append(i)
            else:
                chance = 1.0 if arrived else self.template.terms.delivery[i]
                P = riccati.fuse(P, self._white_rows(i, mean[None], P)[0][0], chance)
        if seconds == 0:
            return mean, P
        seconds = seconds or model.tick
        end, A, Q = self._motion.step(mean, seconds)
        if streaming:
            stacks = self._streamed(mean[None], end[None], P, sorted(streaming), seconds)
            A, Q, rows = (stack[0] for stack in stacks)
            P = riccati.fuse(P, rows, 1.0)
        return end, symmetric(A @ P @ A.T + Q)

    def _white_rows(self, index: int, X: Floats, P: Floats) -> tuple[Floats, Bools | None]:
        """A slot's readings in each of these states as unit-noise rows, and which are in reach."""
        sensor = self._sensors[index]
        if index not in self._moving:
            return self._H[:, self._rows(index)], None
        (Z, H), reach, whitener = sensor.observe(X), sensor.in_reach(X, P), self._whiteners[index]
        if self.on_path and sensor.relative_noise is not None:
            whitener = _whitener(sensor, np.array([sensor.noise_at(z, sensor.R) for z in Z]))
        rows = whitener @ H
        rows[~np.isfinite(rows)] = 0.0  # Where a model has no slope, it promises nothing.
        if reach is not None and sensor.always_on:
            rows[~reach] = 0.0
        return rows, reach

    def _with_streams(
        self, terms: Terms, starts: Floats, ends: Floats, working: list[int]
    ) -> Terms:
        A, Q, rows = self._streamed(starts, ends, terms.P0, working, self._model.tick)
        blocks = [terms.H[:, self._rows(i)] for i in range(len(self._sensors))]
        for i in self.streaming:
            blocks[i] = rows if i == self.streaming[0] else rows[:, :0]
        depth, delivery = max(len(rows), len(terms.H)), terms.delivery.copy()
        delivery[self.streaming] = 1.0  # Their losses are in the rows.
        H = np.concatenate([np.broadcast_to(h, (depth, *h.shape[1:])) for h in blocks], axis=1)
        return terms._replace(
            A=np.array(A, order="C"),
            Q=np.array(Q, order="C"),
            H=np.array(H, order="C"),
            first_row=np.cumsum([0] + [block.shape[1] for block in blocks], dtype=np.int64),
            delivery=delivery,
        )

    def _streamed(
        self, starts: Floats, ends: Floats, P: Floats, sensors: list[int], seconds: float
    ) -> tuple[Floats, Floats, Floats]:
        """A, Q and rows for each stretch from a start to its end, linearised half-way through it."""
        if self._steady and self._known and self._known[0] == (sensors, seconds):
            return self._known[1]
        model, found = self._model, []

        def between(share: float) -> Floats:
            return starts if self._steady else starts + share * (ends - starts)

        def move(dt: float) -> tuple[Floats, Floats]:
            return self._steps(
                starts[:1] if model.motion.linear else between(0.5 - 0.5 * dt / seconds), dt
            )

        for i in sensors:
            sensor, rows = self._sensors[i], self._white_rows(i, between(0.5), P)[0]
            rate = streams.even_rate(sensor.per_slot / model.tick, sensor.delivery)
            per_second = self.template.terms.delivery[i] / model.tick
            found.append(streams.Stream(rate, rows.swapaxes(1, 2) @ rows * per_second))
        self._known = (sensors, seconds), streams.across(seconds, found, move)
        return self._known[1]

    def _steps(self, X: Floats, dt: float) -> tuple[Floats, Floats]:
        """A and Q of the motion over dt seconds from each of these states."""
        _, A, Q = zip(*(self._motion.step(x, dt) for x in X), strict=True)
        return np.array(A), np.array(Q)

    def _path(self, mean: Floats, horizon: int) -> tuple[Floats, Floats, Floats]:
        """The mean at the start of each slot and at the end of the last, and the motion between."""
        motion, terms = self._motion, self.template.terms
        X = np.empty((horizon + 1, len(mean)))
        X[0] = mean
        if motion.linear:
            for k in range(horizon):
                X[k + 1] = terms.A[0] @ X[k]
            return X, terms.A, terms.Q
        A, Q = np.empty((2, horizon, len(mean), len(mean)))
        for k in range(horizon):
            X[k + 1], A[k], Q[k] = motion.step(X[k], self._model.tick)
        return X, A, Q

    def _rows(self, index: int) -> slice:
        first_row = self.template.terms.first_row
        return slice(first_row[index], first_row[index + 1])

    def _jacobian(self, sensor: SensorSpec) -> Floats:
        with np.errstate(all="ignore"):
            H: Floats = sensor.observe(self._model.x0[None])[1][0]
        return np.where(np.isfinite(H), H, 0.0)

    def _sensor(self, sensor: SensorSpec) -> Sensor:
        chance, readings = _lump(sensor)
        return Sensor(
            sensor.name,
            self._jacobian(sensor),
            sensor.R / readings,
            cost=sensor.cost,
            cooldown=sensor.cooldown,
            warmup=sensor.warmup,
            warmup_cost=sensor.warmup_cost,
            max_gap=sensor.max_gap,
            delivery=chance,
            always_on=sensor.always_on,
        )


def _streams(model: Model, sensor: SensorSpec) -> bool:
    """Whether the state moves between the several readings that the sensor delivers in a slot."""
    readings = streams.even_rate(sensor.per_slot, sensor.delivery)
    return sensor.size > 0 and not model.motion.discrete and readings > 1 + 1e-9


def _lump(sensor: SensorSpec) -> tuple[float, float]:
    """The chance that a slot holds any reading of the sensor, and how many it then holds."""
    if sensor.per_slot == 1:
        return sensor.delivery, 1.0
    chance = 1 - (1 - sensor.delivery) ** sensor.per_slot
    return chance, sensor.per_slot * sensor.delivery / chance


def _whitener(sensor: SensorSpec, R: Floats) -> Floats:
    return whiten(np.eye(sensor.size), R / _lump(sensor)[1])
