"""Nuisance states: the slowly changing errors of scale and offset that real sensors have.

A part with a scale state s reads scale (1 + s) h(x), and one with an offset state b reads b more.
Each is a Gauss-Markov process, appended to the state vector after the model's own `drift`.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sensor_scheduler.model.messages import part_for
from sensor_scheduler.model.motion import WithDrift
from sensor_scheduler.model.spec import Bias, Model, SensorSpec
from sensor_scheduler.runtime.estimation import constants as c


class _NuisanceState(NamedTuple):
    """One bias of a sensor, as a first-order Gauss-Markov process."""

    name: str
    key: str  # "scale" or "offset"
    rows: tuple[int, ...]  # the parts of the reading that it acts on
    sigma: float  # its steady standard deviation, which is also its prior
    notable: float = c.NOTABLE_BIAS  # the size from which it is reported
    tau: float = c.BIAS_CORRELATION_TIME  # seconds


def filter_model(model: Model) -> Model:
    """Return the model that the filter runs, which has the nuisance states if `filter.biases` is on.

    A sensor with a `drift` of its own gets none.
    """
    return _augmented(model, _usual_errors) if model.biases else model


def planner_model(model: Model) -> Model:
    """Return the model that policies plan with: the filter's, and a state for each possible slip.

    The planner works with one Gaussian. So in place of the filter's hypothesis of slip, it gets a
    scale error whose variance grows at the rate at which slips begin.
    """
    slipping = may_slip(model)
    sigma = math.sqrt(c.SLIP_RATE * c.SLIP_VARIANCE * c.SLIP_DURATION / 2)

    def slip(sensor: SensorSpec) -> Iterator[_NuisanceState]:
        if sensor.name in slipping:
            yield _NuisanceState(
                f"{sensor.name}.slip", "scale", _speed_rows(sensor), sigma, tau=c.SLIP_DURATION
            )

    return _augmented(filter_model(model), slip)


def may_slip(model: Model) -> list[str]:
    """Return the sensors of speed for which the filter always keeps the hypothesis that they slip.

    That is decided when the filter starts. Without it, slip is considered only after a reading has
    failed the outlier gate.
    """
    if not (model.slip and model.outlier_sigmas < math.inf and "x" in model.states):
        return []
    return [name for name, sensor in model.sensors.items() if _speed_rows(sensor)]


def _speed_rows(sensor: SensorSpec) -> tuple[int, ...]:
    """Return the indices of the parts of a sensor's reading that are vx or vy."""
    parts = enumerate(sensor.model.parts)
    return tuple(row for row, part in parts if part_for(part) in ("vx", "vy"))


def _usual_errors(sensor: SensorSpec) -> Iterator[_NuisanceState]:
    """Yield the nuisance states that a sensor gets, going by the names of its parts.

    All ranges share one scale, because its usual causes are in the robot's radio or in the air.
    """
    if sensor.drift:
        return
    if speeds := _speed_rows(sensor):
        yield _NuisanceState(f"{sensor.name}.scale", "scale", speeds, c.SPEED_SCALE)
    for row, part in enumerate(map(part_for, sensor.model.parts)):
        name, unit = f"{sensor.name}.offset.{part}", float(sensor.units[row])
        if part == "range":
            yield _NuisanceState("ranges.shared_scale", "scale", (row,), c.RANGE_SCALE)
        elif part in ("wx", "wy", "wz"):
            yield _NuisanceState(
                name, "offset", (row,), unit * c.TURN_RATE_BIAS, unit * c.NOTABLE_RATE
            )
        elif part == "yaw":
            yield _NuisanceState(
                name, "offset", (row,), unit * c.HEADING_OFFSET, unit * c.NOTABLE_BIAS
            )


def _augmented(model: Model, states_of: Callable[[SensorSpec], Iterator[_NuisanceState]]) -> Model:
    """Return the model with further states for its sensors. States of one name are shared."""
    added: dict[str, _NuisanceState] = {}
    sensors, n = dict(model.sensors), len(model.states)
    for name, sensor in model.sensors.items():
        for state in states_of(sensor):
            added[state.name] = state
            bias = Bias(state.key, state.rows, n + list(added).index(state.name), state.notable)
            sensors[name] = replace(sensor, biases=(*sensors[name].biases, bias))
    if not added:
        return model
    sigma, tau = np.array([(state.sigma, state.tau) for state in added.values()]).T
    return replace(
        model,
        motion=WithDrift(model.motion, list(added), sigma, tau),
        x0=np.pad(model.x0, (0, len(added))),
        P0=np.pad(model.P0, (0, len(added))) + np.diag(np.pad(sigma**2, (n, 0))),
        sensors=sensors,
    )
