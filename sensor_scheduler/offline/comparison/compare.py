"""Runs every policy on the same log or the same seeds, and finds whether planning pays."""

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
from sensor_scheduler.offline.runs.spending import with_default_costs, with_spending
from sensor_scheduler.runtime.policies.rate_tuning import Timetable, tune

BUILT_IN = ("receding", *simple_policies.SIMPLE, "random", "all")
_CURVES = ("receding", "paced", "fixed_rate")
# The curves' further points, in multiples of the planner's spending. The first that fit are drawn.
_SPENDINGS, _POINTS = (0.25, 0.5, 2.0, 0.125), 3
_USUAL_SETTINGS = 10  # About so many settings are run on all starts to tune the simple policies.


@dataclass(frozen=True)
class Comparison:
    """All that `compare` finds. The last three fields are empty if the data supports no comparison."""

    model: Model
    policies: dict[str, PolicyRuns]  # each policy as the model has it
    verdict: Verdict
    matched: MatchedComparison | None = None  # the one that the verdict is about
    same_spending: MatchedComparison | None = None  # the same, unless the verdict is on energy
    curves: dict[str, list[PolicyRuns]] = field(default_factory=dict)  # runs at several powers

    @property
    def failures(self) -> dict[str, str]:
        """A warning for each policy that failed, by its name."""
        return {n: f"{n} failed: {runs.failed}" for n, runs in self.policies.items() if runs.failed}


def expected_runs(starts: Starts) -> int:
    """Estimate how many runs `compare` makes, for a progress bar."""
    shown = len(plugins.registered(plugins.POLICIES)) + len(_CURVES) * _POINTS
    return shown * starts.reduced_count + _USUAL_SETTINGS * starts.count


def compare(starts: Starts, *, turns: bool = False) -> Comparison:
    """Run every policy, tune the simple ones to match the planner, and give the verdict.

    `turns` says that the log itself takes turns among the sensors, which rules a verdict out.
    """
    model = starts.model
    policies = {"receding": starts.runs(Setting.of(model, "receding"), starts.reduced_count)}
    timetable = _tuned_rates(model)
    policies |= _other_policies(starts, timetable)
    if turns:
        return Comparison(model, policies, verdict.withheld(verdict.TAKES_TURNS))
    if reason := verdict.reason_to_withhold(model, policies["receding"], policies["all"]):
        return Comparison(model, policies, verdict.withheld(reason))
    try:
        same_spending = matched = simple_policies.match_planner(starts, timetable=timetable)
        if matched.on_energy:
            same_spending = simple_policies.at_equal_spending(
                starts, count=starts.reduced_count, policies=(*_CURVES, "round_robin")
            )
    except SchedulerError as error:
        return Comparison(model, policies, verdict.withheld(f"a policy failed: {error}"))
    curves = _curves(same_spending, starts)
    return Comparison(model, policies, verdict.verdict(matched), matched, same_spending, curves)


def _tuned_rates(model: Model) -> Timetable | None:
    """Tune the fixed rates once for all starts. If that fails, the policy's own run reports why."""
    try:
        return tune(model)
    except (SchedulerError, ArithmeticError, ValueError):
        return None


def _other_policies(starts: Starts, timetable: Timetable | None) -> dict[str, PolicyRuns]:
    """Run each policy but the planner as the model has it, plugins included."""
    model, settings = starts.model, []
    for policy in dict.fromkeys([*BUILT_IN[1:], *plugins.registered(plugins.POLICIES)]):
        setting = Setting.of(model, policy)
        if policy == "fixed_rate" and timetable and model.planner.options.get("periods") is None:
            setting = setting._replace(options=timetable.stretched(1.0)._asdict())
        settings.append(setting)
    return {runs.policy: runs for runs in starts.try_each(settings)}


def _curves(same_spending: MatchedComparison, starts: Starts) -> dict[str, list[PolicyRuns]]:
    """Return the points of error against power for each policy of `_CURVES`.

    A curve begins at the planner's spending, and goes on with runs under other power goals.
    """
    model, first = same_spending.model, {runs.policy: runs for runs in same_spending.all_runs}
    curves = {name: [first[name]] for name in _CURVES}
    costs = sorted(with_default_costs(model).sensors[name].cost for name in model.scheduled)
    full_slot, spent = sum(costs[-model.planner.per_slot :]), same_spending.planned.spending
    settings = []
    for amount in [spent * f for f in _SPENDINGS if 0 < spent * f <= full_slot][:_POINTS]:
        limited = with_spending(model, amount)
        for name in curves:
            setting = Setting.of(limited, name)
            if name == "fixed_rate":
                setting = setting._replace(options=tune(limited, polish=False)._asdict())
            settings.append(setting)
    for runs in starts.try_each(settings):
        if runs.scores:
            curves[runs.policy].append(runs.since(same_spending.start_up))
    return curves
