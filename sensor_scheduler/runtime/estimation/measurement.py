"""A sensor's measurement model over the filter's states, and the channels that can fail in it."""

from __future__ import annotations

import functools
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import chdtri

from sensor_scheduler.arrays import Bools, Floats
from sensor_scheduler.errors import listing
from sensor_scheduler.model.messages import part_for
from sensor_scheduler.model.sensor_models import Landmark
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.runtime.estimation import kalman
from sensor_scheduler.runtime.estimation.mixture import Mixture

POSITION, VELOCITY = ("x", "y", "z"), ("vx", "vy", "vz")
_VECTORS = (POSITION, VELOCITY, ("ax", "ay", "az"), ("wx", "wy", "wz"))


def chi_squared_gate(sigmas: float, size: int) -> float:
    """Return the outlier gate's threshold on the squared Mahalanobis distance of a reading.

    It is the quantile of the chi-squared distribution with `size` degrees of freedom that is
    exceeded as seldom as one Gaussian number lies beyond so many standard deviations.
    """
    chance = math.erfc(sigmas / math.sqrt(2))
    return float(chdtri(size, chance)) if chance and size > 1 else float(sigmas * sigmas)


@dataclass(eq=False)
class Channel:
    """The parts of a reading that form one vector, such as a position, and so fail together.

    A hypothesis under which it is faulty has `size` further states for its offset. The offset of a
    speed has the axes of the velocity states, so that slip can take from the velocity what it adds
    to the offset.
    """

    sensor: str
    label: str  # for messages, such as gps or odom.wz
    rows: list[int]  # its parts
    states: list[int]  # the states that it measures
    gate: float  # the outlier gate: the largest squared Mahalanobis distance that is fused
    locates: bool  # whether it depends on the position
    is_speed: bool  # whether it measures the velocity that moves the position, as wheels do
    direct: bool  # whether its parts are those states themselves, in their order
    angular: bool  # whether it measures an angle in radians
    size: int  # the number of states for its offset
    number: int = 0  # its place among the channels of all sensors


@dataclass(eq=False)
class FrameHeading:
    """An extension of the state: the angle between a sensor's odometry frame and the world."""

    size: int = 1
    angular: bool = True


