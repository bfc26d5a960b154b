"""The column mapping of one sensor: which column gives which part of its reading."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.model import messages
from sensor_scheduler.model.spec import SensorSpec
from sensor_scheduler.offline.logs.tables.clock import stamp_under
from sensor_scheduler.offline.logs.tables.column_map import MappedColumn
from sensor_scheduler.offline.logs.tables.header import ColumnNaming, prefixed
from sensor_scheduler.offline.logs.tables.message_columns import MessageColumns
from sensor_scheduler.offline.logs.tables.quantity_columns import QuantityColumns, WantedQuantity
from sensor_scheduler.offline.logs.tables.row_reader import RowReader
from sensor_scheduler.offline.logs.tables.table import Row, Table
from sensor_scheduler.runtime.decoding.decoder import Decoder, Unusable, checked
from sensor_scheduler.runtime.decoding.interpreter import Interpreter
from sensor_scheduler.runtime.reading import Reading

BARE_PREFIXES = ("", "field")  # Of headers that name no sensor. rostopic writes the second.
_SCALAR_HEADERS = ("value", "reading", "measurement", "data")  # For a reading of one number.


class SensorColumns:
    """The columns of one sensor in one table, and the readings that they give.

    If they hold the sensor's whole message, each row is decoded as that message would be in a bag.
    Otherwise they are the parts of its reading, in the sensor's own axes.

    Attributes:
        prefix: what the headers start with: the sensor's name, its topic, or one of `BARE_PREFIXES`.
        found: whether the table has any column of the sensor.
        complete: whether it has all the columns that a reading needs.
        has_message: whether it has all the fields that the sensor's message needs.
        geodetic: whether the position is computed from a latitude and a longitude.
        clock: the columns that give the time of a reading.
    """

    def __init__(
        self, table: Table, sensor: SensorSpec, prefix: str, decoder: Decoder, guess: str = ""
    ) -> None:
        """Look up the columns. `guess` is a further header to try for a reading of one number."""
        self.sensor, self._table, self.prefix = sensor, table, prefix
        wanted = list(_wanted(sensor, prefix, guess, table.header.naming))
        parts = self._parts = QuantityColumns(table.header, prefix, wanted, decoder)
        message = self._message = MessageColumns(table.header, prefix, sensor.source)
        self.has_message = not message.lacking
        self._as_message = self.has_message and not self._prefers_parts()
        self._group = message if self._as_message else parts
        self.found = bool(parts.names) or message.found
        if prefix == sensor.name:  # Its facing may call for other parts than those that are there.
            self.found |= any(
                table.header.has_meaning((prefix, part)) for part in _model_parts(sensor)
            )
        # Only the fields of a match tell the sensors of one topic apart.
        shares_topic = bool(sensor.source.match) and prefix not in (sensor.name, *BARE_PREFIXES)
        self.complete = self._as_message or not (parts.lacking or shares_topic)
        self.clock = table.clock
        if prefix not in BARE_PREFIXES and (self._as_message or prefix != sensor.name):
            self.clock = stamp_under(table.header, prefix, table.clock)
        self.geodetic = sensor.source.geodetic if self._as_message else parts.geodetic
        # Without the name of its frame, a pose that drifts is taken not to be in the world's.
        drifts = bool(sensor.differential and sensor.differential.in_plane)
        framed = self._as_message and message.has_texts
        self._unaligned = drifts and not (framed or sensor.source.geodetic or parts.geodetic)
        self._partial_rows = 0

    @property
    def indices(self) -> set[int]:
        """The indices of the columns that give the sensor's numbers and its time."""
        return {*self._group.indices, *self.clock.indices}

    def _prefers_parts(self) -> bool:
        """Whether to read the parts one by one, although the table also holds the whole message.

        That is so if the model or the user names the parts, if rows state their own unit, or if the
        message would add nothing to them.
        """
        sensor, parts, message = self.sensor, self._parts, self._message
        if parts.lacking:
            return False
        by_model = self.prefix == sensor.name and parts.named_by_model == parts.names
        given = {column.index for column in self._table.header.given.values()}
        by_user = bool((parts.indices & given) - message.indices)
        same = parts.indices == message.indices and not (message.has_texts or sensor.source.fields)
        return by_model or by_user or same or parts.unit_column is not None

    def map_entries(self, interpreter: Interpreter) -> list[MappedColumn]:
        """The sensor's entries for the column map. Call it once, before `read`.

        Args:
            interpreter: turns the rebuilt messages into readings.

        Raises:
            LogError: a column is lacking or has a wrong unit, or the sensor's mount needs a bag.
        """
        sensor, self._interpreter = self.sensor, interpreter
        where = f"{self._table.path}: {sensor.name}"
        if not self.complete:
            raise self._table.header.error(self._what_is_lacking())
        if sensor.mount.from_tf:
            raise LogError(f"{where} has mount: tf, but a table has no tf; give the numbers")
        if sensor.source.centred and sensor.mount.off_centre and not self._as_message:
            raise LogError(
                f"{where} has a mount that only its whole messages can allow for; use a bag"
            )
        return [replace(entry, sensor=sensor.name) for entry in self._group.map_entries()]

    def _what_is_lacking(self) -> str:
        """The cause for an error: the parts, or else the message's fields, that have no column."""
        sensor, parts, message = self.sensor, self._parts, self._message
        if message.found and (not parts.lacking or message.lacking != parts.lacking):
            lacking = f"{listing(message.lacking)} of its message"
        else:
            lacking = listing(prefixed(self.prefix, part) for part in parts.lacking)
            if _table_parts(sensor) != _model_parts(sensor):
                lacking += ", which its facing calls for"
        if self.found:
            return f"has some columns of {sensor.name}, but not {lacking}"
        return f"{sensor.name} needs {lacking}"

    def conversions(self) -> Floats:
        """For each part of the reading, the factor by which its column is converted."""
        names = self.sensor.source.labels if self._as_message else _model_parts(self.sensor)
        factors = self._group.factors()
        return np.array([factors.get(name, 1.0) for name in names])

    def read(self, row: Row, reader: RowReader) -> Reading | None:
        """The sensor's reading in this row, or None if the row has none or only a part of one."""
        if self._as_message:
            return self._read_message(row, reader)
        return self._read_parts(row, reader)

    def _read_message(self, row: Row, reader: RowReader) -> Reading | None:
        """The reading that the decoder makes of the row's message."""
        message = self._message.read(row, reader)
        if message is None or (time := reader.time(row, self.clock)) is None:
            return None
        reading = self._interpreter.read(self.sensor.name, message, time)
        return reading._replace(unaligned=True) if reading and self._unaligned else reading

    def _read_parts(self, row: Row, reader: RowReader) -> Reading | None:
        """The reading from the row's parts. A row with only some of them is counted and skipped."""
        values = self._parts.read(row, reader)
        if None in values:
            if values.count(None) < len(values):
                self._partial_rows += 1
            return None
        if (time := reader.time(row, self.clock)) is None:
            return None
        return self._from_parts(time + self.sensor.shift, np.array(values))

    def _from_parts(self, stamp: int, numbers: Floats) -> Reading:
        """The reading of these numbers, rotated into the robot's axes if the sensor has a `facing`."""
        sensor = self.sensor
        try:
            z = checked(numbers)
        except Unusable as reason:
            return Reading(stamp, sensor.name, self._parts.refusal or str(reason))
        if _is_rotated(sensor):
            labels, own = sensor.source.labels, _own_axes(sensor)
            names = dict(zip(_model_parts(sensor), labels, strict=True))
            values = {
                names.get(part, part): v for part, v in zip(_table_parts(sensor), z, strict=True)
            }
            values |= dict(zip(own, sensor.mount.to_robot(own, values), strict=True))
            z = np.array([values[label] for label in labels])
        return Reading(stamp, sensor.name, z, unaligned=self._unaligned)

    def warn_of_partial_rows(self) -> None:
        """Warn of the rows so far that were skipped because they hold only a part of a reading."""
        if count := self._partial_rows:
            self._table.warn(
                f"{self.sensor.name}: ignoring {count} rows that have only some of its cells"
            )


