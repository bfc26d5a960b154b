"""Tables of where the standard ROS messages keep their numbers, which need no ROS.

A *part* is one number of a reading, such as x, yaw or wz.
"""

from __future__ import annotations

import contextlib
import functools
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

RANGE = "sensor_msgs/msg/Range"
NAV_SAT_FIX = "sensor_msgs/msg/NavSatFix"
IMU = "sensor_msgs/msg/Imu"
ODOMETRY = "nav_msgs/msg/Odometry"
POINT = "geometry_msgs/msg/PointStamped"
POSE = "geometry_msgs/msg/PoseStamped"
TWIST = "geometry_msgs/msg/TwistStamped"
QUATERNION = "geometry_msgs/msg/QuaternionStamped"
# The type of a sensor that names none, since it has a stamp and holds any number of doubles.
VECTOR = "sensor_msgs/msg/JointState"

Path = tuple[str | int, ...]  # The field names and list indices that lead to a field.
EACH = "*"  # The step of a path that stands for whichever element of a list has the `match`.

# The names of the fields or columns of a fix. A field's name may end in _deg as well.
GEODETIC_NAMES = {
    "latitude": ["latitude", "lat"],
    "longitude": ["longitude", "lon", "long", "lng"],
    "altitude": ["altitude", "alt"],
}
# Degrees per unit of a latitude or longitude that is a whole number, as in MAVLink and u-blox.
INTEGER_DEGREE = 1e-7

# The names that messages have for some states. A unicycle's speed is the body frame's vx.
_ALIASES = {"v": "vx", "vyaw": "wz"}


@dataclass(frozen=True)
class Part:
    """Where one number of a reading is in a message: the field at `path`, or its `axis`."""

    path: Path
    # "number" is the field as it is. "euler" is an angle of a quaternion, and "enu" is east, north
    # or up of a fix. "body" and "world" are components of a vector in the sensor's axes, once that
    # is turned to the robot's axes or on to the world's.
    kind: str = "number"
    axis: int = 0
    covariance: Path = ()  # the row-major matrix that holds its variance
    index: int = 0  # its row there


def _path(text: str) -> Path:
    return tuple(text.split(".")) if text else ()


def _vector(prefix: str, field: str, covariance: str = "", first: int = 0) -> dict[str, Part]:
    """Return the parts of a vector field, named prefix + x, y and z.

    `first` is the row of x in the covariance field.
    """
    return {
        prefix + name: Part((*_path(field), name), "number", i, _path(covariance), first + i)
        for i, name in enumerate("xyz")
    }


def _euler(field: str, covariance: str, first: int) -> dict[str, Part]:
    """Return the parts roll, pitch and yaw of a quaternion field."""
    return {
        name: Part(_path(field), "euler", i, _path(covariance), first + i)
        for i, name in enumerate(("roll", "pitch", "yaw"))
    }


def _pose(field: str, covariance: str = "") -> dict[str, Part]:
    """Return the parts x, y, z, roll, pitch and yaw of a Pose field."""
    return _vector("", f"{field}.position", covariance) | _euler(
        f"{field}.orientation", covariance, 3
    )


def _twist(field: str, covariance: str = "") -> dict[str, Part]:
    """Return the parts vx, vy, vz, wx, wy and wz of a Twist field."""
    return _vector("v", f"{field}.linear", covariance) | _vector(
        "w", f"{field}.angular", covariance, 3
    )


_POSE, _TWIST = _pose("pose.pose", "pose.covariance"), _twist("twist.twist", "twist.covariance")

