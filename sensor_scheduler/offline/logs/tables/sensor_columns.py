"""One sensor's readings from the rows of one table."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.model import messages
from sensor_scheduler.model.spec import SensorSpec
from sensor_scheduler.offline.logs.tables.clock import stamp_under
from sensor_scheduler.offline.logs.tables.column_map import MappedColumn
from sensor_scheduler.offline.logs.tables.fields import Fields
from sensor_scheduler.offline.logs.tables.header import Naming, under
from sensor_scheduler.offline.logs.tables.quantities import Quantities, Wanted
from sensor_scheduler.offline.logs.tables.table import Row, Table
from sensor_scheduler.runtime.decoding.decoder import Decoder, Unusable, checked
from sensor_scheduler.runtime.decoding.interpreter import Interpreter
from sensor_scheduler.runtime.reading import Reading

BARE = ("", "field")  # The prefixes of columns that do not say whose they are.
_LONE = ("value", "reading", "measurement", "data")


class SensorColumns:
    """The columns under `prefix`, which is the sensor's name, its topic, or one of `BARE`.

    Columns that hold its whole message are decoded as a bag's would be. Others are the parts of
    its reading, in its own axes. `guess` is a further header for a reading of one number.
    """

    def __init__(
        self, table: Table, sensor: SensorSpec, prefix: str, decoder: Decoder, guess: str = ""
    ) -> None:
        self.sensor, self._table, self.prefix = sensor, table, prefix
        wanted = list(_wanted(sensor, prefix, guess, table.header.naming))
        parts = self._parts = Quantities(table, prefix, wanted, decoder)
        fields = self._fields = Fields(table, prefix, sensor.source)
        given = {column.place for column in table.header.given.values()}
        # Only a match tells the sensors of one topic apart.
        shared = bool(sensor.source.match) and prefix not in (sensor.name, *BARE)
        plain = not parts.lacking and (
            (prefix == sensor.name and len(parts.own) == len(parts.names))
            or (parts.places == fields.places and not (fields.text_places or sensor.source.fields))
            or bool(parts.places & given - fields.places)
            or parts.unit is not None
        )
        self.typed = not fields.lacking  # whether the table has all that its message needs
        self._whole = self.typed and not plain
        self.found = bool(parts.names) or fields.found
        if prefix == sensor.name:  # Its facing may call for other parts than those that are there.
            self.found |= any(table.header.means((prefix, part)) for part in _parts(sensor))
        self.complete = self._whole or not (parts.lacking or shared)
        self.clock = table.clock
        if prefix not in BARE and (self._whole or prefix != sensor.name):
            self.clock = stamp_under(table.header, prefix, table.clock)
        self.places = {*(fields.places if self._whole else parts.places), *self.clock.places}
        self._framed, self._partial = self._whole and bool(fields.text_places), 0
        self.geodetic = sensor.source.geodetic if self._whole else bool(parts.geodetic)
        # A table does not name its frames, and a pose that drifts is seldom in the world's.
        drifts = bool(sensor.differential and sensor.differential.in_plane)
        self._loose = drifts and not (sensor.source.geodetic or parts.geodetic)

    def prepare(self, interpreter: Interpreter) -> list[MappedColumn]:
        """Its entries in the column map. It raises a `LogError` if the columns cannot be read."""
        sensor, header, self._interpreter = self.sensor, self._table.header, interpreter
        where = f"{self._table.path}: {sensor.name}"
        if not self.complete:
            lacking = [under(self.prefix, part) for part in self._parts.lacking]
            why = ", which its facing calls for" * (_needed(sensor) != _parts(sensor))
            if self._fields.found and (not lacking or self._fields.lacking != self._parts.lacking):
                lacking, why = self._fields.lacking, " of its message"
            cause = (
                f"has some columns of {sensor.name}, but not"
                if self.found
                else f"{sensor.name} needs"
            )
            raise header.error(f"{cause} {listing(lacking)}{why}")
        if sensor.mount.from_tf:
            raise LogError(f"{where} has mount: tf, but a table has no tf; give the numbers")
        if sensor.source.centred and sensor.mount.off_centre and not self._whole:
            raise LogError(
                f"{where} has a mount that only its whole messages can allow for; use a bag"
            )
        return (self._fields if self._whole else self._parts).prepare()

    def conversions(self) -> Floats:
        """For each part of the reading, the factor by which its column is converted."""
        names = self.sensor.source.labels if self._whole else _parts(self.sensor)
        factors = (self._fields if self._whole else self._parts).factors()
        return np.array([factors.get(name, 1.0) for name in names])

    def read(self, row: Row) -> Reading | None:
        content = self._fields.read(row) if self._whole else self._parts.read(row)
        if content is None:
            return None
        if not self._whole and None in content:
            self._partial += content.count(None) < len(content)
            return None
        if (time := self._table.time(row, self.clock)) is None:
            return None
        if not self._whole:
            return self._from_parts(time + self.sensor.shift, np.array(content))
        reading = self._interpreter.read(self.sensor.name, content, time)
        unframed = self._loose and not self._framed
        return reading._replace(loose=True) if reading and unframed else reading

    def _from_parts(self, stamp: int, numbers: Floats) -> Reading:
        sensor = self.sensor
        try:
            z = checked(numbers)
        except Unusable as reason:
            return Reading(stamp, sensor.name, self._parts.problem or str(reason))
        if _turns(sensor):
            labels, own = sensor.source.labels, _own_axes(sensor)
            names = dict(zip(_parts(sensor), labels, strict=True))
            values = {names.get(part, part): v for part, v in zip(_needed(sensor), z, strict=True)}
            values |= dict(zip(own, sensor.mount.to_robot(own, values), strict=True))
            z = np.array([values[label] for label in labels])
        return Reading(stamp, sensor.name, z, loose=self._loose)

    def warnings(self) -> Iterator[str]:
        """Sentences about the rows so far."""
        if count := self._partial:
            yield f"{self.sensor.name}: ignoring {count} rows that have only some of its cells"


def own_names(sensors: Sequence[SensorSpec]) -> dict[str, tuple[str, str]]:
    """The headers that are a sensor's by name, each with the sensor and part that it stands for."""
    names = {
        header: (sensor.name, part)
        for sensor in sensors
        for part in (*_parts(sensor), *_needed(sensor))
        for header in _headers(sensor, sensor.name, part)
    }
    return names | {s.column: (s.name, _parts(s)[0]) for s in sensors if s.column}


