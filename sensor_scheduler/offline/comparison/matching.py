"""Searches for the setting of a simple policy that matches the planner's spending or its accuracy."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.comparison.matched_comparison import AS_OFTEN, holds_as_often
from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns, Setting
from sensor_scheduler.offline.comparison.settling import start_up
from sensor_scheduler.offline.comparison.starts import Starts

# A policy's setting for an effort. One more of effort spends about e times as much.
SettingFamily = Callable[[float], Setting]

_ATTEMPTS = 3  # At a spending.
_FAR_OFF = 0.1  # A first start that misses a spending by this share saves running the others.
_FIRST_STEP, _MOST_EFFORT = 0.16, 2.5  # The steps double, so efforts reach 2.4: a factor of 11.


@dataclass(frozen=True)
class Matcher:
    """Judges all runs without their `start_up`. Efforts are tuned to within `resolution`."""

    starts: Starts
    count: int  # of the starts to use
    start_up: float
    resolution: float

    def row(self, setting: Setting, count: int | None = None) -> PolicyRuns:
        return self.starts.row(setting, count or self.count).since(self.start_up)

    def holding(self, planned: PolicyRuns, setting: Setting) -> PolicyRuns | None:
        """The setting's runs, if they meet the goal as often as the planner's once they have settled.

        They may thus leave out more than `start_up`. No further start is run once they have missed
        more slots than all starts together may.
        """
        allowed = self.count * (1 - (planned.held or 0.0) + AS_OFTEN)
        for count in range(1, self.count + 1):
            batch = self.starts.workers * math.ceil(count / self.starts.workers)
            self.starts.run_ahead([setting], min(batch, self.count))
            whole = self.starts.row(setting, count)
            row = whole.since(max(self.start_up, start_up([whole])))
            if count * (1 - (row.held or 0.0)) > allowed:
                return None
        return row if holds_as_often(row, planned) else None

    def at_spending(
        self, target: float, dial: SettingFamily, first: Setting | None = None
    ) -> PolicyRuns:
        """The runs whose spending is closest to the target, by fixed-point iteration on the effort.

        A log may offer a sensor more or less often than the model says. `first` is tried first.
        """

        def miss(row: PolicyRuns) -> float:
            return math.log(row.spending / target) if row.spending and target else 0.0

        def sampled(setting: Setting) -> float:
            rough = miss(self.row(setting, 1))
            return rough if abs(rough) > _FAR_OFF else miss(self.row(setting))

        close, effort = self.resolution / 2, 0.0
        misses = [(abs(sampled(first)), first)] if first else []
        for attempt in range(_ATTEMPTS):
            if misses and misses[-1][0] <= close:
                break
            error = sampled(setting := dial(effort))
            misses.append((abs(error), setting))
            if attempt and misses[-1][0] >= misses[-2][0]:
                break
            effort = close / 2 * round(2 * (effort - error) / close)  # On a grid, so runs recur.
        return self.row(min(misses, key=lambda pair: pair[0])[1])

    def cheapest_that_holds(
        self, planned: PolicyRuns, dial: SettingFamily, others: Sequence[Setting], to_beat: float
    ) -> PolicyRuns:
        """The cheapest runs that meet the goal as often as the planner's, by bisection on the effort.

        The `others` are tried as well. If no setting holds, that of the highest effort is returned.
        The search is cut short once even a setting that fails spends more than `to_beat`.
        """
        fails, holds, effort, step = -math.inf, math.inf, 0.0, _FIRST_STEP
        found = [row for setting in others if (row := self.holding(planned, setting))]
        resolution, most = self.resolution, _MOST_EFFORT + _effort_for_zones(self.starts.model)
        while abs(effort) < most and holds - fails > 1.001 * resolution:
            if row := self.holding(planned, dial(effort)):
                holds = effort
                found.append(row)
            else:
                fails = effort
                if self.row(dial(effort), 1).spending > to_beat:
                    resolution = _FIRST_STEP
            if math.isinf(holds - fails):
                effort, step = effort + (step if holds == math.inf else -step), 2 * step
            else:
                effort = (fails + holds) / 2
        return min(found, key=lambda row: row.spending) if found else self.row(dial(fails))


def _effort_for_zones(model: Model) -> float:
    """What it takes to keep the strictest zone's accuracy everywhere, as a rule may have to."""
    outside = model.planner.goal.accuracy or 1.0
    return 2 * math.log(outside / min([outside, *(z.accuracy or outside for z in model.zones)]))
