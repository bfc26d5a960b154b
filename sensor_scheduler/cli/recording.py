"""The log and the truth that a command line names."""

from __future__ import annotations

import argparse
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path

from sensor_scheduler.cli.output import printable, table_lines
from sensor_scheduler.errors import SchedulerError
from sensor_scheduler.offline.logs.recording import Recording
from sensor_scheduler.offline.logs.table_log import LogFile


def recording_of(options: argparse.Namespace) -> Recording:
    """The recording that the arguments name. No file is opened yet."""
    files = [_file(text) for text in options.log]
    if options.truth_column and not (options.truth or options.truth_topic):
        raise SchedulerError("--truth-column needs --truth FILE")
    _once("the log", (f"{file.sensor}={os.path.realpath(file.path)}".lstrip("=") for file in files))
    _once("--column", (name for name, _ in options.column))
    _once("--truth-column", (name for name, _ in options.truth_column))
    return Recording(
        files[0].path,
        options.truth,
        options.truth_topic,
        files=files,
        columns=dict(options.column),
        truth_columns=dict(options.truth_column),
        missing=options.missing,
    )


def map_lines(recording: Recording) -> Iterator[str]:
    """The column map of each table that was read, as lines to print. An empty one precedes each."""
    for (is_truth, path), found in recording.maps.items():
        yield ""
        yield printable(f"{path} is read{' as the truth' * is_truth} by this column map:")
        yield from (f"  {line}" for line in table_lines(found.rows(), left=3))
        yield from (f"  {printable(text)}" for text in found.remarks())


def print_maps(recording: Recording) -> None:
    """Show how the tables of a recording were understood."""
    for line in map_lines(recording):
        print(line)


def _file(text: str) -> LogFile:
    """`SENSOR=FILE`, unless a file has that very name."""
    sensor, _, path = text.partition("=")
    if path and sensor.isidentifier() and not os.path.lexists(text):
        return LogFile(Path(path), sensor)
    return LogFile(Path(text))


def _once(what: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise SchedulerError(f"{what} names {name} twice")
