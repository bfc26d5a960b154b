"""A gate's heartbeat. Now and then it has a stamp, and so asks for the scheduler's time.

The answer shows the skew between their hosts.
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
_SELDOM = 4  # Seconds.


def watch_gates(node: ModelNode, *, answering: bool = False) -> GateWatch:
    """Listen to the gates' heartbeats. The scheduler is also `answering` their questions."""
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
    def __init__(self, node: ModelNode) -> None:
        self._node, self._token, self._meter = node, secrets.token_hex(4), SkewMeter()
        self._reports = 0
        self._questions = node.publisher(Header, _QUESTIONS, qos.BEST_EFFORT)
        node.subscribe(TimeReference, _ANSWERS, self._on_answer, qos.BEST_EFFORT)

    def forget(self) -> None:
        self._meter = SkewMeter()

    def report(self, now: int, served: dict[str, str], still_on: Iterable[str]) -> Status:
        """What is known of the skew so far. It also sends the heartbeat."""
        node, skew = self._node, self._meter.best
        self._reports += 1
        # Every gate gets every answer, so once its skew is known to be small, it asks less often.
        asks = skew is None or skew.exceeds(node.model.guard) or self._reports % _SELDOM == 0
        heartbeat = Heartbeat(self._token, served, tuple(still_on))
        self._questions.publish(Header(stamp=to_time(now * asks), frame_id=heartbeat.pack()))
        if skew is None:
            return Status("clock", "", {})
        problem = ""
        # Simulation time moves in steps, which two nodes see at slightly different moments.
        if skew.exceeds(node.model.guard) and not (
            node.get_parameter("use_sim_time").value and abs(skew.offset) < node.model.tick
        ):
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
