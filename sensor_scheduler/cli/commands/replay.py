"""`sensor-scheduler replay`: runs scheduler, gate and filter on a log, and scores the result."""

from __future__ import annotations

import argparse
import math
from typing import Any

from sensor_scheduler.cli import output
from sensor_scheduler.cli.arguments import model_of
from sensor_scheduler.cli.recording import print_maps, recording_of
from sensor_scheduler.errors import listing
from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns
from sensor_scheduler.offline.reports import tables
from sensor_scheduler.offline.reports.export import exporting
from sensor_scheduler.offline.runs.replay import Replay, replay
from sensor_scheduler.offline.runs.score import Score, percent
from sensor_scheduler.textfile import refuse_overwriting


def run(options: argparse.Namespace) -> None:
    """Replay the log with the model's policy, write the CSV files asked for, and print the figures."""
    model, recording = model_of(options), recording_of(options)
    refuse_overwriting([options.estimate, options.schedule], [model.path, *recording.paths])
    if model.planner.policy in ("receding", "periodic"):
        output.load_kernels()
    try:
        with (
            exporting(model, options.estimate, options.schedule) as watch,
            output.progress_bar("replay") as show,
        ):
            result = replay(
                model,
                recording,
                skip=options.skip,
                watch=watch,
                progress=show,
                smooth=options.smooth,
            )
    finally:  # How a table was read may be why it fails.
        output.warn(recording.warnings)
    if options.json:
        output.print_json(_json(result, recording.warnings))
    else:
        _print(result)
        print_maps(recording)


def _totals(result: Replay) -> dict[str, Any]:
    """Return the figures that the text and the JSON share.

    With `--smooth`, the errors are the smoothed track's. The energy and the objective stay the filter's.
    """
    score = result.score
    return {
        "policy": score.model.planner.policy,
        "slots": score.slots,
        "fused": sum(counts.used for counts in result.counts.values()),
        "rmse": result.track.rmse,
        "consistency": result.track.errors.consistency.mean,
        "energy": score.energy(score.model),
        "objective": score.costs.objective.mean,
    }


def _json(result: Replay, warnings: list[str]) -> dict[str, Any]:
    score, track = result.score, result.track
    figures = _totals(result) | {
        "stated_error": track.errors.expected_rmse,
        "goal_met": score.met.mean,
        "states": score.states,
        "rmse_by_state": track.errors.rmse_by_state,
        "rmse_per_state": _rmse_per_state(track),
        "sensors": {
            name: {
                "granted": score.usage.granted[name],
                "fused": counts.used,
                "rejected": dict(counts.refused),
                "rejected_parts": result.rejected_parts[name],
            }
            for name, counts in result.counts.items()
        },
        "zones": {name: zone._asdict() for name, zone in PolicyRuns.of(score).zones.items()},
        "warnings": warnings,
    }
    if result.smoothed:  # The keys above then have the smoothed errors.
        figures["unsmoothed"] = {
            "rmse": score.rmse,
            "consistency": score.errors.consistency.mean,
            "stated_error": score.errors.expected_rmse,
        }
    return figures


def _print(result: Replay) -> None:
    """Print the totals, and then tables of the sensors, the zones and a network's stations."""
    score, model, errors = result.score, result.score.model, result.track.errors.rmse_by_state
    totals = {
        key: f"{value:.4g}" if isinstance(value, float) else value
        for key, value in _totals(result).items()
    }
    totals["rmse"] = (
        f"{totals['rmse']} over {listing(errors)}" if totals["rmse"] else "needs --truth"
    )
    if model.baseline and errors:
        totals["per station"] = f"{_rmse_per_state(result.track):.4g}"
    totals |= _stated_figures(score, result.track)
    output.print_table([pair for pair in totals.items() if pair[1] is not None], left=2)
    print()
    sensors = [
        [name, score.usage.granted[name], counts.used, tables.rejections(result, name)]
        for name, counts in result.counts.items()
    ]
    output.print_table([["sensor", "granted", "fused", "rejected"], *sensors])
    if model.zones:
        print()
        output.print_table(tables.zone_table([PolicyRuns.of(score)]), left=2)
    if model.baseline and errors:
        print()
        output.print_table([["station", "rmse"], *([n, f"{e:.4g}"] for n, e in errors.items())])


def _rmse_per_state(track: Score) -> float | None:
    """Return the root mean square of the states' own RMSEs, or None without a truth."""
    return None if track.rmse is None else track.rmse / math.sqrt(len(track.errors.rmse_by_state))


def _stated_figures(score: Score, track: Score) -> dict[str, str]:
    """Return the labelled texts about the filter's own covariance, which need no truth."""
    if (unsmoothed := score.errors.expected_rmse) is None:
        return {"stated error": f"none, as the log ends within the first {score.skip:g} s (--skip)"}
    states = listing(track.errors.rmse_by_state or score.states)
    figures = {"stated error": f"{track.errors.expected_rmse:.4g} over {states}"}
    if track is not score:
        true = f"rmse {score.rmse:.4g}, " if score.rmse is not None else ""
        figures["unsmoothed"] = f"{true}stated error {unsmoothed:.4g}"
    if (share := score.met.mean) is not None:
        figures["goal met"] = (
            f"in {percent(share)} of the slots ({round(share * score.met.count)} of "
            f"{score.met.count}), for an accuracy of {score.model.planner.goal.accuracy:g}"
        )
        if any(zone.accuracy for zone in score.model.zones):
            figures["goal met"] += " or that of the zone"
    return figures
