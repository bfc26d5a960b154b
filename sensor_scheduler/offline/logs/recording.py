"""A log with its truth."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.logs.bag import is_bag
from sensor_scheduler.offline.logs.bag_log import BagLog
from sensor_scheduler.offline.logs.log import Log
from sensor_scheduler.offline.logs.table_log import CsvLog, LogFile
from sensor_scheduler.offline.logs.tables.column_map import ColumnMap
from sensor_scheduler.offline.logs.tables.header import Naming
from sensor_scheduler.offline.logs.tables.true_rows import TrueRows
from sensor_scheduler.offline.logs.true_messages import TrueMessages
from sensor_scheduler.offline.logs.truth import Truth
from sensor_scheduler.runtime.decoding.decoder import Decoder

# Is told the share of the work that is done.
Progress = Callable[[float], None]


@dataclass(frozen=True)
class Recording:
    log: Path  # the first, if there are several `files`
    truth: Path | None = None
    truth_topic: str | None = None  # in `truth` if that is given, else in the log
    warnings: list[str] = field(default_factory=list)  # filled while it is read
    files: Sequence[LogFile] = ()  # all tables of the log, if `log` does not say it all
    columns: Mapping[str, str] = field(default_factory=dict)  # a name, and its header in the log
    truth_columns: Mapping[str, str] = field(default_factory=dict)
    missing: Sequence[str] = ()  # further markers for no value, in the log and in the truth
    # Filled when it is opened: the column map of each table, by whether it is the truth.
    maps: dict[tuple[bool, Path], ColumnMap] = field(default_factory=dict)

    @property
    def naming(self) -> Naming:
        """What the user says of the columns of the log."""
        return Naming(given=self.columns, flag="--column", missing=self.missing)

    @property
    def tables(self) -> Sequence[LogFile]:
        """The files of the log, or none if it is a bag."""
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
        """What a message calls the log."""
        more = len(self.files) - 1
        return self.log.with_name(f"{self.log.name} and {more} more") if more > 0 else self.log

    @property
    def paths(self) -> list[Path]:
        return [self.log, *(file.path for file in self.files), *filter(None, [self.truth])]

    @contextmanager
    def opened(self, model: Model, wanted: Sequence[str]) -> Iterator[tuple[Log, Truth | None]]:
        """The log and its truth, ready to be read. `wanted` are the states that the truth should have."""
        with ExitStack() as stack:
            decoder = Decoder(model.datum)  # Shared, so that a first fix is the origin of both.
            log, truth = self._open_log(model, decoder), None
            stack.callback(log.close)
            self.maps.update({(False, found.path): found for found in log.maps})
            if absent := [n for n, s in model.sensors.items() if s.size and n not in log.sensors]:
                self.warnings.append(f"{self.name}: has no readings of {listing(absent)}")
            if self.truth or self.truth_topic:
                rows = stack.enter_context(closing(self.true_rows(model, wanted, decoder)))
                truth = Truth(self.truth or self.log, model, rows.states, rows.rows())
            if self.truth_topic and self.truth in (None, self.log):
                log.warn_if_sensor(self.truth_topic)
            self.warnings.extend(text for text in model.todos if text not in self.warnings)
            yield log, truth

    def true_rows(
        self, model: Model, wanted: Sequence[str], decoder: Decoder
    ) -> TrueRows | TrueMessages:
        """The truth's table or topic, opened."""
        path, topic, columns = self.truth or self.log, self.truth_topic, self.truth_columns
        if not is_bag(path):
            stated = Naming(given=columns, flag="--truth-column", missing=self.missing)
            rows = TrueRows(path, topic, stated, model, wanted, decoder, self.warnings)
            self.maps[True, path] = rows.map
            return rows
        if columns:
            raise LogError(f"{path}: is a bag, so it has no columns for --truth-column")
        return TrueMessages(path, topic, model, wanted, decoder, self.warnings)

    def _open_log(self, model: Model, decoder: Decoder) -> Log:
        if files := self.tables:
            return CsvLog(self.name, files, self.naming, model, decoder, self.warnings)
        return BagLog(self.log, model, decoder, self.warnings)
