"""`sensor-scheduler init`."""

from __future__ import annotations

import argparse
import os

from sensor_scheduler.cli import output
from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.offline.fitting.draft import draft_model
from sensor_scheduler.textfile import whole_text


def run(options: argparse.Namespace) -> None:
    if options.output and os.path.exists(options.output):
        raise SchedulerError(f"{options.output}: exists, and a draft would replace your edits")
    warnings: list[str] = []
    text = draft_model(options.bag, warnings)
    output.warn(warnings)
    if not options.output:
        print(text, end="")
        return
    with whole_text(options.output) as file:
        file.write(text)
    print(f"Wrote {output.printable(str(options.output))}")
