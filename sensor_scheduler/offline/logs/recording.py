"""A recording: the files of a log and of its truth, and how to open them."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.logs.bag import Bag, is_bag
from sensor_scheduler.offline.logs.bag_log import BagLog
from sensor_scheduler.offline.logs.bag_truth import BagTruth
from sensor_scheduler.offline.logs.log import Log
from sensor_scheduler.offline.logs.table_log import LogFile, TableLog
from sensor_scheduler.offline.logs.table_truth import TableTruth, truth_naming
from sensor_scheduler.offline.logs.tables.column_map import ColumnMap
from sensor_scheduler.offline.logs.tables.header import ColumnNaming
from sensor_scheduler.offline.logs.tables.table import Table
from sensor_scheduler.offline.logs.truth import Truth
from sensor_scheduler.runtime.decoding.decoder import Decoder

# A callback that is given the share of the work that is done, from 0 to 1.
Progress = Callable[[float], None]


def portion(progress: Progress, start: float, end: float) -> Progress:
    """The callback for one step of the work, which takes `progress` from `start` to `end`."""
    return lambda share: progress(start + (end - start) * share)


@dataclass(frozen=True)
class Recording:
    """The log and the truth that a command was given. No file is read until `opened` is called.

    Attributes:
        log: the bag or the table, or the first of several tables.
        truth: a table or a bag with the true states.
        truth_topic: the topic of the true pose, in `truth` if that is given and otherwise in the
            log.
        warnings: filled while the files are read.
        files: all the tables of the log, if there are several or the user names their sensors.
        columns: the header for each name that was given with `--column`.
        truth_columns: the same for `--truth-column`.
        missing: the markers for no value from `--missing`, for both the log and the truth.
        maps: filled by `opened` with the column map of each table. The key is whether the table is
            the truth, and its path.
    """

    log: Path
    truth: Path | None = None
    truth_topic: str | None = None
    warnings: list[str] = field(default_factory=list)
    files: Sequence[LogFile] = ()
    columns: Mapping[str, str] = field(default_factory=dict)
    truth_columns: Mapping[str, str] = field(default_factory=dict)
    missing: Sequence[str] = ()
    maps: dict[tuple[bool, Path], ColumnMap] = field(default_factory=dict)

    @property
    def naming(self) -> ColumnNaming:
        """What the user says of the columns of the log."""
        return ColumnNaming(given=self.columns, missing=self.missing)

    @property
    def tables(self) -> Sequence[LogFile]:
        """The tables of the log, or none for a bag. Options for tables are a `LogError` with a bag."""
        files = self.files or [LogFile(self.log)]
        bag = next((file for file in files if is_bag(file.path)), None)
        if bag and (len(files) > 1 or bag.sensor or self.columns):
            raise LogError(
                f"{bag.path}: is a bag, which is read alone and by its topics; several files, "
                "SENSOR=FILE and --column are for tables"
            )
        if bag and self.missing and (self.truth is None or is_bag(self.truth)):
            raise LogError(f"{bag.path}: is a bag, and --missing is for tables")
        return () if bag else files

    @property
    def name(self) -> Path:
        """The name of the log in errors and warnings."""
        more = len(self.files) - 1
        return self.log.with_name(f"{self.log.name} and {more} more") if more > 0 else self.log

    @property
    def paths(self) -> list[Path]:
        """All the input files, which no output may overwrite."""
        return [self.log, *(file.path for file in self.files), *filter(None, [self.truth])]

    @contextmanager
    def opened(self, model: Model, wanted: Sequence[str]) -> Iterator[tuple[Log, Truth | None]]:
        """Open the log and its truth for one pass. The truth is None if the recording has none.

        `wanted` are the states to take from a truth that offers a choice, as a pose does.
        """
        with ExitStack() as stack:
            decoder = Decoder(model.datum)  # Shared, so that a first fix is the origin of both.
            log, truth = self._open_log(model, decoder, stack), None
            self.maps.update({(False, found.path): found for found in log.maps})
            if absent := [n for n, s in model.sensors.items() if s.size and n not in log.sensors]:
                self.warnings.append(f"{self.name}: has no readings of {listing(absent)}")
            if self.truth or self.truth_topic:
                source = self._open_truth(model, wanted, decoder, stack)
                truth = Truth(self.truth or self.log, model, source.states, source.rows())
            if self.truth_topic and self.truth in (None, self.log):
                log.warn_if_sensor(self.truth_topic)
            self.warnings.extend(text for text in model.todos if text not in self.warnings)
            yield log, truth

    def _open_log(self, model: Model, decoder: Decoder, stack: ExitStack) -> Log:
        """Open the log's bag or tables, which the stack will close."""
        if not (files := self.tables):
            bag = stack.enter_context(closing(Bag(self.log, self.warnings)))
            return BagLog(bag, model, decoder, self.warnings)
        return TableLog(self.name, files, self.naming, model, decoder, self.warnings, stack)

    def _open_truth(
        self, model: Model, wanted: Sequence[str], decoder: Decoder, stack: ExitStack
    ) -> TableTruth | BagTruth:
        """Open the truth's table or topic, which the stack will close."""
        path, topic = self.truth or self.log, self.truth_topic
        if is_bag(path):
            if self.truth_columns:
                raise LogError(f"{path}: is a bag, so it has no columns for --truth-column")
            bag = stack.enter_context(closing(Bag(path, self.warnings)))
            return BagTruth(bag, topic, model, wanted, decoder)
        naming = ColumnNaming(given=self.truth_columns, flag="--truth-column", missing=self.missing)
        table = stack.enter_context(
            closing(Table(path, truth_naming(naming, model), self.warnings))
        )
        source = TableTruth(table, topic, model, wanted, decoder)
        self.maps[True, path] = source.map
        return source
