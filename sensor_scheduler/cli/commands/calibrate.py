"""`sensor-scheduler calibrate`: fits a model's sensors and process noise to a log with a truth."""

from __future__ import annotations

import argparse
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from sensor_scheduler.cli import output
from sensor_scheduler.cli.recording import print_maps, recording_of
from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.file.loader import model_from_text, open_model, read_model
from sensor_scheduler.model.file.writer import to_yaml
from sensor_scheduler.offline.calibration.calibrate import calibrate
from sensor_scheduler.textfile import refuse_overwriting, whole_text

_COLUMNS = ("offset", "R", "sigma", "tau", "delivery", "rate", "scale")
_HEADING = (
    "# Scales, offsets, noise, drift and delivery were fitted by `sensor-scheduler calibrate`.\n"
)


def run(options: argparse.Namespace) -> None:
    """Fit the model, write it to a new file, and print the fitted values.

    An existing file is replaced only if `--output` names it, and an input never is.
    """
    if not (options.truth or options.truth_topic):
        raise SchedulerError("calibrate needs --truth FILE or --truth-topic TOPIC")
    root, path = open_model(options.model)
    model, document = read_model(root, path, need_noise=False), root.plain()
    target = options.output or Path(f"{Path(path).stem}.calibrated.yaml")
    recording = recording_of(options)
    refuse_overwriting([target], [path, *recording.paths])
    if not options.output and os.path.exists(target):
        raise SchedulerError(f"{target}: exists; name it with --output to replace it")
    try:
        with output.progress_bar("calibrate") as show:
            result = calibrate(model, document, recording, show)
    finally:
        output.warn(recording.warnings)
    guesses = "".join(f"# The R of {name} is a guess, not a fit.\n" for name in result.guessed)
    text = _HEADING + guesses + to_yaml(result.document)
    model_from_text(text, str(target))  # A file that would not load is never written.
    with whole_text(target) as file:
        file.write(text)
    if options.json:
        output.print_json(
            {
                "model": str(target),
                "sensors": result.sensors,
                "process_noise": result.process_noise,
                "guessed": result.guessed,
                "warnings": recording.warnings,
            }
        )
        return
    output.print_table(_sensor_table(result.sensors))
    if result.process_noise:
        print(f"\nprocess_noise: {result.process_noise}")
    print_maps(recording)
    print(f"\nWrote {output.printable(str(target))}")


def _sensor_table(sensors: Mapping[str, dict[str, Any]]) -> list[list[object]]:
    """Return the fitted values of each sensor as a table with a header."""
    table: list[list[object]] = [["sensor", *_COLUMNS]]
    for name, values in sensors.items():
        flat = values | values.get("drift", {})
        table.append([name, *(flat.get(column, "-") for column in _COLUMNS)])
    return table
