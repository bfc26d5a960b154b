"""Finds columns by name, whatever their case, punctuation and unit, or as the user names them."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.offline.logs.tables import units
from sensor_scheduler.offline.logs.tables.column_map import MappedColumn

# The words in the header of a column that says whose reading a row is.
ID_WORDS = {"sensor", "id", "name", "source", "topic", "device", "anchor", "beacon", "station"}
MOST_IDS = 10_000  # Different values in such a column.


def folded(name: str) -> str:
    """A header without its case and punctuation, so `GPS X`, `gps_x` and `/gps/x` are alike."""
    text = name.lower().replace("\N{MICRO SIGN}", "u").replace("\N{GREEK SMALL LETTER MU}", "u")
    # Between digits it stays, or part 0 of s1 would be s10.
    return re.sub(r"(?<=\d)[\W_]+(\d)|[\W_]", lambda m: f".{m[1]}" if m[1] else "", text)


def words(name: str) -> list[str]:
    """The words of a header in lower case: field, distance, from, tag for `field.distanceFromTag`."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


@dataclass(frozen=True)
class ColumnNaming:
    """What the model and the user say about a table's columns, before the table is opened.

    Attributes:
        model_headers: the headers that the model defines, such as `gps.x`, each with its meaning.
        given: for each name that the user gave with `flag`, its header or its column's number.
        flag: `--column` or `--truth-column`, for the advice in errors.
        column_keys: the model's headers that come from a sensor's key `column`.
        missing: the user's further markers for no value.
        types: the message types of which a table without a header may be an echo.
        keeps_units: whether readings stay in the table's units, as a network's do.
    """

    model_headers: Mapping[str, Hashable] = field(default_factory=dict)
    given: Mapping[str, str] = field(default_factory=dict)
    flag: str = "--column"
    column_keys: Collection[str] = ()
    missing: Collection[str] = ()
    types: Collection[str] = ()
    keeps_units: bool = False


@dataclass(frozen=True, order=True)
class Column:
    """A column that was found by name, before it enters the column map."""

    index: int
    unit: str = ""  # as the header or the user states it
    as_is: bool = False  # it was named in full, so a unit that the model cannot know is no error


