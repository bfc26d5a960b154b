"""Rotations as REP 103 has them, and the local east-north-up frame on the WGS 84 ellipsoid.

The rotations do not use SciPy's `Rotation`. The gate reads mounts too, and importing it (SciPy
1.17) adds 26 MB to the gate's 64 MB and 0.3 s to its start. On one rotation at a time it is also
slower: decoding a quaternion to angles through its matrix takes 150 us, against 11 us here.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from sensor_scheduler.arrays import Floats


def cross(v: Sequence[float] | Floats) -> Floats:
    """Return the skew-symmetric matrix that takes r to the cross product v x r."""
    x, y, z = v
    return np.array([[0, -z, y], [z, 0, -x], [-y, x, 0]], dtype=float)


def rotation(x: float, y: float, z: float, w: float) -> Floats:
    """Return the rotation matrix of a quaternion, which may have any length but zero."""
    K = cross((x, y, z))
    return np.eye(3) + 2 * (w * K + K @ K) / (x * x + y * y + z * z + w * w)


def from_euler(roll: float, pitch: float, yaw: float) -> Floats:
    """Return the rotation matrix of a roll, pitch and yaw about the fixed axes x, y and z."""
    return rotation(*quaternion(roll, pitch, yaw))


def euler(R: Floats) -> tuple[float, float, float]:
    """Return the roll, pitch and yaw of a rotation matrix, about the fixed axes x, y and z."""
    pitch = math.atan2(-R[2, 0], math.hypot(R[0, 0], R[1, 0]))
    if math.hypot(R[0, 0], R[1, 0]) < 1e-9:  # Pointing up or down, roll and yaw are one angle.
        return 0.0, pitch, math.atan2(-R[0, 1], R[1, 1])
    return math.atan2(R[2, 1], R[2, 2]), pitch, math.atan2(R[1, 0], R[0, 0])


def quaternion(roll: float, pitch: float, yaw: float) -> tuple[float, float, float, float]:
    """Return the unit quaternion (x, y, z, w) of a roll, pitch and yaw."""
    cr, cp, cy = (math.cos(angle / 2) for angle in (roll, pitch, yaw))
    sr, sp, sy = (math.sin(angle / 2) for angle in (roll, pitch, yaw))
    return (
        sr * cp * cy - cr * sp * sy,
        cr * sp * cy + sr * cp * sy,
        cr * cp * sy - sr * sp * cy,
        cr * cp * cy + sr * sp * sy,
    )


class Datum:
    """The origin of a local east-north-up frame. Angles are in degrees and lengths in metres."""

    def __init__(self, latitude: float, longitude: float, altitude: float) -> None:
        self.place = latitude, longitude, altitude
        # Built now, so that no fix waits for it. It is not kept, as pyproj 3.3 cannot pickle it.
        _pipeline(*self.place)

    def to_local(self, latitude: float, longitude: float, altitude: float) -> Floats:
        """Return a geodetic position as metres east, north and up of the datum."""
        return np.array(_pipeline(*self.place).transform(longitude, latitude, altitude))

    def to_geodetic(self, local: Sequence[float]) -> tuple[float, float, float]:
        """Return the latitude, longitude and altitude of a point in the local frame."""
        pipeline = _pipeline(*self.place)
        longitude, latitude, altitude = pipeline.transform(*local, direction="INVERSE")
        return float(latitude), float(longitude), float(altitude)


@functools.lru_cache(maxsize=8)
def _pipeline(latitude: float, longitude: float, altitude: float) -> Any:
    """Return PROJ's conversion from longitude, latitude and altitude to a datum's local frame."""
    import pyproj  # Not at the top: it would add 13 MB to the gate, which converts no fixes.

    return pyproj.Transformer.from_pipeline(
        "+proj=pipeline +ellps=WGS84 +step +proj=cart +step +proj=topocentric "
        f"+lat_0={latitude:.15f} +lon_0={longitude:.15f} +h_0={altitude:.9f}"
    )
