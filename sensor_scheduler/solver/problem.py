"""A scheduling problem: checked once, then held in the form that the kernels take."""

from __future__ import annotations

import copy
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sensor_scheduler.arrays import LARGEST, Floats, Ints, covariance
from sensor_scheduler.errors import SchedulerError, require_type, suggest
from sensor_scheduler.solver.rules import NEVER, Rules, list_actions, sensors_of

OBJECTIVES = ("prediction", "estimate")


@dataclass(frozen=True, eq=False)
class Sensor:
    """A reading y = C x + v with v ~ N(0, R), and the terms on which it can be had.

    C and R are one matrix, or a stack with one per slot. R may also be a scalar or a diagonal.
    `available` has one flag per slot. The other fields mean what they do in a model file.
    """

    name: str
    C: ArrayLike
    R: ArrayLike
    _: KW_ONLY
    cost: float = 0.0
    cooldown: int = 0
    warmup: int = 0
    warmup_cost: float | None = None
    max_gap: int | None = None
    delivery: float = 1.0
    available: ArrayLike | None = None
    always_on: bool = False


class Terms(NamedTuple):
    """The numbers of the objective. A stack of length one holds for every slot."""

    A: Floats
    Q: Floats
    H: Floats  # per slot, the rows of all sensors, scaled so that their noise is white and of size 1
    first_row: Ints  # sensor s owns the rows first_row[s] to first_row[s + 1]
    delivery: Floats
    always_on: Ints
    order: Ints  # all sensors in the order of fusion, the always-on ones first
    P0: Floats
    W: Floats
    q: Floats
    terminal: Floats  # a further weight on the last covariance, always the predicted one
    estimate: bool = False  # W weighs the covariance right after a slot's readings
    # Each step costs a further penalty * max(0, strictness_k * trace(W S_k) - limit).
    limit: float = math.inf
    penalty: float = 0.0
    strictness: Floats = np.ones(1)


