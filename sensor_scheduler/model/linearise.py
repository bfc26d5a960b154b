"""Turns a model into the solver's linear `Problem`, by linearising along the predicted mean.

Ranges, bearings and turning robots are linearised once per plan, as in an EKF without readings. So
all branches of a search share one time-varying linear problem, and "optimal" refers to that.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable

import numpy as np

from sensor_scheduler.arrays import Bools, Floats, propagate
from sensor_scheduler.errors import LimitError, require_type
from sensor_scheduler.model import streams
from sensor_scheduler.model.motion import Rescaled
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.solver import riccati
from sensor_scheduler.solver.problem import Problem, Sensor, Terms, stack_rows, whiten

MAX_NUMBERS = 20_000_000  # In the matrices of one problem.


def build_problem(model: Model, horizon: int | None = None) -> Problem:
    """Return the model's `Problem` from its x0 and P0, over its own horizon or the given one."""
    require_type("model", model, Model, "load_model reads one from a file")
    planner = (
        model.planner if horizon is None else model.planner.changed(model.tick, horizon=horizon)
    )
    return Lineariser(model, planner.horizon).at(model.x0, model.P0, 0)


def require_small(model: Model, horizon: int) -> None:
    """Raise an error if a problem over this horizon would hold more than `MAX_NUMBERS` numbers."""
    n, rows = len(model.states), sum(sensor.size for sensor in model.sensors.values())
    linear = all(sensor.linear for sensor in model.sensors.values())
    rows_per_slot = 0 if linear else rows
    if horizon * n * (2 * n + rows_per_slot) > MAX_NUMBERS:
        raise LimitError(
            f"{model.path}: a horizon of {horizon} with {n} states and {rows} measured rows is "
            f"above the limit of {MAX_NUMBERS:,} numbers per plan; shorten the horizon"
        )


def is_nearly_linear(model: Model, sensors: Iterable[SensorSpec], mean: Floats, P: Floats) -> bool:
    """Return whether the sensors' Jacobians hold over one standard deviation of the state.

    The state is moved both ways along the least certain direction of its weighted part. Each
    Jacobian may change by half of its size.
    """
    nonlinear = [sensor for sensor in sensors if not sensor.model.linear]
    weighted = model.state_weights.diagonal() > 0
    if not (nonlinear and weighted.any()):
        return True
    variances, directions = np.linalg.eigh(P[np.ix_(weighted, weighted)])
    X = np.tile(mean, (3, 1))
    X[1:, weighted] += np.outer([1, -1], directions[:, -1]) * np.sqrt(abs(variances[-1]))
    for sensor in nonlinear:
        H = sensor.observe(X)[1][:, :, weighted]
        if np.square(H[1:] - H[0]).sum(axis=(1, 2)).max() > np.square(H[0]).sum() / 4:
            return False
    return True


