"""The preview: the scheduling problem over the next minute, of which the horizon is only the start."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.model.spec import Model
from sensor_scheduler.solver.problem import Problem

SECONDS = 60.0  # How far a preview looks ahead, within the two limits below.
MOST_SLOTS = 1000
MOST_NUMBERS = 2_000_000  # In its matrices.
RENEWAL = 1.0  # Seconds for which a preview is used before the next one is made.
KNOTS = 40  # The points along the trajectory at which a preview is linearised.


def preview_slots(model: Model, renewal: int) -> int:
    """Return the length in slots of a preview that is to be used for `renewal` slots.

    At least three horizons of it are left at the end of that time.
    """
    n, rows = len(model.states), sum(sensor.size for sensor in model.sensors.values())
    slots = min(math.ceil(SECONDS / model.tick), MOST_SLOTS, MOST_NUMBERS // (n * (2 * n + rows)))
    return max(slots, 3 * model.planner.horizon) + renewal


@dataclass(frozen=True, eq=False)
class Preview:
    """The time-varying problem along the predicted trajectory, from `slot` on, in two versions.

    `cautious` widens each zone by the uncertainty of the position, and is planned with. `exact`
    takes the zones as they are drawn, and is used to warn of a goal that cannot be met.
    """

    slot: int
    states: Floats  # expected at the start of each of its slots
    cautious: Problem
    exact: Problem

    def continuing(self, problem: Problem, slot: int, slots: int, *, exact: bool) -> Problem:
        """Lengthen the `problem` that starts at `slot` with the preview, to at most `slots` slots.

        The result keeps the problem's own horizon and goes on with the cautious version. With
        `exact`, all its slots come from the exact version.
        """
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
