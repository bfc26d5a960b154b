"""Where a sensor's readings are: its topic, its message type and the fields."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from sensor_scheduler.model.messages import (
    BODY_VECTORS,
    GEODETIC_NAMES,
    IMU,
    ODOMETRY,
    VECTOR,
    Part,
    Path,
)
from sensor_scheduler.model.mount import Mount


@dataclass(frozen=True)
class Source:
    """A sensor's topic and message type, and where the reading is in those messages."""

    topic: str
    type: str
    parts: tuple[Part, ...]
    reliable: bool = False
    mount: Mount | None = None  # set if the decoder must rotate the numbers to the robot's axes
    labels: tuple[str, ...] = ()  # what each part is, such as wz, where that is known
    fields: bool = False  # whether the key `fields` gives the paths of the parts
    match: tuple[tuple[Path, str], ...] = ()  # what a message must hold to be this sensor's

    @cached_property
    def geodetic(self) -> bool:
        """Whether its position is made from a latitude and a longitude."""
        return any(part.kind == "enu" for part in self.parts)

    @cached_property
    def fix(self) -> tuple[Path, ...]:
        """The fields that hold the latitude, the longitude and, in a NavSatFix, the altitude."""
        own = {part.axis: part.path for part in self.parts if part.kind == "enu" and part.path}
        return (own[1], own[0]) if own else tuple((name,) for name in GEODETIC_NAMES)

    @property
    def separate_numbers(self) -> bool:
        """Whether the parts are separate numbers, from `fields` or a JointState.

        Otherwise they are the standard fields of a known message type.
        """
        return self.fields or self.type == VECTOR

    @cached_property
    def plain(self) -> bool:
        """Whether each part is a field of the message that needs no conversion or rotation."""
        rotated = self.separate_numbers and self.mount is not None
        return not rotated and all(part.kind == "number" for part in self.parts)

    @cached_property
    def covariances(self) -> tuple[Path, ...]:
        """The fields that hold the covariance of the parts. It is empty unless all have one."""
        paths = tuple(dict.fromkeys(part.covariance for part in self.parts))
        return paths if all(paths) else ()

    @cached_property
    def bare_velocity(self) -> bool:
        """Whether it gives a horizontal velocity without an orientation, as a Twist does."""
        return (
            not self.separate_numbers
            and self.type != ODOMETRY
            and bool({"vx", "vy"} & {*self.labels})
        )

    @cached_property
    def centred(self) -> tuple[str, ...]:
        """The parts whose lever arm the decoder removes, using the turn rate in the same message."""
        vector = BODY_VECTORS.get(self.type, [None])[0]
        return tuple(
            label
            for label, part in zip(self.labels, self.parts, strict=False)
            if part.kind == "world"
            or (part.kind == "body" and self.type == IMU and part.path[:-1] == vector)
        )
