"""Every policy on the same log or the same seeds, and whether planning pays."""

from __future__ import annotations

from dataclasses import dataclass, field, replace

from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model import plugins
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.trials import rivals, verdict
from sensor_scheduler.offline.trials.rivals import Contest, spending
from sensor_scheduler.offline.trials.runs import Row, Trial
from sensor_scheduler.runtime.scheduling.tuning import tune

BUILT_IN = ("receding", "fixed_rate", "greedy", "round_robin", "random", "periodic", "all")
_SPENDINGS = (0.25, 0.5, 2.0, 0.125)  # Times the planner's. The first three that fit are drawn.
_POINTS = 3


@dataclass(frozen=True)
class Comparison:
    model: Model
    rows: dict[str, Row]  # each policy as the model has it
    verdict: str
    contest: Contest | None = None  # None if the data cannot support one
    curves: dict[str, list[Row]] = field(default_factory=dict)  # at several powers, by policy


def usual_runs(phases: int) -> int:
    """About how many trials `compare` runs."""
    return len(plugins.registered(plugins.POLICIES)) + 2 * (phases + 1) + 2 * _POINTS


def compare(model: Model, planned: Row, trial: Trial, phases: int, *, turns: bool) -> Comparison:
    """`planned` is the planner's own run. `turns` says that the log itself takes turns."""
    rows = {"receding": planned}
    for policy in dict.fromkeys([*BUILT_IN[1:], *plugins.registered(plugins.POLICIES)]):
        if policy not in rows:
            rows[policy] = _tried(policy, model.with_planner(policy=policy), trial)
    if reason := verdict.TAKES_TURNS if turns else verdict.obstacle(model, planned, rows["all"]):
        return Comparison(model, rows, verdict.withheld(reason))
    try:
        contest = rivals.at_equal_spending(model, trial, phases=phases, planned=planned)
    except SchedulerError as error:
        return Comparison(model, rows, verdict.withheld(f"fixed rates failed: {error}"))
    cycle, most = rows["periodic"], (1 + rivals.SAME) * spending(model, planned)
    if cycle.scores and spending(model, cycle) <= most:
        contest.rivals["periodic"] = cycle
    return Comparison(model, rows, verdict.verdict(contest), contest, _curves(contest, trial))


def _curves(contest: Contest, trial: Trial) -> dict[str, list[Row]]:
    model, spent = contest.model, spending(contest.model, contest.planned)
    curves = {"receding": [contest.planned], "fixed_rate": [contest.rivals["fixed_rate"]]}
    costs = sorted(rivals.metered(model).sensors[name].cost for name in model.scheduled)
    room = sum(costs[-model.planner.per_slot :])
    for amount in [spent * f for f in _SPENDINGS if 0 < spent * f <= room][:_POINTS]:
        limited = rivals.with_spending(model, amount)
        planned = _tried("receding", limited.with_planner(policy="receding"), trial)
        options = tune(limited, polish=False)._asdict()
        planner = replace(limited.planner, policy="fixed_rate", options=options)
        for row in planned, _tried("fixed_rate", replace(limited, planner=planner), trial):
            if row.scores:
                curves[row.policy].append(row)
    return curves


def _tried(label: str, model: Model, trial: Trial) -> Row:
    try:
        return Row(label, trial(model))
    except SchedulerError as error:
        return Row(label, (), str(error))