class Lineariser:
    """Builds a model's problem for each tick, from the current mean and covariance.

    Whatever does not change is worked out once, in `template`. Sensors are known by their index.
    Those in `streaming` read several times within a slot, and so change its A and Q; see `streams`.
    In a problem the first of them holds the rows of all. The template has the plain motion and each
    sensor's own rows.
    """

    def __init__(self, model: Model, horizon: int) -> None:
        self._model, planner = model, model.planner
        self._sensors = list(model.sensors.values())
        self.streaming = [
            i for i, sensor in enumerate(self._sensors) if _is_streaming(model, sensor)
        ]
        self._state_dependent = [
            i for i, s in enumerate(self._sensors) if not s.linear or s.blind_in
        ]
        self._motion = Rescaled(model.motion, len(model.plant.states))
        require_small(model, horizon)
        _, A, Q = model.motion.step(model.x0, model.tick)
        weights = planner.step_weights
        self.template = Problem(
            A,
            Q,
            model.P0,
            [self._solver_sensor(sensor) for sensor in self._sensors],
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
        self._time_invariant = model.motion.linear and not set(self._state_dependent) & set(
            self.streaming
        )
        # On a path the coming speeds are known, so a relative noise follows them, not the last one.
        self.on_path = False
        self._cached_streams: tuple[object, tuple[Floats, Floats, Floats]] | None = None

    def set_noise(self, index: int, R: Floats) -> None:
        """Plan from now on with the noise covariance R that a sensor's messages report."""
        if R is self._noise[index] or np.array_equal(R, self._noise[index]):
            return
        sensor = self._sensors[index]
        self._noise[index], self._whiteners[index] = R, _whitener(sensor, R)
        self._H = self._H.copy()  # An earlier problem may still be in use.
        self._H[:, self._rows(index)] = self._whiteners[index] @ self._jacobian(sensor)
        if index in self.streaming:
            self._cached_streams = None

    def set_process_noise(self, factor: float) -> None:
        """Plan from now on with the process noise times a factor that the filter has learnt."""
        if factor != self._motion.factor:
            self._motion.factor, self._cached_streams = factor, None
            Q = self._motion.step(self._model.x0, self._model.tick)[2]
            self.template = self.template.with_parts(self.template.terms._replace(Q=Q[None].copy()))

    def at(
        self, mean: Floats, P: Floats, slot: int, *, asleep: bool = True,
        silent: Collection[int] = (), states: Floats | None = None,
    ) -> Problem:  # fmt: skip
        """Return the problem that starts in `slot` with this mean and covariance.

        The always-on sensors in `silent` are left out. If `asleep`, sensors have yet to warm up.
        `states` is as for `along`.
        """
        terms, _, available = self.along(mean, P, self.template.horizon, silent, states)
        if asleep:
            available &= self.template.rules.available
        return self._problem(terms, available, slot)

    def sampled(
        self, states: Floats, P: Floats, slot: int, stride: int, silent: Collection[int]
    ) -> Problem:
        """Return a long problem along given `states`, linearised only once in `stride` slots.

        `states` has a row for the start of each slot, and one for the end of the last.
        """
        slots = len(states) - 1
        knots = np.minimum(np.arange(0, slots, stride) + stride // 2, slots - 1)
        terms, _ = self._terms_between(states[knots], states[knots + 1], P, silent)
        A, Q, H = (
            stack if len(stack) == 1 else stack.repeat(stride, axis=0)[:slots]
            for stack in (terms.A, terms.Q, terms.H)
        )
        available = np.ones((slots, len(self._sensors)), dtype=bool)
        for i in self._state_dependent:
            if (reach := self._sensors[i].in_reach(states[:-1], P)) is not None:
                available[:, i] = reach
        return self._problem(terms._replace(A=A, Q=Q, H=H, q=np.ones(slots)), available, slot)

    def along(
        self, mean: Floats, P: Floats, slots: int, silent: Collection[int],
        states: Floats | None = None,
    ) -> tuple[Terms, Floats, Bools]:  # fmt: skip
        """Linearise so many slots. Return their terms, their states and the sensors in reach.

        There is a state for the start of each slot and for the end of the last. They are predicted
        from the mean, unless `states` gives them.
        """
        motion = None
        if states is None:
            states, A, Q = self._predict_states(mean, slots)
            motion = A, Q
        terms, available = self._terms_between(states[:-1], states[1:], P, silent, motion)
        return terms, states, available

    def _problem(self, terms: Terms, available: Bools, slot: int) -> Problem:
        """Complete terms to a problem, applying each sensor's pattern of availability."""
        for i, sensor in enumerate(self._sensors):
            if sensor.available:
                turn = (slot + np.arange(len(available))) % len(sensor.available)
                available[:, i] &= np.array(sensor.available)[turn]
        may_idle = ~(available & self._scheduled).any(axis=1) | self._model.planner.may_idle
        rules = self.template.rules._replace(available=available, may_idle=may_idle)
        return self.template.with_parts(terms, rules)

    def _terms_between(
        self, starts: Floats, ends: Floats, P: Floats, silent: Collection[int],
        motion: tuple[Floats, Floats] | None = None,
    ) -> tuple[Terms, Bools]:  # fmt: skip
        """Return the terms of slots that lead from `starts` to `ends`, and the sensors in reach.

        `motion` holds their stacks A and Q, if those are already known.
        """
        A, Q = motion or (self.template.terms.A, self.template.terms.Q)
        if not (motion or self._motion.linear or self.streaming):
            A, Q = self._steps(starts, self._model.tick)
        H, available = self._H, np.ones((len(starts), len(self._sensors)), dtype=bool)
        if relinearised := [i for i in self._state_dependent if i not in self.streaming]:
            H = H.repeat(len(starts), axis=0)
        for i in relinearised:
            H[:, self._rows(i)], reach = self._white_rows(i, starts, P)
            if reach is not None:
                available[:, i] = reach
        terms = self.template.terms._replace(A=A, Q=Q, H=H, P0=np.array(P, order="C"))
        if self.streaming:
            working = [i for i in self.streaming if i not in silent]
            count = 1 if self._time_invariant else len(starts)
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
        """Return the mean and covariance to expect one slot later, if these sensors read.

        `seconds` replaces the length of the slot. If the readings are known to have `arrived`, the
        chance of a loss is left out.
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
            stacks = self._stream_matrices(mean[None], end[None], P, sorted(streaming), seconds)
            A, Q, rows = (stack[0] for stack in stacks)
            P = riccati.fuse(P, rows, 1.0)
        return end, propagate(A, P, Q)

    def _white_rows(self, index: int, X: Floats, P: Floats) -> tuple[Floats, Bools | None]:
        """Return a sensor's unit-noise rows in each state of X, and where it is in reach."""
        sensor = self._sensors[index]
        if index not in self._state_dependent:
            return self._H[:, self._rows(index)], None
        Z, H = sensor.observe(X)
        reach, whitener = sensor.in_reach(X, P), self._whiteners[index]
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
        """Return the terms with the `working` streaming sensors folded into A, Q and H."""
        A, Q, rows = self._stream_matrices(starts, ends, terms.P0, working, self._model.tick)
        blocks = [terms.H[:, self._rows(i)] for i in range(len(self._sensors))]
        for i in self.streaming:
            blocks[i] = rows if i == self.streaming[0] else rows[:, :0]
        H, first_row = stack_rows(blocks)
        delivery = terms.delivery.copy()
        delivery[self.streaming] = 1.0  # Their losses are in the rows.
        return terms._replace(
            A=np.array(A, order="C"),
            Q=np.array(Q, order="C"),
            H=H,
            first_row=first_row,
            delivery=delivery,
        )

    def _stream_matrices(
        self, starts: Floats, ends: Floats, P: Floats, sensors: list[int], seconds: float
    ) -> tuple[Floats, Floats, Floats]:
        """Return A, Q and the rows of streaming sensors, for each stretch from a start to its end.

        Each stretch is linearised half-way through it.
        """
        if (
            self._time_invariant
            and self._cached_streams
            and self._cached_streams[0] == (sensors, seconds)
        ):
            return self._cached_streams[1]
        model, found = self._model, []

        def between(share: float) -> Floats:
            return starts if self._time_invariant else starts + share * (ends - starts)

        def move(dt: float) -> tuple[Floats, Floats]:
            return self._steps(
                starts[:1] if model.motion.linear else between(0.5 - 0.5 * dt / seconds), dt
            )

        for i in sensors:
            sensor, rows = self._sensors[i], self._white_rows(i, between(0.5), P)[0]
            rate = streams.even_rate(sensor.per_slot / model.tick, sensor.delivery)
            per_second = self.template.terms.delivery[i] / model.tick
            found.append(streams.Stream(rate, rows.swapaxes(1, 2) @ rows * per_second))
        self._cached_streams = (sensors, seconds), streams.across(seconds, found, move)
        return self._cached_streams[1]

    def _steps(self, X: Floats, dt: float) -> tuple[Floats, Floats]:
        """Return the stacks A and Q of the motion over dt seconds from each of these states."""
        _, A, Q = zip(*(self._motion.step(x, dt) for x in X), strict=True)
        return np.array(A), np.array(Q)

    def _predict_states(self, mean: Floats, horizon: int) -> tuple[Floats, Floats, Floats]:
        """Return the predicted mean at each bound of the slots, and the stacks A and Q between."""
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
        """Return the slice of a sensor's rows in the template's H."""
        first_row = self.template.terms.first_row
        return slice(first_row[index], first_row[index + 1])

    def _jacobian(self, sensor: SensorSpec) -> Floats:
        """Return a sensor's Jacobian at x0, with zeros where it is not finite."""
        with np.errstate(all="ignore"):
            H: Floats = sensor.observe(self._model.x0[None])[1][0]
        return np.where(np.isfinite(H), H, 0.0)

    def _solver_sensor(self, sensor: SensorSpec) -> Sensor:
        """Return the solver's `Sensor` for a sensor of the model, linearised at x0."""
        chance, readings = _readings_in_slot(sensor)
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


def _is_streaming(model: Model, sensor: SensorSpec) -> bool:
    """Return whether the state moves between several readings of the sensor within one slot."""
    readings = streams.even_rate(sensor.per_slot, sensor.delivery)
    return sensor.size > 0 and not model.motion.discrete and readings > 1 + 1e-9


def _readings_in_slot(sensor: SensorSpec) -> tuple[float, float]:
    """Return the chance that a slot holds any reading of the sensor, and how many it then holds."""
    if sensor.per_slot == 1:
        return sensor.delivery, 1.0
    chance = 1 - (1 - sensor.delivery) ** sensor.per_slot
    return chance, sensor.per_slot * sensor.delivery / chance


def _whitener(sensor: SensorSpec, R: Floats) -> Floats:
    """Return the matrix that gives unit noise to a slot's readings, each of covariance R."""
    return whiten(np.eye(sensor.size), R / _readings_in_slot(sensor)[1])
