"""Turns a model into the solver's linear `Problem`, by linearising along the predicted mean.

Ranges, bearings and turning robots are linearised once per plan, as in an EKF without readings. So
all branches of a search share one time-varying linear problem, and "optimal" refers to that.
"""

from __future__ import annotations

import itertools
from collections.abc import Collection, Iterable

import numpy as np

from sensor_scheduler.arrays import Floats, propagate
from sensor_scheduler.errors import LimitError, require_type
from sensor_scheduler.model import spans, streams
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


def load_kernels(model: Model) -> None:
    """Load the compiled code that speeds up the linearisation of this model, if there is any."""
    if any(_is_streaming(model, sensor) for sensor in model.sensors.values()):
        spans.load_kernels()


class Lineariser:
    """Builds a model's problem for each tick, from the current mean and covariance.

    Whatever does not change is worked out once, in `template`. Sensors are known by their index.
    Those in `streaming` read several times within a slot, and so change its A and Q; see `streams`.
    In a problem, the first of them holds the combined rows of them all. The template has the motion
    without their readings, and each sensor's own rows.
    """

    def __init__(self, model: Model, horizon: int) -> None:
        self._model = model
        self._sensors = list(model.sensors.values())
        self.streaming = [
            i for i, sensor in enumerate(self._sensors) if _is_streaming(model, sensor)
        ]
        self._state_dependent = [
            i for i, s in enumerate(self._sensors) if not s.linear or s.blind_in
        ]
        self._relinearised = [i for i in self._state_dependent if i not in self.streaming]
        self._motion = Rescaled(model.motion, len(model.plant.states))
        self.template = _template(model, horizon)
        self._scheduled = np.array([not sensor.always_on for sensor in self._sensors])
        self._noise = [sensor.R for sensor in self._sensors]
        self._whiteners = [_whitener(sensor, sensor.R) for sensor in self._sensors]
        self._H, first_row = self.template.terms.H, self.template.terms.first_row.tolist()
        self._rows = [slice(*own) for own in itertools.pairwise(first_row)]  # Each sensor's in H.
        # Whether the motion and the streaming sensors have the same matrices in every state.
        self._time_invariant = model.motion.linear and self._relinearised == self._state_dependent
        # Set while a path gives the coming speeds. Relative noise is then worked out from those.
        self.on_path = False
        # The sensors and seconds that `_stream_matrices` was last given, and its result.
        self._cached_streams: tuple[object, tuple[Floats, Floats, Floats]] | None = None

    def set_noise(self, index: int, R: Floats) -> None:
        """Plan from now on with the noise covariance R that a sensor's messages report."""
        if R is self._noise[index] or np.array_equal(R, self._noise[index]):
            return
        sensor = self._sensors[index]
        self._noise[index], self._whiteners[index] = R, _whitener(sensor, R)
        self._H = self._H.copy()  # An earlier problem may still be in use.
        self._H[:, self._rows[index]] = self._whiteners[index] @ _jacobian(sensor, self._model.x0)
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
        silent: Collection[int] = (),
    ) -> Problem:  # fmt: skip
        """Return the problem that starts in `slot` with this mean and covariance.

        The always-on sensors in `silent` are left out. If `asleep`, sensors have yet to warm up.
        """
        states = self._model.motion.trajectory(mean, self._model.tick, self.template.horizon)
        terms = self.terms(states[:-1], states[1:], P, silent)
        return self.problem(terms, states[:-1], slot, asleep=asleep)

    def sampled(
        self, states: Floats, P: Floats, slot: int, stride: int, silent: Collection[int]
    ) -> Problem:
        """Return a long problem along given `states`, linearised only once in `stride` slots.

        `states` has a row for the start of each slot, and one for the end of the last.
        """
        slots = len(states) - 1
        sampled_slots = np.minimum(np.arange(0, slots, stride) + stride // 2, slots - 1)
        terms = self.terms(states[sampled_slots], states[sampled_slots + 1], P, silent)
        A, Q, H = (
            stack if len(stack) == 1 else stack.repeat(stride, axis=0)[:slots]
            for stack in (terms.A, terms.Q, terms.H)
        )
        return self.problem(terms._replace(A=A, Q=Q, H=H, q=np.ones(slots)), states[:-1], slot)

    def problem(self, terms: Terms, starts: Floats, slot: int, *, asleep: bool = False) -> Problem:
        """Return the problem with these terms that starts in `slot`.

        `starts` has the state at the start of each slot. A sensor is available where it is in reach
        and its `available` pattern allows it.
        """
        available = np.ones((len(starts), len(self._sensors)), dtype=bool)
        for i, sensor in enumerate(self._sensors):
            limited = sensor.has_reach and i in self._relinearised
            if limited and (reach := sensor.in_reach(starts, terms.P0)) is not None:
                available[:, i] = reach
            if sensor.available:
                phase = (slot + np.arange(len(available))) % len(sensor.available)
                available[:, i] &= np.array(sensor.available)[phase]
        if asleep:
            available &= self.template.rules.available
        may_idle = ~available.dot(self._scheduled) | self._model.planner.may_idle
        rules = self.template.rules._replace(available=available, may_idle=may_idle)
        return self.template.with_parts(terms, rules)

    def terms(self, starts: Floats, ends: Floats, P: Floats, silent: Collection[int]) -> Terms:
        """Linearise the slots that lead from the states `starts` to the states `ends`.

        P is the covariance before the first of them. The always-on sensors in `silent` are left out.
        """
        template, H = self.template.terms, self._H
        A, Q, first_row, delivery = template.A, template.Q, template.first_row, template.delivery
        if self._relinearised:
            H = H.repeat(len(starts), axis=0)
            for i in self._relinearised:
                H[:, self._rows[i]] = self._white_rows(i, starts, P)
        if silent or self.streaming:
            delivery = delivery.copy()
            for i in (*silent, *self.streaming):  # A stream's rows allow for its losses.
                delivery[i] = float(i in self.streaming)
        if self.streaming:
            working = [i for i in self.streaming if i not in silent]
            count = 1 if self._time_invariant else len(starts)
            A, Q, rows = self._stream_matrices(
                starts[:count], ends[:count], P, working, self._model.tick
            )
            blocks = [H[:, own] for own in self._rows]
            for i in self.streaming:
                blocks[i] = rows if i == self.streaming[0] else rows[:, :0]
            H, first_row = stack_rows(blocks)
        elif not self._motion.linear:
            A, Q = self._motion.jacobians(starts, self._model.tick)
        P0 = np.array(P, order="C")
        return template._replace(A=A, Q=Q, H=H, first_row=first_row, delivery=delivery, P0=P0)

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
                P = riccati.fuse(P, self._white_rows(i, mean[None], P)[0], chance)
        if seconds == 0:
            return mean, P
        seconds = seconds or model.tick
        end, A, Q = self._motion.step(mean, seconds)
        if streaming:
            stacks = self._stream_matrices(mean[None], end[None], P, sorted(streaming), seconds)
            A, Q, rows = (stack[0] for stack in stacks)
            P = riccati.fuse(P, rows, 1.0)
        return end, propagate(A, P, Q)

    def _white_rows(self, index: int, X: Floats, P: Floats) -> Floats:
        """Return a sensor's unit-noise rows in each state of X.

        Those of an always-on sensor are zero where it is out of reach.
        """
        sensor = self._sensors[index]
        if index not in self._state_dependent:
            return self._H[:, self._rows[index]]
        (Z, H), whitener = sensor.observe(X), self._whiteners[index]
        if self.on_path and sensor.relative_noise is not None:
            whitener = _whitener(sensor, np.array([sensor.noise_at(z, sensor.R) for z in Z]))
        rows: Floats = whitener @ H
        rows[~np.isfinite(rows)] = 0.0  # An undefined Jacobian gives no information.
        if sensor.always_on and (reach := sensor.in_reach(X, P)) is not None:
            rows[~reach] = 0.0
        return rows

    def _stream_matrices(
        self, starts: Floats, ends: Floats, P: Floats, sensors: list[int], seconds: float
    ) -> tuple[Floats, Floats, Floats]:
        """Return A, Q and the rows of streaming sensors, for each stretch from a start to its end.

        Each stretch is linearised half-way through it.
        """
        key = sensors, seconds
        if self._time_invariant and self._cached_streams and self._cached_streams[0] == key:
            return self._cached_streams[1]
        model, own_streams = self._model, []
        change = 0.0 if self._time_invariant else ends - starts
        middle = starts + 0.5 * change

        def move(dt: float) -> tuple[Floats, Floats]:
            X = starts[:1] if model.motion.linear else starts + (0.5 - 0.5 * dt / seconds) * change
            return self._motion.jacobians(X, dt)

        for i in sensors:
            sensor, rows = self._sensors[i], self._white_rows(i, middle, P)
            rate = streams.lossless_rate(sensor.per_slot / model.tick, sensor.delivery)
            per_second = self.template.terms.delivery[i] / model.tick
            own_streams.append(streams.Stream(rate, rows.swapaxes(1, 2) @ rows * per_second))
        self._cached_streams = key, streams.fold(seconds, own_streams, move)
        return self._cached_streams[1]


def _template(model: Model, horizon: int) -> Problem:
    """Return the checked problem of a model that is linearised at x0 alone."""
    require_small(model, horizon)
    _, A, Q = model.motion.step(model.x0, model.tick)
    planner, weights = model.planner, model.planner.step_weights
    return Problem(
        A,
        Q,
        model.P0,
        [_solver_sensor(sensor, model.x0) for sensor in model.sensors.values()],
        horizon,
        step_weights=weights if weights is not None and len(weights) == horizon else None,
        state_weights=model.state_weights,
        allow_idle=planner.may_idle,
        per_slot=planner.per_slot,
        exclusive=planner.exclusive,
        states=model.states,
        minimise=planner.minimise,
    )


def _solver_sensor(sensor: SensorSpec, x: Floats) -> Sensor:
    """Return the solver's `Sensor` for a sensor of the model, linearised in the state x."""
    chance, readings = _readings_in_slot(sensor)
    return Sensor(
        sensor.name,
        _jacobian(sensor, x),
        sensor.R / readings,
        cost=sensor.cost,
        cooldown=sensor.cooldown,
        warmup=sensor.warmup,
        warmup_cost=sensor.warmup_cost,
        max_gap=sensor.max_gap,
        delivery=chance,
        always_on=sensor.always_on,
    )


def _jacobian(sensor: SensorSpec, x: Floats) -> Floats:
    """Return a sensor's Jacobian in the state x, with zeros where it is not finite."""
    with np.errstate(all="ignore"):
        H = sensor.observe(x[None])[1][0]
    return np.where(np.isfinite(H), H, 0.0)


def _is_streaming(model: Model, sensor: SensorSpec) -> bool:
    """Return whether the state moves between several readings of the sensor within one slot."""
    readings = streams.lossless_rate(sensor.per_slot, sensor.delivery)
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
