"""`sensor-scheduler compare`."""

from __future__ import annotations

import argparse
import itertools
from dataclasses import replace
from typing import Any

from sensor_scheduler.cli import output
from sensor_scheduler.cli.arguments import model_of
from sensor_scheduler.cli.recording import recording_of
from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.logs.recording import Recording
from sensor_scheduler.offline.reports import report
from sensor_scheduler.offline.trials.compare import Comparison, compare, usual_runs
from sensor_scheduler.offline.trials.replay import Replay, replay
from sensor_scheduler.offline.trials.rivals import PHASES, power
from sensor_scheduler.offline.trials.runs import Row
from sensor_scheduler.offline.trials.score import Score
from sensor_scheduler.offline.trials.simulate import simulate
from sensor_scheduler.offline.trials.turns import takes_turns
from sensor_scheduler.textfile import refuse_overwriting, whole_text


def run(options: argparse.Namespace) -> None:
    model = model_of(options)
    if not options.log and (options.truth or options.truth_topic):
        raise SchedulerError("--truth and --truth-topic need a LOG; a simulation has its own truth")
    if not options.log and (options.column or options.truth_column):
        raise SchedulerError("--column and --truth-column need a LOG")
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
    output.warn(
        [*warnings, *(f"{n} failed: {r.failed}" for n, r in comparison.rows.items() if r.failed)]
    )
    if options.json:
        output.print_json(_json(comparison) | {"report": str(options.output), "warnings": warnings})
        return
    print(comparison.verdict, end="\n\n")
    if comparison.contest:
        output.print_table(report.standings(comparison.contest))
        print()
    output.print_table(report.summary(comparison))
    print(report.scope(comparison))
    print(f"\nWrote {output.printable(str(options.output))}")


def _compared(
    model: Model, recording: Recording | None, options: argparse.Namespace
) -> tuple[Comparison, Replay | None]:
    """With a log, also the planner's own replay. Only that warns: a random policy may well get lost."""
    phases, done = PHASES if options.log else 1, itertools.count()
    skip = options.skip if options.log else min(options.skip, options.slots * model.tick / 4)

    def replayed(variant: Model, source: Recording) -> Replay:
        start = next(done)
        return replay(variant, source, skip=skip, progress=lambda share: advance(start + share))

    def trial(variant: Model) -> list[Score]:
        if recording:
            return [replayed(variant, replace(recording, warnings=[])).score]
        scores, start = [], next(done)
        for seed in range(options.seeds):  # Each with phases of its own.
            planner = replace(variant.planner, seed=variant.planner.seed + seed)
            scores.append(
                simulate(replace(variant, planner=planner), options.slots, seed, skip=skip)
            )
            advance(start + len(scores) / options.seeds)
        return scores

    def advance(runs: float) -> None:
        show(min(runs / usual_runs(phases), 0.99))

    with output.progress_bar("compare") as show:
        planning = model.with_planner(policy="receding")
        own = replayed(planning, recording) if recording else None
        planned = Row("receding", [own.score] if own else trial(planning))
        turns = recording is not None and takes_turns(model, recording)
        return compare(model, planned, trial, phases, turns=turns), own


def _json(comparison: Comparison) -> dict[str, Any]:
    model, contest = comparison.model, comparison.contest

    def point(row: Row) -> dict[str, float]:
        return {"error": row.error, "power": power(model, row)}

    rivals = [contest.planned, *contest.rivals.values()] if contest else []
    return {
        "verdict": comparison.verdict,
        "policies": {
            name: {key: row.mean(key) for key in ("consistency", "objective")}
            | {"rmse": row.rmse, "energy": row.energy(model) if row.scores else None}
            for name, row in comparison.rows.items()
        },
        "same_spending": {row.policy: point(row) for row in rivals},
        "curves": {name: list(map(point, rows)) for name, rows in comparison.curves.items()},
        "unit": comparison.rows["receding"].unit,
    }
