"""Where a sensor sits on the robot, and how its axes are turned against the robot's."""

from __future__ import annotations

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model import geometry
from sensor_scheduler.model.syntax.entry import Entry

KEYS = ("mount", "facing")
EULER = ("roll", "pitch", "yaw")
# For each part that a rotation changes, the three parts of its vector or orientation.
TRIPLES = {
    name: triple
    for triple in (EULER, *((f"{kind}x", f"{kind}y", f"{kind}z") for kind in "vwa"))
    for name in triple
}
# An angle in radians, a length in metres or an entry of a rotation is negligible below this.
SLIGHT = 0.02


class Mount:
    """A sensor's pose in the robot's frame, as a URDF's `xyz` and `rpy` give it.

    It is the one part of a model that changes after loading, so its users must not keep its values.
    With `from_tf` it is the identity until `place` is called.

    Attributes:
        stated: which of the keys `mount` and `facing` the file gives.
        known: False while it waits for its transform from tf.
        turned: whether its axes differ from the robot's at all.
        tilted: whether its z axis is more than slightly off the robot's.
    """

    def __init__(self, stated: Collection[str] = (), *, from_tf: bool = False) -> None:
        self.stated, self.from_tf = frozenset(stated), from_tf
        self.forget()

    def place(self, position: Sequence[float], rotation: Floats) -> None:
        """Set the pose. `rotation` takes a vector from the sensor's axes to the robot's."""
        self.position = float(position[0]), float(position[1]), float(position[2])
        self.rotation, self.angles = rotation, geometry.euler(rotation)
        self.turned = bool(np.abs(rotation - np.eye(3)).max() > 1e-12)
        self.tilted = bool(rotation[2, 2] < math.cos(SLIGHT))
        self.known = True

    def forget(self) -> None:
        """Reset the pose to the identity. A mount from tf is then unknown again."""
        self.place((0.0, 0.0, 0.0), np.eye(3))
        self.known = not self.from_tf

    @property
    def off_centre(self) -> float:
        """The length of the horizontal lever arm, in metres."""
        return math.hypot(*self.position[:2])

    def needs(self, parts: Sequence[str]) -> list[str]:
        """Return the parts in the sensor's axes that are needed to give these in the robot's."""
        needed: list[str] = []
        for part in parts:
            if not self.turned or part not in TRIPLES:
                needed.append(part)
            elif part in EULER:
                # On a level robot the two headings differ by a constant, unless x points up.
                alone = part == "yaw" and abs(self.rotation[2, 0]) < math.cos(10 * SLIGHT)
                needed += [part] if alone else EULER
            else:
                shares = np.abs(self.rotation[TRIPLES[part].index(part)])
                needed += [n for n, s in zip(TRIPLES[part], shares, strict=True) if s > SLIGHT]
        return list(dict.fromkeys(needed))

    def to_robot(self, parts: Sequence[str], values: Mapping[str, float]) -> Floats:
        """Return these parts in the robot's axes, from `values` in the sensor's.

        `values` must hold all that `needs` names for them.
        """
        return _rotate_parts(parts, values, self.rotation, self.angles)

    def to_sensor(self, parts: Sequence[str], values: Mapping[str, float]) -> Floats:
        """Return these parts in the sensor's axes. It is the inverse of `to_robot`.

        Whatever `values` leaves out counts as zero.
        """
        return _rotate_parts(parts, values, self.rotation.T, (0.0, 0.0, 0.0))


def _rotate_parts(
    parts: Sequence[str], values: Mapping[str, float], turn: Floats, default_angles: Sequence[float]
) -> Floats:
    """Rotate the vectors and the orientation in `values` by `turn`, and return these parts.

    A missing component of a vector counts as zero, and a missing angle as its default.
    """

    def one(part: str) -> float:
        if part not in TRIPLES:
            return values[part]
        axis = TRIPLES[part].index(part)
        if part in EULER:
            angles = map(values.get, EULER, default_angles)
            return geometry.euler(geometry.from_euler(*angles) @ turn.T)[axis]
        return float(turn[axis] @ [values.get(name, 0.0) for name in TRIPLES[part]])

    return np.array([one(part) for part in parts])


def read_mount(entry: Entry) -> Mount:
    """Read a sensor's `mount` and `facing`. Without them it is at the centre, looking ahead."""
    stated = [key for key in KEYS if entry[key]]
    position, angles = np.zeros(3), np.zeros(3)
    if "mount" in stated:
        given = entry["mount"]
        if given.plain() == "tf":
            entry.forbid(stated[1:], "beside mount: tf, which gives the whole pose")
            return Mount(KEYS, from_tf=True)
        if not given.is_list:
            raise given.error("must be [x, y], [x, y, z] or tf")
        numbers = given.vector(2, 3)
        position[: len(numbers)] = numbers
    if "facing" in stated:
        numbers = entry["facing"].vector(1, 3)
        angles[-len(numbers) :] = numbers
        # Version 1 of the format lets a landmark sensor's lone yaw be of any size.
        landmark = any(entry[key] for key in ("range_to", "bearing_to", "range_bearing_to"))
        if np.abs(numbers).max() > 2 * math.pi + 0.01 and not (landmark and len(numbers) == 1):
            raise entry["facing"].error("is more than a full turn; it is in radians")
    mount = Mount(stated)
    mount.place(position.tolist(), geometry.from_euler(*angles))
    return mount
