"""Reads the model's states and their covariance from an external estimator's nav_msgs/Odometry."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model import geometry, messages
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.decoding.decoder import MAX_VALUE, Unusable, vector
from sensor_scheduler.runtime.decoding.transforms import frame_name

_PARTS = list(messages.PARTS[messages.ODOMETRY])  # Six of the pose, then six of the twist.


class Block(NamedTuple):
    """The model's states in the pose, or those in the twist, with their mean and covariance.

    Odometry has no covariance between the two blocks.
    """

    states: list[int]
    mean: Floats
    covariance: Floats  # as stated, so perhaps not a covariance at all


def carried_states(model: Model) -> dict[int, int]:
    """Map the index of each state that Odometry carries to its place among the twelve numbers."""
    named = (messages.state_for(part, model.plant.states) for part in _PARTS)
    return {model.states.index(name): part for part, name in enumerate(named) if name}


def missing_states(model: Model) -> list[str]:
    """Return the names of the states that Odometry lacks, such as an acceleration or a drift."""
    carried = carried_states(model)
    return [name for i, name in enumerate(model.states) if i not in carried]


def read_odometry(model: Model, message: Any) -> list[Block]:
    """Return the pose block and the twist block of a message, which is read by field names alone.

    Frames are not transformed, so the pose must be in the world frame.

    Raises:
        Unusable: The message is in another frame, or is not finite.
    """
    frame = frame_name(message.header.frame_id)
    if frame not in ("", model.world_frame):
        raise Unusable(f"it is in the frame {frame[:60]!r}, not {model.world_frame}")
    q, p = message.pose.pose.orientation, message.pose.pose.position
    attitude = geometry.rotation(q.x, q.y, q.z, q.w)
    pose = np.array([p.x, p.y, p.z, *geometry.euler(attitude)]), _matrix(message.pose)
    blocks, carried = [], carried_states(model)
    for half, (values, P) in enumerate((pose, _twist(model, message, attitude))):
        states = [state for state, part in carried.items() if part // 6 == half]
        parts = [carried[state] % 6 for state in states]
        blocks.append(Block(states, values[parts], P[np.ix_(parts, parts)]))
        if not (np.abs(values[parts]) < MAX_VALUE).all():
            raise Unusable("its pose or twist is not finite, or its orientation is all zero")
    return blocks


def _twist(model: Model, message: Any, attitude: Floats) -> tuple[Floats, Floats]:
    """Return the twist and its covariance, with the velocity in the frame that the model has it in."""
    twist = np.append(vector(message.twist.twist.linear), vector(message.twist.twist.angular))
    P = _matrix(message.twist)
    # A model that integrates vx to x has it in the world frame; a unicycle's v is the body's.
    wanted_in_world = any({axis, f"v{axis}"} <= set(model.states) for axis in "xyz")
    given_in_world = frame_name(message.child_frame_id) == model.world_frame
    if wanted_in_world == given_in_world:
        return twist, P
    if "vz" not in model.states:  # Its variance may be huge, and a tilt would mix that in.
        twist[2] = P[2, :] = P[:, 2] = 0.0
    turn = attitude if wanted_in_world else attitude.T
    twist[:3], P[:3] = turn @ twist[:3], turn @ P[:3]
    P[:, :3] = P[:, :3] @ turn.T
    heading = message.pose.covariance[35]
    if wanted_in_world and heading > 0:
        # An uncertain heading swings the velocity sideways, though never by more than the speed.
        swing = np.array([-twist[1], twist[0]])
        P[:2, :2] += min(heading, 1.0) * np.outer(swing, swing)
    return twist, P


def _matrix(holder: Any) -> Floats:
    """Return the 6 by 6 covariance of a PoseWithCovariance or a TwistWithCovariance."""
    return np.array(holder.covariance, dtype=float).reshape(6, 6)