class Problem:
    """Minimise the sum over k = 1..N of q_k trace(W S_k), plus the price of the readings.

    S_k is the covariance at the start of the next slot if `minimise` is "prediction", and right
    after the slot's readings if it is "estimate".

    A and Q are one matrix, or a stack with one per slot. Q, P0 and `state_weights` may also be a
    scalar or a diagonal. No two sensors of a group in `exclusive` share a slot.
    """

    def __init__(
        self,
        A: ArrayLike,
        Q: ArrayLike,
        P0: ArrayLike,
        sensors: Sequence[Sensor],
        horizon: int,
        *,
        step_weights: ArrayLike | None = None,
        state_weights: ArrayLike = 1.0,
        allow_idle: bool = False,
        per_slot: int = 1,
        exclusive: Sequence[Sequence[str]] = (),
        states: Sequence[str] | None = None,
        minimise: str = "prediction",
    ) -> None:
        if minimise not in OBJECTIVES:
            hint = suggest(str(minimise), OBJECTIVES)
            raise SchedulerError(f"minimise cannot be {minimise!r}; {hint}")
        _require_count("horizon", horizon, 1)
        _require_count("per_slot", per_slot, 1)
        transition = _stack("A", A, horizon)
        n = transition.shape[2]
        if transition.shape[1] != n or n == 0:
            raise SchedulerError(f"A must be square, but has shape {transition.shape[1:]}")
        for sensor in sensors:
            require_type("each of sensors", sensor, Sensor, "give a list of Sensor(name, C, R)")
        self.names = tuple(sensor.name for sensor in sensors)
        self.states = tuple(states or (f"x{i + 1}" for i in range(n)))
        if not sensors or len(set(self.names)) < len(sensors):
            raise SchedulerError("a problem needs at least one sensor, each with its own name")
        if len(self.states) != n:
            raise SchedulerError(f"states has {len(self.states)} names, but A has {n} rows")
        q = np.ones(horizon) if step_weights is None else _floats("step_weights", step_weights)
        if q.shape != (horizon,) or (q < 0).any():
            raise SchedulerError(
                f"step_weights must be {horizon} numbers of at least 0, one per slot of the "
                f"horizon, but has {q.size}"
            )
        rows = [_white_rows(sensor, n, horizon) for sensor in sensors]
        depth = max(len(block) for block in rows)
        stacked = np.concatenate([np.broadcast_to(h, (depth, *h.shape[1:])) for h in rows], axis=1)
        self.terms = Terms(
            A=transition,
            Q=_covariances("Q", Q, n, horizon),
            H=np.array(stacked, order="C"),
            first_row=np.cumsum([0] + [block.shape[1] for block in rows], dtype=np.int64),
            delivery=np.array([sensor.delivery for sensor in sensors], dtype=float),
            always_on=_indices([sensor.always_on for sensor in sensors]),
            order=np.argsort([not sensor.always_on for sensor in sensors], kind="stable"),
            P0=_covariances("P0", P0, n, 1)[0],
            W=_covariances("state_weights", state_weights, n, 1)[0],
            q=q,
            terminal=np.zeros((n, n)),
            estimate=minimise == "estimate",
        )
        if exclusive and all(isinstance(group, str) for group in exclusive):
            raise SchedulerError(f"exclusive takes a list of groups, such as [{list(exclusive)}]")
        groups = [[self._index(name) for name in group] for group in exclusive]
        self.rules = _rules(sensors, horizon, allow_idle, per_slot, groups)

    @property
    def horizon(self) -> int:
        return len(self.terms.q)

    def with_parts(self, terms: Terms | None = None, rules: Rules | None = None) -> Problem:
        """A copy with other terms or rules, unchecked: this runs every tick."""
        other = copy.copy(self)
        other.terms = self.terms if terms is None else terms
        other.rules = self.rules if rules is None else rules
        return other

    def shortened(self, slots: int) -> Problem:
        """The problem cut down to so many slots at most."""
        rules = self.rules
        return self.with_parts(
            self.terms._replace(q=self.terms.q[:slots]),
            rules._replace(available=rules.available[:slots], may_idle=rules.may_idle[:slots]),
        )

    def names_of(self, action: int) -> tuple[str, ...]:
        return tuple(self.names[s] for s in sensors_of(self.rules, action))

    def _index(self, name: str) -> int:
        if name not in self.names:
            raise SchedulerError(f"exclusive names no sensor {name}; {suggest(name, self.names)}")
        return self.names.index(name)


def whiten(C: Floats, R: Floats) -> Floats:
    """Rows H with H'H = C' inv(R) C, so that a reading can be fused one unit-noise row at a time."""
    if R.shape[-1] <= 1:
        return C / np.sqrt(R) if R.size else C
    return np.linalg.inv(np.linalg.cholesky(R)) @ C


def _rules(
    sensors: Sequence[Sensor], horizon: int, idle: bool, per_slot: int, groups: list[list[int]]
) -> Rules:
    available = np.ones((horizon, len(sensors)), dtype=bool)
    for s, sensor in enumerate(sensors):
        _check_terms(sensor)
        if sensor.available is not None:
            flags = np.asarray(sensor.available, dtype=bool)
            if flags.shape != (horizon,):
                raise SchedulerError(
                    f"{sensor.name}.available has {flags.size} flags, but the horizon is {horizon}"
                )
            available[:, s] = flags
        available[: sensor.warmup, s] = False  # Every sensor starts asleep.
    scheduled = [s for s, sensor in enumerate(sensors) if not sensor.always_on]
    grouped = np.zeros((len(groups), len(sensors)), dtype=bool)
    for flags, group in zip(grouped, groups, strict=True):
        flags[group] = True
    members, listed = list_actions(scheduled, per_slot, grouped)
    costs = np.array([sensor.cost for sensor in sensors] + [0.0])  # The padding, -1, is free.
    cooldown = np.array([sensor.cooldown for sensor in sensors], dtype=np.int64)
    warmup = np.array([sensor.warmup for sensor in sensors], dtype=np.int64)
    max_gap = np.array([sensor.max_gap or 0 for sensor in sensors], dtype=np.int64)
    return Rules(
        members=members,
        prices=costs[members].sum(axis=1) + sum(s.cost for s in sensors if s.always_on),
        available=available,
        may_idle=(available[:, scheduled].sum(axis=1) == 0) | bool(idle),
        cooldown=cooldown,
        warmup=warmup,
        warmup_cost=np.array(
            [s.cost if s.warmup_cost is None else s.warmup_cost for s in sensors], dtype=float
        ),
        max_gap=max_gap,
        last=np.full(len(sensors), NEVER, dtype=np.int64),
        first_due=warmup + max_gap - 1,
        tracked=_indices(cooldown + warmup + max_gap),
        gapped=_indices(max_gap),
        due_before=int(horizon),
        groups=grouped,
        listed=listed,
    )


