"""Finds policies and sensor models by name, among the entry points of installed packages."""

from __future__ import annotations

import functools
from importlib import metadata
from typing import TypeVar

from sensor_scheduler.errors import SchedulerError, suggest

POLICIES = "sensor_scheduler.policies"
SENSOR_MODELS = "sensor_scheduler.sensor_models"

T = TypeVar("T")


@functools.cache
def registered(group: str) -> dict[str, metadata.EntryPoint]:
    """Return a group's entry points by name, without importing them. Built-in names always win."""
    points = list(metadata.entry_points(group=group))
    own = {p.name: p for p in points if p.value.startswith("sensor_scheduler.")}
    if not own:
        raise SchedulerError("sensor_scheduler is not installed; use make setup, pip or colcon")
    return dict(sorted(({p.name: p for p in points} | own).items()))


def load_plugin(group: str, name: str, base: type[T]) -> type[T]:
    """Import the plugin of this name, and return its class, which must derive from `base`."""
    points = registered(group)
    if name not in points:
        kind = "policy" if group == POLICIES else "sensor model"
        raise SchedulerError(f"there is no {kind} {name}; {suggest(name, points)}")
    try:
        loaded = points[name].load()
    except Exception as error:
        raise SchedulerError(f"the plugin {points[name].value} does not load: {error!r}") from error
    if not (isinstance(loaded, type) and issubclass(loaded, base)):
        raise SchedulerError(f"the plugin {points[name].value} is not a {base.__name__} subclass")
    return loaded
