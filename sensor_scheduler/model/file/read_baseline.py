"""Reads the keys `model.mean` and `model.cycles`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sensor_scheduler.model.baseline import Baseline
from sensor_scheduler.model.file.read_motion import read_per_state
from sensor_scheduler.model.syntax.entry import Entry


def read_baseline(entry: Entry, states: Sequence[str]) -> Baseline | None:
    """Read the baseline from the `model` section, or return None if it has neither key."""
    if not (entry["mean"] or entry["cycles"]):
        return None

    listed = entry["cycles"].items() if entry["cycles"] else []
    cycles = [cycle.allow(("period", "cos", "sin")) for cycle in listed]
    periods = np.array([cycle["period"].number(least=1e-6) for cycle in cycles])
    cos, sin = (
        np.array([read_per_state(cycle[key], states) for cycle in cycles]).reshape(-1, len(states))
        for key in ("cos", "sin")
    )
    return Baseline(read_per_state(entry["mean"], states), periods, cos, sin)
