"""The description of a driver's power switch."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Switch:
    """How the gate turns an unmodified driver on and off: a sensor's `switch` key."""

    kind: str  # service, pair, lifecycle, parameter or unsubscribe
    name: str  # of the one service, or of the node
    on: str = ""  # the service of a pair, or the value to send
    off: str = ""
    type: str = ""  # of the services, if it is known
    parameter: str = ""
    on_when_stopped: bool = field(default=False, compare=False)  # how a gate that ends leaves it

    @property
    def unsubscribes(self) -> bool:
        """Whether the driver sleeps while nobody listens, so that there is nothing to call."""
        return self.kind == "unsubscribe"

    @property
    def readable(self) -> bool:
        """Whether the driver can be asked for its state."""
        return self.kind in ("lifecycle", "parameter")

    def __str__(self) -> str:
        """Describe the switch for a message, as in "the service gps/power"."""
        return {
            "service": f"the service {self.name}",
            "pair": f"the services {self.on} and {self.off}",
            "lifecycle": f"the lifecycle of {self.name}",
            "parameter": f"the parameter {self.parameter} of {self.name}",
            "unsubscribe": "unsubscribe",
        }[self.kind]
