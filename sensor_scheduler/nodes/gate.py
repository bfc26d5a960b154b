"""The gate node, which forwards only the granted readings and drives their sensors.

It never imports the solver, so that it stays light enough for a sensor's host.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from std_msgs.msg import Header

from sensor_scheduler.nodes.common import qos
from sensor_scheduler.nodes.common.base import ModelNode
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

_RIVALS = "Two schedulers send grants; stop the rival"
_OTHER_OWNER = "Another node of this host drives the sensors, so this gate does not"


class GateNode(ModelNode):
    """Runs a `Gate` on the drivers' topics. Its parts are in `nodes/gating/`."""

    def __init__(self) -> None:
        super().__init__("gate")
        self.declare(
            "sensors", "", "The sensors to serve, as a list or comma-separated; empty for all"
        )
        self.declare(
            "fallback",
            "auto",
            "Without grants: round_robin, open, closed, or auto, which is round_robin for a gate "
            "that serves all sensors and closed for any other",
        )

    def configure(self) -> None:
        """Make the gate for the sensors that it serves, and check their message types."""
        self.saved_state()  # It saves nothing, but shows a respawned node that the launch goes on.
        names = split_names(str(self.setting("sensors").plain() or ""))
        self._gate = Gate(self.model, names, self.setting("fallback").text("auto"))
        self._types = {
            name: message_class(self.model, name, self.model.sensors[name].gated)
            for name in self._gate.counts
        }

    def connect(self) -> None:
        """Create the topics of the sensors and of the grants, and the timers of a slot."""
        self._drivers, self._batch = Drivers(self), Batch(self)
        if self._gate.serves_all:
            self._drivers.take_priority()
        self._inputs: dict[str, GateInput] = {}
        for name, message_type in self._types.items():
            self._inputs[name] = GateInput(
                self,
                self._gate,
                name,
                message_type,
                self._batch,
                self._drivers.switches.note_message,
            )
            self._drivers.claim(name)
        self._single_grants = OnDemand(self, Header, "grants", self._on_grant, qos.GRANTS)
        self._single_grants.want(True)
        self.subscribe(Header, "grants/outstanding", self._on_grant_window, qos.BEST_EFFORT)
        self._clock_check = ClockCheck(self)
        self.every_slot(self._open_slot, self.slots.guard)
        if self.slots.guard:
            self.every_slot(self._drive, self.slots.tick - self.slots.guard)

    def restart(self, now: int) -> None:
        """Forget all grants, and drive the sensors again from the next slot."""
        self._gate.reset()
        self._clock_check.restart()
        self._clock_steps = ClockSteps(self.slots)
        self._drivers.restart(now)
        self._take_ownership(now)

    def report(self, now: int) -> Iterator[Status]:
        """Send the heartbeat, and yield the statuses of the gate, its clock and each sensor."""
        self._take_ownership(now)
        # A gate on another host saves the traffic of grants that tell it nothing new.
        self._single_grants.want(self._gate.serves_all or not self._gate.follows_scheduler(now))
        yield self._own_status(now)
        served, kept_awake, still_on = {}, {}, []
        for name, source in self._inputs.items():
            served[name] = source.topic if name in self.model.always_on else ""
            kept_awake[name] = source.kept_awake if self.discovery_is_over else ""
            if kept_awake[name] or self._drivers.switches.keeps_publishing(name):
                still_on.append(name)
        yield self._clock_check.report(now, served, still_on)
        for name, source in self._inputs.items():
            source.find_listeners()
            yield self._sensor_status(name, kept_awake[name], still_on=name in still_on)

    def _own_status(self, now: int) -> Status:
        """Return the gate's status, which covers its grants and its right to drive the sensors."""
        gate, coarse_clock = self._gate, self._clock_steps.warning
        no_grants = gate.grants_stopped(now) and not coarse_clock
        has_other_owner = self.discovery_is_over and not self._drivers.owns_all
        problems = {
            "steps": coarse_clock,
            "grants": f"No grants arrive; falling back to {gate.fallback}" if no_grants else "",
            "rival": _RIVALS if gate.hears_rivals(now) else "",
            "owner": _OTHER_OWNER if has_other_owner else "",
        }
        for key, text in problems.items():
            self.warnings.set(key, text)
        values = {"fallback": gate.fallback, "stray grants": gate.stray_grants}
        error = any(problems[key] for key in ("steps", "grants", "rival"))
        return Status("", "; ".join(filter(None, problems.values())), values, error)

    def _sensor_status(self, name: str, kept_awake: str, *, still_on: bool) -> Status:
        """Return a sensor's status. A problem with its switch hides one with its topic."""
        source, counts = self._inputs[name], self._gate.counts[name]
        switches, warn = self._drivers.switches, self.warnings.set
        switch_problem = warn((name, "switch"), kept_awake or switches.warning(name))
        loss = warn((name, "loss"), source.health.loss)
        silence_is_explained = loss or self._clock_steps.warning or not self.discovery_is_over
        silence = warn(name, "" if silence_is_explained else source.health.silence)
        values = {
            "topic": source.topic,
            "received": counts.received,
            "forwarded": counts.used,
            **refusals("dropped", counts),
        }
        if switch_problem:  # A switch that is merely slow is no error.
            return Status(name, switch_problem, values, error=still_on or switches.is_broken(name))
        topic_problem = loss or silence or source.health.mistimed
        return Status(name, topic_problem, values, error=bool(topic_problem))

    def _open_slot(self, now: int) -> None:
        """Fix who holds the present slot, and drive the sensors. It runs after the guard time."""
        self._gate.advance(now)
        self._drive(now)
        self._take_ownership(now)
        if self.uses_sim_time:
            self._clock_steps.note(now)
        self._batch.drain(now)
        for name in (*self._gate.holders(self.slots.of(now), now), *self.model.always_on):
            if source := self._inputs.get(name):
                source.health.expect_reading()
                source.find_listeners()

    def _drive(self, now: int) -> None:
        """Bring the drivers and subscriptions in line with the grants, as a slot opens or closes."""
        gate = self._gate
        if self._is_overruled():
            self._drivers.pause()
        self._drivers.update(now, lambda slot: gate.holders(slot, now), gate.awake(now))
        for name, source in self._inputs.items():
            source.set_powered(name in self._drivers.powered, now)

    def _take_ownership(self, now: int) -> None:
        """Become the owner of the sensors' drivers, unless another gate has priority."""
        if self._gate.serves_all and self.model.scheduled:
            if self._drivers.take_priority():
                self._drivers.take_ownership(now, exclusive=True)
        elif not self._is_overruled():
            self._drivers.take_ownership(now, exclusive=False)

    def _is_overruled(self) -> bool:
        """Return whether this gate serves only some sensors, and its host has a gate for all.

        That one may be running its fallback while this one still hears grants.
        """
        return not self._gate.serves_all and self._drivers.priority_is_taken()

    def _on_grant(self, header: Any, now: int) -> None:
        self._gate.grant(self.slots.nearest(stamp_of(header) or 0), header.frame_id, now)

    def _on_grant_window(self, header: Any, now: int) -> None:
        first = self.slots.nearest(stamp_of(header) or 0)
        if window := GrantWindow.unpack(first, header.frame_id):
            self._gate.hear(window, now)
