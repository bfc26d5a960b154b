"""What RViz shows: the estimate's covariance, the fixed sensors, and who is active."""

from __future__ import annotations

import math
from collections.abc import Collection
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from sensor_scheduler.model.sensor_models import Landmark
from sensor_scheduler.model.spec import Model
from sensor_scheduler.nodes.conversion.encode import set_orientation

_BLUE, _ORANGE = (0.0, 0.45, 0.7, 0.5), (0.9, 0.6, 0.0, 1.0)
_GREY, _WHITE = (0.6, 0.6, 0.6, 1.0), (1.0, 1.0, 1.0, 1.0)


def to_markers(model: Model, estimate: Any, active: Collection[str]) -> Any:
    """`estimate` is the Odometry message. The ellipse is at two sigma."""
    markers: list[Any] = []
    robot = estimate.pose.pose.position

    def add(
        group: str, kind: int, at: Any, size: tuple[float, ...], colour: tuple[float, ...]
    ) -> Any:
        marker = Marker(header=estimate.header, ns=group, id=len(markers), type=kind)
        marker.pose.position, marker.scale = at, Vector3(**dict(zip("xyz", size, strict=True)))
        marker.color = ColorRGBA(**dict(zip("rgba", colour, strict=True)))
        markers.append(marker)
        return marker

    def label(group: str, at: Any, text: str) -> None:
        above = Point(x=at.x, y=at.y, z=at.z + 0.5)
        add(group, Marker.TEXT_VIEW_FACING, above, (0.0, 0.0, 0.3), _WHITE).text = text

    variances, axes = np.linalg.eigh(np.reshape(estimate.pose.covariance, (6, 6))[:2, :2])
    widths = np.maximum(4 * np.sqrt(np.abs(variances)), 0.01).tolist()
    ellipse = add("covariance", Marker.CYLINDER, robot, (*widths, 0.01), _BLUE)
    set_orientation(ellipse.pose.orientation, 0.0, 0.0, math.atan2(axes[1, 0], axes[0, 0]))
    label("active", robot, ",".join(sorted(active)) or "idle")
    rays = add("active", Marker.LINE_LIST, Point(), (0.03, 0.0, 0.0), _ORANGE)
    for name, sensor in model.sensors.items():
        if isinstance(sensor.model, Landmark):
            point = Point(**dict(zip("xyz", sensor.model.point.tolist(), strict=True)))
            add("sensors", Marker.SPHERE, point, (0.25,) * 3, _ORANGE if name in active else _GREY)
            label("sensors", point, name)
            rays.points += [robot, point] if name in active else []
    rays.action = Marker.ADD if rays.points else Marker.DELETE
    return MarkerArray(markers=markers)
