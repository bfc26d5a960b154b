"""A state and its covariance as standard messages."""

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
    return any(axis in model.states for axis in "xyz")


def doubles(numbers: Floats) -> array.array[float]:
    """The form that a message takes without checking every item."""
    return array.array("d", numbers.tobytes())


class StateWriter:
    """Named numbers: each state, then `cov/<a>/<b>` for the upper triangle of the covariance."""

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
        self._message.header.stamp = to_time(time)
        self._message.position = doubles(mean if P is None else np.append(mean, P[self._upper]))
        return self._message


def read_state(message: Any, n: int) -> tuple[Floats, Floats]:
    """The mean and covariance that a `StateWriter` wrote."""
    numbers, P = np.array(message.position), np.zeros((n, n))
    P[np.triu_indices(n)] = numbers[n:]
    return numbers[:n], P + np.triu(P, 1).T


class OdometryWriter:
    """Whatever the model has no state for stays zero, as does its covariance."""

    def __init__(self, model: Model) -> None:
        self._pose, self._twist = _picker(POSE, model.states), _picker(TWIST, model.states)
        self._in_world = {"yaw", "vx"} <= set(model.states)
        self._message = Odometry(child_frame_id=model.robot_frame)
        self._message.header.frame_id = model.world_frame

    def write(self, time: int, mean: Floats, P: Floats | None = None) -> Any:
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


def _picker(parts: Sequence[str], states: Sequence[str]) -> Floats:
    return np.array(
        [[state == state_for(part, states) for state in states] for part in parts], dtype=float
    )


def pose_values(pose: Any) -> Mapping[str, float]:
    q, p = pose.orientation, pose.position
    angles = geometry.euler(geometry.rotation(q.x, q.y, q.z, q.w))
    return dict(zip(POSE, (p.x, p.y, p.z, *angles), strict=True))


def to_transform(estimate: Any, odometry: Any | None, states: Sequence[str]) -> Any:
    """World to robot; or, as REP 105 asks where odometry places the robot, world to its frame.

    What the model has no state for is then left to the odometry.
    """
    transform = TransformStamped(header=estimate.header, child_frame_id=estimate.child_frame_id)
    pose = pose_values(estimate.pose.pose)
    if odometry is None:
        R, t = _placement(pose)
    else:
        transform.child_frame_id, local = odometry.header.frame_id, pose_values(odometry.pose.pose)
        R, t = _placement({name: (pose if name in states else local)[name] for name in POSE})
        local_R, local_t = _placement(local)
        R = R @ local_R.T
        t = t - R @ local_t
    translation = transform.transform.translation
    translation.x, translation.y, translation.z = t.tolist()
    set_orientation(transform.transform.rotation, *geometry.euler(R))
    return transform


def _placement(pose: Mapping[str, float]) -> tuple[Floats, Floats]:
    values = [pose[name] for name in POSE]
    return geometry.rotation(*geometry.quaternion(*values[3:])), np.array(values[:3])
