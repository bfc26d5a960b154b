"""The gate node. It decodes a message only to test a `match`, and never loads the solver."""

from __future__ import annotations

import functools
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

from rclpy.serialization import deserialize_message
from std_msgs.msg import Header

from sensor_scheduler.nodes.conversion.message_types import message_class, stamp_reader
from sensor_scheduler.nodes.plumbing import qos
from sensor_scheduler.nodes.plumbing.base import DISCOVERY, ModelNode
from sensor_scheduler.nodes.plumbing.clock_check import ClockCheck
from sensor_scheduler.nodes.plumbing.drivers import Drivers
from sensor_scheduler.nodes.plumbing.inputs import arrival_stamp, explain_silence
from sensor_scheduler.nodes.plumbing.on_demand import OnDemand
from sensor_scheduler.nodes.plumbing.status import Status, refusals
from sensor_scheduler.runtime.decoding import matching
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from sensor_scheduler.runtime.gating.gate import Gate, split_names
from sensor_scheduler.runtime.grants import Outlook
from sensor_scheduler.runtime.scheduling.liveness import misses_allowed
from sensor_scheduler.runtime.slots import UNTIMELY, ClockSteps

_MISTIMED = 5  # Readings in a row whose stamps were refused, from which that is reported.


class GateNode(ModelNode):
    def __init__(self) -> None:
        super().__init__("gate")
        self.describe(
            "sensors", "", "The sensors to serve, as a list or comma-separated; empty for all"
        )
        self.describe(
            "fallback",
            "auto",
            "Without grants: round_robin, open, closed, or auto, which is round_robin for a gate "
            "that serves all sensors and closed for any other",
        )

    def configure(self) -> None:
        names = split_names(str(self.setting("sensors").plain() or ""))
        self._gate = Gate(self.model, names, self.setting("fallback").text("auto"))
        self._types = {
            name: message_class(self.model, name, self.model.sensors[name].gated)
            for name in self._gate.counts
        }

    def connect(self) -> None:
        self._unanswered: Counter[str] = Counter()
        self._foreign: Counter[str] = Counter()  # messages without its match, since the last with
        self._mistimed: dict[str, tuple[int, str]] = {}  # readings in a row, and the last reason
        self._drivers = Drivers(self)
        if self._gate.serves_all:
            self._drivers.demand()
        self._inputs = {}
        for name, message_type in self._types.items():
            source, output = (
                self.model.sensors[name].gated,
                self.publisher(message_type, f"gated/{name}"),
            )
            callback = functools.partial(self._on_reading, name, stamp_reader(message_type), output)
            profile = qos.RELIABLE if source.reliable else qos.BEST_EFFORT
            self._inputs[name] = self.subscribe(
                message_type, source.topic, callback, profile, raw=True
            )
            self._drivers.claim(name)
        self._anonymous = OnDemand(self, Header, "grants", self._on_grant, qos.GRANTS)
        self._anonymous.want(True)
        self.subscribe(Header, "grants/outstanding", self._on_outlook, qos.BEST_EFFORT)
        self._clock_check = ClockCheck(self)
        self.every_slot(self._open_slot, self.slots.guard)
        if self.slots.guard:
            self.every_slot(self._drive, self.slots.tick - self.slots.guard)

    def restart(self, now: int) -> None:
        self._gate.reset()
        self._clock_check.forget()
        self._steps = ClockSteps(self.slots)
        self._drivers.restart(now)
        self._own(now)

    def _own(self, now: int) -> None:
        drivers, alone = self._drivers, self._gate.serves_all and bool(self.model.scheduled)
        if drivers.demand() if alone else not self._is_overruled():
            drivers.own(now, alone=alone)

    def _is_overruled(self) -> bool:
        """By a gate for all sensors, which may improvise while this one still hears grants."""
        return not self._gate.serves_all and self._drivers.is_demanded()

    def _drive(self, now: int) -> None:
        gate = self._gate
        if self._is_overruled():
            self._drivers.pause()
        self._drivers.update(now, lambda slot: gate.holders(slot, now), gate.awake(now))

    def report(self, now: int) -> Iterator[Status]:
        gate = self._gate
        self._own(now)
        # A gate on another host saves the traffic of grants that tell it nothing new.
        self._anonymous.want(gate.serves_all or not gate.is_led(now))
        coarse, settled = self._steps.problem, self.seconds_active > DISCOVERY
        problems = {
            "steps": coarse,
            "grants": f"No grants arrive; falling back to {gate.fallback}"
            * (gate.orphaned(now) and not coarse),
            "rival": "Two schedulers send grants; stop the rival" * gate.hears_rivals(now),
            "owner": "Another node of this host drives the sensors, so this gate does not"
            * (settled and not self._drivers.owns_all),
        }
        said = [self.warnings.set(key, text) for key, text in problems.items()]
        values = {"fallback": gate.fallback, "stray grants": gate.stray_grants}
        yield Status("", "; ".join(filter(None, said)), values)
        yield self._clock_check.report(now)
        for name, counts in gate.counts.items():
            sensor, topic = self.model.sensors[name], self._inputs[name].topic_name
            silent = self._unanswered[name] > misses_allowed(sensor.delivery)
            problem = ""
            if silent and settled and not coarse:
                problem = self._silence(name, topic)
            values = {"topic": topic, "received": counts.received, "forwarded": counts.used}
            streak, mistimed = self._mistimed.get(name, (0, ""))
            problem = self.warnings.set(name, problem) or mistimed * (streak >= _MISTIMED)
            switch = self.warnings.set((name, "switch"), self._drivers.switches.problem(name))
            yield Status(name, switch or problem, values | refusals("dropped", counts))

    def _silence(self, name: str, topic: str) -> str:
        sensor, otherwise = self.model.sensors[name], None
        if sensor.has_reach:  # The gate does not know where the robot is.
            otherwise = ""
        elif self._foreign[name]:
            otherwise = matching.unmatched(sensor.gated, self._foreign[name])
        cause = explain_silence(self, topic, sensor.gated, otherwise)
        return cause and f"{name}: {cause}"

    def _matches(self, name: str, data: bytes) -> bool:
        try:
            message = deserialize_message(data, self._types[name])
        except (RuntimeError, ValueError):
            return False
        return matching.element(self.model.sensors[name].gated, message) is not None

    def _open_slot(self, now: int) -> None:
        self._gate.advance(now)
        self._drive(now)
        self._own(now)
        if self.get_parameter("use_sim_time").value:
            self._steps.note(now)
        self._unanswered.update(self._gate.holders(self.slots.of(now), now))
        self._unanswered.update(self.model.always_on)

    def _on_reading(
        self,
        name: str,
        read_stamp: Callable[[bytes], int | None],
        output: Any,
        data: bytes,
        now: int,
    ) -> None:
        sensor = self.model.sensors[name]
        if sensor.gated.match:
            if not self._matches(name, data):
                self._foreign[name] += 1
                return
            self._foreign[name] = 0
        stamp = arrival_stamp(self, name, read_stamp(data), now) + sensor.shift
        reason = self._gate.admit(name, stamp, now)
        if reason is None:
            output.publish(data)
        if reason not in UNTIMELY:
            self._mistimed.pop(name, None)
        else:
            problem = (
                f"{name}: dropping readings, {reason}: stamped {(stamp - now) / 1e9:+.3f} s from "
                f"the clock; {UNTIMELY[reason]}"
            )
            self.warnings.set((name, reason), problem)
            self._mistimed[name] = self._mistimed.get(name, (0, ""))[0] + 1, problem
        self._unanswered[name] = 0

    def _on_grant(self, header: Any, now: int) -> None:
        self._gate.grant(self.slots.nearest(stamp_of(header) or 0), header.frame_id, now)

    def _on_outlook(self, header: Any, now: int) -> None:
        if outlook := Outlook.unpack(self.slots.nearest(stamp_of(header) or 0), header.frame_id):
            self._gate.hear(outlook, now)
