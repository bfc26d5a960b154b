"""What a model file holds once it has been read: the `Model`, and a `SensorSpec` per sensor."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Bools, Floats, square_root, wrap
from sensor_scheduler.model.baseline import Baseline
from sensor_scheduler.model.differential import Differential
from sensor_scheduler.model.messages import (
    NAV_SAT_FIX,
    RANGE,
)
from sensor_scheduler.model.motion import Motion
from sensor_scheduler.model.mount import Mount
from sensor_scheduler.model.planner_settings import PlannerSettings
from sensor_scheduler.model.sensor_models import ANGLES, Landmark, Linear, SensorModel
from sensor_scheduler.model.source import Source
from sensor_scheduler.model.switch import Switch
from sensor_scheduler.model.zones import Zone, accuracy_along


def converts_unit(scale: float) -> bool:
    """Return whether a scale converts a unit, such as degrees, and is not just a calibration."""
    return not 0.5 < abs(scale) < 2


class Bias(NamedTuple):
    """A scale or an offset that the filter estimates as a state, and how it acts on one sensor."""

    key: str  # "scale" or "offset": the key of the model file that would remove it
    rows: tuple[int, ...]  # the parts of the reading that it acts on
    state: int  # its index in the state vector
    notable: float  # the size from which it is worth writing into the model


@dataclass(frozen=True, eq=False)
class SensorSpec:
    """One sensor of a model file: what it reads, where its messages are and when it may read.

    reading = scale * model(x) + offset + drift + noise of covariance R
    """

    name: str
    model: SensorModel
    mount: Mount
    differential: Differential | None  # if set, `model` and `R` are those of the velocity
    R: Floats
    scale: Floats
    offset: Floats
    relative_noise: Floats | None  # per part, a further deviation per unit of the true reading
    time_offset: float  # seconds to add to its stamps
    drift: tuple[Floats, Floats] | None  # sigma and tau, per part
    angular: tuple[int, ...]  # the indices of the parts that are angles
    first_drift_state: int  # the index of its first drift state, if it has a drift
    plant_states: int  # how many states come before all the drift
    gated: Source  # the driver's topic, which the gate reads
    fuse_from: Source | None  # where the readings come from, if not out of the gate
    message_noise: bool  # whether a covariance in the message takes the place of R
    cost: float
    cooldown: int
    warmup: int
    warmup_cost: float
    max_gap: int | None
    delivery: float  # the chance of a reading in a granted slot
    rate: float | None  # in Hz, if the file states it; `delivery` and `per_slot` allow for it
    per_slot: float  # the readings that an always-on sensor has in a slot, at least 1
    available: tuple[bool, ...]  # a flag per slot, repeated; empty if it always is
    always_on: bool
    switch: Switch | None
    column: str  # its header or its id in a table, if that is not its name
    biases: tuple[Bias, ...] = ()  # empty until the filter or the planner adds bias states
    blind_in: tuple[Zone, ...] = ()  # the zones that list it under `without`

    @property
    def size(self) -> int:
        """The number of parts in a reading. It is 0 for a sensor that is not fused."""
        return len(self.model.parts)

    @property
    def source(self) -> Source:
        """The source that the filter reads: `fuse_from`, or else the gated one."""
        return self.fuse_from or self.gated

    @property
    def linear(self) -> bool:
        """Whether the Jacobian of `observe` is the same in every state."""
        return self.model.linear and not any(bias.key == "scale" for bias in self.biases)

    @property
    def cost_from_sleep(self) -> float:
        """The cost of one reading together with its whole warm-up."""
        return self.cost + self.warmup * self.warmup_cost

    @property
    def reads_for_free(self) -> bool:
        """Whether a reading costs no more than keeping the sensor powered for a slot."""
        return self.cost <= self.warmup_cost

    @property
    def measures_distance(self) -> bool:
        """Whether it measures a distance, and so may well send out a signal of its own."""
        return self.gated.type == RANGE or tuple(self.model.parts) == ("range",)

    @cached_property
    def shift(self) -> int:
        """The `time_offset` in nanoseconds."""
        return round(self.time_offset * 1e9)

    def mount_problem(self) -> str:
        """Return why the sensor's mount leaves an error in its readings, or "" if it does not."""
        cause = self.model.unmodelled_mount()
        return f"its mount is not allowed for: {cause}" if cause else ""

    @cached_property
    def noise_root(self) -> Floats:
        """The symmetric square root of R, from which simulated noise is drawn."""
        return square_root(self.R)

    @cached_property
    def _needs_no_copy(self) -> bool:
        """Whether `observe` may return the sensor model's arrays without copying them.

        A plugin's arrays are copied, since it may keep them.
        """
        own = isinstance(self.model, (Linear, Landmark))
        return bool(own and (self.scale == 1).all() and not self.offset.any())

    def observe(self, X: Floats) -> tuple[Floats, Floats]:
        """Return the expected reading and its Jacobian over all states, for each row of X.

        Scale, offset, biases and drift are included. Both are NaN where a plugin is undefined.
        """
        try:
            Z, H = self.model.linearise(X[:, : self.plant_states])
        except (ArithmeticError, ValueError):
            # A plugin outside its domain; callers expect NaN there.
            H = np.full((len(X), self.size, self.plant_states), np.nan)
            Z = H[:, :, 0]
        if not self._needs_no_copy:
            Z, H = Z * self.scale + self.offset, H * self.scale[:, None]
        if X.shape[1] > self.plant_states:
            plant, H = H, np.zeros((len(X), self.size, X.shape[1]))
            H[:, :, : self.plant_states] = plant
        for key, rows, state, _ in self.biases:
            for row in rows:
                slope = Z[:, row] - self.offset[row] if key == "scale" else 1.0
                if key == "scale":
                    H[:, row] *= 1 + X[:, state, None]
                Z[:, row] += slope * X[:, state]
                H[:, row, state] = slope
        if self.drift:
            for row in range(self.size):
                Z[:, row] += X[:, self.first_drift_state + row]
                H[:, row, self.first_drift_state + row] = 1.0
        return Z, H

    def is_available(self, slot: int) -> bool:
        """Return whether the sensor's `available` pattern allows this slot."""
        return not self.available or self.available[slot % len(self.available)]

    def noise_at(self, z: Floats, R: Floats) -> Floats:
        """Return R plus the relative noise of a reading whose true value is z."""
        if self.relative_noise is None:
            return R
        return R + np.diag((self.relative_noise * (z - self.offset)) ** 2)

    @property
    def has_reach(self) -> bool:
        """Whether there may be states in which it has no reading, by its model or by a zone."""
        return self.model.has_reach or bool(self.blind_in)

    def in_reach(self, X: Floats, P: Floats) -> Bools | None:
        """Flag the states, rows of X with covariance P, that give a reading. None means all."""
        n = self.plant_states
        flags = self.model.in_reach(X[:, :n], P[:n, :n])
        for zone in self.blind_in:
            outside = ~zone.surely_contains(X, P)
            flags = outside if flags is None else flags & outside
        return flags

    @cached_property
    def units(self) -> Floats:
        """For each part of a reading, how many of its units make one of the model's."""
        return np.array([abs(scale) if converts_unit(scale) else 1.0 for scale in self.scale])

    @cached_property
    def per_radian(self) -> Floats:
        """The `units` of each part that is an angle, and 0 for the other parts."""
        return np.where(np.isin(range(self.size), self.angular), self.units, 0.0)

    def wrapped(self, value: Floats) -> Floats:
        """Wrap the angles of a reading, or of an innovation, to within half a turn, in place."""
        for i in self.angular:
            value[..., i] = self.per_radian[i] * wrap(value[..., i] / self.per_radian[i])
        return value


