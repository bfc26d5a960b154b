"""Where the standard ROS messages keep their numbers."""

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
# Stamped, and holds any number of doubles: the type of a sensor that names none.
VECTOR = "sensor_msgs/msg/JointState"

Path = tuple[str | int, ...]
EACH = "*"  # The step of a path that stands for whichever element of a list has the `match`.

# The names of the fields or columns of a fix. A field's name may end in _deg as well.
GEODETIC_NAMES = {
    "latitude": ["latitude", "lat"],
    "longitude": ["longitude", "lon", "long", "lng"],
    "altitude": ["altitude", "alt"],
}
# Degrees per unit of a latitude or longitude that is a whole number, as in MAVLink and u-blox.
INTEGER_DEGREE = 1e-7

# What states call a part of a message. A unicycle's speed is the body frame's vx.
_ALIASES = {"v": "vx", "vyaw": "wz"}


@dataclass(frozen=True)
class Part:
    """One number of a message: the field at `path`, or component `axis` of what is there."""

    path: Path
    # Or "euler" of a quaternion, "enu" of a fix, or a vector in the sensor's axes that is to be
    # turned to the robot's, "body", or on to the world's, "world".
    kind: str = "number"
    axis: int = 0
    covariance: Path = ()  # the row-major matrix that holds its variance
    index: int = 0  # its row there


def _path(text: str) -> Path:
    return tuple(text.split(".")) if text else ()


def _vector(prefix: str, field: str, covariance: str = "", first: int = 0) -> dict[str, Part]:
    return {
        prefix + name: Part((*_path(field), name), "number", i, _path(covariance), first + i)
        for i, name in enumerate("xyz")
    }


def _euler(field: str, covariance: str, first: int) -> dict[str, Part]:
    return {
        name: Part(_path(field), "euler", i, _path(covariance), first + i)
        for i, name in enumerate(("roll", "pitch", "yaw"))
    }


def _pose(field: str, covariance: str = "") -> dict[str, Part]:
    return _vector("", f"{field}.position", covariance) | _euler(
        f"{field}.orientation", covariance, 3
    )


def _twist(field: str, covariance: str = "") -> dict[str, Part]:
    return _vector("v", f"{field}.linear", covariance) | _vector(
        "w", f"{field}.angular", covariance, 3
    )


_POSE, _TWIST = _pose("pose.pose", "pose.covariance"), _twist("twist.twist", "twist.covariance")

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

# Per type, the vector that it gives in the body frame, the orientation that turns it, and its rate.
BODY_VECTORS: dict[str, tuple[Path, Path, Path]] = {
    ODOMETRY: (
        ("twist", "twist", "linear"),
        ("pose", "pose", "orientation"),
        ("twist", "twist", "angular"),
    ),
    IMU: (("linear_acceleration",), ("orientation",), ("angular_velocity",)),
}


def spelt(path: Path) -> str:
    """A path as a model file has it."""
    steps = (f"[{step}]" if isinstance(step, int) or step == EACH else f".{step}" for step in path)
    return "".join(steps).lstrip(".")


@functools.lru_cache(maxsize=1024)
def number_in(text: str) -> float | None:
    """What a value of `match` is to a field that is a number or a flag. Ids may be hexadecimal."""
    if text.lower() in ("true", "false"):
        return int(text.lower() == "true")
    for read in (int, functools.partial(int, base=0), float):
        with contextlib.suppress(ValueError):
            number: float = read(text)
            return number if abs(number) < 1e30 else None
    return None


def fix_among(paths: Iterable[Path]) -> tuple[Path, ...]:
    """The first latitude and the first longitude among these fields, or nothing unless both are."""
    named: dict[str, Path] = {}
    for path in paths:
        name = re.sub(r"_?(deg|degrees|e7|dege7)$", "", str(path[-1]).lower())
        named |= {
            q: path for q, names in GEODETIC_NAMES.items() if name in names and q not in named
        }
    whole = {"latitude", "longitude"} <= set(named)
    return (named["latitude"], named["longitude"]) if whole else ()


def part_for(name: str) -> str:
    """The part of a message that holds the state or part of this name."""
    return _ALIASES.get(name, name)


def in_world(states: Sequence[str]) -> bool:
    """A linear model that integrates vx to x has its velocity in the world frame."""
    return {"x", "vx"} <= set(states)


def state_for(part: str, states: Sequence[str]) -> str | None:
    """The state that a part measures. A speed along the heading is no state but itself."""
    alike = (state for state in states if part_for(state) == part_for(part) and part != "v")
    return part if part in states else next(alike, None)


def usual_parts(message_type: str) -> list[str]:
    """What a sensor measures if it does not say.

    Odometry's pose and an IMU's orientation are left out: both are integrals, whose errors add up.
    """
    parts = list(PARTS.get(message_type, ()))
    if message_type == "geometry_msgs/msg/Vector3Stamped":
        return parts[:3]
    return parts[{ODOMETRY: 6, IMU: 3}.get(message_type, 0) :]
