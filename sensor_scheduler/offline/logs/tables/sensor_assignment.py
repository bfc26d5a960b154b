"""Decides which sensors a table holds: by its headers, by a cell of each row, or by its file name."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field

from sensor_scheduler.errors import listing
from sensor_scheduler.model import messages
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.offline.logs.tables.cells import filled_cells, is_numeric
from sensor_scheduler.offline.logs.tables.header import ID_WORDS, MOST_IDS, folded, words
from sensor_scheduler.offline.logs.tables.sensor_columns import BARE_PREFIXES, SensorColumns
from sensor_scheduler.offline.logs.tables.synonyms import SYNONYMS
from sensor_scheduler.offline.logs.tables.table import Table
from sensor_scheduler.offline.logs.tables.units import without_unit
from sensor_scheduler.runtime.decoding.decoder import Decoder

# Words that mark a column as a range's limit, error or truth, and not as the range itself.
_ABOUT = {"min", "max", "std", "sigma", "var", "variance", "err", "error", "true", "truth", "gt"}


@dataclass(frozen=True)
class SensorAssignment:
    """Which sensors a table holds, and which of its rows belong to each.

    Attributes:
        sensor_columns: the columns of each of those sensors.
        id_column: the index of the column that names each row's sensor. Without one, every sensor
            reads every row.
        by_id: the columns to read, for each text in the id column that names a sensor.
        grouped: whether all rows of one sensor come before those of the next.
    """

    sensor_columns: list[SensorColumns]
    id_column: int | None = None
    by_id: dict[str, SensorColumns] = field(default_factory=dict)
    grouped: bool = False


class AssignmentSearch:
    """Matches a table to a model's sensors. `only` is the sensor that the user gave for the file."""

    def __init__(self, table: Table, model: Model, only: str, decoder: Decoder) -> None:
        self._table, self._header, self._decoder = table, table.header, decoder
        self._only = only
        self._all = [sensor for sensor in model.sensors.values() if sensor.size]
        self._sensors = [sensor for sensor in self._all if only in ("", sensor.name)]

    def find(self) -> SensorAssignment:
        """The table's sensors, by the first of these rules that applies.

        1. The user named the column that gives the sensor of each row.
        2. Headers name sensors or their topics, as `gps.x` and `/fix/latitude` do.
        3. The table is a topic whose sensors a `match` tells apart, and the file names no sensor.
        4. A column holds the names, topics or numbers of sensors.
        5. The user or the file's name gives the sensor.
        6. Only one sensor fits the columns.

        Raises:
            LogError: none of them applies, or one is ambiguous.
        """
        if column := self._header.given.get("sensor"):
            return self._by_rows(column.index)
        if in_headers := [c for sensor in self._sensors if (c := self._by_columns(sensor))]:
            return SensorAssignment(in_headers)
        named = self._sensors[0] if self._only else self._by_file_name()
        with_match = [self._bare_columns(sensor) for sensor in self._sensors if sensor.source.match]
        matched = [columns for columns in with_match if columns.has_message]
        if matched and not named:
            return SensorAssignment(matched)
        if (index := self._naming_column(named=bool(named))) is not None:
            return self._by_rows(index)
        only = self._bare_columns(named, guess=True) if named else self._by_elimination()
        return SensorAssignment([only])

    def _by_columns(self, sensor: SensorSpec) -> SensorColumns | None:
        """The columns under the sensor's name or topic. A relative topic may be in any namespace."""
        topic = sensor.source.topic
        start = "/?" if topic.startswith("/") else r"/?(?:\w+/)*"
        pattern = re.compile(rf"({start}{topic.lstrip('/')})(?:[/.]|$)", re.IGNORECASE)
        texts = (text for index in self._header.free if "/" in (text := self._header.texts[index]))
        topics = sorted({match[1].lower() for text in texts if (match := pattern.match(text))})
        candidates = [
            SensorColumns(self._table, sensor, prefix, self._decoder) for prefix in topics
        ]
        own = SensorColumns(self._table, sensor, sensor.name, self._decoder)
        if len(found := [columns for columns in candidates if columns.complete]) > 1:
            raise self._header.error(
                f"{listing(topics)} could all be the topic of {sensor.name}",
                "give the whole topic in the model",
            )
        timed = set(self._table.clock.indices)
        if own.complete and not any(own.indices & c.indices - timed for c in found):
            return own
        partial = [columns for columns in candidates if columns.found]
        if found or partial:
            return (found or partial)[0]
        return own if own.found else None

    def _bare_columns(self, sensor: SensorSpec, *, guess: bool = False) -> SensorColumns:
        """The sensor's columns among those whose headers name no sensor, such as `x` or `field.x`.

        With `guess`, a column of another name may serve for a reading of one number, with a
        warning.
        """
        candidates = [
            SensorColumns(self._table, sensor, prefix, self._decoder) for prefix in BARE_PREFIXES
        ]
        best = max(candidates, key=lambda columns: (columns.complete, columns.found))
        if guess and not best.complete and (header := self._likely_header(sensor)):
            part = sensor.model.parts[0]
            self._table.warn(
                f"taking {header} as the reading; if it is not, give --column {part}=HEADER"
            )
            return SensorColumns(self._table, sensor, "", self._decoder, without_unit(header)[0])
        return best

    def _likely_header(self, sensor: SensorSpec) -> str:
        """The likely header of a scalar reading: the only one, or the only one that names a range."""
        if sensor.size != 1 or sensor.source.fields:
            return ""
        header, timed = self._header, self._table.clock.indices
        free = [header.texts[index] for index in header.free if index not in timed]
        texts = [text for text in free if ID_WORDS.isdisjoint(words(text))]
        if sensor.measures_distance and len(texts) > 1:
            texts = list(filter(names_a_range, free))
        return texts[0] if len(texts) == 1 else ""

    def _by_file_name(self) -> SensorSpec | None:
        """The sensor whose name or topic the file has, or else the only one named within its name."""
        stem = self._table.path.stem
        if sensor := self._sensor_called(stem.replace("_slash_", "/")):
            return sensor
        parts = words(stem)
        runs = {
            folded("_".join(parts[i:j]))
            for i, j in itertools.combinations(range(len(parts) + 1), 2)
        }
        found = [sensor for sensor in self._all if folded(sensor.name) in runs]
        if len(found) != 1:
            return None
        self._table.warn(
            f"taking it as readings of {found[0].name}, by its name; if not, give SENSOR=FILE"
        )
        return found[0]

    def _sensor_called(self, text: str, *, by_match: bool = False) -> SensorSpec | None:
        """The one sensor with this name, `column` or topic, or with `by_match` this value of `match`."""
        key, number = folded(text), messages.number_in(text)

        def is_matched(sensor: SensorSpec) -> bool:
            if not by_match or len(sensor.source.match) != 1:
                return False
            [(_, value)] = sensor.source.match
            return value == text or (number is not None and messages.number_in(value) == number)

        tests: list[Callable[[SensorSpec], bool]] = [
            lambda s: bool(text) and s.column == text,
            lambda s: s.name == text,
            lambda s: bool(key) and key in (folded(s.name), folded(s.column)),
            lambda s: folded(s.source.topic) == key or text.endswith(f"/{s.source.topic}"),
            is_matched,
        ]
        for test in tests:
            if found := list(filter(test, self._all)):
                return found[0] if len(found) == 1 else None
        return None

    def _sensor_numbered(self, text: str) -> SensorSpec | None:
        """The one sensor whose name ends in this number."""
        ends = ((sensor, re.search(r"\d+$", sensor.name)) for sensor in self._all)
        found = [s for s, end in ends if end and int(end[0]) == messages.number_in(text)]
        return found[0] if len(found) == 1 else None

    def _values(self, index: int) -> list[str]:
        """The cells of one column of the sample that are not empty."""
        return list(filled_cells(self._table.sample, index))

    def _id_columns(self) -> list[int]:
        """The indices of the columns whose header ends in a word such as id, and whose values repeat."""
        indices = [
            i for i in self._header.free if ID_WORDS & set(words(self._header.texts[i])[-1:])
        ]
        return [i for i in indices if len(set(self._values(i))) < len(self._values(i))]

    def _naming_column(self, *, named: bool) -> int | None:
        """The index of the column that names each row's sensor, or None.

        That is the column `sensor`, or else the one whose cells name the most sensors. If the file
        is `named` after a sensor, such another column must name at least two.
        """
        if column := self._header.find("sensor"):
            texts = set(self._values(column.index))
            if not named or len(texts) > 1 or any(map(self._sensor_called, texts)):
                return column.index
        ids, counts = self._id_columns(), {}
        for index in self._header.free:
            texts = {text for text in self._values(index) if index in ids or not is_numeric(text)}
            found = (
                self._sensor_called(t, by_match=True) or self._sensor_numbered(t) for t in texts
            )
            counts[index] = len({sensor.name for sensor in found if sensor})
        needed = max([2 if named else 1, *counts.values()])
        best = [index for index, count in counts.items() if count == needed]
        if len({tuple(self._values(index)) for index in best}) > 1:
            raise self._header.error(
                f"{listing(self._header.texts[index] for index in best)} could all name the sensor",
                "choose with --column sensor=HEADER",
            )
        return best[0] if best else None

    def _by_rows(self, index: int) -> SensorAssignment:
        """The assignment by an id column. It reads the file once, to learn the ids and their order."""
        counts, runs, header = Counter[str](), 0, self._header.texts[index]
        cells = (row[index].strip() for _, row in self._table.rows())
        for text, rows in itertools.groupby(cells):
            counts[text], runs = counts[text] + sum(1 for _ in rows), runs + 1
            if len(counts) > MOST_IDS:
                raise self._header.error(f"{header} has too many values to name the sensor")
        sensor_of = self._sensors_by_id(counts, header)
        by_name = {
            s.name: self._bare_columns(s, guess=True)
            for s in self._sensors
            if s in sensor_of.values()
        }
        by_id = {t: by_name[s.name] for t, s in sensor_of.items() if s.name in by_name}
        others = listing(repr(text[:40]) for text in counts if text not in by_id)
        if counts and not by_id:
            names = listing(sensor.name for sensor in self._sensors)
            raise self._header.error(
                f"{header} holds {others}, but the sensors are {names}",
                "give each sensor its value as `column` in the model, or choose another column "
                "with --column sensor=HEADER",
            )
        if others:
            count = sum(count for text, count in counts.items() if text not in by_id)
            self._table.warn(f"ignoring {count} rows whose {header} names no sensor: {others}")
        # A file that is sorted by time has sensors that take turns.
        grouped = len(by_name) > 1 and runs == len(counts)
        return SensorAssignment(list(by_name.values()), index, by_id, grouped)

    def _sensors_by_id(self, ids: Collection[str], header: str) -> dict[str, SensorSpec]:
        """The sensor of each id that names one. If none does, the ids are taken as their numbers."""
        if named := {text: s for text in ids if (s := self._sensor_called(text, by_match=True))}:
            return named
        numbered = {text: s for text in ids if (s := self._sensor_numbered(text))}
        if taken := listing(f"{text} as {sensor.name}" for text, sensor in numbered.items()):
            self._table.warn(f"taking {header} {taken}")
        return numbered

    def _by_elimination(self) -> SensorColumns:
        """The columns of the only sensor that fits the table. Anything else is a `LogError`."""
        candidates = [
            self._bare_columns(sensor, guess=len(self._all) == 1) for sensor in self._sensors
        ]
        complete = [columns for columns in candidates if columns.complete]
        fitting = [columns for columns in complete if columns.has_message] or complete
        mixed = [self._header.texts[i] for i in self._id_columns() if len(set(self._values(i))) > 1]
        if len(fitting) == 1 and not mixed:
            if len(candidates) > 1:
                self._table.warn(
                    f"taking it as readings of {fitting[0].sensor.name}, which alone fits it"
                )
            return fitting[0]
        cause = f"has no header of any of {listing(self._header.naming.model_headers)}"
        if fitting:
            cause = f"could be readings of {listing(c.sensor.name for c in fitting)}"
            cause += f", but {mixed[0]} changes, and names none of the sensors" if mixed else ""
        raise self._header.error(
            cause,
            "name a column with --column SENSOR.PART=HEADER, the one that names each row's sensor "
            "with --column sensor=HEADER, or the file's sensor with SENSOR=FILE",
        )


def names_a_range(header: str) -> bool:
    """Whether a header speaks of a distance, and not of its limit or its error."""
    said = set(words(header))
    return not said.isdisjoint(SYNONYMS["range"]) and said.isdisjoint(_ABOUT)
