"""`sensor-scheduler init`."""

from __future__ import annotations

import argparse
import os

from sensor_scheduler.cli import output
from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.syntax.todos import open_todos
from sensor_scheduler.offline.drafting.draft import draft_model
from sensor_scheduler.offline.fitting.network import fit_network
from sensor_scheduler.offline.fitting.network_file import findings, network_file
from sensor_scheduler.offline.logs.bag import is_bag
from sensor_scheduler.offline.logs.stations import read_stations
from sensor_scheduler.textfile import whole_text


def run(options: argparse.Namespace) -> None:
    if options.output and os.path.exists(options.output):
        raise SchedulerError(f"{options.output}: exists, and a draft would replace your edits")
    warnings: list[str] = []
    try:
        if is_bag(options.bag):
            with output.progress_bar("init") as show:
                text = draft_model(options.bag, warnings, show)
            found = list(map(output.printable, open_todos(text, str(options.output))))
        else:
            network = fit_network(read_stations(options.bag, warnings))
            text, found = network_file(network), list(findings(network))
    finally:
        output.warn(warnings)
    if not options.output:
        print(text, end="")
        return
    with whole_text(options.output) as file:
        file.write(text)
    for sentence in found:
        print(sentence)
    print(f"Wrote {output.printable(str(options.output))}")
