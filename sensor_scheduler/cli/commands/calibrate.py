"""`sensor-scheduler calibrate`."""

from __future__ import annotations

import argparse
import os
from pathlib import Path

from sensor_scheduler.cli import output
from sensor_scheduler.cli.recording import print_maps, recording_of
from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.file.loader import model_from_text, open_model, read_model
from sensor_scheduler.model.file.writer import to_yaml
from sensor_scheduler.offline.calibration.calibrate import calibrate
from sensor_scheduler.textfile import refuse_overwriting, whole_text

_HEADING = (
    "# Scales, offsets, noise, drift and delivery were fitted by `sensor-scheduler calibrate`.\n"
)


def run(options: argparse.Namespace) -> None:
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
    fitted = result.sensors
    guesses = "".join(f"# The R of {name} is a guess, not a fit.\n" for name in result.guessed)
    text = _HEADING + guesses + to_yaml(result.document)
    model_from_text(text, str(target))  # It must load.
    with whole_text(target) as file:
        file.write(text)
    if options.json:
        more = {"process_noise": result.process_noise, "guessed": result.guessed}
        output.print_json(
            {"model": str(target), "sensors": fitted, **more, "warnings": recording.warnings}
        )
        return
    columns = ("offset", "R", "sigma", "tau", "delivery", "rate", "scale")
    flat = {name: values | values.get("drift", {}) for name, values in fitted.items()}
    output.print_table(
        [["sensor", *columns], *([n, *(v.get(c, "-") for c in columns)] for n, v in flat.items())]
    )
    if result.process_noise:
        print(f"\nprocess_noise: {result.process_noise}")
    print_maps(recording)
    print(f"\nWrote {output.printable(str(target))}")
