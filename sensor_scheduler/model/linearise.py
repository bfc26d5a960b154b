"""A model as a solver problem, linearised along the predicted mean."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from sensor_scheduler.arrays import Floats, symmetric
from sensor_scheduler.errors import LimitError, require_type
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.solver import riccati
from sensor_scheduler.solver.problem import Problem, Sensor, whiten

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
    moving = not all(sensor.model.linear for sensor in model.sensors.values())
    if horizon * n * (2 * n + rows * moving) > MAX_NUMBERS:
        raise LimitError(
            f"{model.path}: a horizon of {horizon} with {n} states and {rows} measured rows is "
            f"above the limit of {MAX_NUMBERS:,} numbers per plan; shorten the horizon"
        )


class Lineariser:
    """Makes a problem per tick. Whatever does not change is worked out once, in `template`."""

    def __init__(self, model: Model, horizon: int) -> None:
        self._model, planner = model, model.planner
        self._sensors = list(model.sensors.values())
        self._moving = [i for i, sensor in enumerate(self._sensors) if not sensor.model.linear]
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
            allow_idle=planner.allow_idle,
            per_slot=planner.per_slot,
            exclusive=planner.exclusive,
            states=model.states,
        )
        self._scheduled = np.array([not sensor.always_on for sensor in self._sensors])
        self._noise = [sensor.R for sensor in self._sensors]
        self._whiteners = [_whitener(sensor, sensor.R) for sensor in self._sensors]
        self._H = self.template.terms.H

    def set_noise(self, index: int, R: Floats) -> None:
        """Plan with the noise that a sensor's messages report."""
        if R is self._noise[index] or np.array_equal(R, self._noise[index]):
            return
        sensor = self._sensors[index]
        self._noise[index], self._whiteners[index] = R, _whitener(sensor, R)
        self._H = self._H.copy()  # An earlier problem may still be in use.
        self._H[:, self._rows(index)] = self._whiteners[index] @ self._jacobian(sensor)

    def at(self, mean: Floats, P: Floats, slot: int, *, asleep: bool = True) -> Problem:
        """The problem whose first slot is `slot`. If `asleep`, sensors have yet to warm up."""
        model, terms, rules = self._model, self.template.terms, self.template.rules
        horizon, H = self.template.horizon, self._H
        available = rules.available.copy() if asleep else np.ones_like(rules.available)
        if self._moving or not model.motion.linear:
            X, A, Q = self._path(mean, horizon)
            terms = terms._replace(A=A, Q=Q)
        if self._moving:
            H = H.repeat(horizon, axis=0)
        for i in self._moving:
            sensor = self._sensors[i]
            H[:, self._rows(i)] = self._whiteners[i] @ sensor.observe(X)[1]
            reach = sensor.in_reach(X, P)
            if reach is not None:
                available[:, i] &= reach
                if sensor.always_on:
                    H[~reach, self._rows(i)] = 0.0
        if self._moving and not np.isfinite(H).all():
            H[~np.isfinite(H)] = 0.0  # Where a model has no slope, it promises nothing.
        for i, sensor in enumerate(self._sensors):
            if sensor.available:
                turn = (slot + np.arange(horizon)) % len(sensor.available)
                available[:, i] &= np.array(sensor.available)[turn]
        may_idle = ~(available & self._scheduled).any(axis=1) | model.planner.allow_idle
        return self.template.with_parts(
            terms._replace(H=H, P0=np.array(P, order="C")),
            rules._replace(available=available, may_idle=may_idle),
        )

    def roll(self, mean: Floats, P: Floats, sensors: Iterable[int]) -> tuple[Floats, Floats]:
        """The belief to expect one slot later, if these sensors read in it."""
        for i in sensors:
            sensor = self._sensors[i]
            if sensor.model.linear:
                rows = self._H[0, self._rows(i)]
            else:
                rows = self._whiteners[i] @ sensor.observe(mean[None])[1][0]
            if np.isfinite(rows).all():
                P = riccati.fuse(P, rows, sensor.delivery)
        mean, A, Q = self._model.motion.step(mean, self._model.tick)
        return mean, symmetric(A @ P @ A.T + Q)

    def _path(self, mean: Floats, horizon: int) -> tuple[Floats, Floats, Floats]:
        motion, terms = self._model.motion, self.template.terms
        X = np.empty((horizon + 1, len(mean)))
        X[0] = mean
        if motion.linear:
            for k in range(horizon - 1):
                X[k + 1] = terms.A[0] @ X[k]
            return X[:-1], terms.A, terms.Q
        A, Q = np.empty((2, horizon, len(mean), len(mean)))
        for k in range(horizon):
            X[k + 1], A[k], Q[k] = motion.step(X[k], self._model.tick)
        return X[:-1], A, Q

    def _rows(self, index: int) -> slice:
        first_row = self.template.terms.first_row
        return slice(first_row[index], first_row[index + 1])

    def _jacobian(self, sensor: SensorSpec) -> Floats:
        with np.errstate(all="ignore"):
            H: Floats = sensor.observe(self._model.x0[None])[1][0]
        return np.where(np.isfinite(H), H, 0.0)

    def _sensor(self, sensor: SensorSpec) -> Sensor:
        return Sensor(
            sensor.name,
            self._jacobian(sensor),
            sensor.R / sensor.per_slot,
            cost=sensor.cost,
            cooldown=sensor.cooldown,
            warmup=sensor.warmup,
            warmup_cost=sensor.warmup_cost,
            max_gap=sensor.max_gap,
            delivery=sensor.delivery,
            always_on=sensor.always_on,
        )


def _whitener(sensor: SensorSpec, R: Floats) -> Floats:
    return whiten(np.eye(sensor.size), R / sensor.per_slot)
