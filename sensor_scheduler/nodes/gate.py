"""The gate node. It never loads the solver."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from std_msgs.msg import Header

from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import DISCOVERY, ModelNode
from sensor_scheduler.nodes.common.batching import Batch
from sensor_scheduler.nodes.common.on_demand import OnDemand
from sensor_scheduler.nodes.common.status import Status, refusals
from sensor_scheduler.nodes.conversion.message_types import message_class
from sensor_scheduler.nodes.gating.clock_check import ClockCheck
from sensor_scheduler.nodes.gating.drivers import Drivers
from sensor_scheduler.nodes.gating.gate_input import GateInput
from sensor_scheduler.runtime.clock import ClockSteps
from sensor_scheduler.runtime.decoding.decoder import stamp_of
from sensor_scheduler.runtime.gating.gate import Gate, split_names
from sensor_scheduler.runtime.grants import GrantWindow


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
        self.saved_state()  # It saves nothing, but shows a respawned node that the launch goes on.
        names = split_names(str(self.setting("sensors").plain() or ""))
        self._gate = Gate(self.model, names, self.setting("fallback").text("auto"))
        self._types = {
            name: message_class(self.model, name, self.model.sensors[name].gated)
            for name in self._gate.counts
        }

    def connect(self) -> None:
        self._drivers, self._batch = Drivers(self), Batch(self)
        if self._gate.serves_all:
            self._drivers.demand()
        self._inputs, heard = {}, self._drivers.switches.heard
        for name, message_type in self._types.items():
            self._inputs[name] = GateInput(self, self._gate, name, message_type, self._batch, heard)
            self._drivers.claim(name)
        self._anonymous = OnDemand(self, Header, "grants", self._on_grant, qos.GRANTS)
        self._anonymous.want(True)
        self.subscribe(Header, "grants/outstanding", self._on_grant_window, qos.BEST_EFFORT)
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
        for name, source in self._inputs.items():
            source.set_powered(name in self._drivers.powered, now)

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
        error = any(problems[key] for key in ("steps", "grants", "rival"))
        yield Status("", "; ".join(filter(None, said)), values, error)
        switches, inputs = self._drivers.switches, self._inputs.items()
        kept_awake = {name: source.kept_awake * settled for name, source in inputs}
        still_on = [name for name in self._inputs if kept_awake[name] or switches.runs_on(name)]
        always_on = {name: source.topic for name, source in inputs if name in self.model.always_on}
        yield self._clock_check.report(now, dict.fromkeys(self._inputs, "") | always_on, still_on)
        for name, source in inputs:
            source.find_listeners()
            counts, warn = gate.counts[name], self.warnings.set
            switch = warn((name, "switch"), kept_awake[name] or switches.problem(name))
            loss = warn((name, "loss"), source.loss)
            silence = warn(name, source.silence if settled and not coarse and not loss else "")
            fault = loss or silence or source.mistimed
            values = {"topic": source.topic, "received": counts.received, "forwarded": counts.used}
            error = name in still_on or switches.is_broken(name) if switch else bool(fault)
            yield Status(name, switch or fault, values | refusals("dropped", counts), error)

    def _open_slot(self, now: int) -> None:
        self._gate.advance(now)
        self._drive(now)
        self._own(now)
        if self.get_parameter("use_sim_time").value:
            self._steps.note(now)
        self._batch.drain(now)
        for name in (*self._gate.holders(self.slots.of(now), now), *self.model.always_on):
            if source := self._inputs.get(name):
                source.expect_reading()
                source.find_listeners()

    def _on_grant(self, header: Any, now: int) -> None:
        self._gate.grant(self.slots.nearest(stamp_of(header) or 0), header.frame_id, now)

    def _on_grant_window(self, header: Any, now: int) -> None:
        if grant_window := GrantWindow.unpack(
            self.slots.nearest(stamp_of(header) or 0), header.frame_id
        ):
            self._gate.hear(grant_window, now)
