"""Watches whether the accuracy goal holds, and sets the variance that is planned for."""

from __future__ import annotations

import heapq
import math
from collections import deque
from collections.abc import Sequence

import numpy as np

from sensor_scheduler.model.spec import Model
from sensor_scheduler.runtime.belief import Belief
from sensor_scheduler.solver import riccati
from sensor_scheduler.solver.problem import Terms

_MOST_PENDING = 10_000  # Forecasts that are kept while no filter reports.
_JUDGED, _NOTABLE = 100, 10  # Of the last so many slots, so many must miss the goal for a warning.
# For the safety margin.
WINDOW = 1000  # The slots whose forecast errors count.
MISSES = 10  # So many of them may miss the goal, which allows for a fault that does not recur.
LEAST_SHARE = 1 / 2  # The floor of `share`. It bounds what faults can cost in further readings.


class SafetyMargin:
    """Tightens a limit by an empirical quantile of the overshoots, as in conformal prediction.

    A reading may be lost, or the robot may speed up, after a slot was granted. The variance then
    overshoots the level that was planned for. `share` is the part of the goal's variance which,
    taken as that level, would have held the goal in all but `MISSES` of the last `WINDOW` slots.
    """

    def __init__(self) -> None:
        self._slots = 0
        self._overshoots: deque[tuple[int, float]] = deque()  # the slot, and the ratio
        self.share = 1.0

    def note(self, stated: float, planned: float) -> None:
        """Update `share` from the variance that the filter `stated` for a slot, and the `planned` one."""
        self._slots += 1
        if stated > planned:
            self._overshoots.append((self._slots, stated / planned))
        if self._overshoots and self._overshoots[0][0] <= self._slots - WINDOW:
            self._overshoots.popleft()
        largest = heapq.nlargest(MISSES + 1, (ratio for _, ratio in self._overshoots))
        self.share = max(1 / largest[-1], LEAST_SHARE) if len(largest) > MISSES else 1.0


class AccuracyMonitor:
    """Compares the variance that the filter states with the goal, and with what was planned.

    The goal is sqrt(trace(W S)) <= `planner.goal.accuracy`, or the accuracy of the zone that the
    robot is in; `local_goal` is whichever holds now. `variance` is trace(W S) of the newest belief,
    or None before the first.
    """

    def __init__(self, model: Model) -> None:
        self._margin = SafetyMargin()
        self._beliefs = 0  # How many have been observed.
        self._started_up = False  # Whether the goal has held in a slot planned from a belief.
        self._planned: dict[int, float] = {}  # Per slot, the most variance that it should leave.
        self._mean = model.x0
        self.variance: float | None = None
        self.configure(model)

    def configure(self, model: Model) -> None:
        """Switch to this model's goal. The safety margin is kept."""
        self._model = model
        self._missed: deque[bool] = deque(maxlen=_JUDGED)
        self.local_goal = model.accuracy_at(self._mean)

    @property
    def level(self) -> float:
        """The variance to plan for, which is the goal's less the safety margin; 0 without a goal."""
        return self._margin.share * (self._model.planner.goal.accuracy or 0.0) ** 2

    @property
    def met(self) -> bool:
        """Whether the newest belief is within the accuracy of the robot's place, if it has one."""
        if not self.local_goal:
            return True
        return self.variance is not None and self.variance <= self.local_goal**2

    @property
    def warning(self) -> str:
        """A warning if the goal is missed now and has often been missed lately; otherwise empty."""
        if self.met or sum(self._missed) < _NOTABLE:
            return ""
        error = math.sqrt(self.variance or 0.0)
        return f"The accuracy goal of {self.local_goal:g} is not met: the error is {error:.3g}"

    def observe(self, belief: Belief, *, outage: bool) -> None:
        """Compare the filter's belief with the goal, and adjust the safety margin, once per slot.

        `outage` says that a sensor which the plan counted on is down. No margin would make up for
        that, so the margin is left alone. So it is in the start-up, which does not recur.
        """
        self.variance = belief.variance
        self._beliefs += 1
        planned = self._planned.get(belief.slot - 1)
        self._planned = {slot: p for slot, p in self._planned.items() if slot >= belief.slot}
        self._mean, self.local_goal = belief.mean, self._model.accuracy_at(belief.mean)
        if self.local_goal:
            self._started_up |= planned is not None and self.met
            if planned is not None and self._started_up and not outage:
                self._margin.note(belief.variance, planned)
            # A start from a large P0 is not reported as a miss.
            if self._missed or self.met or self._beliefs > _JUDGED:
                self._missed.append(not self.met)

    def note_slot(self, slot: int, terms: Terms, sensors: Sequence[int]) -> None:
        """Remember the variance that a slot should leave, now that these sensors hold it."""
        if not (self._model.planner.goal.accuracy and self._beliefs):
            return
        with np.errstate(all="ignore"):
            # A miss that was foreseen is not for lack of a margin.
            expected = riccati.first_error(terms, sensors)
            self._planned[slot] = max(expected, self.level / terms.strictness[0])
        if len(self._planned) > _MOST_PENDING:
            del self._planned[next(iter(self._planned))]
