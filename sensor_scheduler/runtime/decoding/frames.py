"""Frames are not looked up in tf, so a message that names an unexpected one is pointed out."""

from __future__ import annotations

from typing import Any

from sensor_scheduler.model import messages
from sensor_scheduler.model.sensor_models import POSE, Linear
from sensor_scheduler.model.spec import SensorSpec


def frame_doubt(sensor: SensorSpec, message: Any, world: str) -> str:
    """Why the message's frame may not be the one that the model assumes; empty if it is."""
    frame = str(getattr(getattr(message, "header", None), "frame_id", "")).lstrip("/")
    # A C or a plugin may be written for any frame; only states picked by name imply one.
    if not isinstance(sensor.model, Linear) or sensor.model.parts[0].isdigit():
        return ""
    where = f"{sensor.name}: readings are in the frame {frame[:60]!r}"
    if frame.endswith(("_ned", "_optical", "_optical_frame")):  # REP 103
        return f"{where}, but are taken as x forward or east, y left or north, and z up"
    placed = sensor.source.type in messages.PLACES and set(sensor.model.parts) & set(POSE)
    if placed and frame not in ("", world):
        return f"{where}, but are taken as in {world}; transform them, or set filter.world_frame"
    return ""
