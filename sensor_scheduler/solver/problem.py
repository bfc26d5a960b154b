"""A scheduling problem: its input is checked once, then held in the form that the kernels take."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sensor_scheduler.arrays import LARGEST, Bools, Floats, Ints, covariance
from sensor_scheduler.errors import SchedulerError, require_type, suggest
from sensor_scheduler.solver.rules import NEVER, Rules, list_actions, sensors_of

OBJECTIVES = ("prediction", "estimate")


@dataclass(frozen=True, eq=False)
class Sensor:
    """A linear sensor, y = C x + v with v   N(0, R), with its price and its constraints.

    C and R are one matrix, or a stack with one per slot. R may also be a scalar or a diagonal.

    Attributes:
        cost: the price of a slot.
        cooldown: the slots that it must sit out after each reading.
        warmup: the slots of power that it needs before a reading. It starts asleep.
        warmup_cost: the price of each such slot, by default `cost`.
        max_gap: every so many consecutive slots must hold a reading.
        delivery: the chance that a reading arrives.
        available: a flag per slot that says whether it may read.
        always_on: it reads in every slot, and does not count towards `per_slot`.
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
    """The matrices and weights of the objective. A stack of length one holds for every slot."""

    A: Floats  # per slot, the transition matrix
    Q: Floats  # per slot, the covariance of the process noise
    H: Floats  # per slot, the rows of all sensors, scaled so that their noise is white and of size 1
    first_row: Ints  # sensor s owns the rows first_row[s] to first_row[s + 1]
    delivery: Floats  # per sensor, the chance that a reading arrives
    always_on: Ints  # the sensors that read in every slot
    order: Ints  # all sensors in the order of fusion, the always-on ones first
    P0: Floats  # the covariance before the first slot
    W: Floats  # the weight on the states
    q: Floats  # per slot, the weight of its step
    terminal: Floats  # a further weight on the last covariance, always the predicted one
    estimate: bool = False  # whether W weighs the covariance right after a slot's readings
    # Each step costs a further penalty * max(0, strictness_k * trace(W S_k) - limit).
    # A strictness above 1 thus tightens the limit in its slot.
    limit: float = math.inf
    penalty: float = 0.0
    strictness: Floats = np.ones(1)

    @property
    def row_counts(self) -> Ints:
        """The number of rows that each sensor has in H."""
        return self.first_row[1:] - self.first_row[:-1]


class Problem:
    """The problem of choosing sensors for N slots, to minimise their price and the error.

    The objective is the sum over k = 1..N of `q_k trace(W S_k)`, plus the price of the readings. N
    is the `horizon`, q the `step_weights` and W the `state_weights`.

    S_k is the covariance at the start of the next slot if `minimise` is "prediction", as in the
    paper. With "estimate" it is the covariance right after the slot's readings, which suits a state
    that changes much within a slot.

    A and Q are one matrix, or a stack with one per slot. Q, P0 and `state_weights` may also be a
    scalar or a diagonal. A slot holds up to `per_slot` sensors, and may be empty with `allow_idle`.
    No two sensors of a group in `exclusive` share a slot.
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
        transition = _transition_matrices(A, horizon)
        n = transition.shape[2]
        self.names = _sensor_names(sensors)
        self.states = _state_names(states, n)
        q = _step_weights(step_weights, horizon)
        H, first_row = stack_rows([_white_rows(sensor, n, horizon) for sensor in sensors])
        self.terms = Terms(
            A=transition,
            Q=_covariances("Q", Q, n, horizon),
            H=H,
            first_row=first_row,
            delivery=np.array([sensor.delivery for sensor in sensors], dtype=float),
            always_on=_indices([sensor.always_on for sensor in sensors]),
            order=np.argsort([not sensor.always_on for sensor in sensors], kind="stable"),
            P0=_covariances("P0", P0, n, 1)[0],
            W=_covariances("state_weights", state_weights, n, 1)[0],
            q=q,
            terminal=np.zeros((n, n)),
            estimate=minimise == "estimate",
        )
        groups = _exclusive_groups(exclusive, self.names)
        self.rules = _rules(sensors, horizon, allow_idle, per_slot, groups)

    @property
    def horizon(self) -> int:
        """The number of slots to plan."""
        return len(self.terms.q)

    def with_parts(self, terms: Terms | None = None, rules: Rules | None = None) -> Problem:
        """Return a copy with other terms or rules. They are not checked, as this runs every tick."""
        other = object.__new__(type(self))  # `copy.copy` takes several times as long.
        vars(other).update(vars(self))
        other.terms = self.terms if terms is None else terms
        other.rules = self.rules if rules is None else rules
        return other

    def shortened(self, slots: int) -> Problem:
        """Return a copy that ends after at most so many slots."""
        rules = self.rules
        return self.with_parts(
            self.terms._replace(q=self.terms.q[:slots]),
            rules._replace(available=rules.available[:slots], may_idle=rules.may_idle[:slots]),
        )

    def names_of(self, action: int) -> tuple[str, ...]:
        """Return the names of the sensors that read in an action."""
        return tuple(self.names[s] for s in sensors_of(self.rules, action))


def whiten(C: Floats, R: Floats) -> Floats:
    """Return rows H with H'H = C' inv(R) C, which can be fused one at a time with unit noise."""
    if R.shape[-1] <= 1:
        return C / np.sqrt(R) if R.size else C
    return np.linalg.inv(np.linalg.cholesky(R)) @ C


def stack_rows(blocks: Sequence[Floats]) -> tuple[Floats, Ints]:
    """Join each sensor's stack of whitened rows into `Terms.H` and `Terms.first_row`."""
    first_row = [0, *itertools.accumulate(block.shape[1] for block in blocks)]
    H = np.empty((max(map(len, blocks)), first_row[-1], blocks[0].shape[2]))
    for block, start in zip(blocks, first_row, strict=False):
        H[:, start : start + block.shape[1]] = block
    return H, np.array(first_row, dtype=np.int64)


