"""What a gate tells the other nodes once a second, and what they conclude from it."""

from __future__ import annotations

from typing import NamedTuple

from sensor_scheduler.errors import listing

_PATIENCE = 3  # Reports of the listener's own, so that its own stall blames no gate.


class Heartbeat(NamedTuple):
    gate: str  # a token that differs from gate to gate
    served: dict[str, str]  # its sensors, each with its topic if it is always on
    still_on: tuple[str, ...]  # those whose drivers run although they are switched off

    def pack(self) -> str:
        served = (f"{name}={topic}" if topic else name for name, topic in self.served.items())
        return " ".join([self.gate, ",".join(served), ",".join(self.still_on)])

    @staticmethod
    def unpack(text: str) -> Heartbeat:
        gate, served, still_on, *_ = [*text.split(" "), "", ""]
        entries = (entry.partition("=") for entry in served.split(",") if entry)
        topics = {name: topic for name, _, topic in entries}
        return Heartbeat(gate, topics, tuple(filter(None, still_on.split(","))))


class GateWatch:
    """Which sensors have a living gate. Call `count_second` once a second."""

    def __init__(self, sensors: list[str]) -> None:
        self._sensors = sensors
        self._silence: dict[str, int] = {}  # Seconds since a gate last spoke for each sensor.
        self.still_on: set[str] = set()
        self.topics: dict[str, str] = {}  # From which the gates read the always-on sensors.

    def hear(self, heartbeat: Heartbeat) -> None:
        served = set(heartbeat.served).intersection(self._sensors)
        self._silence.update(dict.fromkeys(served, 0))
        self.topics.update((name, topic) for name in served if (topic := heartbeat.served[name]))
        self.still_on = (self.still_on - served) | served.intersection(heartbeat.still_on)

    def count_second(self) -> None:
        self._silence = {name: seconds + 1 for name, seconds in self._silence.items()}

    def cause(self, name: str) -> str:
        """Why a sensor's readings cannot come through, if that is its gate."""
        if name not in self._silence:
            return "no gate serves it"
        return "its gate is silent" if self._silence[name] > _PATIENCE else ""

    @property
    def problem(self) -> str:
        silent = [name for name in self._sensors if self._silence.get(name, 0) > _PATIENCE]
        return f"The gate of {listing(silent)} is silent; start it again" if silent else ""
