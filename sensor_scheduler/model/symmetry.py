"""Finds anchors whose ranges are the same for a position and for its mirror image."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import listing
from sensor_scheduler.model.sensor_models import Range
from sensor_scheduler.model.spec import Model

_ACROSS = 0.1  # The cosine from which a sensor counts as measuring across the mirror.


def mirror_warnings(model: Model) -> Iterator[str]:
    """Yield a warning if all anchors lie in one plane, or on one line for a model of two axes.

    They count as doing so if none is further from it than its range's standard deviation. There is
    no warning if some other sensor can tell the two sides apart.
    """
    axes = [axis for axis in "xyz" if axis in model.states]
    anchors = {name: s.model for name, s in model.sensors.items() if isinstance(s.model, Range)}
    if not 2 <= len(axes) <= len(anchors) or model.todos:
        return
    points = np.array([one.point - one.mount.position for one in anchors.values()])
    points = points[:, ["xyz".index(axis) for axis in axes]]
    points -= points.mean(axis=0)
    directions = np.linalg.svd(points)[2]
    sigmas = np.sqrt([model.sensors[name].R[0, 0] for name in anchors])
    flat = (np.abs(points @ directions.T) <= sigmas[:, None]).all(axis=0)
    if not flat[-1] or flat[0]:  # Anchors that are all in one place are a different mistake.
        return
    reflected = _reflected_directions(model, axes, directions[-1])
    probes = model.x0 + np.random.default_rng(0).normal(size=(3, len(model.x0)))
    others = (sensor for name, sensor in model.sensors.items() if name not in anchors)
    for H in (sensor.observe(probes)[1] for sensor in others):
        if (np.abs(H @ reflected) > _ACROSS * np.linalg.norm(H, axis=2, keepdims=True)).any():
            return
    shape = "in one plane" if len(axes) == 3 else "on one line"
    yield (
        f"the anchors of {listing(anchors)} lie {shape}, so their ranges cannot tell a position "
        "from its mirror image on the other side; unless the robot always stays on the side of x0, "
        "move an anchor or add another kind of sensor"
    )


def _reflected_directions(model: Model, axes: list[str], normal: Floats) -> Floats:
    """Return, as columns, the directions of the state that a mirror with this normal reverses."""
    states, columns = np.array(model.states), []
    for prefix in ("", "v", "a"):
        if all(prefix + axis in model.states for axis in axes):
            pairs = zip(axes, normal, strict=True)
            columns.append(sum(share * (states == prefix + axis) for axis, share in pairs))
    if axes[-1] != "z":  # The mirror is upright, so it also reverses turns.
        columns += [states == name for name in ("yaw", "wz") if name in model.states]
    return np.array(columns, dtype=float).T
