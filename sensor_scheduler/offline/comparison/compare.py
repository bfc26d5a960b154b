"""Every policy on the same log or the same seeds, and whether planning pays."""

from __future__ import annotations

from dataclasses import dataclass, field

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model import plugins
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.comparison import simple_policies, verdict
from sensor_scheduler.offline.comparison.matched_comparison import MatchedComparison
from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns, Setting
from sensor_scheduler.offline.comparison.starts import Starts
from sensor_scheduler.offline.comparison.verdict import Verdict
from sensor_scheduler.offline.runs.spending import metered, with_spending
from sensor_scheduler.runtime.policies.rate_tuning import Timetable, tune

BUILT_IN = ("receding", *simple_policies.SIMPLE, "random", "all")
_CURVES = ("receding", "paced", "fixed_rate")
_SPENDINGS = (0.25, 0.5, 2.0, 0.125)  # Times the planner's. The first three that fit are drawn.
_POINTS = 3
_USUAL_SETTINGS = 10  # That are run on all starts to match the rivals.


@dataclass(frozen=True)
class Comparison:
    model: Model
    rows: dict[str, PolicyRuns]  # each policy as the model has it
    verdict: Verdict
    contest: MatchedComparison | None = (
        None  # that of the verdict; None if the data cannot support one
    )
    same_spending: MatchedComparison | None = None  # the same, unless the verdict is on energy
    curves: dict[str, list[PolicyRuns]] = field(
        default_factory=dict
    )  # at several powers, by policy


def usual_runs(starts: Starts) -> int:
    """About how many runs `compare` makes."""
    shown = len(plugins.registered(plugins.POLICIES)) + len(_CURVES) * _POINTS
    return shown * starts.fewest + _USUAL_SETTINGS * starts.count


def compare(starts: Starts, *, turns: bool = False) -> Comparison:
    """`turns` says that the log itself takes turns among the sensors."""
    model = starts.model
    rows = {"receding": starts.row(Setting.of(model, "receding"), starts.fewest)}
    timetable = _tuned(model)
    settings = []
    for policy in dict.fromkeys([*BUILT_IN[1:], *plugins.registered(plugins.POLICIES)]):
        setting = Setting.of(model, policy)
        if policy == "fixed_rate" and timetable and model.planner.options.get("periods") is None:
            setting = setting._replace(options=timetable._asdict())  # Not tuned anew for each seed.
        settings.append(setting)
    starts.run_ahead(settings, starts.fewest)
    rows |= {setting.policy: starts.tried(setting, starts.fewest) for setting in settings}
    reason = verdict.obstacle(model, rows["receding"], rows["all"])
    if reason := verdict.TAKES_TURNS if turns else reason:
        return Comparison(model, rows, verdict.withheld(reason))
    try:
        equal = contest = simple_policies.contest(starts, timetable=timetable)
        if contest.on_energy:
            policies = (*_CURVES, "round_robin")
            equal = simple_policies.at_equal_spending(
                starts, count=starts.fewest, policies=policies
            )
    except SchedulerError as error:
        return Comparison(model, rows, verdict.withheld(f"a policy failed: {error}"))
    return Comparison(model, rows, verdict.verdict(contest), contest, equal, _curves(equal, starts))


def _tuned(model: Model) -> Timetable | None:
    """None if tuning fails. The policy's own run then reports why."""
    try:
        return tune(model)
    except (SchedulerError, ArithmeticError, ValueError):
        return None


def _curves(equal: MatchedComparison, starts: Starts) -> dict[str, list[PolicyRuns]]:
    """Each curve begins with its row of the contest, and goes on with runs under power goals."""
    model, rows = equal.model, {"receding": equal.planned} | equal.rivals
    curves = {name: [rows[name]] for name in _CURVES}
    costs = sorted(metered(model).sensors[name].cost for name in model.scheduled)
    room, spent = sum(costs[-model.planner.per_slot :]), equal.planned.spending
    settings = []
    for amount in [spent * f for f in _SPENDINGS if 0 < spent * f <= room][:_POINTS]:
        limited = with_spending(model, amount)
        for name in curves:
            setting = Setting.of(limited, name)
            if name == "fixed_rate":
                setting = setting._replace(options=tune(limited, polish=False)._asdict())
            settings.append(setting)
    starts.run_ahead(settings, starts.fewest)
    for setting in settings:
        if (row := starts.tried(setting, starts.fewest)).scores:
            curves[setting.policy].append(row.since(equal.start_up))
    return curves
