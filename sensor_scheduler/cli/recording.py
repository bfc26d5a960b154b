"""Turns the arguments for a log and its truth into a `Recording`, and prints how it was read."""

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
    """Return the recording that the command line names, without opening any of its files."""
    files = [_log_file(text) for text in options.log]
    if options.truth_column and not (options.truth or options.truth_topic):
        raise SchedulerError("--truth-column needs --truth FILE")
    _refuse_repeats(
        "the log", (f"{file.sensor}={os.path.realpath(file.path)}".lstrip("=") for file in files)
    )
    _refuse_repeats("--column", (name for name, _ in options.column))
    _refuse_repeats("--truth-column", (name for name, _ in options.truth_column))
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
    """Yield the lines that show the column map of each table that was read, each after a blank one."""
    for (is_truth, path), column_map in recording.maps.items():
        yield ""
        role = " as the truth" if is_truth else ""
        yield printable(f"{path} is read{role} by this column map:")
        yield from (f"  {line}" for line in table_lines(column_map.rows(), left=3))
        yield from (f"  {printable(text)}" for text in column_map.remarks())


def print_maps(recording: Recording) -> None:
    """Print the column map of each table that was read, so that the user can check it."""
    for line in map_lines(recording):
        print(line)


def _log_file(text: str) -> LogFile:
    """Parse a LOG argument: `SENSOR=FILE` or a plain path. An existing file's name is never split."""
    sensor, _, path = text.partition("=")
    if path and sensor.isidentifier() and not os.path.lexists(text):
        return LogFile(Path(path), sensor)
    return LogFile(Path(text))


def _refuse_repeats(what: str, names: Iterable[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise SchedulerError(f"{what} names {name} twice")