class Header:
    """The header of a table, in which columns are looked up by name.

    A column that the user names, or whose header is exactly one of the model's, is found only under
    that name. The other columns are also found with another case, punctuation or unit.

    Attributes:
        where: the file and line of the header, for errors and warnings.
        texts: the header of each column.
        given: the columns of this table that the user named, by those names.
        free: the indices of the columns to which neither the user nor the model gives a meaning.
    """

    def __init__(self, where: str, cells: Sequence[str], naming: ColumnNaming) -> None:
        self.where, self.texts, self.naming = where, [cell.strip() for cell in cells], naming
        self.given: dict[str, Column] = {}
        for name, text in naming.given.items():
            if column := self._given_column(text):
                if any(other.index == column.index for other in self.given.values()):
                    raise LogError(
                        f"{where}: {naming.flag} gives {text} two names; where the file or the "
                        "row says which sensor it is, name only the part, as in range=HEADER"
                    )
                self.given[name] = column
        self._given = {folded(name): column for name, column in self.given.items()}
        self._meanings: dict[str, set[Hashable]] = defaultdict(set)
        for name, meaning in naming.model_headers.items():
            self._meanings[folded(name)].add(meaning)
        self._exact: dict[str, list[Column]] = defaultdict(list)
        self._alike: dict[str, list[Column]] = defaultdict(list)
        self._with_unit: dict[str, list[Column]] = defaultdict(list)
        self.free: list[int] = []
        named = {column.index for column in self.given.values()}
        for index, text in enumerate(self.texts):
            if text and index not in named:
                self._add_column(index, text)

    def _given_column(self, text: str) -> Column | None:
        """The column that the user means by a header or a number, with any unit added in brackets."""
        bracketed = units.bracketed(text)
        if (text in self.texts or not bracketed) and (index := self._index_of(text)) is not None:
            return Column(index, units.without_unit(self.texts[index])[1], as_is=True)
        if bracketed and (index := self._index_of(bracketed[0])) is not None:
            return Column(index, bracketed[1], as_is=True)
        return None

    def _index_of(self, name: str) -> int | None:
        """The index of the column with this header, or else with a like one, or with this number."""
        exact = [i for i, text in enumerate(self.texts) if text == name]
        alike = [i for i, text in enumerate(self.texts) if text and folded(text) == folded(name)]
        if indices := exact or alike:
            if len(indices) > 1:
                raise LogError(f"{self.where}: the column {name} appears twice; give its number")
            return indices[0]
        is_number = re.fullmatch("[0-9]{1,6}", name) and 0 < int(name) <= len(self.texts)
        return int(name) - 1 if is_number else None

    def _add_column(self, index: int, text: str) -> None:
        """File a column under its exact header, its folded header, and its name without the unit."""
        name, unit = units.without_unit(text)
        if text in self.naming.model_headers:
            # A sensor may be called left_mm, so its name states no unit. Its `column` may.
            unit = unit if text in self.naming.column_keys else ""
            self._exact[text].append(Column(index, unit, as_is=True))
            return
        self.free.append(index)
        sign = folded(name) == folded(text)  # A unit such as the degree sign folds to nothing.
        self._alike[folded(text)].append(Column(index, unit if sign else "", as_is=True))
        if not sign and folded(text) not in self._meanings:
            self._with_unit[folded(name)].append(Column(index, unit))

    def find(self, *names: str) -> Column | None:
        """The column with any of these names, or None. It is a `LogError` if there are several.

        The user's names come first, then whole headers, and last headers without their unit.
        """
        keys = list(dict.fromkeys(map(folded, names)))
        if given := [self._given[key] for key in keys if key in self._given]:
            return given[0]
        found = [column for name in dict.fromkeys(names) for column in self._exact.get(name, ())]
        for key in keys:
            for column in self._alike.get(key, ()):
                if len(self._meanings.get(key, ())) > 1:
                    raise self.error(f"the column {self[column]} could mean several things")
                found.append(column)
        found = found or [column for key in keys for column in self._with_unit.get(key, ())]
        if len(found) > 1:
            raise self.error(f"the column {self[max(found)]} appears twice")
        return found[0] if found else None

    def has_meaning(self, meaning: Hashable) -> bool:
        """Whether the table has one of the model's headers with this meaning."""
        return any(self.naming.model_headers[text] == meaning for text in self._exact)

    def first(self, names: Iterable[str]) -> Column | None:
        """The column of the first of these names that has one."""
        return next(filter(None, map(self.find, names)), None)

    def mapped(self, column: Column, name: str, quantity: str) -> MappedColumn:
        """The column's entry for the column map. It is a `LogError` if its unit does not fit."""
        try:
            factor = units.factor(
                column.unit, quantity, as_is=column.as_is or self.naming.keeps_units
            )
        except ValueError as cause:
            flag, text = self.naming.flag, self[column]
            raise LogError(
                f"{self.where}: {text} {cause}; convert it, or take its numbers as they are with "
                f"{flag} 'NAME={text} []'"
            ) from None
        unit = "ddmm" if folded(column.unit) == "ddmm" else column.unit or units.assumed(quantity)
        return MappedColumn(column.index, name, unit, factor, quantity)

    def __getitem__(self, column: Column) -> str:
        """The header of a column, cut to a length that suits a message."""
        return self.texts[column.index][:100]

    def error(self, cause: str, advice: str = "") -> LogError:
        """An error that gives the cause, lists the columns, and advises how to name them."""
        found = listing((text[:100] for text in self.texts if text), most=40)
        advice = advice or f"say which is which with {self.naming.flag} NAME=HEADER"
        return LogError(f"{self.where}: {cause}; its columns are {found}; {advice}")


def prefixed(prefix: str, name: str) -> str:
    """Join a prefix and a name with a dot, as in `gps.x`. Either of them may be empty."""
    return f"{prefix}.{name}" if prefix and name else prefix or name
