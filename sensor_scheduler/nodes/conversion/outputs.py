"""Writes a state and its covariance as standard messages: JointState, Odometry and a transform."""

from __future__ import annotations

import array
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import TransformStamped
from nav_msgs.msg import Odometry
from sensor_msgs.msg import JointState

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model import geometry
from sensor_scheduler.model.messages import state_for
from sensor_scheduler.model.sensor_models import POSE
from sensor_scheduler.model.spec import Model
from sensor_scheduler.nodes.conversion.encode import set_orientation, to_time

TWIST = ("vx", "vy", "vz", "wx", "wy", "wz")


def has_pose(model: Model) -> bool:
    """Return whether the model has a position, that is, a state x, y or z."""
    return any(axis in model.states for axis in "xyz")


def doubles(numbers: Floats) -> array.array[float]:
    """Return the numbers in the form that a message field takes without checking every item."""
    return array.array("d", numbers.tobytes())


class StateWriter:
    """Writes the state of any model as a JointState.

    `name` lists the states and then, with `covariance`, `cov/<a>/<b>` for the upper triangle of P.
    `position` holds the numbers.
    """

    def __init__(self, model: Model, *, covariance: bool) -> None:
        states = model.states
        self._upper = np.triu_indices(len(states) if covariance else 0)
        names = [
            *states,
            *(f"cov/{states[i]}/{states[j]}" for i, j in zip(*self._upper, strict=True)),
        ]
        self._message = JointState(name=names)
        self._message.header.frame_id = model.world_frame

    def write(self, time: int, mean: Floats, P: Floats | None = None) -> Any:
        """Return the message for this mean and covariance. The next call overwrites it."""
        self._message.header.stamp = to_time(time)
        self._message.position = doubles(mean if P is None else np.append(mean, P[self._upper]))
        return self._message


def read_state(message: Any, n: int) -> tuple[Floats, Floats]:
    """Return the mean and the covariance of `n` states from a message of `StateWriter`."""
    numbers, P = np.array(message.position), np.zeros((n, n))
    P[np.triu_indices(n)] = numbers[n:]
    return numbers[:n], P + np.triu(P, 1).T


class OdometryWriter:
    """Writes a state as an Odometry.

    What the model has no state for is zero, as is its covariance.
    """

    def __init__(self, model: Model) -> None:
        self._pose, self._twist = (
            _selection_matrix(POSE, model.states),
            _selection_matrix(TWIST, model.states),
        )
        self._in_world = {"yaw", "vx"} <= set(model.states)
        self._message = Odometry(child_frame_id=model.robot_frame)
        self._message.header.frame_id = model.world_frame

    def write(self, time: int, mean: Floats, P: Floats | None = None) -> Any:
        """Return the message for this mean and covariance. The next call overwrites it."""
        message = self._message
        message.header.stamp = to_time(time)
        position, linear = message.pose.pose.position, message.twist.twist.linear
        position.x, position.y, position.z, *angles = (self._pose @ mean).tolist()
        set_orientation(message.pose.pose.orientation, *angles)
        angular, twist = message.twist.twist.angular, self._twist
        if self._in_world:  # Odometry's twist is in the robot's frame.
            twist = np.vstack(
                [geometry.rotation(*geometry.quaternion(*angles)).T @ twist[:3], twist[3:]]
            )
        linear.x, linear.y, linear.z, angular.x, angular.y, angular.z = (twist @ mean).tolist()
        if P is not None:
            message.pose.covariance = (self._pose @ P @ self._pose.T).ravel()
            message.twist.covariance = (twist @ P @ twist.T).ravel()
        return message


def _selection_matrix(parts: Sequence[str], states: Sequence[str]) -> Floats:
    """Return the matrix of zeros and ones that picks these parts of a message from the state."""
    return np.array(
        [[state == state_for(part, states) for state in states] for part in parts], dtype=float
    )


def pose_values(pose: Any) -> Mapping[str, float]:
    """Return a Pose message as x, y, z, roll, pitch and yaw, by name."""
    q, p = pose.orientation, pose.position
    angles = geometry.euler(geometry.rotation(q.x, q.y, q.z, q.w))
    return dict(zip(POSE, (p.x, p.y, p.z, *angles), strict=True))


def to_transform(estimate: Any, odometry: Any | None, states: Sequence[str]) -> Any:
    """Return the transform from the world frame for an Odometry `estimate`.

    Without `odometry` it leads to the robot. With it, it leads to the odometry's frame, as REP 105
    asks: T(world, odom) = T(world, robot) T(odom, robot)^-1. The parts of the pose that are not
    among the `states` are then taken from the odometry.
    """
    transform = TransformStamped(header=estimate.header, child_frame_id=estimate.child_frame_id)
    pose = pose_values(estimate.pose.pose)
    if odometry is None:
        R, t = _rigid_transform(pose)
    else:
        transform.child_frame_id, local = odometry.header.frame_id, pose_values(odometry.pose.pose)
        R, t = _rigid_transform({name: (pose if name in states else local)[name] for name in POSE})
        local_R, local_t = _rigid_transform(local)
        R = R @ local_R.T
        t = t - R @ local_t
    translation = transform.transform.translation
    translation.x, translation.y, translation.z = t.tolist()
    set_orientation(transform.transform.rotation, *geometry.euler(R))
    return transform


def _rigid_transform(pose: Mapping[str, float]) -> tuple[Floats, Floats]:
    """Return the rotation matrix and the translation of a pose."""
    values = [pose[name] for name in POSE]
    return geometry.rotation(*geometry.quaternion(*values[3:])), np.array(values[:3])
