"""What a gate tells the other nodes once a second, and what they conclude from it."""

from __future__ import annotations

from typing import NamedTuple

from sensor_scheduler.errors import listing
from sensor_scheduler.runtime.grants import unpack_names

# Seconds without a heartbeat after which a gate is silent. The listener counts them with its
# own timer, not by the clock, so that no gate is blamed when the listener itself has stalled.
_TIMEOUT = 3


class Heartbeat(NamedTuple):
    """A gate's report that it is alive, with the sensors that it serves."""

    gate: str  # a token that differs from gate to gate
    served: dict[str, str]  # its sensors, each with its topic if it is always on
    still_on: tuple[str, ...]  # those whose drivers run although they are switched off

    def pack(self) -> str:
        """Write the heartbeat as one line of text, such as `token gps,imu=/imu/data gps`."""
        served = (f"{name}={topic}" if topic else name for name, topic in self.served.items())
        return " ".join([self.gate, ",".join(served), ",".join(self.still_on)])

    @staticmethod
    def unpack(text: str) -> Heartbeat:
        """Read the text that `pack` writes. Missing fields are empty, and further ones are ignored."""
        gate, served, still_on, *_ = [*text.split(" "), "", ""]
        entries = (entry.partition("=") for entry in served.split(",") if entry)
        topics = {name: topic for name, _, topic in entries}
        return Heartbeat(gate, topics, unpack_names(still_on))


class GateWatch:
    """Tracks from heartbeats which sensors have a living gate.

    Attributes:
        still_on: the sensors whose drivers run although they are switched off.
        topics: for each always-on sensor, the topic from which its gate reads it.
    """

    def __init__(self, sensors: list[str]) -> None:
        self._sensors = sensors
        self._silence: dict[str, int] = {}  # Seconds since a gate last spoke for each sensor.
        self.still_on: set[str] = set()
        self.topics: dict[str, str] = {}

    def hear(self, heartbeat: Heartbeat) -> None:
        """Take in a heartbeat. Sensors that are not watched are ignored."""
        served = set(heartbeat.served).intersection(self._sensors)
        self._silence.update(dict.fromkeys(served, 0))
        self.topics.update((name, topic) for name in served if (topic := heartbeat.served[name]))
        self.still_on = (self.still_on - served) | served.intersection(heartbeat.still_on)

    def count_second(self) -> None:
        """Add a second to the silence of every gate. Call it once a second."""
        self._silence = {name: seconds + 1 for name, seconds in self._silence.items()}

    def cause(self, name: str) -> str:
        """Say how a sensor's gate keeps its readings from coming; the text is empty if it does not."""
        if name not in self._silence:
            return "no gate serves it"
        return "its gate is silent" if self._silence[name] > _TIMEOUT else ""

    @property
    def warning(self) -> str:
        """The warning that names the sensors whose gate is silent, or an empty text."""
        silent = [name for name in self._sensors if self._silence.get(name, 0) > _TIMEOUT]
        return f"The gate of {listing(silent)} is silent; start it again" if silent else ""
