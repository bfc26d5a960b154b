"""Decodes a recording once, for the commands that replay it many times."""

from __future__ import annotations

import copy
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import LogError
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.logs.log import Log
from sensor_scheduler.offline.logs.recording import Progress, Recording
from sensor_scheduler.offline.logs.spool import Spool
from sensor_scheduler.offline.logs.truth import Truth
from sensor_scheduler.runtime.preview.path import Announcement
from sensor_scheduler.runtime.reading import Reading


def decode(
    recording: Recording, model: Model, wanted: Sequence[str], progress: Progress
) -> Recording:
    """Read the log to its end, and give a recording that replays it without reading it again.

    The result serves any model whose sensors have the same sources, mounts and time offsets.
    `wanted` is as for `Recording.opened`. The warnings about the files are given here, once.
    """
    with recording.opened(model, wanted) as (log, truth):
        contents = _Contents(log, model, progress)
        if truth:
            contents.truths[tuple(wanted)] = _DecodedTruth(truth.states, truth.rows)
    return _DecodedRecording(**vars(recording), contents=contents)


class _DecodedTruth:
    """The rows of a truth, kept in a temporary file.

    An error in the original file is kept too, and raised only when a replay reaches it.
    """

    def __init__(self, states: Sequence[str], rows: Iterator[tuple[int, Floats]]) -> None:
        self.states = states
        self._error: LogError | None = None
        self._rows = Spool(self._until_error(rows), 1)

    def rows(self) -> Iterator[tuple[int, Floats]]:
        """A new pass over the times and the true states."""
        yield from self._rows
        if self._error:
            raise self._error

    def _until_error(self, rows: Iterator[tuple[int, Floats]]) -> Iterator[tuple[int, Floats]]:
        try:
            yield from rows
        except LogError as error:
            self._error = error


class _Contents:
    """Everything that one pass over a log gives: readings, paths, mounts from tf, and truths."""

    def __init__(self, log: Log, model: Model, progress: Progress) -> None:
        def readings() -> Iterator[Reading]:
            for count, reading in enumerate(log.readings(poses=True)):
                if not count % 1000:
                    progress(log.progress())
                yield reading

        paths = log.listen_for_paths() if model.planner.path else ()
        self.readings = Spool(readings(), Reading._fields.index("value"))
        self.paths = list(paths)
        self.sensors, self.decoder, self.is_bag = log.sensors, log.decoder, log.is_bag
        self.mounts = {n: copy.copy(s.mount) for n, s in model.sensors.items() if s.mount.from_tf}
        self.truths: dict[tuple[str, ...], _DecodedTruth] = {}  # by the states that were wanted


class _DecodedLog(Log):
    """One replay of decoded contents. It gives the model the mounts that were found in tf."""

    def __init__(self, path: Path, model: Model, contents: _Contents) -> None:
        super().__init__(path, model, [])
        self._contents, self._done = contents, 0
        self.sensors, self.decoder = contents.sensors, contents.decoder
        self.is_bag = contents.is_bag
        self.progress = lambda: self._done / max(len(contents.readings), 1)
        for name, mount in contents.mounts.items():
            if mount.known:
                model.sensors[name].mount.place(mount.position, mount.rotation)

    def listen_for_paths(self) -> deque[tuple[int, Announcement]]:
        """All the recorded paths, each with the number of readings before it."""
        return deque(self._contents.paths)

    def _read(self) -> Iterator[Reading]:
        """The stored readings, without their messages' covariance where this model ignores that."""
        ignored = {name for name, s in self._model.sensors.items() if not s.message_noise}
        for row in self._contents.readings:
            self._done += 1
            reading = Reading._make(row)
            stated = reading.noise is not None and reading.sensor in ignored
            yield reading._replace(noise=None) if stated else reading


@dataclass(frozen=True)
class _DecodedRecording(Recording):
    """A `Recording` that is opened from decoded contents instead of from its files."""

    contents: _Contents = field(kw_only=True)

    @contextmanager
    def opened(self, model: Model, wanted: Sequence[str]) -> Iterator[tuple[Log, Truth | None]]:
        """A new pass over the decoded log and its truth."""
        yield _DecodedLog(self.name, model, self.contents), self._truth(model, tuple(wanted))

    def _truth(self, model: Model, wanted: tuple[str, ...]) -> Truth | None:
        """The truth for these states. Its file is read again the first time that others are wanted."""
        if not (truths := self.contents.truths):
            return None
        if wanted not in truths:
            with ExitStack() as stack:
                source = self._open_truth(model, wanted, self.contents.decoder, stack)
                truths[wanted] = _DecodedTruth(source.states, source.rows())
        return Truth(self.truth or self.log, model, truths[wanted].states, truths[wanted].rows())
