"""Whose readings a table holds. Its columns may say, or a cell of each row, or its file name."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field

from sensor_scheduler.errors import listing
from sensor_scheduler.model import messages
from sensor_scheduler.model.spec import Model, SensorSpec
from sensor_scheduler.offline.logs.tables.cells import is_missing, is_numeric
from sensor_scheduler.offline.logs.tables.header import ID_WORDS, folded, words
from sensor_scheduler.offline.logs.tables.sensor_columns import BARE, SensorColumns
from sensor_scheduler.offline.logs.tables.table import Table
from sensor_scheduler.offline.logs.tables.units import without_unit
from sensor_scheduler.runtime.decoding.decoder import Decoder

_RANGES = {"range", "distance", "dist"}
_ABOUT = {"min", "max", "std", "sigma", "var", "variance", "err", "error", "true", "truth", "gt"}
_MOST_IDS = 10_000


@dataclass(frozen=True)
class SensorAssignment:
    channels: list[SensorColumns]
    place: int | None = None  # of the column that names each row's sensor
    by_cell: dict[str, SensorColumns] = field(default_factory=dict)
    grouped: bool = False  # all rows of one sensor come before those of the next


class AssignmentSearch:
    """`only` is the sensor that the user says the file is of."""

    def __init__(
        self, table: Table, model: Model, only: str, decoder: Decoder, warnings: list[str]
    ) -> None:
        self._table, self._header, self._decoder = table, table.header, decoder
        self._only, self._warnings = only, warnings
        self._all = [sensor for sensor in model.sensors.values() if sensor.size]
        self._sensors = [sensor for sensor in self._all if only in ("", sensor.name)]

    def owners(self) -> SensorAssignment:
        if column := self._header.given.get("sensor"):
            return self._by_rows(column.place)
        if channels := [c for sensor in self._sensors if (c := self._by_columns(sensor))]:
            return SensorAssignment(channels)
        named = self._sensors[0] if self._only else self._by_file_name()
        matched = [self._bare(sensor) for sensor in self._sensors if sensor.source.match]
        if not named and (matched := [channel for channel in matched if channel.typed]):
            return SensorAssignment(matched)
        if (place := self._naming_column(named=bool(named))) is not None:
            return self._by_rows(place)
        return SensorAssignment(
            [self._bare(named, guess=True) if named else self._by_elimination()]
        )

    def _say(self, text: str) -> None:
        self._warnings.append(f"{self._table.path}: {text}")

    def _by_columns(self, sensor: SensorSpec) -> SensorColumns | None:
        """A relative topic is found in any namespace."""
        topic = sensor.source.topic
        start = "/?" if topic.startswith("/") else r"/?(?:\w+/)*"
        pattern = re.compile(rf"({start}{topic.lstrip('/')})(?:[/.]|$)", re.IGNORECASE)
        texts = (text for place in self._header.free if "/" in (text := self._header.texts[place]))
        topics = sorted({match[1].lower() for text in texts if (match := pattern.match(text))})
        channels = [SensorColumns(self._table, sensor, prefix, self._decoder) for prefix in topics]
        own = SensorColumns(self._table, sensor, sensor.name, self._decoder)
        if len(found := [channel for channel in channels if channel.complete]) > 1:
            raise self._header.error(
                f"{listing(topics)} could all be the topic of {sensor.name}",
                "give the whole topic in the model",
            )
        timed = set(self._table.clock.places)
        if own.complete and not any(own.places & c.places - timed for c in found):
            return own
        partial = [channel for channel in channels if channel.found]
        return next(iter(found or partial or [own] * own.found), None)

    def _bare(self, sensor: SensorSpec, *, guess: bool = False) -> SensorColumns:
        channels = [SensorColumns(self._table, sensor, prefix, self._decoder) for prefix in BARE]
        best = max(channels, key=lambda channel: (channel.complete, channel.found))
        if guess and not best.complete and (header := self._likely(sensor)):
            part = sensor.model.parts[0]
            self._say(f"taking {header} as the reading; if it is not, give --column {part}=HEADER")
            return SensorColumns(self._table, sensor, "", self._decoder, without_unit(header)[0])
        return best

    def _likely(self, sensor: SensorSpec) -> str:
        """The one column that speaks of a distance, or the only one that there is."""
        if sensor.size != 1 or sensor.source.fields:
            return ""
        places = [p for p in self._header.free if p not in self._table.clock.places]
        texts = [
            self._header.texts[p]
            for p in places
            if not ID_WORDS & set(words(self._header.texts[p]))
        ]
        if sensor.ranger and len(texts) > 1:
            texts = [text for p in places if names_a_range(text := self._header.texts[p])]
        return texts[0] if len(texts) == 1 else ""

    def _by_file_name(self) -> SensorSpec | None:
        stem = self._table.path.stem
        if sensor := self._called(stem.replace("_slash_", "/")):
            return sensor
        parts = words(stem)
        runs = {
            folded("_".join(parts[i:j]))
            for i, j in itertools.combinations(range(len(parts) + 1), 2)
        }
        found = [sensor for sensor in self._all if folded(sensor.name) in runs]
        if len(found) != 1:
            return None
        self._say(
            f"taking it as readings of {found[0].name}, by its name; if not, give SENSOR=FILE"
        )
        return found[0]

    def _called(self, text: str, *, by_match: bool = False) -> SensorSpec | None:
        """The one sensor with this name, `column` or topic, or with a `match` of this value."""
        key, number = folded(text), messages.number_in(text)
        tests: list[Callable[[SensorSpec], bool]] = [
            lambda s: s.name == text,
            lambda s: bool(key) and key in (folded(s.name), folded(s.column)),
            lambda s: folded(s.source.topic) == key or text.endswith(f"/{s.source.topic}"),
            lambda s: (
                by_match
                and len(s.source.match) == 1
                and any(
                    value == text or (number is not None and messages.number_in(value) == number)
                    for _, value in s.source.match
                )
            ),
        ]
        return _single(next(filter(None, ([*filter(t, self._all)] for t in tests)), []))

    def _numbered(self, text: str) -> SensorSpec | None:
        """The one sensor whose name ends in this number."""
        ends = ((sensor, re.search(r"\d+$", sensor.name)) for sensor in self._all)
        return _single(s for s, end in ends if end and int(end[0]) == messages.number_in(text))

    def _values(self, place: int) -> list[str]:
        return [row[place].strip() for row in self._table.sample if not is_missing(row[place])]

    def _ids(self) -> list[int]:
        """The columns whose header speaks of an id, and that do not just count the rows."""
        places = [p for p in self._header.free if ID_WORDS & set(words(self._header.texts[p])[-1:])]
        return [p for p in places if len(set(self._values(p))) < len(self._values(p))]

    def _naming_column(self, *, named: bool) -> int | None:
        """Where the file is `named` after a sensor, only a column that names several overrules it."""
        if column := self._header.find("sensor"):
            texts = set(self._values(column.place))
            if not named or len(texts) > 1 or any(map(self._called, texts)):
                return column.place
        ids, counts = self._ids(), {}
        for place in self._header.free:
            texts = {text for text in self._values(place) if place in ids or not is_numeric(text)}
            found = (self._called(t, by_match=True) or self._numbered(t) for t in texts)
            counts[place] = len({sensor.name for sensor in found if sensor})
        best = [place for place, count in counts.items() if count == max(counts.values()) > named]
        if len({tuple(self._values(place)) for place in best}) > 1:
            raise self._header.error(
                f"{listing(self._header.texts[place] for place in best)} could all name the sensor",
                "choose with --column sensor=HEADER",
            )
        return best[0] if best else None

    def _by_rows(self, place: int) -> SensorAssignment:
        """It takes a pass over the file to know all its sensors, and how the rows are sorted."""
        counts, runs, header = Counter[str](), 0, self._header.texts[place]
        cells = (row[place].strip() for _, row in self._table.rows())
        for text, rows in itertools.groupby(cells):
            counts[text], runs = counts[text] + sum(1 for _ in rows), runs + 1
            if len(counts) > _MOST_IDS:
                raise self._header.error(f"{header} has too many values to name the sensor")
        owners = {text: self._called(text, by_match=True) for text in counts}
        if not any(owners.values()):
            owners = {text: self._numbered(text) for text in counts}
            if taken := [f"{text} as {sensor.name}" for text, sensor in owners.items() if sensor]:
                self._say(f"taking {header} {listing(taken)}")
        channels = {
            s.name: self._bare(s, guess=True) for s in self._sensors if s in owners.values()
        }
        by_cell = {t: channels[s.name] for t, s in owners.items() if s and s.name in channels}
        others = listing(repr(text[:40]) for text in counts if text not in by_cell)
        if counts and not by_cell:
            raise self._header.error(
                f"{header} holds {others}, but the sensors are {self._names()}",
                "give each sensor its value as `column` in the model, or choose another column "
                "with --column sensor=HEADER",
            )
        if others:
            count = sum(count for text, count in counts.items() if text not in by_cell)
            self._say(f"ignoring {count} rows whose {header} names no sensor: {others}")
        # A file that is sorted by time has sensors that take turns.
        grouped = len(channels) > 1 and runs == len(counts)
        return SensorAssignment(list(channels.values()), place, by_cell, grouped)

    def _by_elimination(self) -> SensorColumns:
        """The only sensor that could have given these columns."""
        channels = [self._bare(sensor, guess=len(self._all) == 1) for sensor in self._sensors]
        fitting = [c for c in channels if c.complete and c.typed] or [
            c for c in channels if c.complete
        ]
        mixed = [self._header.texts[p] for p in self._ids() if len(set(self._values(p))) > 1]
        if len(fitting) == 1 and not mixed:
            if len(channels) > 1:
                self._say(f"taking it as readings of {fitting[0].sensor.name}, which alone fits it")
            return fitting[0]
        cause = f"has no header of any of {listing(self._header.naming.own)}"
        if fitting:
            cause = f"could be readings of {listing(c.sensor.name for c in fitting)}"
            cause += f", but {mixed[0]} changes, and names none of the sensors" if mixed else ""
        raise self._header.error(
            cause,
            "name a column with --column SENSOR.PART=HEADER, the one that names each row's sensor "
            "with --column sensor=HEADER, or the file's sensor with SENSOR=FILE",
        )

    def _names(self) -> str:
        return listing(sensor.name for sensor in self._sensors)


def names_a_range(header: str) -> bool:
    """Whether a header speaks of a distance, and not of its limit or its error."""
    return bool(_RANGES & set(words(header))) and not _ABOUT & set(words(header))


def _single(sensors: Iterable[SensorSpec]) -> SensorSpec | None:
    found: Sequence[SensorSpec] = list(sensors)
    return found[0] if len(found) == 1 else None
