"""`sensor-scheduler replay`."""

from __future__ import annotations

import argparse
import math

from sensor_scheduler.cli import output
from sensor_scheduler.cli.arguments import model_of
from sensor_scheduler.cli.recording import print_maps, recording_of
from sensor_scheduler.errors import listing
from sensor_scheduler.offline.comparison.policy_runs import PolicyRuns, zone_table
from sensor_scheduler.offline.reports.export import exporting
from sensor_scheduler.offline.runs.replay import replay
from sensor_scheduler.offline.runs.score import Score, percent
from sensor_scheduler.textfile import refuse_overwriting


def run(options: argparse.Namespace) -> None:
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
    score, counts, parts = result.score, result.counts, result.rejected_parts
    track = result.smoothed or score  # The goal and the objective are always the filter's.
    totals = {
        "policy": model.planner.policy,
        "slots": score.slots,
        "fused": sum(count.used for count in counts.values()),
        "rmse": track.rmse,
        "consistency": track.consistency.mean,
        "energy": score.energy(model),
        "objective": score.objective.mean,
    }
    errors, row = track.errors, PolicyRuns(model.planner.policy, [score])
    each = track.rmse / math.sqrt(len(errors)) if track.rmse is not None else None
    if options.json:
        sensors = {
            name: {
                "granted": score.granted[name],
                "fused": c.used,
                "rejected": dict(c.refused),
                "rejected_parts": parts[name],
            }
            for name, c in counts.items()
        }
        extra: dict[str, object] = {
            "stated_error": track.stated,
            "goal_met": score.met.mean,
            "states": score.states,
            "rmse_by_state": errors,
            "rmse_per_state": each,
            "sensors": sensors,
            "zones": {
                name: {"goal_met": zone.held, "error": zone.error}
                for name, zone in row.zones.items()
            },
            "warnings": recording.warnings,
        }
        if result.smoothed:
            extra["unsmoothed"] = {
                "rmse": score.rmse,
                "consistency": score.consistency.mean,
                "stated_error": score.stated,
            }
        output.print_json(totals | extra)
        return
    shown = {
        key: f"{value:.4g}" if isinstance(value, float) else value for key, value in totals.items()
    }
    shown["rmse"] = (
        f"{shown['rmse']} over {listing(score.states)}" if shown["rmse"] else "needs --truth"
    )
    if model.baseline and errors:
        shown["per station"] = f"{each:.4g}"
    shown |= _stated(score, track)
    output.print_table([pair for pair in shown.items() if pair[1] is not None], left=2)
    print()
    rows = [
        [
            name,
            score.granted[name],
            c.used,
            ", ".join(
                [
                    *(f"{n} {why}" for why, n in c.refused.items()),
                    *(f"{n} of {part} alone" for part, n in parts[name].items()),
                ]
            )
            or 0,
        ]
        for name, c in counts.items()
    ]
    output.print_table([["sensor", "granted", "fused", "rejected"], *rows])
    if model.zones:
        print()
        output.print_table(zone_table([row]), left=2)
    if model.baseline and errors:
        print()
        output.print_table([["station", "rmse"], *([n, f"{e:.4g}"] for n, e in errors.items())])
    print_maps(recording)


def _stated(score: Score, track: Score) -> dict[str, str]:
    """The rows for what the filter states, which need no truth."""
    if score.stated is None:
        return {"stated error": f"none, as the log ends within the first {score.skip:g} s (--skip)"}
    rows = {"stated error": f"{track.stated:.4g} over {listing(score.states)}"}
    if track is not score:
        true = f"rmse {score.rmse:.4g}, " if score.rmse is not None else ""
        rows["unsmoothed"] = f"{true}stated error {score.stated:.4g}"
    if (share := score.met.mean) is not None:
        rows["goal met"] = (
            f"in {percent(share)} of the slots ({round(share * score.met.count)} of "
            f"{score.met.count}), for an accuracy of {score.model.planner.goal.accuracy:g}"
            + " or that of the zone"
            * any(zone.accuracy for zone in score.model.zones)
        )
    return rows