def _headers(sensor: SensorSpec, prefix: str, part: str) -> list[str]:
    parts, headers = _parts(sensor), [under(prefix, part)]
    if part in parts and prefix not in BARE:
        headers.append(under(prefix, str(parts.index(part))))
        if len(parts) == 1:
            headers += (
                [prefix, sensor.column] if sensor.column and prefix == sensor.name else [prefix]
            )
    return headers


def _wanted(sensor: SensorSpec, prefix: str, guess: str, naming: Naming) -> Iterator[Wanted]:
    source, parts = sensor.source, _parts(sensor)
    labels = dict(zip(parts, source.labels, strict=False))
    known = {} if source.by_hand else messages.PARTS.get(source.type, {})
    typed = bool(known) and source.type in (messages.RANGE, messages.NAV_SAT_FIX)
    turned = set(source.labels) - set(_own_axes(sensor))
    for part in _needed(sensor):
        label, meaning = labels.get(part, part), (sensor.name, part)
        own = [h for h in _headers(sensor, prefix, part) if naming.own.get(h, meaning) == meaning]
        others = [label] * (label != part)
        # A message's field is not the part, if that is in the world's axes.
        if label in known and known[label].kind == "number" and label not in turned:
            others.append(messages.spelt(known[label].path))
        if parts == [part]:
            others += [guess] if guess else _LONE
        yield Wanted(part, label if typed else messages.part_for(part), own, others)


def _parts(sensor: SensorSpec) -> list[str]:
    return list(sensor.differential.pose if sensor.differential else sensor.model.parts)


def _turns(sensor: SensorSpec) -> bool:
    return bool(sensor.source.mount and sensor.mount.turned)


def _own_axes(sensor: SensorSpec) -> list[str]:
    """A table's velocity is in the world frame if the model's is, whichever way the sensor faces."""
    source = sensor.source
    pairs = zip(source.labels, source.parts, strict=True)
    return [label for label, part in pairs if part.kind != "world"]


def _needed(sensor: SensorSpec) -> list[str]:
    """The parts that a table must have, by their names in the model where it has them."""
    if not _turns(sensor):
        return _parts(sensor)
    names = dict(zip(sensor.source.labels, _parts(sensor), strict=True))
    own = _own_axes(sensor)
    labels = [*sensor.mount.needs(own), *(label for label in names if label not in own)]
    return [names.get(label, label) for label in labels]