def model_headers(sensors: Sequence[SensorSpec]) -> dict[str, tuple[str, str]]:
    """The headers that a model's sensors define, such as `gps.x`, each with its sensor and part."""
    names = {
        header: (sensor.name, part)
        for sensor in sensors
        for part in (*_model_parts(sensor), *_table_parts(sensor))
        for header in _headers(sensor, sensor.name, part)
    }
    scalars = (s for s in sensors if s.column and len(_model_parts(s)) == 1)
    return names | {s.column: (s.name, _model_parts(s)[0]) for s in scalars}


def _headers(sensor: SensorSpec, prefix: str, part: str) -> list[str]:
    """The headers that name a part: `gps.x` and `gps.0`, or for a scalar also the prefix alone."""
    parts, headers = _model_parts(sensor), [prefixed(prefix, part)]
    if part in parts and prefix not in BARE_PREFIXES:
        headers.append(prefixed(prefix, str(parts.index(part))))
        if len(parts) == 1:
            headers.append(prefix)
            if sensor.column and prefix == sensor.name:
                headers.append(sensor.column)
    return headers


def _wanted(
    sensor: SensorSpec, prefix: str, guess: str, naming: ColumnNaming
) -> Iterator[WantedQuantity]:
    """The quantities that the table must give for the sensor, each with the headers to try."""
    source, parts = sensor.source, _model_parts(sensor)
    labels = dict(zip(parts, source.labels, strict=False))
    known = {} if source.separate_numbers else messages.PARTS.get(source.type, {})
    typed = bool(known) and source.type in (messages.RANGE, messages.NAV_SAT_FIX)
    turned = set(source.labels) - set(_own_axes(sensor))
    for part in _table_parts(sensor):
        label, meaning = labels.get(part, part), (sensor.name, part)
        headers = _headers(sensor, prefix, part)
        own = [h for h in headers if naming.model_headers.get(h, meaning) == meaning]
        others = [label] if label != part else []
        # A message's field is not the part, if that is in the world's axes.
        if label in known and known[label].kind == "number" and label not in turned:
            others.append(messages.path_text(known[label].path))
        if parts == [part]:
            others += [guess] if guess else _SCALAR_HEADERS
        yield WantedQuantity(part, label if typed else messages.part_for(part), own, others)


def _model_parts(sensor: SensorSpec) -> list[str]:
    """The names of the parts of the sensor's reading, or of its pose if it is differential."""
    return list(sensor.differential.pose if sensor.differential else sensor.model.parts)


def _is_rotated(sensor: SensorSpec) -> bool:
    """Whether the sensor's axes are rotated against the robot's."""
    return bool(sensor.source.mount and sensor.mount.turned)


def _own_axes(sensor: SensorSpec) -> list[str]:
    """The parts that are in the sensor's own axes. A velocity in the world's frame is not."""
    source = sensor.source
    pairs = zip(source.labels, source.parts, strict=True)
    return [label for label, part in pairs if part.kind != "world"]


def _table_parts(sensor: SensorSpec) -> list[str]:
    """The parts that a table must have for the sensor.

    For a rotated sensor these may differ from the model's: a gyro on its side needs wy to give wz.
    """
    if not _is_rotated(sensor):
        return _model_parts(sensor)
    names = dict(zip(sensor.source.labels, _model_parts(sensor), strict=True))
    own = _own_axes(sensor)
    labels = [*sensor.mount.needs(own), *(label for label in names if label not in own)]
    return [names.get(label, label) for label in labels]
