"""Tunes each simple policy to the planner's spending or to its accuracy, for a fair comparison."""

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
    meets_goal_as_often,
    spending_limit,
)
from sensor_scheduler.offline.comparison.matching import Matcher, SettingFamily
from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns, Setting
from sensor_scheduler.offline.comparison.settling import start_up
from sensor_scheduler.offline.comparison.starts import Starts
from sensor_scheduler.offline.runs.spending import with_default_costs, with_spending
from sensor_scheduler.runtime.policies.rate_tuning import Timetable, tune

RESOLUTION = 0.04  # The share of its spending to within which a simple policy is tuned.
SIMPLE = ("threshold", "paced", "greedy", "fixed_rate", "round_robin", "periodic")
_MOSTLY = 0.5  # If the planner meets an accuracy in fewer of the slots, errors are compared.


def match_planner(starts: Starts, *, timetable: Timetable | None = None) -> MatchedComparison:
    """Compare at equal accuracy if the planner mostly meets such a goal, and else at equal spending."""
    if (_planned(starts, starts.count).goal_met or 0.0) >= _MOSTLY:
        return at_equal_accuracy(starts, timetable=timetable)
    return at_equal_spending(starts)


def at_equal_spending(
    starts: Starts, *, count: int | None = None, policies: Collection[str] = SIMPLE
) -> MatchedComparison:
    """Tune the `policies` to spend as much as the planner, on the first `count` starts or on all.

    `paced` and `greedy` get that spending as a power goal, and fixed rates and round robin as their
    periods. The others have no such setting and run as the model has them, `threshold` only under
    an accuracy goal.
    """
    model, count = starts.model, count or starts.count
    amount = spending_limit(model, _planned(starts, count))
    # Fixed rates have no token bucket to hold them back. Where costs differ, they have to idle.
    idle = model.planner.may_idle or len({model.sensors[n].cost for n in model.scheduled}) > 1
    unlimited = Setting("fixed_rate", {}, Goal(), idle)
    families = _fixed_rates(model, unlimited, tune(with_spending(model, amount)), amount)

    def tuned_policies(matcher: Matcher, planned: PolicyRuns) -> Iterator[PolicyRuns]:
        target = spending_limit(model, planned)
        for name in (name for name in SIMPLE if name in policies):
            own = Setting.of(model, name)
            if name in families:
                yield replace(matcher.at_spending(target, families[name]), policy=name)
            elif name in ("paced", "greedy"):
                yield matcher.at_spending(target, _power_goals(model, own, amount), own)
            elif name == "periodic" or model.planner.goal.accuracy:
                yield from _if_it_runs(matcher, own)

    return _after_start_up(starts, count, RESOLUTION, tuned_policies, on_energy=False)


def at_equal_accuracy(
    starts: Starts, *, resolution: float = RESOLUTION, timetable: Timetable | None = None
) -> MatchedComparison:
    """Tune each simple policy to the cheapest that meets the accuracy goal as often as the planner.

    For `threshold` the level is tuned, and for fixed rates and round robin the length of the
    periods. `greedy` and `periodic` run as the model has them. A power goal limits all as it does
    the planner. A `timetable` saves tuning the rates on the model again.
    """
    model = starts.model
    amount = _planned(starts, starts.count).spending
    threshold = Setting.of(model, "threshold")
    families = {"threshold": _threshold_levels(threshold)}
    families |= _fixed_rates(
        model, Setting.of(model, "fixed_rate"), timetable or tune(model), amount
    )

    def tuned_policies(matcher: Matcher, planned: PolicyRuns) -> Iterator[PolicyRuns]:
        to_beat = math.inf
        for name, family in families.items():
            others = [threshold] if name == "threshold" else []
            runs = matcher.cheapest_that_meets_goal(planned, family, others, to_beat)
            if meets_goal_as_often(runs, planned):
                to_beat = min(to_beat, runs.spending)
            yield replace(runs, policy=name)
        for setting in (Setting.of(model, name) for name in ("greedy", "periodic")):
            for runs in _if_it_runs(matcher, setting):
                yield matcher.if_it_meets_goal(planned, setting) or runs

    return _after_start_up(starts, starts.count, resolution, tuned_policies, on_energy=True)


def _planned(starts: Starts, count: int) -> PolicyRuns:
    """Return the planner's runs from the first `count` starts, without their own start-up."""
    runs = starts.runs(Setting.of(starts.model, "receding"), count)
    return runs.since(start_up([runs]))


def _after_start_up(
    starts: Starts,
    count: int,
    resolution: float,
    tuned_policies: Callable[[Matcher, PolicyRuns], Iterator[PolicyRuns]],
    *,
    on_energy: bool,
) -> MatchedComparison:
    """Tune the simple policies, leaving out the longest start-up of any policy that is compared.

    That is only known once they have run. So the tuning begins with the planner's start-up, and is
    repeated while an eligible policy turns out to have a longer one.
    """
    model, share = starts.model, 0.0
    whole = starts.runs(Setting.of(model, "receding"), count)
    needed = start_up([whole])
    while needed > share:
        share = needed
        planned = whole.since(share)
        tuned = tuned_policies(Matcher(starts, count, share, resolution), planned)
        simple = {runs.policy: runs for runs in tuned}
        found = MatchedComparison(
            model, planned, simple, on_energy, share, starts.independent, resolution
        )
        needed = start_up(
            starts.runs(runs.setting, count) for runs in found.eligible if runs.setting
        )
    return found


def _if_it_runs(matcher: Matcher, setting: Setting) -> Iterator[PolicyRuns]:
    """Yield the setting's runs, or nothing if its policy fails on this model, as `periodic` may."""
    with contextlib.suppress(SchedulerError):
        yield matcher.runs(setting)


def _threshold_levels(threshold: Setting) -> SettingFamily:
    """Return the threshold's family. Its spending goes about as 1 / variance, which is 1 / level**2."""
    return lambda effort: threshold._replace(
        options={"level": min(round(math.exp(-effort / 2), 3), 1.0)}
    )


def _power_goals(model: Model, setting: Setting, amount: float) -> SettingFamily:
    """Return the family whose power goal allows `amount` per slot at effort 0."""
    return lambda effort: setting._replace(
        goal=with_spending(model, amount * math.exp(effort)).planner.goal
    )


def _fixed_rates(
    model: Model, setting: Setting, tuned: Timetable, amount: float
) -> dict[str, SettingFamily]:
    """Return the families of the tuned rates, and of an even round robin that spends `amount` a slot."""
    sensors = map(with_default_costs(model).sensors.__getitem__, model.scheduled)
    period = sum(s.cost_from_sleep for s in sensors) / max(amount, 1e-300)
    in_turn = Timetable(dict.fromkeys(model.scheduled, period), even=True, bursts={})
    if len(model.scheduled) == 1 and not tuned.bursts:  # Then the two are the same.
        in_turn = tuned

    def family(timetable: Timetable) -> SettingFamily:
        return lambda effort: setting._replace(
            options=timetable.stretched(math.exp(-effort))._asdict()
        )

    return {"fixed_rate": family(tuned), "round_robin": family(in_turn)}
