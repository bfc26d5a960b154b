"""Named quantities from the cells of a row, as they stand or from a fix or a quaternion."""

from __future__ import annotations

import math
from collections.abc import Sequence
from types import SimpleNamespace
from typing import NamedTuple

from sensor_scheduler.model import geometry, messages
from sensor_scheduler.model.mount import EULER
from sensor_scheduler.model.spec import Source
from sensor_scheduler.offline.logs.tables import units
from sensor_scheduler.offline.logs.tables.column_map import MappedColumn
from sensor_scheduler.offline.logs.tables.header import Column, Header, under
from sensor_scheduler.offline.logs.tables.table import Row, Table
from sensor_scheduler.runtime.decoding.decoder import Decoder, Unusable, rotation_of

PLACE = ("x", "y", "z")
_POSES = ("", "pose.", "pose.pose.")
_POSITIONS = (
    *(f"{p}position." for p in _POSES),
    "point.",
    "transform.translation.",
    "translation.",
)
_ORIENTATIONS = (*(f"{p}orientation." for p in _POSES), "transform.rotation.", "rotation.")
# What else tools call a quantity. Those with RS are EuRoC's.
_SYNONYMS = {
    **{a: [p + a for p in (*_POSITIONS, "pos.", "p", "t", "p_RS_R_")] for a in PLACE},
    **{f"v{a}": [f"v_RS_R_{a}"] for a in PLACE},
    **{f"w{a}": [f"angular_velocity.{a}", f"w_RS_S_{a}"] for a in PLACE},
    **{angle: [p + angle for p in _ORIENTATIONS] for angle in EULER},
    **{f"q{a}": [p + a for p in ("q", *_ORIENTATIONS, "quat.", "q_RS_")] for a in "xyzw"},
    "range": ["range", "distance", "dist"],
    **messages.GEODETIC_NAMES,
}
# These are in the body's axes, so only a decoded message may take them for a state.
_TWISTS = {
    "vx": ("twist.twist.linear.x", "twist.linear.x"),
    "wz": ("twist.twist.angular.z", "twist.angular.z"),
}


def column_of(header: Header, prefix: str, quantity: str) -> Column | None:
    """The column under a prefix that has the quantity's name, or one that other tools give it."""
    names = (quantity, *_SYNONYMS.get(quantity, ()), *_TWISTS.get(quantity, ()))
    return header.first(under(prefix, name) for name in names)


class Wanted(NamedTuple):
    name: str
    quantity: str  # such as x or range, which says what its unit is and what it can follow from
    own: Sequence[str]  # its headers in full
    others: Sequence[str] = ()  # more names, under the prefix, in the order to try them


class Quantities:
    """Those of `wanted` that the columns under `prefix` give, and the rest in `lacking`."""

    def __init__(
        self, table: Table, prefix: str, wanted: Sequence[Wanted], decoder: Decoder
    ) -> None:
        self._table, self._prefix, self._decoder = table, prefix, decoder
        header = table.header
        self.own = {w.name: column for w in wanted if (column := header.find(*w.own))}
        self._direct: dict[str, tuple[Column, str]] = {}
        for w in wanted:
            others = (*w.others, *_SYNONYMS.get(w.quantity, ()))
            if column := self.own.get(w.name) or header.first(under(prefix, n) for n in others):
                self._direct[w.name] = column, w.quantity
        left = {w.name: w.quantity for w in wanted if w.name not in self._direct}
        planar = any(quantity in PLACE[:2] for _, quantity in self._direct.values())
        self._fix = [] if planar else self._all("latitude", "longitude")
        self._fix += self._all("altitude") if self._fix else []
        self.geodetic = {n: q for n, q in left.items() if q in PLACE[: len(self._fix)]}
        self._quaternion = self._all("qx", "qy", "qz", "qw")
        self._angles = {n: q for n, q in left.items() if q in EULER and self._quaternion}
        self._sources = [
            *self._direct.values(),
            *(self._fix if self.geodetic else ()),
            *(self._quaternion if self._angles else ()),
        ]
        self.places = {column.place for column, _ in self._sources}
        # Rows of one number each may state their own unit.
        lone = len(wanted) == len(self._direct) == 1 and units.has_unit(wanted[0].quantity)
        stated = lone and not self._sources[0][0].unit
        self.unit = header.find(under(prefix, "unit"), under(prefix, "units")) if stated else None
        found = [*self._direct, *self.geodetic, *self._angles]
        self.names = [w.name for w in wanted if w.name in found]
        self.lacking = [w.name for w in wanted if w.name not in found]
        self._order = [found.index(name) for name in self.names]
        fix = messages.PARTS[messages.NAV_SAT_FIX]
        self._source = Source(
            "", messages.NAV_SAT_FIX, tuple(map(fix.__getitem__, self.geodetic.values()))
        )
        self._columns: list[MappedColumn] = []
        self.problem = ""  # why the last row that was read has a NaN

    def _all(self, *quantities: str) -> list[tuple[Column, str]]:
        header, found = self._table.header, []
        for quantity in quantities:
            column = column_of(header, self._prefix, quantity)
            if column is None:
                return []
            found.append((column, quantity))
        return found

    def prepare(self) -> list[MappedColumn]:
        """Its entries in the column map. Only now may a unit be refused, as they will be read."""
        header = self._table.header
        names = [*self._direct, *(quantity for _, quantity in self._sources[len(self._direct) :])]
        self._columns = [
            header.mapped(column, under(self._prefix, name), quantity)
            for name, (column, quantity) in zip(names, self._sources, strict=True)
        ]
        if self.unit:
            stated = self._columns[0]._replace(unit=f"as in {header[self.unit]}")
            return [stated, MappedColumn(self.unit.place, "unit", is_text=True)]
        return self._columns

    def factors(self) -> dict[str, float]:
        """By name, the factor by which each quantity that has a column of its own is converted."""
        return {n: column.factor for n, column in zip(self._direct, self._columns, strict=False)}

    def read(self, row: Row) -> list[float | None]:
        """In the order of `names`, with None where a cell is empty."""
        numbers, direct = self._table.numbers(row, self._columns), len(self._direct)
        if self.unit and numbers[0] is not None:
            return [numbers[0] * self._table.factor(row, self.unit.place, self._sources[0][1])]
        if direct == len(numbers):
            return numbers
        values, self.problem = numbers[:direct], ""
        if self.geodetic:
            values += self._local(*numbers[direct : direct + len(self._fix)])
        if self._angles:
            values += self._euler(numbers[-4:])
        return [values[i] for i in self._order]

    def _local(
        self, latitude: float | None, longitude: float | None, altitude: float | None = None
    ) -> list[float | None]:
        if latitude is None and longitude is None:
            return [None] * len(self.geodetic)
        north, east, up = (math.nan if n is None else n for n in (latitude, longitude, altitude))
        fix = SimpleNamespace(
            latitude=north, longitude=east, altitude=up, status=SimpleNamespace(status=0)
        )
        try:
            return list(self._decoder.read(self._source, fix, noise=False)[0])
        except Unusable as reason:
            self.problem = str(reason)
            return [math.nan] * len(self.geodetic)

    def _euler(self, numbers: Sequence[float | None]) -> list[float | None]:
        if None in numbers:
            return [None] * len(self._angles)
        try:
            angles = geometry.euler(
                rotation_of(SimpleNamespace(**dict(zip("xyzw", numbers, strict=True))))
            )
        except Unusable as reason:
            self.problem, angles = str(reason), (math.nan, math.nan, math.nan)
        return [angles[EULER.index(quantity)] for quantity in self._angles.values()]
