"""What another estimator's Odometry says of the model's states."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model import geometry, messages
from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.decoding.decoder import MAX_VALUE, Unusable

_PARTS = list(messages.PARTS[messages.ODOMETRY])  # Six of the pose, then six of the twist.


class Block(NamedTuple):
    """The states in the pose, or those in the twist. Odometry has no covariance between the two."""

    states: list[int]
    mean: Floats
    covariance: Floats  # as stated, so perhaps not a covariance at all


def carried_states(model: Model) -> dict[int, int]:
    """For each state that Odometry has a number for, which of the twelve."""
    named = (messages.state_for(part, model.plant.states) for part in _PARTS)
    return {model.states.index(name): part for part, name in enumerate(named) if name}


def missing_states(model: Model) -> list[str]:
    carried = carried_states(model)
    return [name for i, name in enumerate(model.states) if i not in carried]


def read_odometry(model: Model, message: Any) -> list[Block]:
    """The message goes by field names alone.

    Raises:
        Unusable: with the reason.
    """
    frame = message.header.frame_id.lstrip("/")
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
    """The twist and its covariance, with the velocity in the frame that the model has it in."""
    v, w = message.twist.twist.linear, message.twist.twist.angular
    twist, P = np.array([v.x, v.y, v.z, w.x, w.y, w.z]), _matrix(message.twist)
    # A model that integrates vx to x has it in the world frame; a unicycle's v is the body's.
    wanted = any({axis, f"v{axis}"} <= set(model.states) for axis in "xyz")
    given = message.child_frame_id.lstrip("/") == model.world_frame
    if wanted == given:
        return twist, P
    if "vz" not in model.states:  # Its variance may be a marker, which a tilt would let in.
        twist[2] = P[2, :] = P[:, 2] = 0.0
    turn = attitude if wanted else attitude.T
    twist[:3], P[:3] = turn @ twist[:3], turn @ P[:3]
    P[:, :3] = P[:, :3] @ turn.T
    heading = message.pose.covariance[35]
    if wanted and heading > 0:
        # A maybe_blind heading swings the velocity sideways, though never by more than the speed.
        swing = np.array([-twist[1], twist[0]])
        P[:2, :2] += min(heading, 1.0) * np.outer(swing, swing)
    return twist, P


def _matrix(holder: Any) -> Floats:
    return np.array(holder.covariance, dtype=float).reshape(6, 6)
