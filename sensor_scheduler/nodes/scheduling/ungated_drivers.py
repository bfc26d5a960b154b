"""How the scheduler drives the sensors that no gate serves."""

from __future__ import annotations

from sensor_scheduler.nodes.common.base import ModelNode
from sensor_scheduler.nodes.gating.drivers import Drivers
from sensor_scheduler.runtime.scheduling.scheduler import Scheduler

_GATE_DISCOVERY = 1.5  # Seconds after the start for which a gate may still be unknown.


class UngatedDrivers:
    """Enables, triggers and switches the sensors whose `enable` no other node publishes.

    A gate is nearer to its sensors and outlives a scheduler, so it drives those that it serves.
    """

    def __init__(self, node: ModelNode, scheduler: Scheduler, *, triggers: bool) -> None:
        self._node, self._scheduler = node, scheduler
        self._drivers = Drivers(node, triggers=triggers)

    @property
    def warning(self) -> str:
        """The first problem with a switch, or empty if there is none."""
        problems = (self._drivers.switches.warning(name) for name in self._node.model.sensors)
        return next(filter(None, problems), "")

    def restart(self, now: int) -> None:
        """Drive again from the next slot, because the clock has begun or has jumped."""
        self._drivers.restart(now)

    def give_up(self) -> None:
        """Leave the scheduled sensors to another node."""
        self._drivers.give_up_ownership()

    def choose_sensors(self, now: int, *, leads: bool) -> None:
        """Claim the sensors that have no gate, and release the others. Call it once a second.

        A scheduler that stands by claims none.
        """
        drivers, model = self._drivers, self._node.model
        ungated: set[str] = set()
        if leads and self._node.seconds_active > _GATE_DISCOVERY:
            ungated = {name for name in model.sensors if not drivers.driven_by_another(name)}
        if ungated.intersection(model.scheduled) and not drivers.priority_is_taken():
            drivers.take_ownership(now, exclusive=True)
        else:
            drivers.give_up_ownership()
        for name, sensor in model.sensors.items():
            if name in ungated and (drivers.owns or sensor.always_on):
                drivers.claim(name)
            else:
                drivers.release(name)

    def update(self, now: int) -> None:
        """Bring the drivers in line with the grants. Call it as a slot opens and as it closes."""
        scheduler = self._scheduler
        if self._drivers.owns:
            awake = scheduler.awake(self._node.slots.of(now))
            self._drivers.update(now, lambda slot: scheduler.grants.get(slot, ()), awake)
