"""The base of the two ways to read a sensor from a table: as a message, or as named quantities."""

from __future__ import annotations

from typing import NamedTuple

from sensor_scheduler.offline.logs.tables.column_map import MappedColumn
from sensor_scheduler.offline.logs.tables.header import Column, Header, prefixed


class _Claim(NamedTuple):
    """A column of numbers that a group would read."""

    column: Column
    name: str  # in the column map, without the prefix
    quantity: str  # such as x or latitude, which decides the units that it may have
    part: str | None  # of the reading, if the column gives one by itself


class ColumnGroup:
    """The columns under one prefix, such as `gps` or `/fix`, that are read together.

    Making a group only looks up headers, and converts no unit. So callers can make several
    candidates and compare what each lacks. The one that they choose enters the column map through
    `map_entries`, and can read rows after that.

    Attributes:
        lacking: the names for which the table has no column.
    """

    def __init__(self, header: Header, prefix: str) -> None:
        self._header, self._prefix = header, prefix
        self.lacking: list[str] = []
        self._claims: list[_Claim] = []
        self._mapped: list[MappedColumn] = []  # one for each claim

    @property
    def indices(self) -> set[int]:
        """The indices of the columns from which the group reads numbers."""
        return {claim.column.index for claim in self._claims}

    def map_entries(self) -> list[MappedColumn]:
        """Resolve the units of the columns, and return their entries for the column map.

        Raises:
            LogError: a column's unit does not fit its quantity.
        """
        self._mapped = [
            self._header.mapped(claim.column, prefixed(self._prefix, claim.name), claim.quantity)
            for claim in self._claims
        ]
        return list(self._mapped)

    def factors(self) -> dict[str, float]:
        """For each part that has a column of its own, the factor that converts the column's unit."""
        pairs = zip(self._claims, self._mapped, strict=True)
        return {claim.part: mapped.factor for claim, mapped in pairs if claim.part is not None}

    def _claim(self, column: Column, name: str, quantity: str, part: str | None = None) -> None:
        """Add a column of numbers. Rows are read in the order of the claims."""
        self._claims.append(_Claim(column, name, quantity, part))
