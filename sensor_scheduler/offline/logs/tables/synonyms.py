"""The headers under which other tools export a quantity, such as `pose.position.x` for x."""

from __future__ import annotations

from sensor_scheduler.model import messages
from sensor_scheduler.model.mount import EULER
from sensor_scheduler.offline.logs.tables.header import Column, Header, prefixed

AXES = ("x", "y", "z")
_POSES = ("", "pose.", "pose.pose.")
_POSITIONS = (
    *(f"{p}position." for p in _POSES),
    "point.",
    "transform.translation.",
    "translation.",
)
_ORIENTATIONS = (*(f"{p}orientation." for p in _POSES), "transform.rotation.", "rotation.")
# The names with RS are those of the EuRoC data sets.
SYNONYMS = {
    **{a: [p + a for p in (*_POSITIONS, "pos.", "p", "t", "p_RS_R_")] for a in AXES},
    **{f"v{a}": [f"v_RS_R_{a}"] for a in AXES},
    **{f"w{a}": [f"angular_velocity.{a}", f"w_RS_S_{a}"] for a in AXES},
    **{angle: [p + angle for p in _ORIENTATIONS] for angle in EULER},
    **{f"q{a}": [p + a for p in ("q", *_ORIENTATIONS, "quat.", "q_RS_")] for a in "xyzw"},
    "range": ["range", "distance", "dist"],
    **messages.GEODETIC_NAMES,
}
# A twist is in the body's axes. These names show that a sensor reads the quantity, but they are no
# synonyms: only a decoded message may take them for a state.
_TWISTS = {
    "vx": ("twist.twist.linear.x", "twist.linear.x"),
    "wz": ("twist.twist.angular.z", "twist.angular.z"),
}


def column_of(header: Header, prefix: str, quantity: str) -> Column | None:
    """The column under a prefix that has the quantity's name, or one that other tools give it."""
    names = (quantity, *SYNONYMS.get(quantity, ()), *_TWISTS.get(quantity, ()))
    return header.first(prefixed(prefix, name) for name in names)
