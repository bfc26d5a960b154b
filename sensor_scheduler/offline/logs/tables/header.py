"""Finds columns by name, whatever their case, punctuation and unit, or as the user names them."""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.offline.logs.tables import units
from sensor_scheduler.offline.logs.tables.column_map import MappedColumn

# The words in the header of a column that says whose reading a row is.
ID_WORDS = {"sensor", "id", "name", "source", "topic", "device", "anchor", "beacon", "station"}


def folded(name: str) -> str:
    """A header without its case and punctuation, so `GPS X`, `gps_x` and `/gps/x` are alike."""
    text = name.lower().replace("\N{MICRO SIGN}", "u").replace("\N{GREEK SMALL LETTER MU}", "u")
    # Between digits it stays, or part 0 of s1 would be s10.
    return re.sub(r"(?<=\d)[\W_]+(\d)|[\W_]", lambda m: f".{m[1]}" if m[1] else "", text)


def words(name: str) -> list[str]:
    """Those of `field.distanceFromTag` are field, distance, from and tag."""
    return re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())


@dataclass(frozen=True)
class Naming:
    """What is known about a table's columns before it is opened."""

    own: Mapping[str, Hashable] = field(default_factory=dict)  # the model's names, and what for
    given: Mapping[str, str] = field(default_factory=dict)  # by the user: a name and its header
    flag: str = ""  # that gives them
    stated: Collection[str] = ()  # those of `own` that are a sensor's `column`, and may have a unit
    missing: Collection[str] = ()  # further markers for no value, by the user
    types: Collection[str] = ()  # of the messages that a table without a header may list


class Column(NamedTuple):
    place: int
    unit: str = ""
    as_is: bool = False  # its name says what it is, unit and all


class Header:
    """A header that is one of the model's own names, or that the user names, means nothing else."""

    def __init__(self, where: str, cells: Sequence[str], naming: Naming) -> None:
        self.where, self.texts, self.naming = where, [cell.strip() for cell in cells], naming
        self.given: dict[str, Column] = {}
        for name, text in naming.given.items():
            if column := self._called(text):
                if any(other.place == column.place for other in self.given.values()):
                    raise LogError(
                        f"{where}: {naming.flag} gives {text} two names; where the file or the "
                        "row says which sensor it is, name only the part, as in range=HEADER"
                    )
                self.given[name] = column
        self._given = {folded(name): column for name, column in self.given.items()}
        self._meanings: dict[str, set[Hashable]] = defaultdict(set)
        for name, meaning in naming.own.items():
            self._meanings[folded(name)].add(meaning)
        self._exact: dict[str, list[Column]] = defaultdict(list)
        self._alike: dict[str, list[Column]] = defaultdict(list)
        self._with_unit: dict[str, list[Column]] = defaultdict(list)
        self.free: list[int] = []  # the columns whose meaning is open
        named = {column.place for column in self.given.values()}
        for place, text in enumerate(self.texts):
            if text and place not in named:
                self._index(place, text)

    def _called(self, text: str) -> Column | None:
        """By its header or its number. A unit that is added in brackets replaces its own."""
        for name, unit in filter(None, [(text, None), units.bracketed(text)]):
            places = [i for i, cell in enumerate(self.texts) if cell == name] or [
                i for i, cell in enumerate(self.texts) if cell and folded(cell) == folded(name)
            ]
            if unit is None and name not in self.texts and units.bracketed(text):
                continue
            if len(places) > 1:
                raise LogError(f"{self.where}: the column {name} appears twice; give its number")
            if not places and re.fullmatch("[0-9]{1,6}", name) and 0 < int(name) <= len(self.texts):
                places = [int(name) - 1]
            if places:
                own = units.without_unit(self.texts[places[0]])[1]
                return Column(places[0], own if unit is None else unit, as_is=True)
        return None

    def _index(self, place: int, text: str) -> None:
        name, unit = units.without_unit(text)
        if text in self.naming.own:
            self._exact[text].append(Column(place, unit * (text in self.naming.stated), as_is=True))
            return
        self.free.append(place)
        sign = folded(name) == folded(text)  # A unit such as the degree sign folds to nothing.
        self._alike[folded(text)].append(Column(place, unit if sign else "", as_is=True))
        if not sign and folded(text) not in self._meanings:
            self._with_unit[folded(name)].append(Column(place, unit))

    def find(self, *names: str) -> Column | None:
        """The one column with any of these names."""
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

    def means(self, meaning: Hashable) -> bool:
        """Whether a header is one of the model's own names for this."""
        return any(self.naming.own[text] == meaning for text in self._exact)

    def first(self, names: Iterable[str]) -> Column | None:
        return next(filter(None, map(self.find, names)), None)

    def mapped(self, column: Column, name: str, quantity: str) -> MappedColumn:
        """The column's entry in the column map. It raises a `LogError` if its unit does not fit."""
        try:
            factor = units.factor(column.unit, quantity, as_is=column.as_is)
        except ValueError as cause:
            flag, text = self.naming.flag, self[column]
            raise LogError(
                f"{self.where}: {text} {cause}; convert it, or take its numbers as they are with "
                f"{flag} 'NAME={text} []'"
            ) from None
        unit = "ddmm" if folded(column.unit) == "ddmm" else column.unit or units.assumed(quantity)
        return MappedColumn(column.place, name, unit, factor, quantity)

    def __getitem__(self, column: Column) -> str:
        return self.texts[column.place][:100]

    def error(self, cause: str, advice: str = "") -> LogError:
        """With the columns that there are, and how to name them."""
        found = listing((text[:100] for text in self.texts if text), most=40)
        if not advice and self.naming.flag:
            advice = f"say which is which with {self.naming.flag} NAME=HEADER"
        return LogError(
            f"{self.where}: {cause}; its columns are {found}{'; ' * bool(advice)}{advice}"
        )


def under(prefix: str, name: str) -> str:
    return f"{prefix}.{name}" if prefix and name else prefix or name
