"""`Entry` reads the values of a model file as numbers, names and matrices, with checks."""

from __future__ import annotations

import math
import re
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np

from sensor_scheduler.arrays import Floats, covariance
from sensor_scheduler.errors import ModelError, listing, suggest
from sensor_scheduler.model.syntax.document import Node
from sensor_scheduler.textfile import plain_number

MAX_NUMBER = 1e30
_FLAGS = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0"), False),
}
_INFINITY = re.compile(r"(?i)\+?\.?inf(inity)?")
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,99}")


def name_stem(text: str) -> str:
    """Return the text's runs of ASCII letters and digits, joined by underscores, to base a name on."""
    return "_".join(re.findall("[A-Za-z0-9]+", text))[:80].rstrip("_")


def is_name(text: str) -> bool:
    """Return whether ROS allows the text as one part of a topic's name."""
    return bool(_NAME.fullmatch(text)) and "__" not in text


class Entry:
    """A key of a model file with its value. Its errors give the file, line, key and cause.

    `entry["key"]` exists even where the file lacks that key. It is then false, and reading it gives
    the default, or an error if there is none.
    """

    def __init__(self, node: Node, source: str, path: str = "") -> None:
        self._node, self._source, self._path = node, source, path

    def __bool__(self) -> bool:
        return self._node.value is not None

    def __getitem__(self, key: str) -> Entry:
        node = self._mapping().get(key) or Node(None, self._node.line)
        return Entry(node, self._source, f"{self._path}.{key}" if self._path else key)

    def error(self, cause: str) -> ModelError:
        """Return an error to raise, whose `cause` continues a sentence that starts with the key."""
        place = f"{self._source}:{self._node.line}: " if self._source else ""
        return ModelError(f"{place}{self._path or 'the file'} {cause}")

    def number(
        self,
        default: float | None = None,
        *,
        least: float = -MAX_NUMBER,
        most: float = MAX_NUMBER,
        positive: bool = False,
        endless: bool = False,
    ) -> float:
        """Read a finite number from `least` to `most`.

        With `positive` it must be above 0. With `endless` it may also be infinite, as a limit may.
        """
        if not self and default is not None:
            return default
        text = self._scalar("a number")
        if endless and _INFINITY.fullmatch(text):
            return math.inf
        value = self._finite_number(text)
        if positive and value <= 0:
            raise self.error(f"must be above 0, not {value:g}")
        if value < least:
            raise self.error(f"must be at least {least:g}, not {value:g}")
        if value > most:
            raise self.error(f"is {value:g}, above the limit of {most:g}")
        return value

    def integer(self, default: int | None = None, *, least: int = 0, most: int = 100_000) -> int:
        """Read a whole number from `least` to `most`."""
        value = self.number(default, least=least, most=most)
        if value != int(value):
            raise self.error(f"must be a whole number, not {value:g}")
        return int(value)

    def flag(self, default: bool | None = None) -> bool:
        """Read true or false, which may also be written yes or no, on or off, and 1 or 0."""
        if not self and default is not None:
            return default
        text = self._scalar("true or false")
        if text.lower() not in _FLAGS:
            raise self.error(f"must be true or false, not {text[:40]!r}")
        return _FLAGS[text.lower()]

    def text(self, default: str | None = None, *, choices: Iterable[str] | None = None) -> str:
        """Read a scalar as text, which must be one of the `choices` if there are any."""
        if not self and default is not None:
            return default
        text = self._scalar("a name")
        if choices is not None and text not in choices:
            raise self.error(f"cannot be {text[:100]!r}; {suggest(text, choices)}")
        return text

    def items(self) -> list[Entry]:
        """Return the entries of a list. A lone scalar counts as a list of one."""
        value = self._node.value
        if isinstance(value, str):
            return [self]
        if not isinstance(value, list):
            raise self._wrong_kind("a list")
        return [Entry(node, self._source, f"{self._path}[{i}]") for i, node in enumerate(value)]

    def names(self, *, choices: Iterable[str] | None = None) -> tuple[str, ...]:
        """Read a list of one or more different names, each of which ROS allows in a topic."""
        names = tuple(item.text(choices=choices) for item in self.items())
        if not names or len(set(names)) < len(names):
            raise self.error("must list at least one name, and none twice")
        for name in names:
            self.require_name(name)
        return names

    def require_name(self, name: str) -> None:
        """Raise an error at this entry unless ROS allows the name in a topic."""
        if not is_name(name):
            raise self.error(
                f"uses the name {name[:100]!r}, which ROS forbids in a topic; start with a letter, "
                "then use up to 99 letters, digits and single underscores"
            )

    def vector(self, *sizes: int, least: float = -MAX_NUMBER, endless: bool = False) -> Floats:
        """Read a list of numbers, whose length must be one of the `sizes` if any is given."""
        values = np.array([item.number(least=least, endless=endless) for item in self.items()])
        if sizes and len(values) not in sizes:
            wanted = " or ".join(map(str, sorted(set(sizes))))
            raise self.error(f"has {len(values)} numbers, but needs {wanted}")
        return values

    def spread(self, size: int, default: float | None = None, **limits: Any) -> Floats:
        """Read `size` numbers, from a list of so many or from one that stands for them all."""
        if not self:
            return np.full(size, self.number(default))
        return self.vector(1, size, **limits) * np.ones(size)

    def matrix(self) -> Floats:
        """Read a matrix from a list of rows. A flat list is one row."""
        rows = self.items()
        if not any(row.is_list for row in rows):
            rows = [self]
        values = [row.vector() for row in rows]
        for row, numbers in zip(rows, values, strict=True):
            if len(numbers) != len(values[0]):
                raise row.error(
                    f"has {len(numbers)} numbers, but the first row has {len(values[0])}"
                )
        if not len(values[0]):
            raise self.error("holds no numbers")
        return np.array(values)

    def by_name(self, names: Sequence[str], default: float, **limits: Any) -> Floats:
        """Read a number per name from a mapping. Names that it leaves out get the default."""
        self.allow(names)
        return np.array([self[name].number(default, **limits) for name in names])

    def covariance(self, names: Sequence[str], *, definite: bool = False) -> Floats:
        """Read the covariance of the named quantities: one variance, a diagonal or a matrix."""
        size, given = len(names), self.matrix()
        if given.size == 1:
            given = np.eye(size) * given[0, 0]
        elif given.shape == (1, size):
            given = np.diag(given[0])
        elif given.shape != (size, size):
            raise self.error(
                f"is {given.shape[0]} by {given.shape[1]}, but must be a number, a diagonal of "
                f"{size} or {size} by {size} ({listing(names)})"
            )
        try:
            return covariance(given, definite=definite)
        except ValueError as cause:
            raise self.error(str(cause)) from None

    @property
    def todos(self) -> tuple[str, ...]:
        """The warnings about drafted values that are still in the file. Only its root has them."""
        return self._node.todos

    @property
    def is_list(self) -> bool:
        """Whether the value is a list."""
        return isinstance(self._node.value, list)

    @property
    def is_mapping(self) -> bool:
        """Whether the value is a mapping of keys to values."""
        return isinstance(self._node.value, dict)

    def children(self) -> dict[str, Entry]:
        """Return the entries of a mapping by their keys. A missing value has none."""
        return {key: self[key] for key in self._mapping()}

    def flattened(self) -> Entry:
        """Return the mapping with nested keys joined by dots, as ROS names parameters."""
        flat: dict[str, Node] = {}
        for key, child in self.children().items():
            nested = child.flattened()._mapping() if child.is_mapping else {"": child._node}
            for rest, node in nested.items():
                name = f"{key}.{rest}" if rest else key
                if name in flat:
                    raise self[key].error(f"sets {name} a second time")
                flat[name] = node
        return Entry(Node(flat, self._node.line), self._source, self._path)

    def without(self, keys: Collection[str]) -> Entry:
        """Return the mapping as if the file lacked these keys."""
        kept = {key: node for key, node in self._mapping().items() if key not in keys}
        return Entry(Node(kept, self._node.line), self._source, self._path)

    def allow(self, keys: Iterable[str]) -> Entry:
        """Raise an error if the mapping has any key but these, and otherwise return this entry."""
        valid = list(keys)
        for key, child in self.children().items():
            if key in valid:
                continue
            if ":" in key:
                hint = "put a space after the colon"
            elif key[:1].isdigit() and not child:  # Inside { }, YAML splits 0,5 at its comma.
                hint = "write decimals with a point, not a comma"
            else:
                hint = suggest(key, valid)
            raise child.error(f"is not a known key; {hint}")
        return self

    def forbid(self, keys: Iterable[str], reason: str) -> None:
        """Raise the error "does not apply" with the `reason`, if any of these keys has a value."""
        for key in keys:
            if self[key]:
                raise self[key].error(f"does not apply {reason}")

    def plain(self) -> Any:
        """Return the value as nested dicts, lists and strings."""
        if self.is_mapping:
            return {key: child.plain() for key, child in self.children().items()}
        return [item.plain() for item in self.items()] if self.is_list else self._node.value

    def _mapping(self) -> dict[str, Node]:
        if not self:
            return {}
        if not isinstance(self._node.value, dict):
            raise self._wrong_kind("a mapping of keys to values")
        return self._node.value

    def _scalar(self, wanted: str) -> str:
        if not isinstance(self._node.value, str):
            raise self._wrong_kind(wanted)
        return self._node.value

    def _finite_number(self, text: str) -> float:
        """Convert this entry's text to a finite number, or raise an error with a hint."""
        try:
            respelt = plain_number(text)
        except ValueError as cause:
            raise self.error(f"{text} {cause}") from None
        try:
            value = float(respelt)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            problem = f"must be a finite number, not {text[:40]!r}"
            if ";" in text:
                problem += "; separate numbers with commas, with a point for decimals"
            raise self.error(problem)
        return value

    def _wrong_kind(self, wanted: str) -> ModelError:
        """Return the error for a value that is missing, or is not of the `wanted` kind."""
        if not self:
            return self.error("is missing")
        if isinstance(self._node.value, str):
            found = repr(self._node.value[:40])
        else:
            found = "a list" if self.is_list else "a mapping"
        return self.error(f"must be {wanted}, not {found}")


def entry_of(name: str, value: object) -> Entry:
    """Wrap a parameter, a flag or other plain data, to be read as if a model file gave it."""

    def node(part: object) -> Node:
        if isinstance(part, dict):
            return Node({key: node(item) for key, item in part.items()}, 0)
        if isinstance(part, list):
            return Node([node(item) for item in part], 0)
        return Node(None if part is None else str(part), 0)

    return Entry(node(value), "", name)
