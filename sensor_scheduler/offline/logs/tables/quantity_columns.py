"""Reads a row as a vector of named quantities, such as the parts of a reading or true states."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from types import SimpleNamespace
from typing import NamedTuple

from sensor_scheduler.model import geometry, messages
from sensor_scheduler.model.mount import EULER
from sensor_scheduler.model.source import Source
from sensor_scheduler.offline.logs.tables import units
from sensor_scheduler.offline.logs.tables.column_group import ColumnGroup
from sensor_scheduler.offline.logs.tables.column_map import MappedColumn
from sensor_scheduler.offline.logs.tables.header import Column, Header, prefixed
from sensor_scheduler.offline.logs.tables.row_reader import RowReader
from sensor_scheduler.offline.logs.tables.synonyms import AXES, SYNONYMS, column_of
from sensor_scheduler.offline.logs.tables.table import Row
from sensor_scheduler.runtime.decoding.decoder import Decoder, Unusable, rotation_of


class WantedQuantity(NamedTuple):
    """One entry of the vector, and the headers under which to look for it."""

    name: str
    quantity: str  # such as x or range, which gives its units and its synonyms
    headers: Sequence[str]  # that the model gives it, in full
    fallbacks: Sequence[str] = ()  # further names under the prefix, in the order to try them


class QuantityColumns(ColumnGroup):
    """The columns that give some wanted quantities.

    A quantity is taken from its own column if it has one. Otherwise x, y and z are computed from a
    latitude, longitude and altitude, and roll, pitch and yaw from a quaternion.

    Attributes:
        names: the quantities that the table gives, in the order of `wanted`.
        named_by_model: those whose column has one of the model's headers, and not a synonym.
        geodetic: whether any is computed from a latitude and a longitude.
        unit_column: the column in which each row states its unit, if there is one.
        problem: why the last row that was read gave a NaN, such as "no fix".
    """

    def __init__(
        self, header: Header, prefix: str, wanted: Sequence[WantedQuantity], decoder: Decoder
    ) -> None:
        super().__init__(header, prefix)
        self._decoder, self.refusal = decoder, ""
        self.named_by_model: list[str] = []
        direct = [w for w in wanted if self._claim_own_column(w)]
        rest = [w for w in wanted if w not in direct]
        self._direct_count = len(direct)
        planar = any(w.quantity in ("x", "y") for w in direct)
        from_fix = [] if planar else self._claim_fix(rest)
        self._fix_end = len(self._claims)
        from_quaternion = self._claim_quaternion(rest)

        found = [w.name for w in (*direct, *from_fix, *from_quaternion)]
        self.names = [w.name for w in wanted if w.name in found]
        self.lacking = [w.name for w in wanted if w.name not in found]
        self._order = [found.index(name) for name in self.names]
        self.geodetic = bool(from_fix)
        parts = tuple(messages.PARTS[messages.NAV_SAT_FIX][w.quantity] for w in from_fix)
        self._fix_source = Source("", messages.NAV_SAT_FIX, parts)
        self._angles = [EULER.index(w.quantity) for w in from_quaternion]
        self.unit_column = self._find_unit_column() if 0 < len(wanted) == len(direct) else None

    def map_entries(self) -> list[MappedColumn]:
        """The entries for the column map, with that of the unit column if there is one."""
        entries = super().map_entries()
        if not self.unit_column:
            return entries
        return [
            *(replace(entry, unit=f"as in {self._header[self.unit_column]}") for entry in entries),
            MappedColumn(self.unit_column.index, "unit", is_text=True),
        ]

    def read(self, row: Row, reader: RowReader) -> list[float | None]:
        """The row's quantities in the order of `names`, with None where a cell is empty."""
        numbers = reader.numbers(row, self._mapped)
        if self.unit_column and any(number is not None for number in numbers):
            factor = reader.unit_factor(row, self.unit_column.index, self._mapped[0].quantity)
            return [None if number is None else number * factor for number in numbers]
        if len(numbers) == self._direct_count:
            return numbers
        values, self.refusal = numbers[: self._direct_count], ""
        if self.geodetic:
            values += self._local_position(*numbers[self._direct_count : self._fix_end])
        if self._angles:
            values += self._euler_angles(numbers[self._fix_end :])
        return [values[i] for i in self._order]

    def _claim_own_column(self, wanted: WantedQuantity) -> bool:
        """Claim the column that holds just this quantity, and return whether there is one."""
        column = self._header.find(*wanted.headers)
        if column:
            self.named_by_model.append(wanted.name)
        else:
            names = (*wanted.fallbacks, *SYNONYMS.get(wanted.quantity, ()))
            column = self._header.first(prefixed(self._prefix, name) for name in names)
        if column:
            self._claim(column, wanted.name, wanted.quantity, part=wanted.name)
        return column is not None

    def _claim_fix(self, wanted: Sequence[WantedQuantity]) -> list[WantedQuantity]:
        """Claim the columns of a GNSS fix if they give any of these quantities, and return those."""
        fix = self._find_all("latitude", "longitude")
        if fix:
            fix |= self._find_all("altitude")
        return self._claim_sources(fix, [w for w in wanted if w.quantity in AXES[: len(fix)]])

    def _claim_quaternion(self, wanted: Sequence[WantedQuantity]) -> list[WantedQuantity]:
        """Claim the columns of a quaternion if they give any of these quantities, and return those."""
        quaternion = self._find_all("qx", "qy", "qz", "qw")
        angles = [w for w in wanted if quaternion and w.quantity in EULER]
        return self._claim_sources(quaternion, angles)

    def _claim_sources(
        self, sources: dict[str, Column], computed: list[WantedQuantity]
    ) -> list[WantedQuantity]:
        """Claim the columns unless nothing is `computed` from them, and return what is."""
        if computed:
            for quantity, column in sources.items():
                self._claim(column, quantity, quantity)
        return computed

    def _find_all(self, *quantities: str) -> dict[str, Column]:
        """The column of each quantity, or nothing if any of them has none."""
        found = {}
        for quantity in quantities:
            column = column_of(self._header, self._prefix, quantity)
            if column is None:
                return {}
            found[quantity] = column
        return found

    def _find_unit_column(self) -> Column | None:
        """The column `unit`, which counts for quantities of one kind whose headers state no unit."""
        kinds = {units.assumed(claim.quantity) for claim in self._claims}
        if len(kinds) > 1 or "" in kinds or any(claim.column.unit for claim in self._claims):
            return None
        return self._header.find(prefixed(self._prefix, "unit"), prefixed(self._prefix, "units"))

    def _local_position(
        self, latitude: float | None, longitude: float | None, altitude: float | None = None
    ) -> list[float | None]:
        """Metres east, north and up from the datum, as the decoder gives them for a NavSatFix."""
        count = len(self._fix_source.parts)
        if latitude is None and longitude is None:
            return [None] * count
        north, east, up = (math.nan if n is None else n for n in (latitude, longitude, altitude))
        fix = SimpleNamespace(
            latitude=north, longitude=east, altitude=up, status=SimpleNamespace(status=0)
        )
        try:
            return list(self._decoder.read(self._fix_source, fix, noise=False)[0])
        except Unusable as reason:
            self.refusal = str(reason)
            return [math.nan] * count

    def _euler_angles(self, quaternion: Sequence[float | None]) -> list[float | None]:
        """The wanted ones of roll, pitch and yaw, from a quaternion's x, y, z and w."""
        if None in quaternion:
            return [None] * len(self._angles)
        orientation = SimpleNamespace(**dict(zip("xyzw", quaternion, strict=True)))
        try:
            angles = geometry.euler(rotation_of(orientation))
        except Unusable as reason:
            self.refusal, angles = str(reason), (math.nan, math.nan, math.nan)
        return [angles[axis] for axis in self._angles]
