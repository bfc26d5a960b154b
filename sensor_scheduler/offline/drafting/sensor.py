"""A sensor of a draft, and how its numbers are written."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model import messages
from sensor_scheduler.offline.drafting.stream import RecordedStream

_POSES = {"vx": "x", "vy": "y", "wz": "yaw"}  # The part of a pose whose changes give each rate.


@dataclass(eq=False)
class DraftSensor:
    """A recorded stream that was selected as a sensor. Each step of drafting adds to its `keys`."""

    stream: RecordedStream
    parts: tuple[str, ...]  # that are fused
    differential: bool = False
    rotation: Floats = field(default_factory=lambda: np.eye(3))  # from its axes to the robot's
    time_offset: float = 0.0
    variance: float = 0.0  # of all the error in one part of a position or range
    keys: dict[str, str] = field(default_factory=dict)  # of its entry, as YAML with comments

    @property
    def senses_motion(self) -> bool:
        """Whether it senses the robot's motion, and not its position. Such a sensor is always on."""
        return self.differential or self.parts[0] not in ("x", "range")

    @property
    def is_gyro(self) -> bool:
        """Whether it is an IMU, of which a draft fuses only the turn rate."""
        return self.stream.type == messages.IMU

    def series(self, part: str) -> tuple[Floats, Floats]:
        """The times and finite values of a part. A velocity or turn rate is in the robot's axes."""
        stream, values = self.stream, self.stream[part]
        times = stream.times + self.time_offset
        if part[0] in "vw" and self.differential:
            times, values = self._rates(times, part)
        elif part[0] in "vw":
            vector = np.column_stack([stream[part[0] + axis] for axis in "xyz"])
            turned = np.nan_to_num(vector) @ self.rotation["xyz".index(part[1])]
            values = np.where(np.isnan(vector).all(axis=1), np.nan, turned)
        return times[np.isfinite(values)], values[np.isfinite(values)]

    def reads(self, rate: str) -> bool:
        """Whether it gives the rate `vx`, `vy` or `wz`, directly or by the changes of its pose."""
        return rate in self.parts or (self.differential and _POSES[rate] in self.parts)

    def _rates(self, times: Floats, part: str) -> tuple[Floats, Floats]:
        """The times and values of the rate `vx`, `vy` or `wz`, from differences of successive poses."""
        yaw, place = self.stream["yaw"], self.stream["x"] + 1j * self.stream["y"]
        turn = np.angle(np.exp(1j * np.diff(yaw)))
        step = np.diff(place) * np.exp(-1j * (yaw[:-1] + turn / 2))
        body = self.rotation[:2, :2] @ [step.real, step.imag]
        with np.errstate(all="ignore"):
            return times[1:], {"vx": body[0], "vy": body[1], "wz": turn}[part] / np.diff(times)


def number(value: float, digits: int = 2) -> str:
    """A number as text with so many significant digits, and never as a negative zero."""
    return f"{float(f'{value:.{digits}g}') + 0.0:.12g}"


def numbers(values: Iterable[float]) -> str:
    """Numbers as a YAML list, or as a single number if they all round to the same."""
    texts = [number(value) for value in values]
    return texts[0] if len(set(texts)) == 1 else f"[{', '.join(texts)}]"
