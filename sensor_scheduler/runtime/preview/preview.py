"""The scheduling problem over the next minute, of which a plan's horizon is only the start."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.solver.problem import Problem

SECONDS = 60.0  # How far a preview looks ahead,
MOST_SLOTS, MOST_NUMBERS = 1000, 2_000_000  # unless it would take more slots or numbers than these.
RENEWAL = 1.0  # Seconds for which one is used.
KNOTS = 40  # The linearisations in one.


def preview_slots(model: Model, renewal: int) -> int:
    """The length of a preview that is used for `renewal` slots. It spans three horizons at least."""
    n, rows = len(model.states), sum(sensor.size for sensor in model.sensors.values())
    slots = min(math.ceil(SECONDS / model.tick), MOST_SLOTS, MOST_NUMBERS // (n * (2 * n + rows)))
    return max(slots, 3 * model.planner.horizon) + renewal


@dataclass(frozen=True, eq=False)
class Preview:
    """Both problems start at `slot`. Only `cautious` has margins at the edges of zones."""

    slot: int
    states: Floats  # expected at the start of each of its slots
    cautious: Problem
    exact: Problem

    def continuing(self, problem: Problem, slot: int, slots: int, *, exact: bool) -> Problem:
        """The problem that starts at a later slot, lengthened to at most so many slots."""
        far, horizon = (self.exact, 0) if exact else (self.cautious, problem.horizon)
        age = slot - self.slot
        stop = min(far.horizon, age + slots)

        def joined(near: np.ndarray, later: np.ndarray) -> np.ndarray:
            rest = later.take(np.arange(age + horizon, stop), axis=0, mode="clip")
            return np.concatenate([near.take(np.arange(horizon), axis=0, mode="clip"), rest])

        terms = {
            key: joined(getattr(problem.terms, key), getattr(far.terms, key))
            for key in ("A", "Q", "H", "strictness")
        }
        rules = {
            key: joined(getattr(problem.rules, key), getattr(far.rules, key))
            for key in ("available", "may_idle")
        }
        return problem.with_parts(
            problem.terms._replace(q=np.ones(stop - age), **terms),  # type: ignore[arg-type]
            problem.rules._replace(**rules),  # type: ignore[arg-type]
        )