# Per known message type, its parts by name.
PARTS: dict[str, dict[str, Part]] = {
    RANGE: {"range": Part(("range",), covariance=("variance",))},
    NAV_SAT_FIX: {n: Part((), "enu", i, ("position_covariance",), i) for i, n in enumerate("xyz")},
    ODOMETRY: _POSE | _TWIST,
    IMU: _euler("orientation", "orientation_covariance", 0)
    | _vector("w", "angular_velocity", "angular_velocity_covariance")
    | _vector("a", "linear_acceleration", "linear_acceleration_covariance"),
    POSE: _pose("pose"),
    "geometry_msgs/msg/PoseWithCovarianceStamped": _POSE,
    TWIST: _twist("twist"),
    "geometry_msgs/msg/TwistWithCovarianceStamped": _TWIST,
    POINT: _vector("", "point"),
    QUATERNION: _euler("quaternion", "", 0),
    "geometry_msgs/msg/Vector3Stamped": {
        name: part
        for prefix in ("", "v", "a", "w")
        for name, part in _vector(prefix, "vector").items()
    },
}

# The types whose header names the frame that their position is in, not the sensor's own.
PLACES = (ODOMETRY, *(name for name in PARTS if "/Pose" in name or "/Point" in name))

# Per type, the paths of its vector in the body frame, of its orientation and of its turn rate.
BODY_VECTORS: dict[str, tuple[Path, Path, Path]] = {
    ODOMETRY: (
        ("twist", "twist", "linear"),
        ("pose", "pose", "orientation"),
        ("twist", "twist", "angular"),
    ),
    IMU: (("linear_acceleration",), ("orientation",), ("angular_velocity",)),
}


def path_text(path: Path) -> str:
    """Return a path as a model file writes it, such as `ranges[2].id`."""
    steps = (f"[{step}]" if isinstance(step, int) or step == EACH else f".{step}" for step in path)
    return "".join(steps).lstrip(".")


@functools.lru_cache(maxsize=1024)
def number_in(text: str) -> float | None:
    """Return the number that a value of `match` stands for, or None if it is only text.

    Flags count as 0 and 1, and ids may be hexadecimal.
    """
    if text.lower() in ("true", "false"):
        return int(text.lower() == "true")
    for read in (int, functools.partial(int, base=0), float):
        with contextlib.suppress(ValueError):
            number: float = read(text)
            return number if abs(number) < 1e30 else None
    return None


def fix_parts(paths: Iterable[Path]) -> dict[str, Part]:
    """Return the parts x (east) and y (north) of the first longitude and latitude in these fields.

    The fields are known by their names. The result is empty unless there are both.
    """
    named: dict[str, Path] = {}
    for path in paths:
        name = re.sub(r"_?(deg|degrees|e7|dege7)$", "", str(path[-1]).lower())
        for quantity, names in GEODETIC_NAMES.items():
            if name in names:
                named.setdefault(quantity, path)
    if not {"latitude", "longitude"} <= set(named):
        return {}
    return {"x": Part(named["longitude"], "enu", 0), "y": Part(named["latitude"], "enu", 1)}


def part_for(name: str) -> str:
    """Return the name that messages have for a state or a part, such as vx for v."""
    return _ALIASES.get(name, name)


def in_world(states: Sequence[str]) -> bool:
    """Return whether the states hold velocity in the world frame, as those with x and vx do."""
    return {"x", "vx"} <= set(states)


def state_for(part: str, states: Sequence[str]) -> str | None:
    """Return the state that a part measures, or None if there is none.

    The part vx may measure a unicycle's speed v. The part v, a speed along the heading, measures
    only a state of that name.
    """
    alike = (state for state in states if part_for(state) == part_for(part) and part != "v")
    return part if part in states else next(alike, None)


def usual_parts(message_type: str) -> list[str]:
    """Return the parts that a sensor of this message type measures, unless it says otherwise.

    Odometry's pose and an IMU's orientation are left out: both are integrals, whose errors add up.
    """
    parts = list(PARTS.get(message_type, ()))
    if message_type == "geometry_msgs/msg/Vector3Stamped":
        return parts[:3]
    first = {ODOMETRY: 6, IMU: 3}.get(message_type, 0)
    return parts[first:]
