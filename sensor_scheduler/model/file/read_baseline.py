"""Reads the keys `model.mean` and `model.cycles`."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.baseline import Baseline
from sensor_scheduler.model.syntax.entry import Entry


def read_baseline(entry: Entry, states: Sequence[str]) -> Baseline | None:
    """Read the baseline from the `model` section, or return None if it has neither key."""
    if not (entry["mean"] or entry["cycles"]):
        return None

    def per_state(given: Entry) -> Floats:
        if given.is_mapping:
            return given.by_name(states, np.zeros(len(states)))
        return given.spread(len(states), 0.0)

    listed = entry["cycles"].items() if entry["cycles"] else []
    cycles = [cycle.allow(("period", "cos", "sin")) for cycle in listed]
    periods = np.array([cycle["period"].number(least=1e-6) for cycle in cycles])
    cos, sin = (
        np.array([per_state(cycle[key]) for cycle in cycles]).reshape(-1, len(states))
        for key in ("cos", "sin")
    )
    return Baseline(per_state(entry["mean"]), periods, cos, sin)
