"""Reads the true states from the rows of a table."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import listing
from sensor_scheduler.model import messages
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.logs.tables.clock import stamp_under
from sensor_scheduler.offline.logs.tables.header import ColumnNaming, prefixed
from sensor_scheduler.offline.logs.tables.long_form import LongForm, long_form
from sensor_scheduler.offline.logs.tables.mapping import map_columns
from sensor_scheduler.offline.logs.tables.quantity_columns import QuantityColumns, WantedQuantity
from sensor_scheduler.offline.logs.tables.sensor_columns import BARE_PREFIXES
from sensor_scheduler.offline.logs.tables.synonyms import AXES
from sensor_scheduler.offline.logs.tables.table import Table, require_given
from sensor_scheduler.offline.logs.unit_detectors import AngleUnitDetector, DegreesDetector
from sensor_scheduler.runtime.decoding.decoder import Decoder
from sensor_scheduler.runtime.slots import SECOND

_LONGEST_HOLD = 0.9  # Of a tick. A reading that is older belongs to the slot before.
# The topic is what comes before the fields of a position.
_TOPIC = re.compile(
    r"(/.+?)(?:(?:/pose){0,2}/position/x|/point/x|/transform/translation/x|/latitude)"
)


def truth_naming(user_naming: ColumnNaming, model: Model) -> ColumnNaming:
    """What the user says of a truth's columns, together with the headers of the model's states."""
    own = {name: name for name in model.plant.states}
    own |= {column: state for state, column in model.columns.items()}
    types, column_keys = (*messages.PLACES, messages.NAV_SAT_FIX), set(model.columns.values())
    return replace(user_naming, model_headers=own, column_keys=column_keys, types=types)


class TableTruth:
    """A table of true states: a column per state, an exported pose or fix, or stations in long form.

    Every column that is named after a state is used. Of the states that a pose or a fix gives, only
    the `wanted` ones are, and none if the table also has a column `x` and the user names no column.

    Attributes:
        states: the names of the states that `rows` gives.
        map: the table's column map.
    """

    def __init__(
        self, table: Table, topic: str | None, model: Model, wanted: Sequence[str], decoder: Decoder
    ) -> None:
        """Fix the column map of a table that was opened with the `truth_naming`."""
        self._table, self._model, self._decoder = table, model, decoder
        require_given([table])
        wide = not model.baseline or self._columns_under("", model.plant.states).names
        self._long = None if wide else long_form(table)
        if self._long:
            self._reader = map_columns(table, self._long, model.tick)
            self.states = tuple(model.plant.states)
        else:
            self.states = self._use_columns(topic, wanted)
        self.map = self._reader.map
        ignored = self.map.ignored
        if ignored and (lacking := set(AXES) & set(wanted) - set(self.states)):
            table.warn(f"has no column {listing(sorted(lacking))}; ignoring {listing(ignored)}")

    def _use_columns(self, topic: str | None, wanted: Sequence[str]) -> tuple[str, ...]:
        """Fix the column map of a table with a column per state, and return the states that it has."""
        table, prefix = self._table, self._prefix(topic)
        self._columns = self._chosen(prefix, wanted)
        self._has_topic, self._clock = prefix not in BARE_PREFIXES, table.clock
        if self._has_topic:
            self._clock = stamp_under(table.header, prefix, table.clock)
            if self._clock is table.clock:  # A topic may itself end in pose.
                self._clock = stamp_under(table.header, f"{prefix}/pose", table.clock)
        entries = self._columns.map_entries()
        self._reader = map_columns(table, entries, self._model.tick, [self._clock])
        return tuple(self._columns.names)

    def _columns_under(self, prefix: str, states: Sequence[str]) -> QuantityColumns:
        """The columns that give these states under a prefix."""
        columns = {} if prefix else self._model.columns
        wanted = [
            WantedQuantity(
                state, state, [prefixed(prefix, state), columns.get(state, prefixed(prefix, state))]
            )
            for state in states
        ]
        return QuantityColumns(self._table.header, prefix, wanted, self._decoder)

    def _prefix(self, topic: str | None) -> str:
        """The prefix of the truth's headers: the user's topic, none, or the only topic with a pose."""
        header, states = self._table.header, self._model.plant.states
        topics = sorted({match[1] for text in header.texts if (match := _TOPIC.fullmatch(text))})
        if topic:
            spaces = {
                m[1]
                for t in header.texts
                if (m := re.match(rf"(.*/{re.escape(topic.lstrip('/'))})/", t))
            }
            prefixes = [topic] if topic.startswith("/") else sorted(spaces)
        else:
            prefixes = next(
                ([p] for p in BARE_PREFIXES if self._columns_under(p, states).names), topics
            )
        found = [prefix for prefix in prefixes if self._columns_under(prefix, states).names]
        if len(found) == 1:
            return found[0]
        if found:
            raise header.error(
                f"{listing(found)} could all be the truth", "choose with --truth-topic"
            )
        if topic:
            raise header.error(f"is not a bag, and has no topic {topic} with a position or pose")
        raise header.error(f"has no header of any of {listing(header.naming.model_headers)}")

    def _chosen(self, prefix: str, wanted: Sequence[str]) -> QuantityColumns:
        """The columns of the states that are to be scored."""
        offered = self._columns_under(prefix, self._model.plant.states)
        own = [] if prefix else offered.named_by_model
        others = [state for state in offered.names if state not in own]
        kept = [state for state in others if state in wanted] or ([] if own else others)
        if "x" in own and kept and not self._table.header.given:
            # Whoever names the states has said which of them are to be scored.
            self._table.warn(
                f"names the states to score, so {listing(kept)} is not taken from its other "
                "columns; to have that, name one of them, as in --truth-column qw=qw"
            )
            kept = []
        return self._columns_under(
            prefix, [state for state in offered.names if state in (*own, *kept)]
        )

    def rows(self) -> Iterator[tuple[int, Floats]]:
        """The time and the states of each row, with NaN for an empty cell."""
        return self._pivoted(self._long) if self._long else self._checked(self._wide_rows())

    def _pivoted(self, form: LongForm) -> Iterator[tuple[int, Floats]]:
        """The rows of a table in long form, as the states of all stations at each of its times.

        Stations may report at different times. Within a slot, a station's state changes only by its
        cycles, so its departure from those is held for a tick.
        """
        own = self._table.header.naming.model_headers
        baseline, size = self._model.baseline, len(self.states)
        assert baseline
        readings = sorted(
            (time, self.states.index(str(own[station])), value)
            for station, series in form.series(self._reader).items()
            if station in own
            for time, value in series
        )
        departures, since = np.full(size, np.nan), np.zeros(size, dtype=np.int64)
        for time, group in itertools.groupby(readings, key=lambda reading: reading[0]):
            usual = baseline.at(time, size)
            for _, index, value in group:
                departures[index], since[index] = value - usual[index], time
            held = time - since < _LONGEST_HOLD * self._model.tick * SECOND
            yield time, np.where(held, usual + departures, np.nan)

    def _wide_rows(self) -> Iterator[tuple[int, Floats]]:
        """The rows of a table with a column per state. Rows of other topics are skipped."""
        for row in self._table.rows():
            values = self._columns.read(row, self._reader)
            if self._has_topic and values.count(None) == len(values):
                continue
            if (time := self._reader.time(row, self._clock)) is not None:
                yield time, np.array(values, dtype=float)

    def _checked(self, rows: Iterator[tuple[int, Floats]]) -> Iterator[tuple[int, Floats]]:
        """Pass the rows through, and warn once of a position or an angle that looks like degrees."""
        degrees = DegreesDetector(() if self._columns.geodetic else self.states)
        angles = {name: AngleUnitDetector() for name in self.states if self._model.is_angle(name)}
        for time, states in rows:
            degrees.add(states)
            if text := degrees.warning(self._decoder.datum, 0.0):
                degrees.possible = False
                self._table.warn(
                    f"{text}; if they are degrees, name the columns longitude and latitude"
                )
            for name, angle in list(angles.items()):
                angle.add(states[self.states.index(name)])
                if text := angle.warning(name):
                    del angles[name]
                    self._table.warn(
                        f"{text}; if it is in degrees, give --truth-column '{name}=HEADER [deg]'"
                    )
            yield time, states