class MeasurementModel:
    """Predicts one sensor's reading under each hypothesis, with any biases and faults.

    Attributes:
        gate: the outlier gate's threshold for a whole reading.
        landmark: the sensor's model if it is a range or a bearing, or else None.
        frame: the further state for the angle of its odometry frame, where a mixture needs that.
        consider_state: the state that its readings must not update, as in Schmidt's filter, or -1.
        linear_form: `_make_linear_form`, with a cache.
    """

    def __init__(self, model: Model, sensor: SensorSpec) -> None:
        self.sensor, self._model, self.frame = sensor, model, FrameHeading()
        self.landmark = sensor.model if isinstance(sensor.model, Landmark) else None
        self.gate = chi_squared_gate(model.outlier_sigmas, sensor.size)
        # A speed says nothing of its own scale, though a linearised filter would think so.
        speeds = [
            b.state for b in sensor.biases if b.key == "scale" and not sensor.measures_distance
        ]
        self.consider_state = speeds[0] if speeds and sensor.model.linear else -1
        self.linear_form = functools.lru_cache(maxsize=8)(self._make_linear_form)

    @cached_property
    def depends_on(self) -> Bools:
        """A matrix that marks, for each part of a reading, the plant's states that it depends on."""
        x0, n = self._model.x0, len(self._model.plant.states)
        H = self.sensor.observe(x0 + np.random.default_rng(0).normal(size=(3, len(x0))))[1]
        return np.asarray((np.abs(H[:, :, :n]) > 0).any(axis=0))

    @cached_property
    def channels(self) -> list[Channel]:
        """The reading's parts, grouped into the vectors that fail together."""
        names = np.array([part_for(state) for state in self._model.plant.states])
        groups: dict[Any, list[int]] = {}
        for row, part in enumerate(self.sensor.model.parts):
            measured = set(names[self.depends_on[row]]) if part.isdigit() else {part_for(part)}
            vector = next((vector for vector in _VECTORS if measured <= set(vector)), row)
            groups.setdefault(vector, []).append(row)
        return [self._channel(rows, names, vector == VELOCITY) for vector, rows in groups.items()]

    def innovations(self, mixture: Mixture, z: Floats) -> tuple[Floats, Floats]:
        """Return each hypothesis's innovation z - h(x), and the Jacobian H of h at its mean."""
        if form := self.linear_form(mixture.extensions):
            return kalman.innovations(mixture.means, z, *form)
        X, faulty = mixture.means.copy(), [c for c in self.channels if c in mixture.extensions]
        for channel in (channel for channel in faulty if channel.is_speed):
            X[:, channel.states] += X[:, mixture.columns(channel)]
        if self.frame in mixture.extensions:
            Z, H = self._observe_turned(X, mixture.columns(self.frame).start)
        else:
            Z, H = self.sensor.observe(X)
        for channel in faulty:
            columns = mixture.columns(channel)
            if channel.is_speed:
                H[:, :, columns] = H[:, :, channel.states]
            else:
                Z[:, channel.rows] += X[:, columns]
                H[:, channel.rows, columns] = np.eye(channel.size)
        return self.sensor.wrapped(z - Z), np.ascontiguousarray(H)

    def can_be_batched(self, extensions: tuple[Any, ...]) -> bool:
        """Return whether the sensor is linear, and no hypothesis gives any of its parts an offset."""
        offset = any(channel in extensions and not channel.is_speed for channel in self.channels)
        return not offset and self.linear_form(extensions) is not None

    def _channel(self, rows: list[int], names: Any, is_velocity: bool) -> Channel:
        """Describe the channel that these parts form. `names` are the names of the plant's states."""
        sensor, seen = self.sensor, self.depends_on[rows].any(axis=0)
        place, velocity = seen & np.isin(names, POSITION), seen & np.isin(names, VELOCITY)
        is_speed = bool(is_velocity and velocity.any() and "x" in names)
        # What a sensor sees only through its lever arm is left out.
        if is_speed:
            seen = velocity
        elif place.any():
            seen = place
        states = np.flatnonzero(seen).tolist()
        H = sensor.observe(self._model.x0[None] + 0.5)[1][0][rows][:, states]
        parts = listing(f"{sensor.name}.{sensor.model.parts[row]}" for row in rows)
        return Channel(
            sensor=sensor.name,
            label=sensor.name if len(rows) == sensor.size else parts,
            rows=rows,
            states=states,
            gate=chi_squared_gate(self._model.outlier_sigmas, len(rows)),
            locates=bool(place.any()),
            is_speed=is_speed,
            direct=H.shape == (len(rows),) * 2 and np.allclose(H, np.eye(len(rows))),
            angular=bool(sensor.per_radian[rows[0]] == 1),
            size=len(states if is_speed else rows),
        )

    def _make_linear_form(self, extensions: tuple[Any, ...]) -> tuple[Floats, Floats] | None:
        """Return the arrays that `kalman.innovations` takes, or None if the sensor is not linear."""
        sensor, n = self.sensor, len(self._model.states)
        if not sensor.model.linear or self.frame in extensions:
            return None
        size = n + sum(one.size for one in extensions)
        (b,), (H,) = sensor.observe(np.zeros((1, size)))
        C, G, B = matrices = np.zeros((3, sensor.size, size))
        C[:, : sensor.plant_states] = H[:, : sensor.plant_states]
        B[:, sensor.plant_states : n] = H[:, sensor.plant_states : n]
        for bias in (bias for bias in sensor.biases if bias.key == "scale"):
            G[bias.rows, bias.state], B[:, bias.state] = 1.0, 0.0
        for one in extensions:
            if one in self.channels and one.is_speed:
                C[:, n : n + one.size] = C[:, one.states]
            elif one in self.channels:
                B[one.rows, n : n + one.size] = np.eye(one.size)
            n += one.size
        return matrices, np.array([b, sensor.per_radian])

    def _observe_turned(self, X: Floats, angle: int) -> tuple[Floats, Floats]:
        """Return the predicted readings and Jacobians if vx and vy are turned by the state `angle`."""
        i, j = (self._model.states.index(name) for name in ("vx", "vy"))
        c, s, turned = np.cos(X[:, angle]), np.sin(X[:, angle]), X.copy()
        turned[:, i], turned[:, j] = c * X[:, i] + s * X[:, j], c * X[:, j] - s * X[:, i]
        slope = np.eye(X.shape[1])[None].repeat(len(X), axis=0)
        slope[:, i, [i, j, angle]] = np.column_stack([c, s, turned[:, j]])
        slope[:, j, [i, j, angle]] = np.column_stack([-s, c, -turned[:, i]])
        Z, H = self.sensor.observe(turned)
        return Z, H @ slope


@dataclass(slots=True)
class UpdateResult:
    """What the filter made of a measurement. Each list has an item per part.

    The innovations are those of the hypothesis that was best before the measurement.
    """

    innovations: list[float]  # z - h(x)
    variances: list[float]  # of the innovations: the diagonal of S
    fused: list[bool]  # whether the best hypothesis after it has fused the part without an offset

    @property
    def normalised(self) -> list[float]:
        """The innovations over their standard deviations; NaN where that cannot be computed."""
        pairs = zip(self.innovations, self.variances, strict=True)
        return [e / math.sqrt(variance) if variance > 0 else math.nan for e, variance in pairs]


@dataclass(slots=True)
class Measurement:
    """A reading that the estimator has accepted for filtering, with what was known of it on arrival."""

    stamp: int
    model: MeasurementModel
    z: Floats
    R: Floats
    interval: float  # seconds since the sensor's last reading; infinite for its first
    same_landmark: bool  # whether the last reading of any landmark was of this one too
    new_frame: bool  # whether it is the sensor's first in a frame that may be turned any way
    repeat: bool = False  # whether its value is exactly that of the sensor's last reading
    unusual_repeat: bool = False  # whether so many repeats in a row are unusual for it
    result: UpdateResult | None = None  # of the first time that it was filtered

    @property
    def adds_hypotheses(self) -> bool:
        """Whether the filter may have to add hypotheses about the sensor's axes before fusing it."""
        return self.new_frame or self.interval == math.inf
