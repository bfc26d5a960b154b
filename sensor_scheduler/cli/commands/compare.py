"""`sensor-scheduler compare`: says whether planning beats the simple policies, and which to use."""

from __future__ import annotations

import argparse
from typing import Any

from sensor_scheduler.cli import output
from sensor_scheduler.cli.arguments import model_of
from sensor_scheduler.cli.recording import print_maps, recording_of
from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.comparison.compare import BUILT_IN, Comparison, compare, expected_runs
from sensor_scheduler.offline.comparison.parallel import worker_count
from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns, Setting
from sensor_scheduler.offline.comparison.starts import Delays, Seeds, Starts
from sensor_scheduler.offline.comparison.turns import takes_turns
from sensor_scheduler.offline.logs.decoded import decode
from sensor_scheduler.offline.logs.recording import Recording
from sensor_scheduler.offline.reports import report, tables
from sensor_scheduler.offline.runs.replay import Replay
from sensor_scheduler.offline.runs.score import states_of_interest
from sensor_scheduler.textfile import refuse_overwriting, whole_text

_LOG_STARTS = 4  # The replays of a log that each tuned policy gets.


def run(options: argparse.Namespace) -> None:
    """Compare the policies on the log, or else in simulation. Write the report and print the verdict."""
    model, recording = model_of(options), _optional_recording(options)
    refuse_overwriting([options.output], [model.path, *(recording.paths if recording else ())])
    output.load_kernels()
    warnings = recording.warnings if recording else []
    try:
        comparison, planner_replay = _compare(model, recording, options)
    except SchedulerError:
        output.warn(warnings)  # How a table was read may be why it fails.
        raise
    warnings = list(dict.fromkeys(warnings))
    source = ", ".join(options.log) or f"{options.seeds} simulated runs of {options.slots} slots"
    with whole_text(options.output) as file:
        file.write(report.to_html(comparison, source, warnings, planner_replay))
    output.warn([*warnings, *_failures(comparison)])
    if options.json:
        output.print_json(_json(comparison) | {"report": str(options.output), "warnings": warnings})
        return
    _print(comparison)
    if recording:
        print_maps(recording)
    print(f"\nWrote {output.printable(str(options.output))}")


def _optional_recording(options: argparse.Namespace) -> Recording | None:
    """Return the recording, or None if there is no LOG. The flags for a log are then refused."""
    if options.log:
        return recording_of(options)
    if options.truth or options.truth_topic:
        raise SchedulerError("--truth and --truth-topic need a LOG; a simulation has its own truth")
    if options.column or options.truth_column or options.missing:
        raise SchedulerError("--missing, --column and --truth-column need a LOG")
    return None


def _compare(
    model: Model, recording: Recording | None, options: argparse.Namespace
) -> tuple[Comparison, Replay | None]:
    """Run the comparison behind a progress bar. With a log, return the planner's replay of it too.

    Only that replay adds warnings to the recording, since a random policy may well get lost.
    """
    starts: Starts
    if recording:
        with output.progress_bar("read") as show:
            recording = decode(recording, model, states_of_interest(model), show)
        starts = Delays(model, _LOG_STARTS, recording, skip=options.skip)
    else:
        skip = min(options.skip, options.slots * model.tick / 4)
        starts = Seeds(model, options.seeds, options.slots, skip=skip)
    with output.progress_bar("compare") as show:
        expected, starts.workers = expected_runs(starts), worker_count()
        starts.progress = lambda runs: show(min(runs / expected, 0.99))
        # The planner runs first, so that a bad log is reported in full.
        starts.runs(Setting.of(model, "receding"), 1)
        turns = recording is not None and takes_turns(model, recording)
        comparison = compare(starts, turns=turns)
    return comparison, starts.first if isinstance(starts, Delays) else None


def _failures(comparison: Comparison) -> list[str]:
    """Return a warning for each built-in policy that failed, and for the model's own if it did.

    Any other plugin may be meant for another robot, so only the report says why it failed.
    """
    expected = (*BUILT_IN, comparison.model.planner.policy)
    return [text for name, text in comparison.failures.items() if name in expected]


def _print(comparison: Comparison) -> None:
    print(output.printable(comparison.verdict.text), end="\n\n")
    if matched := comparison.matched:
        output.print_table(tables.matched_table(matched))
        print(tables.matched_note(matched), end="\n\n")
        if comparison.model.zones:
            output.print_table(tables.zone_table(matched.all_runs), left=2)
            print()
    output.print_table(tables.policy_table(comparison))
    print(tables.policy_note(comparison))


def _json(comparison: Comparison) -> dict[str, Any]:
    matched, same_spending = comparison.matched, comparison.same_spending
    at_same_accuracy = matched.all_runs if matched and matched.on_energy else []
    at_same_spending = same_spending.all_runs if same_spending else []
    return {
        "verdict": comparison.verdict.text,
        "advice": comparison.verdict.advice,
        "policies": {
            name: {
                "consistency": runs.consistency,
                "objective": runs.objective,
                "rmse": runs.rmse,
                "energy": runs.energy(comparison.model),
                "goal_met": runs.goal_met,
            }
            for name, runs in comparison.policies.items()
        },
        "same_spending": {runs.policy: _point(runs) for runs in at_same_spending},
        "same_accuracy": {
            runs.policy: {
                **_point(runs),
                "goal_met": runs.goal_met,
                "goal_met_in_zones": {name: zone.goal_met for name, zone in runs.zones.items()},
            }
            for runs in at_same_accuracy
        },
        "start_up": matched.start_up if matched else None,
        "curves": {name: list(map(_point, curve)) for name, curve in comparison.curves.items()},
        "unit": comparison.policies["receding"].unit,
    }


def _point(runs: PolicyRuns) -> dict[str, Any]:
    return {"error": runs.error, "power": runs.power}
