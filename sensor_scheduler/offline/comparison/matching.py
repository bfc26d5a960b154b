"""Searches for the setting of a simple policy that matches the planner's spending or its accuracy."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.comparison.matched_comparison import AS_OFTEN, meets_goal_as_often
from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns, Setting
from sensor_scheduler.offline.comparison.settling import start_up
from sensor_scheduler.offline.comparison.starts import Starts

# A policy's setting as a function of an effort, which is about the logarithm of its spending.
# Effort 0 is the first guess, and effort 1 spends about e times as much.
SettingFamily = Callable[[float], Setting]

_ATTEMPTS = 3  # The most efforts that are tried to match a spending.
_FAR_OFF = 0.1  # A first start that misses a spending by this share saves running the others.
_FIRST_STEP, _MOST_EFFORT = 0.16, 2.5  # The steps double, so efforts reach 2.4: a factor of 11.


@dataclass(frozen=True)
class Matcher:
    """Tunes the settings of simple policies on the first `count` of the `starts`."""

    starts: Starts
    count: int  # of the starts to use
    start_up: float  # the share at the beginning of each run that is left out
    resolution: float  # to within which an effort is tuned

    def runs(self, setting: Setting, count: int | None = None) -> PolicyRuns:
        """Return a setting's runs without their start-up, by default from all `self.count` starts."""
        return self.starts.runs(setting, count or self.count).since(self.start_up)

    def if_it_meets_goal(self, planned: PolicyRuns, setting: Setting) -> PolicyRuns | None:
        """Return the setting's runs if they meet the goal as often as the planner's, or else None.

        They are judged once they have settled, so they may leave out more than `start_up`. No
        further start is run once they have missed more slots than all starts together may.
        """
        allowed = self.count * (1 - (planned.goal_met or 0.0) + AS_OFTEN)
        for count in range(1, self.count + 1):
            batch = self.starts.workers * math.ceil(count / self.starts.workers)
            self.starts.run_ahead([setting], min(batch, self.count))
            whole = self.starts.runs(setting, count)
            runs = whole.since(max(self.start_up, start_up([whole])))
            if count * (1 - (runs.goal_met or 0.0)) > allowed:
                return None
        return runs if meets_goal_as_often(runs, planned) else None

    def at_spending(
        self, target: float, family: SettingFamily, first: Setting | None = None
    ) -> PolicyRuns:
        """Return the runs that spend closest to the target, by fixed-point iteration on the effort.

        The spending has to be measured, since a log may offer a sensor more or less often than the
        model says. The setting `first` is tried before any of the family.
        """

        def log_ratio(runs: PolicyRuns) -> float:
            return math.log(runs.spending / target) if runs.spending and target else 0.0

        def mismatch(setting: Setting) -> float:
            """Return the log ratio of spending to target, from one start alone if that is far off."""
            rough = log_ratio(self.runs(setting, 1))
            return rough if abs(rough) > _FAR_OFF else log_ratio(self.runs(setting))

        close, effort = self.resolution / 2, 0.0
        tried = [(abs(mismatch(first)), first)] if first else []
        for attempt in range(_ATTEMPTS):
            if tried and tried[-1][0] <= close:
                break
            error = mismatch(setting := family(effort))
            tried.append((abs(error), setting))
            if attempt and tried[-1][0] >= tried[-2][0]:
                break
            effort = close / 2 * round(2 * (effort - error) / close)  # On a grid, so runs recur.
        return self.runs(min(tried, key=lambda pair: pair[0])[1])

    def cheapest_that_meets_goal(
        self, planned: PolicyRuns, family: SettingFamily, others: Sequence[Setting], to_beat: float
    ) -> PolicyRuns:
        """Return the cheapest runs that meet the goal as often as the planner's, by bisection.

        The effort takes doubling steps until the goal is bracketed. The `others` are tried as well.
        If no setting meets the goal, the runs of the highest effort are returned. The search turns
        coarse once even a setting that fails spends more than `to_beat`.
        """
        first = effort = self._first_effort(planned, family)
        fails, meets, step = -math.inf, math.inf, _FIRST_STEP
        found = [runs for setting in others if (runs := self.if_it_meets_goal(planned, setting))]
        resolution, most = self.resolution, _MOST_EFFORT + _effort_for_zones(self.starts.model)
        while first - most < effort < most and meets - fails > 1.001 * resolution:
            if runs := self.if_it_meets_goal(planned, family(effort)):
                meets = effort
                found.append(runs)
            else:
                fails = effort
                if self.runs(family(effort), 1).spending > to_beat:
                    resolution = _FIRST_STEP
            if not math.isinf(meets - fails):
                effort = (fails + meets) / 2
            elif effort < 0 < effort + step and meets == math.inf:
                effort, step = 0.0, _FIRST_STEP
            else:
                effort, step = effort + (step if meets == math.inf else -step), 2 * step
        return min(found, key=lambda runs: runs.spending) if found else self.runs(family(fails))

    def _first_effort(self, planned: PolicyRuns, family: SettingFamily) -> float:
        """Return the effort that spends about as much as the planner, or 0 if that spends less.

        It is quicker to search from below, since one start can show that a setting fails, but only
        all of them that it meets the goal.
        """
        spent = self.runs(family(0.0), 1).spending
        if not spent > planned.spending > 0:
            return 0.0
        return _FIRST_STEP * round(math.log(planned.spending / spent) / _FIRST_STEP)


def _effort_for_zones(model: Model) -> float:
    """Return the further effort with which a policy keeps the strictest zone's accuracy everywhere."""
    outside = model.planner.goal.accuracy or 1.0
    return 2 * math.log(outside / min([outside, *(z.accuracy or outside for z in model.zones)]))
