"""`sensor-scheduler init`: drafts a robot's model from a log, or fits a network of stations."""

from __future__ import annotations

import argparse
import os

from sensor_scheduler.cli import output
from sensor_scheduler.cli.recording import map_lines, print_maps, recording_of
from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.model.syntax.todos import open_todos
from sensor_scheduler.offline.drafting.draft import draft_model
from sensor_scheduler.offline.drafting.table_sensors import is_robot_table
from sensor_scheduler.offline.logs.recording import Progress, Recording
from sensor_scheduler.offline.logs.stations import read_stations
from sensor_scheduler.offline.networks.fit import fit_network
from sensor_scheduler.offline.networks.model_text import findings, network_file
from sensor_scheduler.textfile import whole_text

_READING_SHARE = 0.1  # Of the progress bar of a network. The rest is for the fit.


def run(options: argparse.Namespace) -> None:
    """Write a model for the log to a new file, or else to standard output.

    On standard output the column maps follow as comments, so that the whole of it is valid YAML.
    """
    if options.output and os.path.exists(options.output):
        raise SchedulerError(f"{options.output}: exists, and a draft would replace your edits")
    recording = recording_of(options)
    if options.network and len(recording.tables) != 1:
        raise SchedulerError("--network needs one table, and neither a bag nor several files")
    try:
        with output.progress_bar("init") as show:
            if options.network or (recording.tables and not is_robot_table(recording)):
                text, notes = _network(recording, show)
            else:
                text = draft_model(recording, show)
                notes = list(map(output.printable, open_todos(text, str(options.output))))
    finally:
        output.warn(recording.warnings)
    if not options.output:
        print(text, *(f"# {line}\n" for line in map_lines(recording) if line), sep="", end="")
        return
    with whole_text(options.output) as file:
        file.write(text)
    for sentence in notes:
        print(sentence)
    print_maps(recording)
    print(f"Wrote {output.printable(str(options.output))}")


def _network(recording: Recording, progress: Progress) -> tuple[str, list[str]]:
    """Fit a network to a table of stations. Return its model file, and sentences about the fit."""
    stations = read_stations(recording.log, recording.warnings, recording.naming)
    recording.maps[False, recording.log] = stations.map
    progress(_READING_SHARE)
    network = fit_network(stations, progress)
    return network_file(network), list(findings(network))
