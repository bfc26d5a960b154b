"""The planner against every simple policy, each tuned to the same spending or the same accuracy."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.planner_settings import Goal
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.comparison.matched_comparison import (
    MatchedComparison,
    allowance,
    holds_as_often,
)
from sensor_scheduler.offline.comparison.matching import Matcher, SettingFamily
from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns, Setting
from sensor_scheduler.offline.comparison.settling import start_up
from sensor_scheduler.offline.comparison.starts import Starts
from sensor_scheduler.offline.runs.spending import metered, with_spending
from sensor_scheduler.runtime.policies.rate_tuning import Timetable, tune

RESOLUTION = 0.04  # The share of its spending to within which a rival is tuned.
SIMPLE = ("threshold", "paced", "greedy", "fixed_rate", "round_robin", "periodic")
MOSTLY = 0.5  # An accuracy that the planner meets in fewer of the slots is no basis for a contest.


def contest(
    starts: Starts, *, resolution: float = RESOLUTION, timetable: Timetable | None = None
) -> MatchedComparison:
    """On energy if the planner mostly meets an accuracy goal, and otherwise on the error."""
    if (_planned(starts, starts.count).held or 0.0) >= MOSTLY:
        return at_equal_accuracy(starts, resolution=resolution, timetable=timetable)
    return at_equal_spending(starts, resolution=resolution)


def at_equal_spending(
    starts: Starts,
    *,
    resolution: float = RESOLUTION,
    count: int | None = None,
    policies: Collection[str] = SIMPLE,
) -> MatchedComparison:
    """The rivals get the planner's spending, on the first `count` starts or on all.

    `paced` and `greedy` get it as a power goal, and fixed rates as their periods. The other
    policies have no such setting, and run as the model has them.
    """
    model, count = starts.model, count or starts.count
    amount = allowance(model, _planned(starts, count))
    # Fixed rates have no token bucket to hold them back. Where costs differ, they have to idle.
    idle = model.planner.may_idle or len({model.sensors[n].cost for n in model.scheduled}) > 1
    unlimited = Setting("fixed_rate", {}, Goal(), idle)
    dials = _fixed_rates(model, unlimited, tune(with_spending(model, amount)), amount)

    def matched(matcher: Matcher, planned: PolicyRuns) -> Iterator[PolicyRuns]:
        target = allowance(model, planned)
        for name in (name for name in SIMPLE if name in policies):
            own = Setting.of(model, name)
            if name in dials:
                yield replace(matcher.at_spending(target, dials[name]), policy=name)
            elif name in ("paced", "greedy"):
                yield matcher.at_spending(target, _power(model, own, amount), own)
            elif name == "periodic" or model.planner.goal.accuracy:
                yield from _if_it_runs(matcher, own)

    return _settled(starts, count, resolution, matched, on_energy=False)


def at_equal_accuracy(
    starts: Starts, *, resolution: float = RESOLUTION, timetable: Timetable | None = None
) -> MatchedComparison:
    """Each rival is tuned to the cheapest that meets the accuracy goal as often as the planner.

    For `threshold` that is its level, and for fixed rates the length of their periods. A power goal
    limits them as it does the planner. `timetable` saves tuning the rates on the model again.
    """
    model = starts.model
    amount = _planned(starts, starts.count).spending
    threshold = Setting.of(model, "threshold")
    dials = {"threshold": _level(threshold)}
    dials |= _fixed_rates(model, Setting.of(model, "fixed_rate"), timetable or tune(model), amount)

    def matched(matcher: Matcher, planned: PolicyRuns) -> Iterator[PolicyRuns]:
        to_beat = math.inf
        for name, dial in dials.items():
            others = [threshold] if name == "threshold" else []
            row = matcher.cheapest_that_holds(planned, dial, others, to_beat)
            if holds_as_often(row, planned):
                to_beat = min(to_beat, row.spending)
            yield replace(row, policy=name)
        for setting in (Setting.of(model, name) for name in ("greedy", "periodic")):
            for row in _if_it_runs(matcher, setting):
                yield matcher.holding(planned, setting) or row

    return _settled(starts, starts.count, resolution, matched, on_energy=True)


def _planned(starts: Starts, count: int) -> PolicyRuns:
    row = starts.row(Setting.of(starts.model, "receding"), count)
    return row.since(start_up([row]))


def _settled(
    starts: Starts,
    count: int,
    resolution: float,
    matched: Callable[[Matcher, PolicyRuns], Iterator[PolicyRuns]],
    *,
    on_energy: bool,
) -> MatchedComparison:
    """Matches the rivals, and does so again if one that counts has a longer start-up than assumed."""
    model, share = starts.model, 0.0
    whole = starts.row(Setting.of(model, "receding"), count)
    needed = start_up([whole])
    while needed > share:
        share = needed
        planned = whole.since(share)
        rows = matched(Matcher(starts, count, share, resolution), planned)
        rivals = {row.policy: row for row in rows}
        found = MatchedComparison(
            model, planned, rivals, on_energy, share, starts.independent, resolution
        )
        needed = start_up(starts.row(row.setting, count) for row in found.contenders if row.setting)
    return found


def _if_it_runs(matcher: Matcher, setting: Setting) -> Iterator[PolicyRuns]:
    """A policy that fails on this model, as `periodic` may, is no rival."""
    with contextlib.suppress(SchedulerError):
        yield matcher.row(setting)


def _level(threshold: Setting) -> SettingFamily:
    """The spending goes about as the inverse of the variance, which is the square of the level."""
    return lambda effort: threshold._replace(
        options={"level": min(round(math.exp(-effort / 2), 3), 1.0)}
    )


def _power(model: Model, setting: Setting, amount: float) -> SettingFamily:
    return lambda effort: setting._replace(
        goal=with_spending(model, amount * math.exp(effort)).planner.goal
    )


def _fixed_rates(
    model: Model, setting: Setting, tuned: Timetable, amount: float
) -> dict[str, SettingFamily]:
    """Tuned fixed rates, and round robin at an even pace that spends `amount` a slot."""
    sensors = map(metered(model).sensors.__getitem__, model.scheduled)
    period = sum(s.cost_from_sleep for s in sensors) / max(amount, 1e-300)
    in_turn = Timetable(dict.fromkeys(model.scheduled, period), even=True, bursts={})
    if len(model.scheduled) == 1 and not tuned.bursts:  # Then the two are the same.
        in_turn = tuned

    def dial(timetable: Timetable) -> SettingFamily:
        return lambda effort: setting._replace(
            options=timetable.stretched(math.exp(-effort))._asdict()
        )

    return {"fixed_rate": dial(tuned), "round_robin": dial(in_turn)}
