"""Grants as a gate sees them. A grant gives a slot to some sensors, which are called its holders."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from sensor_scheduler.model.planner_settings import Goal
from sensor_scheduler.model.spec import Model

Names = tuple[str, ...]  # Of sensors.
# Stands for the holders under the policy `all`, which alone may ignore the constraints.
EVERYONE = ("*",)
RIVAL_MEMORY = 3.0  # Seconds for which a second scheduler is reported after it was last heard.


class GrantWindow(NamedTuple):
    """The message that a scheduler sends to the gates every tick, with all its coming grants.

    Windows overlap, so a gate that loses one still learns of each grant from the next.
    """

    source: str  # the scheduler's id; that of the one that started first sorts first
    first: int  # the slot that the window begins with
    holders: Sequence[Names]  # from the slot `first` on; none from a scheduler that stands by
    awake: Names = ()  # the sensors to keep powered between their slots
    goal: Goal | None = None  # a gate needs only its power and its reserve

    def pack(self) -> str:
        """Encode everything but `first` as text, such as `source gps a;;b,c; 0.5,`.

        The four words are the source, the sensors to keep awake, the holders of each slot, and the
        goal's power and reserve.
        """
        slots = "".join(f"{','.join(names)};" for names in self.holders)
        numbers = () if self.goal is None else (self.goal.power, self.goal.reserve)
        power = ",".join("" if number is None else repr(number) for number in numbers)
        return f"{self.source} {','.join(self.awake)} {slots} {power}"

    @staticmethod
    def unpack(first: int, text: str) -> GrantWindow | None:
        """Decode a text from `pack`, or return None if it is malformed."""
        words = text.split(" ")
        if len(words) != 4 or not words[0]:
            return None
        holders = [unpack_names(slot) for slot in words[2].split(";")[:-1]]
        try:
            numbers = [float(text) if text else None for text in words[3].split(",")]
        except ValueError:
            return None
        goal = Goal(None, *numbers) if len(numbers) == 2 else None
        return GrantWindow(words[0], first, holders, unpack_names(words[1]), goal)


def unpack_names(text: str) -> Names:
    """Split a comma-separated list of sensors, which may be empty."""
    return tuple(filter(None, text.split(",")))


def holders_for_gate(model: Model, names: Names, constrained: bool) -> Names:
    """Return a slot's holders as they are sent to a gate.

    A gate never follows a list of names beyond what the constraints allow. So a choice of all
    sensors that ignores the constraints is sent as `EVERYONE`.
    """
    everyone = len(names) == len(model.scheduled) > 0
    if everyone and (not constrained or len(names) > model.planner.per_slot):
        return EVERYONE
    return names
