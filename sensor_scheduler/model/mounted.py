"""Applies a sensor's mount to its model, which is then handed the state at the sensor."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence

import numpy as np

from sensor_scheduler.arrays import Bools, Floats, wrap
from sensor_scheduler.model import geometry
from sensor_scheduler.model.messages import in_world, part_for
from sensor_scheduler.model.mount import EULER, SLIGHT, Mount
from sensor_scheduler.model.sensor_models import Linear, SensorModel

_POSITION, _VELOCITY, _TURN_RATES = ("x", "y", "z"), ("vx", "vy", "vz"), ("wx", "wy", "wz")
_ACCELERATIONS = ("ax", "ay", "az")


def states_read(model: SensorModel, states: Sequence[str]) -> set[str]:
    """Return the states that a reading depends on, by the names that messages have for them.

    A plugin's Jacobian is tried in a few states. If it is zero in all, every state is returned.
    """
    if isinstance(model, Linear):
        used = np.asarray(model.C.any(axis=0))
    else:
        # A plugin may be flat or undefined in places, so it is tried near and far.
        X = np.random.default_rng(0).uniform(0.3, 0.7, (3, len(states))) * [[1], [-4], [30]]
        used = np.zeros(len(states), dtype=bool)
        for x in X:
            try:
                with np.errstate(all="ignore"):
                    used |= (np.abs(model.linearise(x[None])[1]) > 0).any(axis=(0, 1))
            except (ArithmeticError, ValueError):
                continue
        if not used.any():
            used[:] = True
    return {part_for(state) for state, flag in zip(states, used, strict=True) if flag}


class Mounted(SensorModel):
    """A sensor model that wraps another, and allows for the lever arm of its mount.

    With r the mount's position, R the robot's attitude and w its turn rate, the sensor is at
    `p + R r` and moves at `v + w x r`.

    Args:
        reads: the states that the lever arm is to be applied to.
        rotate: whether to rotate the state to the sensor's axes, if the decoder rotates nothing.
        body: whether to rotate a velocity from the world frame to the robot's axes.
    """

    def __init__(
        self,
        inner: SensorModel,
        states: Sequence[str],
        mount: Mount,
        *,
        reads: Collection[str],
        rotate: bool,
        body: bool,
    ) -> None:
        self.parts, self._inner, self._mount = inner.parts, inner, mount
        self._index = {part_for(state): i for i, state in enumerate(states)}
        self._reads, self._rotate, self._world_velocity = set(reads), rotate, in_world(states)
        self._reads_velocity = bool(self._reads & set(_VELOCITY))
        self._body = body and self._reads_velocity and self._world_velocity
        self._planar = not (
            self._index.keys() & {"roll", "pitch", "wx", "wy"}
            or (self._reads_velocity and (self._world_velocity or rotate))
        )
        self._identity = np.eye(len(states))[None]
        may_be_offset = mount.from_tf or any(mount.position)
        has_lever_arm = may_be_offset and bool(self._reads & {*_POSITION, *_VELOCITY})
        rotates = rotate and (mount.from_tf or mount.turned)
        self.linear = inner.linear and not (has_lever_arm or rotates or self._body)

    @property
    def has_reach(self) -> bool:
        """Whether the inner model may have no reading in some states."""
        return self._inner.has_reach

    def unmodelled_mount(self) -> str:
        """Return which states the mount needs and the model lacks, or "" if none."""
        mount, reads, has = self._mount, self._reads, self._index.keys()
        if self._body and "yaw" not in has:
            return "the model has no state yaw to turn its velocity from the robot's axes"
        if (
            self._rotate
            and mount.tilted
            and reads & {*EULER, *_TURN_RATES}
            and not set(EULER) <= has
        ):
            return "it is tilted, and the model has no states roll, pitch and yaw"
        if self._rotate and mount.turned and reads & set(_ACCELERATIONS):
            return "an acceleration can only be turned for a sensor with measures"
        if mount.off_centre < SLIGHT:
            return ""
        lacking = {"yaw"} if reads & {"x", "y"} else set()
        if reads & {"vx", "vy"}:
            lacking |= {"wz", "yaw"} if self._world_velocity else {"wz"}
        if lacking := lacking - has:
            return (
                f"it is {mount.off_centre:.2g} m off centre, and the model has no state "
                f"{' or '.join(sorted(lacking))}, as motion: unicycle has"
            )
        if reads & {"ax", "ay"}:
            return "only an Imu message has the turn rate that an acceleration off centre needs"
        return ""

    def linearise(self, X: Floats) -> tuple[Floats, Floats]:
        """Return the inner model's readings at the mount, and Jacobians by the chain rule."""
        at_sensor, G = self._in_the_plane(X) if self._planar else self._in_space(X)
        Z, H = self._inner.linearise(at_sensor)
        return Z, H @ G

    def in_reach(self, X: Floats, P: Floats) -> Bools | None:
        """Flag the states in which the inner model has a reading at the mount."""
        if not self.has_reach:
            return None
        return self._inner.in_reach(np.array([self._state_at_sensor(x) for x in X]), P)

    def _in_the_plane(self, X: Floats) -> tuple[Floats, Floats]:
        """Return what `_in_space` does, in closed form for a robot that only yaws."""
        at, (rx, ry, rz) = self._index, self._mount.position
        at_sensor, G = X.astype(float), self._identity.repeat(len(X), axis=0)
        # Plain numbers are several times faster than arrays of one.
        rows, lib = (0, math) if len(X) == 1 else (slice(None), np)
        if "yaw" in at:
            yaw = at["yaw"]
            c, s = lib.cos(X[rows, yaw]), lib.sin(X[rows, yaw])
            east, north = c * rx - s * ry, s * rx + c * ry
            for name, shift, slope in (("x", east, -north), ("y", north, east)):
                if name in at:
                    at_sensor[rows, at[name]] += shift
                    G[rows, at[name], yaw] = slope
            if self._rotate:
                at_sensor[rows, yaw] += self._mount.angles[2]
        if "z" in at:
            at_sensor[rows, at["z"]] += rz
        if self._reads_velocity and "wz" in at:
            for name, arm in (("vx", -ry), ("vy", rx)):
                if name in at:
                    at_sensor[rows, at[name]] += arm * X[rows, at["wz"]]
                    G[rows, at[name], at["wz"]] = arm
        return at_sensor, G

    def _in_space(self, X: Floats) -> tuple[Floats, Floats]:
        """Return the state at the sensor for each row of X, and its Jacobian by differences."""
        G, at = self._identity.repeat(len(X), axis=0), self._index
        columns = [at[name] for name in (*EULER, *_VELOCITY, *_TURN_RATES) if name in at]
        for k, x in enumerate(X):
            for j in columns:
                nudge = 1e-6 * self._identity[0, j]
                # So small a change is wrapped only where an angle passes half a turn.
                G[k, :, j] = (
                    wrap(self._state_at_sensor(x + nudge) - self._state_at_sensor(x - nudge)) / 2e-6
                )
        return np.array([self._state_at_sensor(x) for x in X]), G

    def _state_at_sensor(self, x: Floats) -> Floats:
        """Return the robot's state x as it is at the sensor's mount."""
        at, mount = self._index, self._mount
        p, angles, v, w = (
            np.array([x[at[name]] if name in at else 0.0 for name in names])
            for names in (_POSITION, EULER, _VELOCITY, _TURN_RATES)
        )
        attitude, r = geometry.from_euler(*angles), np.array(mount.position)
        p += attitude @ (r if "yaw" in at else r * (0, 0, 1))
        if self._reads_velocity:
            lever_velocity = geometry.cross(w) @ r
            if self._world_velocity and not self._body:
                v += attitude @ lever_velocity
            else:
                v = (attitude.T @ v if self._body else v) + lever_velocity
                v = mount.rotation.T @ v if self._rotate else v
        if self._rotate:
            angles += wrap(geometry.euler(attitude @ mount.rotation) - angles)
            w = mount.rotation.T @ w
        at_sensor = x.astype(float)
        for name, value in zip(
            (*_POSITION, *EULER, *_VELOCITY, *_TURN_RATES), (*p, *angles, *v, *w), strict=True
        ):
            if name in at:
                at_sensor[at[name]] = value
        return at_sensor


class MountedLinear(Mounted, Linear):
    """A mounted linear sensor, which still counts as `Linear` for code that needs its C."""

    @property
    def C(self) -> Floats:  # type: ignore[override]
        """The matrix that picks the states at the sensor's own place. It is not the Jacobian."""
        assert isinstance(self._inner, Linear)
        return self._inner.C
