"""The gates' heartbeats, and the measurement of the clock skew between a gate and the scheduler.

A gate sends a heartbeat once a second. One with a stamp also asks for the scheduler's time, and the
answer gives the skew as in NTP. The skew is reported, but not corrected.
"""

from __future__ import annotations

import secrets
from collections.abc import Iterable
from typing import Any

from sensor_msgs.msg import TimeReference
from std_msgs.msg import Header

from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.common.status import Status
from sensor_scheduler.nodes.conversion.encode import to_time
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from sensor_scheduler.runtime.gating.heartbeat import GateWatch, Heartbeat
from sensor_scheduler.runtime.gating.skew import SkewMeter
from sensor_scheduler.runtime.slots import SECOND

_QUESTIONS, _ANSWERS = "clock_check/request", "clock_check/reply"
_ASK_PERIOD = 4  # Seconds between the questions of a gate whose clock is known to be right.


def watch_gates(node: ModelNode, *, answering: bool = False) -> GateWatch:
    """Subscribe to the gates' heartbeats, and return the `GateWatch` that they keep up to date.

    The scheduler is also `answering`: it replies to each stamped heartbeat with its own time.
    """
    gates = GateWatch(list(node.model.sensors))
    answers = node.publisher(TimeReference, _ANSWERS, qos.BEST_EFFORT) if answering else None

    def hear(header: Any, now: int) -> None:
        heartbeat = Heartbeat.unpack(header.frame_id)
        gates.hear(heartbeat)
        if answers and stamp_of(header):
            question = Header(stamp=header.stamp, frame_id=heartbeat.gate)
            answers.publish(TimeReference(header=question, time_ref=to_time(now)))

    node.subscribe(Header, _QUESTIONS, hear, qos.BEST_EFFORT)
    return gates


class ClockCheck:
    """The gate's side: it sends the heartbeats, and measures the skew from the answers."""

    def __init__(self, node: ModelNode) -> None:
        self._node, self._token, self._meter = node, secrets.token_hex(4), SkewMeter()
        self._reports = 0
        self._questions = node.publisher(Header, _QUESTIONS, qos.BEST_EFFORT)
        node.subscribe(TimeReference, _ANSWERS, self._on_answer, qos.BEST_EFFORT)

    def restart(self) -> None:
        """Forget the measurements, because the clock has begun or has jumped."""
        self._meter = SkewMeter()

    def report(self, now: int, served: dict[str, str], still_on: Iterable[str]) -> Status:
        """Send a heartbeat, and return the status `clock`. Call it once a second.

        `served` holds the gate's sensors, each with its topic if it is always on. `still_on` names
        those whose drivers run although they are switched off.
        """
        node, skew = self._node, self._meter.best
        self._reports += 1
        # Every gate gets every answer, so once its skew is known to be small, it asks less often.
        asks = skew is None or skew.exceeds(node.model.guard) or self._reports % _ASK_PERIOD == 0
        heartbeat = Heartbeat(self._token, served, tuple(still_on))
        self._questions.publish(
            Header(stamp=to_time(now if asks else 0), frame_id=heartbeat.pack())
        )
        if skew is None:
            return Status("clock", "", {})
        problem = ""
        # Simulation time moves in steps, which two nodes see at slightly different moments.
        within_a_step = node.uses_sim_time and abs(skew.offset) < node.model.tick
        if skew.exceeds(node.model.guard) and not within_a_step:
            problem = (
                f"This host's clock is {skew.offset:+.4f} s from the scheduler's, more than "
                f"network.guard ({node.model.guard:g} s) covers; synchronise the clocks"
            )
        values = {"skew": f"{skew.offset:.6f}", "round trip": f"{skew.round_trip:.6f}"}
        return Status("clock", node.warnings.set("skew", problem), values, error=True)

    def _on_answer(self, answer: Any, now: int) -> None:
        if answer.header.frame_id == self._token:
            theirs = answer.time_ref.sec * SECOND + answer.time_ref.nanosec
            self._meter.add(stamp_of(answer) or 0, theirs, now)
