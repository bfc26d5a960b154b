"""Any model as a plant with seeded noise."""

from __future__ import annotations

import functools
from typing import NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats, square_root
from sensor_scheduler.model.motion import Kinematic, Unicycle
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.runtime.simulation.route import route_of
from sensor_scheduler.runtime.slots import Slots

_RESPONSE = 0.5  # Seconds in which the steering closes most of an error in velocity.


class Sample(NamedTuple):
    """What happens in one slot."""

    start: Floats  # the true state as the slot begins
    phase: int  # nanoseconds from then until the sensors read
    state: Floats  # the true state at that time
    readings: list[tuple[str, int, Floats]]  # the sensor, nanoseconds into the slot, the value
    input: Floats | None  # added to the state as the next slot begins; the filter is told


class Plant:
    """Every sensor reads in every slot, so the noise does not depend on the schedule."""

    def __init__(self, model: Model, seed: int) -> None:
        self._model, self._slots, self._rng = model, Slots(model), np.random.default_rng(seed)
        self.phase = self._slots.guard + (self._slots.tick - 2 * self._slots.guard) // 10
        self._route, n = route_of(model), len(model.plant.states)
        A = model.plant.step(model.x0[:n], model.tick)[1]
        radius = float(np.abs(np.linalg.eigvals(A)).max())
        # An unstable state would outgrow double precision, so an input pulls it back.
        self._pull = (0.9 / radius - 1) * A if radius > 1 + 1e-6 else None
        self._linear_noise = functools.cache(
            lambda dt: square_root(model.motion.step(model.x0, dt)[2])
        )
        self._x = model.wrapped(model.x0 + self._noise(square_root(model.P0)))

    def step(self) -> Sample:
        model, start, change = self._model, self._x, self._input(self._x)
        if model.motion.discrete:
            state, end = start, self._move(start, model.tick)
        else:
            state = self._move(start, self.phase / 1e9)
            end = self._move(state, (self._slots.tick - self.phase) / 1e9)
        # Several readings in a slot get stamps of their own, a microsecond apart.
        readings = [
            (name, self.phase + 1000 * i, z)
            for name, sensor in model.sensors.items()
            for i in range(round(sensor.per_slot))
            if (z := read(sensor, state, self._rng)) is not None
        ]
        self._x = model.wrapped(end if change is None else end + change)
        return Sample(start, self.phase, state, readings, change)

    def _move(self, x: Floats, dt: float) -> Floats:
        motion = self._model.motion
        mean, _, Q = motion.step(x, dt)
        return mean + self._noise(self._linear_noise(dt) if motion.linear else square_root(Q))

    def _noise(self, root: Floats) -> Floats:
        return root @ self._rng.standard_normal(len(root))

    def _input(self, x: Floats) -> Floats | None:
        model, plant, change = self._model, self._model.plant, np.zeros(len(x))
        gain = min(model.tick / _RESPONSE, 0.5)
        if self._pull is not None:
            change[: len(self._pull)] = self._pull @ x[: len(self._pull)]
        elif self._route and isinstance(plant, Unicycle):
            change[3:5] = gain * (self._route.twist(*x[:3]) - x[3:5])
        elif self._route and isinstance(plant, Kinematic) and {"x", "y"} <= set(plant.axes):
            position, axes = np.array([plant.axes.index(a) for a in "xy"]), len(plant.axes)
            wanted = self._route.velocity(*x[position])
            if plant.order == 0:
                change[position] = wanted * model.tick
            else:
                change[position + axes] = gain * (wanted - x[position + axes])
                change[2 * axes : len(plant.states)] = -gain * x[2 * axes : len(plant.states)]
        else:
            return None
        return change


def read(sensor: SensorSpec, x: Floats, rng: np.random.Generator) -> Floats | None:
    """A noisy reading in the true state x. None if it is lost or out of reach."""
    noise, arrives = rng.standard_normal(sensor.size), rng.random() < sensor.delivery
    reach = sensor.in_reach(x[None], np.zeros((len(x), len(x))))
    if not arrives or (reach is not None and not reach[0]):
        return None
    return sensor.wrapped(sensor.observe(x[None])[0][0] + sensor.noise_root @ noise)
