"""`sensor-scheduler compare`."""

from __future__ import annotations

import argparse
from typing import Any

from sensor_scheduler.cli import output
from sensor_scheduler.cli.arguments import model_of
from sensor_scheduler.cli.recording import print_maps, recording_of
from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.comparison.compare import BUILT_IN, Comparison, compare, usual_runs
from sensor_scheduler.offline.comparison.matched_comparison import MatchedComparison
from sensor_scheduler.offline.comparison.parallel import worker_count
from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns, Setting, zone_table
from sensor_scheduler.offline.comparison.starts import Delays, Seeds
from sensor_scheduler.offline.comparison.turns import takes_turns
from sensor_scheduler.offline.logs.decoded import decode
from sensor_scheduler.offline.logs.recording import Recording
from sensor_scheduler.offline.reports import report
from sensor_scheduler.offline.runs.replay import Replay
from sensor_scheduler.offline.runs.score import states_of_interest
from sensor_scheduler.textfile import refuse_overwriting, whole_text

_LOG_STARTS = 4


def run(options: argparse.Namespace) -> None:
    model = model_of(options)
    if not options.log and (options.truth or options.truth_topic):
        raise SchedulerError("--truth and --truth-topic need a LOG; a simulation has its own truth")
    if not options.log and (options.column or options.truth_column or options.missing):
        raise SchedulerError("--missing, --column and --truth-column need a LOG")
    recording = recording_of(options) if options.log else None
    refuse_overwriting([options.output], [model.path, *(recording.paths if recording else ())])
    output.load_kernels()
    said = recording.warnings if recording else []
    try:
        comparison, own = _compared(model, recording, options)
    except SchedulerError:
        output.warn(said)  # How a table was read may be why it fails.
        raise
    warnings = list(dict.fromkeys(said))
    source = ", ".join(options.log) or f"{options.seeds} simulated runs of {options.slots} slots"
    with whole_text(options.output) as file:
        file.write(report.to_html(comparison, source, warnings, own))
    # A plugin that the model does not name may be for another robot. The report says why it failed.
    expected = (*BUILT_IN, model.planner.policy)
    failures = [
        f"{n} failed: {r.failed}" for n, r in comparison.rows.items() if r.failed and n in expected
    ]
    output.warn([*warnings, *failures])
    if options.json:
        output.print_json(_json(comparison) | {"report": str(options.output), "warnings": warnings})
        return
    print(output.printable(comparison.verdict.text), end="\n\n")
    if comparison.contest:
        output.print_table(report.standings(comparison.contest))
        print(report.terms(comparison.contest), end="\n\n")
        if model.zones:
            output.print_table(zone_table(_rows(comparison.contest)), left=2)
            print()
    output.print_table(report.summary(comparison))
    print(report.scope(comparison))
    if recording:
        print_maps(recording)
    print(f"\nWrote {output.printable(str(options.output))}")


def _compared(
    model: Model, recording: Recording | None, options: argparse.Namespace
) -> tuple[Comparison, Replay | None]:
    """With a log, also the planner's own replay. Only that warns: a random policy may well get lost."""
    if recording:
        with output.progress_bar("read") as show:
            recording = decode(recording, model, states_of_interest(model), show)
    delays = recording and Delays(model, _LOG_STARTS, recording, skip=options.skip)
    skip = min(options.skip, options.slots * model.tick / 4)
    starts = delays or Seeds(model, options.seeds, options.slots, skip=skip)
    with output.progress_bar("compare") as show:
        usual, starts.workers = usual_runs(starts), worker_count()
        starts.progress = lambda runs: show(min(runs / usual, 0.99))
        starts.row(
            Setting.of(model, "receding"), 1
        )  # First, so that a bad log is reported in full.
        turns = recording is not None and takes_turns(model, recording)
        return compare(starts, turns=turns), delays.first if delays else None


def _json(comparison: Comparison) -> dict[str, Any]:
    model, contest = comparison.model, comparison.contest
    on_energy = contest if contest and contest.on_energy else None
    return {
        "verdict": comparison.verdict.text,
        "advice": comparison.verdict.advice,
        "policies": {
            name: {key: row.mean(key) for key in ("consistency", "objective")}
            | {"rmse": row.rmse, "energy": row.energy(model) if row.scores else None}
            | {"goal_met": row.held}
            for name, row in comparison.rows.items()
        },
        "same_spending": {row.policy: _point(row) for row in _rows(comparison.same_spending)},
        "same_accuracy": {
            row.policy: _point(row)
            | {"goal_met": row.held, "goal_met_in_zones": {n: z.held for n, z in row.zones.items()}}
            for row in _rows(on_energy)
        },
        "start_up": contest and contest.start_up,
        "curves": {name: list(map(_point, rows)) for name, rows in comparison.curves.items()},
        "unit": comparison.rows["receding"].unit,
    }


def _rows(contest: MatchedComparison | None) -> list[PolicyRuns]:
    return [contest.planned, *contest.rivals.values()] if contest else []


def _point(row: PolicyRuns) -> dict[str, Any]:
    return {"error": row.error, "power": row.power}
