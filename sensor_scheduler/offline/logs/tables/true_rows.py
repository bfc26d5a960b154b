"""The true states in the rows of a table."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from sensor_scheduler.arrays import Floats
from sensor_scheduler.errors import listing
from sensor_scheduler.model import messages
from sensor_scheduler.model.spec import Model
from sensor_scheduler.offline.logs.plausibility import Degrees
from sensor_scheduler.offline.logs.tables.clock import stamp_under
from sensor_scheduler.offline.logs.tables.header import Naming, under
from sensor_scheduler.offline.logs.tables.long_form import LongForm, long_form
from sensor_scheduler.offline.logs.tables.quantities import PLACE, Quantities, Wanted
from sensor_scheduler.offline.logs.tables.sensor_columns import BARE
from sensor_scheduler.offline.logs.tables.table import Table, require_given
from sensor_scheduler.runtime.decoding.decoder import Decoder
from sensor_scheduler.runtime.slots import SECOND

_NEARLY = 0.9  # Of a tick. A reading that is older belongs to the slot before.
# The topic is what comes before the fields of a position.
_TOPIC = re.compile(
    r"(/.+?)(?:(?:/pose){0,2}/position/x|/point/x|/transform/translation/x|/latitude)"
)


class TrueRows:
    """Every column that is named after a state counts. Of a pose, only the `wanted` states do."""

    def __init__(
        self,
        path: Path,
        topic: str | None,
        stated: Naming,
        model: Model,
        wanted: Sequence[str],
        decoder: Decoder,
        warnings: list[str],
    ) -> None:
        self._model, self._decoder, self._warnings = model, decoder, warnings
        own = {name: name for name in model.plant.states}
        own |= {column: state for state, column in model.columns.items()}
        types = (*messages.PLACES, messages.NAV_SAT_FIX)
        naming = replace(stated, own=own, stated=set(model.columns.values()), types=types)
        table = self._table = Table(path, naming, warnings)
        self.close = table.close
        require_given([table])
        wide = not model.baseline or self._under("", model.plant.states).names
        self._long = None if wide else long_form(table)
        if self._long:
            table.use(self._long, model.tick)
            self.states = tuple(model.plant.states)
        else:
            self.states = self._use_columns(topic, wanted)
        self.map = table.map
        ignored = table.map.ignored
        if ignored and (lacking := set(PLACE) & set(wanted) - set(self.states)):
            warnings.append(
                f"{path}: has no column {listing(sorted(lacking))}; ignoring {listing(ignored)}"
            )

    def _use_columns(self, topic: str | None, wanted: Sequence[str]) -> tuple[str, ...]:
        """Fix the map of a table with a column per state, and give the states that it has."""
        table, prefix = self._table, self._prefix(topic)
        self._found = self._chosen(prefix, wanted)
        self._topic, self._clock = prefix not in BARE, table.clock
        # A topic may itself end in pose.
        for stem in (prefix, f"{prefix}/pose") if self._topic else ():
            if self._clock is table.clock:
                self._clock = stamp_under(table.header, stem, table.clock)
        table.use(self._found.prepare(), self._model.tick, [self._clock])
        return tuple(self._found.names)

    def _under(self, prefix: str, states: Sequence[str]) -> Quantities:
        columns = {} if prefix else self._model.columns
        wanted = [
            Wanted(state, state, [under(prefix, state), columns.get(state, under(prefix, state))])
            for state in states
        ]
        return Quantities(self._table, prefix, wanted, self._decoder)

    def _prefix(self, topic: str | None) -> str:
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
            prefixes = next(([p] for p in BARE if self._under(p, states).names), topics)
        found = [prefix for prefix in prefixes if self._under(prefix, states).names]
        if len(found) == 1:
            return found[0]
        if found:
            raise header.error(
                f"{listing(found)} could all be the truth", "choose with --truth-topic"
            )
        if topic:
            raise header.error(f"is not a bag, and has no topic {topic} with a position or pose")
        raise header.error(f"has no header of any of {listing(header.naming.own)}")

    def _chosen(self, prefix: str, wanted: Sequence[str]) -> Quantities:
        offered = self._under(prefix, self._model.plant.states)
        own = [] if prefix else list(offered.own)
        others = [state for state in offered.names if state not in own]
        kept = [state for state in others if state in wanted] or ([] if own else others)
        if "x" in own and kept and not self._table.header.given:
            # Whoever names the states has said which of them are to be scored.
            self._warnings.append(
                f"{self._table.path}: names the states to score, so {listing(kept)} is not taken "
                "from its other columns; to have that, name one of them, as in --truth-column qw=qw"
            )
            kept = []
        return self._under(prefix, [state for state in offered.names if state in (*own, *kept)])

    def rows(self) -> Iterator[tuple[int, Floats]]:
        """The time and the states of each row, with NaN for an empty cell."""
        return self._pivoted(self._long) if self._long else self._wide_rows()

    def _pivoted(self, form: LongForm) -> Iterator[tuple[int, Floats]]:
        """A network's state is constant within a slot, but for its cycles. So where the stations
        report at different times, each one's departure from its cycles holds for a tick.
        """
        own, baseline, size = self._table.header.naming.own, self._model.baseline, len(self.states)
        assert baseline
        readings = sorted(
            (time, self.states.index(str(own[station])), value)
            for station, series in form.series(self._table).items()
            if station in own
            for time, value in series
        )
        departures, since = np.full(size, np.nan), np.zeros(size, dtype=np.int64)
        for time, group in itertools.groupby(readings, key=lambda reading: reading[0]):
            usual = baseline.at(time, size)
            for _, index, value in group:
                departures[index], since[index] = value - usual[index], time
            held = time - since < _NEARLY * self._model.tick * SECOND
            yield time, np.where(held, usual + departures, np.nan)

    def _wide_rows(self) -> Iterator[tuple[int, Floats]]:
        """A row of another topic, which has only empty cells, is passed over."""
        degrees = Degrees()
        degrees.possible = {"x", "y"} <= set(self.states) and not self._found.geodetic
        plane = [self.states.index(axis) for axis in "xy" if degrees.possible]
        for row in self._table.rows():
            values = self._found.read(row)
            if self._topic and values.count(None) == len(values):
                continue
            if (time := self._table.time(row, self._clock)) is None:
                continue
            states = np.array(values, dtype=float)
            if degrees.possible:
                degrees.add(*states[plane])
                if text := degrees.warning(self._decoder.datum, 0.0):
                    degrees.possible = False
                    self._warnings.append(
                        f"{self._table.path}: {text}; if they are degrees, name the columns "
                        "longitude and latitude"
                    )
            yield time, states
