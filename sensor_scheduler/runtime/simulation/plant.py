"""The simulated plant, which turns any model into true states and noisy readings."""

from __future__ import annotations

import functools
import math
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats, square_root
from sensor_scheduler.model.motion import Kinematic, Motion, Unicycle
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.runtime.simulation.route import route_of
from sensor_scheduler.runtime.slots import Slots

_RESPONSE = 0.5  # Seconds in which the steering closes most of an error in velocity.


class Sample(NamedTuple):
    """The true states and the readings of one simulated slot. The readings are in order of time."""

    start: Floats  # the true state as the slot begins
    phase: int  # nanoseconds from then until the sensors read; a fast one also at other times
    state: Floats  # the true state at that time
    readings: list[tuple[str, int, Floats]]  # the sensor, nanoseconds into the slot, the value
    input: Floats | None  # added to the state as the next slot begins; the filter is told
    states: dict[int, Floats]  # the true state at the start and at each reading, by nanoseconds
    path: Floats | None = None  # the points that the robot announces as the slot begins

    def nearest(self, time: int) -> Floats:
        """Return the simulated state that is closest to so many nanoseconds into the slot."""
        return self.states[min(self.states, key=lambda known: abs(known - time))]


class Plant:
    """Simulates a model slot by slot, from a state that is drawn from x0 and P0.

    Every sensor reads in every slot, whether or not it is granted, so one seed gives every policy
    the same noise. A robot with a route is steered along it. `origin` is the calendar time of the
    first slot in nanoseconds, which matters to a model with a baseline.
    """

    def __init__(self, model: Model, seed: int, origin: int = 0) -> None:
        self._origin = origin
        self._model, self._slots, self._rng = model, Slots(model), np.random.default_rng(seed)
        self.phase = self._slots.guard + (self._slots.tick - 2 * self._slots.guard) // 10
        self.route = route_of(model) if _steerable(model.plant) else None
        A = model.plant.step(model.x0[: len(model.plant.states)], model.tick)[1]
        radius = float(np.abs(np.linalg.eigvals(A)).max())
        # An unstable state would outgrow double precision, so an input pulls it back.
        self._pull = (0.9 / radius - 1) * A if radius > 1 + 1e-6 else None
        self._linear_noise = functools.lru_cache(maxsize=256)(
            lambda dt: square_root(model.motion.step(model.x0, dt)[2])
        )
        self._slot, self._standing = 0, False
        self._periods = {
            name: self._slots.tick / Fraction(sensor.per_slot).limit_denominator(1000)
            for name, sensor in model.sensors.items()
        }
        self._x = model.wrapped(model.x0 + self._noise(square_root(model.P0)))

    def step(self) -> Sample:
        """Simulate the next slot, and return what happened in it."""
        model, start = self._model, self._x
        path = self._follow_route()
        times = {name: self._times(period) for name, period in self._periods.items()}
        states, end = self._move_through(sorted({self.phase}.union(*times.values()) - {0}))
        change = self._input(start, end)
        self._standing = bool(self.route and self.route.parked)
        if model.baseline:
            began = self._origin + self._slots.start(self._slot)
            states = {t: x + model.baseline.at(began + t, len(x)) for t, x in states.items()}
        dead = dead_sensors(model, self._slot)
        readings = [
            (name, time, z)
            for name, sensor in model.sensors.items()
            for time in times[name]
            if (z := read(sensor, states[time], self._rng)) is not None and name not in dead
        ]
        readings.sort(key=lambda reading: reading[1])
        self._x = model.wrapped(end if change is None else end + change)
        self._slot += 1
        return Sample(states[0], self.phase, states[self.phase], readings, change, states, path)

    def _follow_route(self) -> Floats | None:
        """Tell the route where the robot is, and return the path that it announces, if any."""
        if not self.route:
            return None
        model, seconds = self._model, self._slot * self._model.tick
        x, y = (self._x[model.states.index(name)] for name in "xy")
        self.route.advance(x, y, seconds)
        return self.route.announcement(x, y, seconds) if model.planner.path else None

    def _times(self, period: Fraction) -> list[int]:
        """Return the nanoseconds into this slot at which a sensor with this period reads."""
        tick = self._slots.tick
        if period == tick:
            return [self.phase]
        first = (self.phase - self._slot * tick) % period
        return [int(first + i * period) for i in range(math.ceil((tick - first) / period))]

    def _move_through(self, times: list[int]) -> tuple[dict[int, Floats], Floats]:
        """Return the true states at the slot's start and at these times in it, and that at its end.

        A discrete model stands still until the end of the slot.
        """
        if self._model.motion.discrete:
            return dict.fromkeys([0, *times], self._x), self._move(self._x, self._model.tick)
        states, last = {0: self._x}, 0
        for time in times:
            states[time] = self._move(states[last], (time - last) / 1e9)
            last = time
        return states, self._move(states[last], (self._slots.tick - last) / 1e9)

    def _move(self, x: Floats, dt: float) -> Floats:
        """Return the state dt seconds after x, with process noise."""
        motion = self._model.motion
        mean, _, Q = motion.step(x, dt)
        noise = self._noise(self._linear_noise(dt) if motion.linear else square_root(Q))
        if self._standing:  # Nothing shakes a parked robot, though its sensors go on drifting.
            noise[: len(self._model.plant.states)] = 0.0
        return mean + noise

    def _noise(self, root: Floats) -> Floats:
        """Draw Gaussian noise whose covariance is `root root'`."""
        return root @ self._rng.standard_normal(len(root))

    def _input(self, x: Floats, end: Floats) -> Floats | None:
        """Return the control input to add to `end`, the state after a slot that began in x.

        The input stabilises an unstable plant, stops a parked robot, or steers along the route. It
        is None if none of these applies.
        """
        model, plant, change = self._model, self._model.plant, np.zeros(len(x))
        gain, n = min(model.tick / _RESPONSE, 0.5), len(plant.states)
        if self._pull is not None:
            change[:n] = self._pull @ x[:n]
        elif not self.route:
            return None
        elif self.route.parked:
            rates = len(plant.axes) if isinstance(plant, Kinematic) else 3
            change[rates:n] = -end[rates:n]
        elif isinstance(plant, Kinematic):
            position, axes = np.array([plant.axes.index(a) for a in "xy"]), len(plant.axes)
            wanted = self.route.velocity(*x[position])
            if plant.order == 0:
                change[position] = wanted * model.tick
            else:
                change[position + axes] = gain * (wanted - x[position + axes])
                change[2 * axes : n] = -gain * x[2 * axes : n]
        else:
            change[3:5] = gain * (self.route.twist(*x[:3]) - x[3:5])
        return change


def _steerable(plant: Motion) -> bool:
    """Return whether a motion model describes a robot in the plane, which can follow a route."""
    planar = isinstance(plant, Kinematic) and {"x", "y"} <= set(plant.axes)
    return planar or isinstance(plant, Unicycle)


def dead_sensors(model: Model, slot: int) -> list[str]:
    """Return the sensors that `simulation.outages` silences in a slot, counted from the start."""
    seconds = (slot + 0.5) * model.tick
    return [name for name, (start, end) in model.outages.items() if start <= seconds < end]


def read(sensor: SensorSpec, x: Floats, rng: np.random.Generator) -> Floats | None:
    """Return a noisy reading of the true state x, or None if it is lost or out of reach."""
    noise, arrives = rng.standard_normal(sensor.size), rng.random() < sensor.delivery
    reach = sensor.in_reach(x[None], np.zeros((len(x), len(x))))
    if not arrives or (reach is not None and not reach[0]):
        return None
    z, constant = sensor.observe(x[None])[0][0], sensor.relative_noise is None
    root = sensor.noise_root if constant else square_root(sensor.noise_at(z, sensor.R))
    return sensor.wrapped(z + root @ noise)