@dataclass(frozen=True, eq=False)
class Model:
    """Everything that a model file says. Times are in seconds."""

    path: str
    tick: float
    plant: Motion  # the motion model as the file gives it
    motion: Motion  # the same, extended by the states of the sensors' drift
    x0: Floats
    P0: Floats
    baseline: Baseline | None  # if set, x0 and the motion describe the departure from it
    sensors: dict[str, SensorSpec]
    planner: PlannerSettings
    outlier_sigmas: float
    late_window: float
    learn: bool
    rate: float | None  # Hz of the published estimate, if that is not once a tick
    external: str | None  # the Odometry topic of an estimator that takes the filter's place
    delay: float  # this and the next two are the section `network`
    guard: float
    repeats: int
    world_frame: str
    robot_frame: str
    datum: tuple[float, float, float] | None  # latitude, longitude and altitude of the origin
    route: Floats | None  # this and the next three are the section `simulation`
    speed: float
    parking: tuple[float, ...]  # seconds at each point of the route
    outages: dict[str, tuple[float, float]]  # from when until when a simulated sensor is dead
    todos: tuple[str, ...] = ()  # a warning for each placeholder of `init` that is still there
    biases: bool | None = None  # `filter.biases`; None until the file or a goal decides it
    slip: bool = False  # whether it was given a goal, which makes the filter allow for wheel slip
    zones: tuple[Zone, ...] = ()

    @property
    def states(self) -> tuple[str, ...]:
        """The names of all states: the plant's, then those of the sensors' drift."""
        return self.motion.states

    def with_planner(self, **values: object) -> Model:
        """Return a copy with other tunable planner settings, such as `policy="greedy"`.

        With a goal and no external estimator, the copy also models slip, and biases unless they are
        turned off.
        """
        model = replace(self, planner=self.planner.changed(self.tick, **values)).priced()
        if not model.planner.goal or model.external:
            return model
        # A goal skips the readings that would show errors of dead reckoning, so they are modelled.
        return replace(model, biases=model.biases is not False, slip=True)

    def priced(self) -> Model:
        """Return the model with a cost of 1 for each reading, if it has a goal but no costs."""
        if not (self.readings_are_free and self.planner.goal and self.scheduled):
            return self
        unit = {n: replace(self.sensors[n], cost=1.0, warmup_cost=1.0) for n in self.scheduled}
        return replace(self, sensors=self.sensors | unit)

    @cached_property
    def sensor_index(self) -> dict[str, int]:
        """Each sensor's place in the model's order, by which the solver knows it."""
        return {name: i for i, name in enumerate(self.sensors)}

    @cached_property
    def scheduled(self) -> tuple[str, ...]:
        """The names of the sensors that need a slot to read."""
        return tuple(name for name, sensor in self.sensors.items() if not sensor.always_on)

    @cached_property
    def always_on(self) -> tuple[str, ...]:
        """The names of the sensors that read without a slot."""
        return tuple(name for name, sensor in self.sensors.items() if sensor.always_on)

    @cached_property
    def columns(self) -> dict[str, str]:
        """The table header of each state that a sensor with a `column` measures."""
        named = {
            s.model.parts[0]: s.column for s in self.sensors.values() if s.column and s.size == 1
        }
        return {state: column for state, column in named.items() if state in self.states}

    @property
    def readings_are_free(self) -> bool:
        """Whether no scheduled sensor has a cost."""
        return not any(self.sensors[n].cost or self.sensors[n].warmup_cost for n in self.scheduled)

    @property
    def standing_cost(self) -> float:
        """What the sensors that are always on cost in a slot."""
        return sum(self.sensors[name].cost for name in self.always_on)

    def accuracy_at(self, x: Floats) -> float | None:
        """Return the accuracy goal that holds in the state x, given the zones; None without one.

        If the planner's accuracy goal is lifted, so are those of the zones.
        """
        outside = self.planner.goal.accuracy
        if not (outside and self.zones):
            return outside
        return float(accuracy_along(self.zones, outside, x[None])[0])

    def has_room(self, holders: Collection[str], name: str) -> bool:
        """Return whether `per_slot` and `exclusive` let `name` join a slot's present holders."""
        groups = (group for group in self.planner.exclusive if name in group)
        clash = any(other in group for group in groups for other in holders)
        return len(holders) < self.planner.per_slot and name not in holders and not clash

    def interfere(self, one: str, other: str) -> bool:
        """Return whether merely powering one of two sensors may spoil the other's readings.

        A group in `exclusive` implies that. So does `per_slot: 1`, unless one of the two is taken
        to be passive. A GPS is passive, and so is a sensor with a warm-up that measures no distance.
        """
        pair = self.sensors[one], self.sensors[other]
        if one == other or any(sensor.always_on for sensor in pair):
            return False
        if any(one in group and other in group for group in self.planner.exclusive):
            return True
        passive = (
            s.gated.type == NAV_SAT_FIX or (s.warmup and not s.measures_distance) for s in pair
        )
        return self.planner.per_slot == 1 and not any(passive)

    def is_angle(self, state: str) -> bool:
        """Return whether the state of this name is an angle that wraps."""
        # A linear model that merely calls a state `yaw` may depend on its not being wrapped.
        return state in ANGLES and not self.plant.discrete

    @cached_property
    def _angular(self) -> list[int]:
        """The indices of the states that are wrapped."""
        return [i for i, name in enumerate(self.states) if self.is_angle(name)]

    def wrapped(self, x: Floats) -> Floats:
        """Wrap the angles of a state, or of a difference of two, into [-pi, pi) in place."""
        for i in self._angular:
            x[i] = wrap(x[i])
        return x

    @cached_property
    def state_weights(self) -> Floats:
        """The weight matrix W over all states. The drift states have no weight."""
        return np.pad(self.planner.state_weights, (0, len(self.states) - len(self.plant.states)))
