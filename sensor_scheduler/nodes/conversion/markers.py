"""Markers for RViz: the estimate and its sensors, and the zones and readings that lie ahead."""

from __future__ import annotations

import math
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from sensor_scheduler.model.sensor_models import Landmark
from sensor_scheduler.model.spec import Model
from sensor_scheduler.nodes.conversion.encode import set_orientation, to_time
from sensor_scheduler.runtime.policies.policy import ComingReading

_BLUE, _ORANGE = (0.0, 0.45, 0.7, 0.5), (0.9, 0.6, 0.0, 1.0)
_GREY, _WHITE = (0.6, 0.6, 0.6, 1.0), (1.0, 1.0, 1.0, 1.0)
_GREEN = (0.0, 0.62, 0.45, 1.0)


class _Drawing:
    """A list of markers that share a header, and are numbered as they are added."""

    def __init__(self, header: Any) -> None:
        self._header = header
        self.markers: list[Any] = []

    def add(
        self, group: str, kind: int, at: Any, size: tuple[float, ...], colour: tuple[float, ...]
    ) -> Any:
        """Add a marker of the type `kind` to the namespace `group`, and return it."""
        marker = Marker(header=self._header, ns=group, id=len(self.markers), type=kind)
        marker.pose.position, marker.scale = at, Vector3(**dict(zip("xyz", size, strict=True)))
        marker.color = ColorRGBA(**dict(zip("rgba", colour, strict=True)))
        self.markers.append(marker)
        return marker

    def label(self, group: str, at: Any, text: str) -> None:
        """Add a text half a metre above a point."""
        above = Point(x=at.x, y=at.y, z=at.z + 0.5)
        self.add(group, Marker.TEXT_VIEW_FACING, above, (0.0, 0.0, 0.3), _WHITE).text = text


def to_markers(model: Model, estimate: Any, active: Collection[str]) -> Any:
    """Return markers for an Odometry `estimate`.

    They show its two-sigma ellipse, the names of the `active` sensors and the fixed sensors, with a
    ray to each of those that is active.
    """
    drawing, robot = _Drawing(estimate.header), estimate.pose.pose.position
    add, label = drawing.add, drawing.label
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
            if name in active:
                rays.points += [robot, point]
    rays.action = Marker.ADD if rays.points else Marker.DELETE
    return MarkerArray(markers=drawing.markers)


def preview_markers(model: Model, readings: Sequence[ComingReading], stamp: int) -> Any:
    """Return markers for the outline and name of each zone, and a dot for each coming reading."""
    drawing = _Drawing(Header(stamp=to_time(stamp), frame_id=model.world_frame))
    for zone in model.zones:
        colour = _GREY if zone.without else _GREEN
        outline = drawing.add("zones", Marker.LINE_STRIP, Point(), (0.08, 0.0, 0.0), colour)
        outline.points = [
            Point(x=x, y=y) for x, y in (*zone.polygon.tolist(), zone.polygon[0].tolist())
        ]
        x, y = zone.polygon.mean(axis=0).tolist()
        drawing.label("zones", Point(x=x, y=y), zone.name)
    columns = [model.states.index(name) for name in "xy"]
    for name in model.scheduled:
        places = [r.state[columns].tolist() for r in readings if r.sensor == name]
        dots = drawing.add(f"readings/{name}", Marker.SPHERE_LIST, Point(), (0.2,) * 3, _ORANGE)
        dots.points = [Point(x=x, y=y) for x, y in places]
        dots.action = Marker.ADD if places else Marker.DELETE
    return MarkerArray(markers=drawing.markers)
