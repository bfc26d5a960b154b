"""The plane geometry that zones and paths need, for many points at once.

The Shapely of Ubuntu 22.04 has no vectorised distance, and a plan needs that of a thousand points.
"""

from __future__ import annotations

import numpy as np

from sensor_scheduler.arrays import Floats


def project(points: Floats, starts: Floats, steps: Floats) -> tuple[Floats, Floats]:
    """Project each point onto each line segment, which goes from a start by its step.

    Return how far along the segment the nearest point is, from 0 to 1, and the distance to it. Both
    have a row per point and a column per segment.
    """
    east, north = points[:, :1] - starts[:, 0], points[:, 1:] - starts[:, 1]
    dx, dy = steps.T
    shares = np.clip((east * dx + north * dy) / (dx * dx + dy * dy), 0.0, 1.0)
    return shares, np.hypot(east - shares * dx, north - shares * dy)


def signed_distance(polygon: Floats, points: Floats) -> Floats:
    """Return each point's distance to the outline. It is negative inside, by the even-odd rule."""
    ends = np.concatenate([polygon[1:], polygon[:1]])
    steps, x, y = ends - polygon, points[:, :1], points[:, 1:]
    spanned = (polygon[:, 1] > y) != (ends[:, 1] > y)
    left = steps[:, 0] * (y - polygon[:, 1]) > steps[:, 1] * (x - polygon[:, 0])
    inside = (spanned & (left == (steps[:, 1] > 0))).sum(axis=1) % 2
    distance = project(points, polygon, steps)[1].min(axis=1)
    return np.where(inside, -distance, distance)


def area(polygon: Floats) -> float:
    """Return the area of a polygon that does not cross itself, by the shoelace formula."""
    x, y = (polygon - polygon[0]).T
    return abs(float(x @ np.roll(y, -1) - y @ np.roll(x, -1))) / 2


def crossing_edges(polygon: Floats) -> tuple[int, int] | None:
    """Return the indices of the first corners of two edges that cross, or None if none do."""
    steps = np.roll(polygon, -1, axis=0) - polygon
    offsets = polygon[None] - polygon[:, None]
    sides = np.sign(steps[:, None, 0] * offsets[..., 1] - steps[:, None, 1] * offsets[..., 0])
    splits = sides * np.roll(sides, -1, axis=1) < 0  # The line of edge i parts the ends of edge j.
    pairs = np.argwhere(splits & splits.T)
    return (int(pairs[0, 0]), int(pairs[0, 1])) if len(pairs) else None