def _transition_matrices(A: ArrayLike, horizon: int) -> Floats:
    """Check that A is square, and return it as a stack."""
    stack = _stack("A", A, horizon)
    if stack.shape[1] != stack.shape[2] or stack.shape[2] == 0:
        raise SchedulerError(f"A must be square, but has shape {stack.shape[1:]}")
    return stack


def _sensor_names(sensors: Sequence[Sensor]) -> tuple[str, ...]:
    """Check that there are sensors and that their names differ, and return those names."""
    for sensor in sensors:
        require_type("each of sensors", sensor, Sensor, "give a list of Sensor(name, C, R)")
    names = tuple(sensor.name for sensor in sensors)
    if not names or len(set(names)) < len(names):
        raise SchedulerError("a problem needs at least one sensor, each with its own name")
    return names


def _state_names(states: Sequence[str] | None, n: int) -> tuple[str, ...]:
    """Return the names of the n states, by default x1, x2 and so on."""
    names = tuple(states or (f"x{i + 1}" for i in range(n)))
    if len(names) != n:
        raise SchedulerError(f"states has {len(names)} names, but A has {n} rows")
    return names


def _step_weights(weights: ArrayLike | None, horizon: int) -> Floats:
    """Return the checked weight q of each step, by default 1."""
    q = np.ones(horizon) if weights is None else _floats("step_weights", weights)
    if q.shape != (horizon,) or (q < 0).any():
        raise SchedulerError(
            f"step_weights must be {horizon} numbers of at least 0, one per slot of the "
            f"horizon, but has {q.size}"
        )
    return q


def _exclusive_groups(exclusive: Sequence[Sequence[str]], names: tuple[str, ...]) -> Bools:
    """Return a flag per exclusive group and sensor, from the groups' names."""
    if exclusive and all(isinstance(group, str) for group in exclusive):
        raise SchedulerError(f"exclusive takes a list of groups, such as [{list(exclusive)}]")
    groups = np.zeros((len(exclusive), len(names)), dtype=bool)
    for flags, group in zip(groups, exclusive, strict=True):
        for name in group:
            if name not in names:
                raise SchedulerError(f"exclusive names no sensor {name}; {suggest(name, names)}")
            flags[names.index(name)] = True
    return groups


def _availability(sensor: Sensor, horizon: int) -> Bools:
    """Return a flag per slot that says whether the sensor is available and has warmed up."""
    flags = np.ones(horizon, dtype=bool)
    if sensor.available is not None:
        flags = np.array(sensor.available, dtype=bool)
        if flags.shape != (horizon,):
            raise SchedulerError(
                f"{sensor.name}.available has {flags.size} flags, but the horizon is {horizon}"
            )
    flags[: sensor.warmup] = False  # Every sensor starts asleep.
    return flags


def _rules(
    sensors: Sequence[Sensor], horizon: int, idle: bool, per_slot: int, groups: Bools
) -> Rules:
    """Gather the sensors' prices and constraints into `Rules`."""
    available = np.empty((horizon, len(sensors)), dtype=bool)
    for s, sensor in enumerate(sensors):
        _check_options(sensor)
        available[:, s] = _availability(sensor, horizon)
    scheduled = [s for s, sensor in enumerate(sensors) if not sensor.always_on]
    members, listed = list_actions(scheduled, per_slot, groups)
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
        groups=groups,
        listed=listed,
    )


def _check_options(sensor: Sensor) -> None:
    """Raise an error if a sensor's price or constraints are out of range or contradictory."""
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
    """Check a sensor's C and R, and return its stack of whitened rows."""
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
    """Convert the argument `name` to an array of finite numbers, or raise an error."""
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
    """Convert one matrix, or one per slot, to a three-dimensional stack."""
    array = _floats(name, value)
    if array.ndim <= 2:
        return np.atleast_2d(array)[None].copy()
    if array.ndim > 3 or len(array) not in (1, horizon):
        raise SchedulerError(f"{name} has shape {array.shape}; give one matrix, or {horizon}")
    return array


def _covariances(
    name: str, value: ArrayLike, size: int, horizon: int, definite: bool = False
) -> Floats:
    """Convert a scalar, a diagonal, a matrix or a stack to a stack of checked covariances."""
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
