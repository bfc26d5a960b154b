"""Who holds which slot."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sensor_scheduler.model.planner_settings import Goal
from sensor_scheduler.model.spec import Model

Names = tuple[str, ...]
EVERYONE = ("*",)  # The policy `all`, which alone may ignore the constraints.


def clock_round_robin(model: Model, slot: int) -> Names:
    """The holder of a slot as any gate can work it out alone, within cooldown and availability."""
    if not model.scheduled:
        return ()
    turn, place = divmod(slot, len(model.scheduled))
    sensor = model.sensors[model.scheduled[place]]
    rested = turn % (sensor.cooldown // len(model.scheduled) + 1) == 0
    return (sensor.name,) if rested and sensor.is_available(slot) else ()


class GrantWindow(NamedTuple):
    """All that one scheduler has granted and that is still to come. It sends one every tick."""

    source: str  # Sorts by when the scheduler started.
    first: int
    holders: Sequence[Names]  # from the slot `first` on; none from a scheduler that stands by
    awake: Names = ()  # kept powered between their slots
    goal: Goal | None = None  # of which a gate needs the power and the reserve

    def pack(self) -> str:
        """All but `first`, as a text such as `source gps a;;b,c; 0.5,`."""
        slots = "".join(f"{','.join(names)};" for names in self.holders)
        power = (
            ",".join("" if n is None else repr(n) for n in self.goal[1:])
            if self.goal is not None
            else ""
        )
        return f"{self.source} {','.join(self.awake)} {slots} {power}"

    @staticmethod
    def unpack(first: int, text: str) -> GrantWindow | None:
        words = text.split(" ")
        if len(words) != 4 or not words[0]:
            return None
        holders = [_names(slot) for slot in words[2].split(";")[:-1]]
        try:
            numbers = [float(text) if text else None for text in words[3].split(",")]
        except ValueError:
            return None
        goal = Goal(None, *numbers) if len(numbers) == 2 else None
        return GrantWindow(words[0], first, holders, _names(words[1]), goal)


def _names(text: str) -> Names:
    return tuple(filter(None, text.split(",")))


def as_said(model: Model, names: Names, constrained: bool) -> Names:
    """A scheduler's own choice for a slot, as it tells a gate."""
    everyone = len(names) == len(model.scheduled) > 0
    return (
        EVERYONE if everyone and (not constrained or len(names) > model.planner.per_slot) else names
    )
