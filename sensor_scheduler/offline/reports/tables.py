"""The tables of figures that the terminal and the HTML report share. Each begins with its header."""

from __future__ import annotations

from collections.abc import Sequence

from sensor_scheduler.errors import listing
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.comparison.compare import Comparison
from sensor_scheduler.offline.comparison.matched_comparison import MatchedComparison
from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns, unit_of
from sensor_scheduler.offline.runs.replay import Replay
from sensor_scheduler.offline.runs.score import percent
from sensor_scheduler.offline.runs.spending import is_priced

Rows = list[list[str]]


def policy_table(comparison: Comparison) -> Rows:
    """Return the figures of each policy as the model has it, over the whole run."""
    model = comparison.model
    energy = "energy/slot" if is_priced(model) else "readings/slot"
    table = [["policy", "rmse", "consistency", energy, "objective", "goal met"]]
    for name, runs in comparison.policies.items():
        figures = runs.rmse, runs.consistency, runs.energy(model), runs.objective
        numbers = ("-" if value is None else f"{value:.4g}" for value in figures)
        table.append([name, *numbers, _share(runs.goal_met)])
    return table if model.planner.goal.accuracy else [row[:-1] for row in table]


def policy_note(comparison: Comparison) -> str:
    """Return the sentences that say what `policy_table` shows, and the unit of its rmse."""
    states = comparison.policies["receding"].scores[0].states
    unit = unit_of(states)
    return (
        "In this table the policies are untuned, and the start-up counts. "
        f"The rmse is over {listing(states)}{f', in {unit}' if unit else ''}."
    )


def matched_table(matched: MatchedComparison) -> Rows:
    """Return the planner and the simple policies, at the same spending or the same accuracy."""
    labels = [error_label(matched.planned), power_label(matched.model)]
    if matched.on_energy:
        table = [["at the same accuracy", *labels, "goal met", "planning's energy"]]
    else:
        table = [["at the same spending", *labels, "planning's error"]]
    for runs in matched.all_runs:
        row = [runs.policy, f"{runs.error:.4g}", f"{runs.power:.4g}"]
        if matched.on_energy:
            row.append(percent(runs.goal_met or 0.0))
        table.append([*row, _difference(matched, runs)])
    return table


def matched_note(matched: MatchedComparison) -> str:
    """Return the sentences that say over which slots `matched_table` is taken, and how to read it."""
    kind = "seed" if matched.independent else "start"
    count = len(matched.planned.scores)
    return (
        f"These are means over {count} {kind}{'s' if count > 1 else ''}, without the first "
        f"{100 * matched.start_up:.0f} % of each run, in which the policies settle.\n"
        "The last column is the planner's figure relative to that of the row's policy."
    )


def zone_table(policies: Sequence[PolicyRuns]) -> Rows:
    """Return how often the goal was met and the true error, for each zone and policy."""
    table = [["zone", "policy", "goal met", "true error"]]
    for name in policies[0].zones:
        for runs in policies:
            met, error = runs.zones[name]
            table.append([name, runs.policy, _share(met), "-" if error is None else f"{error:.3g}"])
    return table


def rejections(replay: Replay, sensor: str) -> str:
    """Return how many of a sensor's readings the filter rejected, by reason and by part."""
    whole = [f"{count} {reason}" for reason, count in replay.counts[sensor].refused.items()]
    parts = [f"{count} of {part} alone" for part, count in replay.rejected_parts[sensor].items()]
    return ", ".join(whole + parts) or "0"


def error_label(runs: PolicyRuns) -> str:
    """Return the heading for `PolicyRuns.error`, with its unit if that is known."""
    label = "expected error" if runs.rmse is None else "true error"
    return f"{label} ({runs.unit})" if runs.unit else label


def power_label(model: Model) -> str:
    """Return the heading for `PolicyRuns.power`."""
    return "cost per second" if is_priced(model) else "readings per second"


def _difference(matched: MatchedComparison, runs: PolicyRuns) -> str:
    """Return the planner's figure relative to a simple policy's, or why they are not compared."""
    if runs is matched.planned:
        return ""
    if not matched.is_eligible(runs):
        return "(meets it less often)" if matched.on_energy else "(spends more)"
    change = round(-100 * matched.gain(runs), 1) + 0.0  # The sum turns -0.0 into 0.0.
    return f"{change:+.1f} %" if matched.criterion(runs) else ""


def _share(share: float | None) -> str:
    return "-" if share is None else percent(share)
