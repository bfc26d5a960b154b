"""`sensor-scheduler compare`."""

from __future__ import annotations

import argparse
from dataclasses import replace

from sensor_scheduler.cli import output
from sensor_scheduler.cli.arguments import model_of
from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.logs.recording import Progress, Recording
from sensor_scheduler.offline.reports import report
from sensor_scheduler.offline.trials.compare import compare
from sensor_scheduler.offline.trials.replay import replay
from sensor_scheduler.offline.trials.score import Score
from sensor_scheduler.offline.trials.simulate import simulate
from sensor_scheduler.textfile import refuse_overwriting, whole_text


def run(options: argparse.Namespace) -> None:
    model = model_of(options)
    if not options.log and (options.truth or options.truth_topic):
        raise SchedulerError("--truth and --truth-topic need a LOG; a simulation has its own truth")
    refuse_overwriting([options.output], [model.path, options.log, options.truth])
    recording = Recording(options.log, options.truth, options.truth_topic)

    def trial(variant: Model, own: bool, progress: Progress) -> list[Score]:
        if options.log:
            # Only the planner's own run warns: a random policy may well lose the filter.
            source = recording if own else replace(recording, warnings=[])
            return [replay(variant, source, skip=options.skip, progress=progress).score]
        scores, skip = [], min(options.skip, options.slots * model.tick / 4)
        for seed in range(options.seeds):
            scores.append(simulate(variant, options.slots, seed, skip=skip))
            progress(len(scores) / options.seeds)
        return scores

    output.load_kernels()
    with output.progress_bar("compare") as show:
        comparison = compare(model, trial, show)
    warnings = list(dict.fromkeys(recording.warnings))
    source = str(options.log or f"{options.seeds} simulated runs of {options.slots} slots")
    with whole_text(options.output) as file:
        file.write(report.to_html(comparison, source, warnings))
    output.warn(
        [*warnings, *(f"{n} failed: {r.failed}" for n, r in comparison.rows.items() if r.failed)]
    )
    if options.json:
        policies = {
            name: {key: row.mean(key) for key in ("consistency", "objective")}
            | {"rmse": row.rmse, "energy": row.energy(model) if row.scores else None}
            for name, row in comparison.rows.items()
        }
        output.print_json(
            {
                "verdict": comparison.verdict,
                "policies": policies,
                "report": str(options.output),
                "warnings": warnings,
            }
        )
        return
    print(comparison.verdict, end="\n\n")
    output.print_table(report.summary(comparison))
    print(f"\nWrote {output.printable(str(options.output))}")