def _check_terms(sensor: Sensor) -> None:
    _require_count(f"{sensor.name}.cooldown", sensor.cooldown, 0)
    _require_count(f"{sensor.name}.warmup", sensor.warmup, 0)
    if sensor.max_gap is not None:
        _require_count(f"{sensor.name}.max_gap", sensor.max_gap, 1)
    if not (0 <= sensor.cost < LARGEST and 0 <= (sensor.warmup_cost or 0) < LARGEST):
        raise SchedulerError(f"{sensor.name}: cost and warmup_cost must be finite and at least 0")
    if not 0 < sensor.delivery <= 1:
        raise SchedulerError(f"{sensor.name}.delivery must be in (0, 1], not {sensor.delivery}")
    limited = sensor.cooldown or sensor.warmup or sensor.max_gap or sensor.available is not None
    if sensor.always_on and limited:
        raise SchedulerError(f"{sensor.name} is always_on, so it can have no other constraint")


def _white_rows(sensor: Sensor, n: int, horizon: int) -> Floats:
    C = _stack(f"{sensor.name}.C", sensor.C, horizon)
    if C.shape[2] != n:
        raise SchedulerError(f"{sensor.name}.C has {C.shape[2]} columns, but A has {n}")
    return whiten(C, _covariances(f"{sensor.name}.R", sensor.R, C.shape[1], horizon, True))


def _require_count(name: str, value: int, least: int) -> None:
    if not isinstance(value, (int, np.integer)) or not least <= value < -NEVER:
        raise SchedulerError(f"{name} must be a whole number of at least {least}, not {value!r}")


def _indices(flags: ArrayLike) -> Ints:
    return np.flatnonzero(flags).astype(np.int64)


def _floats(name: str, value: ArrayLike) -> Floats:
    if isinstance(value, dict):
        raise SchedulerError(f"{name} must be numbers in order; only a model file takes names")
    try:
        array = np.array(value, dtype=float, order="C")
    except (TypeError, ValueError) as error:
        raise SchedulerError(f"{name} is not an array of numbers: {error}") from None
    if not (np.abs(array) < LARGEST).all():
        raise SchedulerError(f"{name} holds a value that is not finite or is beyond {LARGEST:g}")
    return array


def _stack(name: str, value: ArrayLike, horizon: int) -> Floats:
    array = _floats(name, value)
    if array.ndim <= 2:
        return np.atleast_2d(array)[None].copy()
    if array.ndim > 3 or len(array) not in (1, horizon):
        raise SchedulerError(f"{name} has shape {array.shape}; give one matrix, or {horizon}")
    return array


def _covariances(
    name: str, value: ArrayLike, size: int, horizon: int, definite: bool = False
) -> Floats:
    array = _floats(name, value)
    if array.ndim < 2:
        array = np.eye(size) * array if array.ndim == 0 else np.diag(array)
    stack = _stack(name, array, horizon)
    if stack.shape[1:] != (size, size):
        raise SchedulerError(f"{name} has shape {stack.shape[1:]}, but must be {size} by {size}")
    try:
        return np.array([covariance(matrix, definite=definite) for matrix in stack])
    except ValueError as error:
        raise SchedulerError(f"{name} {error}") from None
