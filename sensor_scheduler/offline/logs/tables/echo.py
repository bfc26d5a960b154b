"""Supplies a header for `ros2 topic echo --csv`, which prints a message's fields without names."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from sensor_scheduler.model import messages
from sensor_scheduler.offline.logs.storage import MissingPackage, import_optional
from sensor_scheduler.offline.logs.tables.cells import is_numeric


def echoed_types(row: Sequence[str], types: Iterable[str]) -> dict[str, list[str]]:
    """The message types that a row could be an echo of, each with the names of its fields.

    The row must begin with a stamp and a frame, and have text in just the fields that are strings.
    The result is empty if the package rosbags, which has the definitions, is not installed.
    """
    stamped = len(row) > 3 and row[0].isdigit() and row[1].isdigit() and not is_numeric(row[2])
    if not stamped:
        return {}
    texts, found = [not is_numeric(cell) and cell != "nan" for cell in row], {}
    with contextlib.suppress(MissingPackage):
        typesys = import_optional("rosbags.typesys")
        for distribution in ("ROS2_HUMBLE", "ROS2_JAZZY"):  # Range has a variance in the latter.
            definitions = typesys.get_typestore(typesys.Stores[distribution]).fielddefs
            for kind in (kind for kind in types if kind in messages.PARTS):
                fields = dict(_fields(definitions, kind, ""))
                if list(fields.values()) == texts:
                    found[kind] = list(fields)
    return found


def _fields(definitions: Any, kind: str, prefix: str) -> Iterator[tuple[str, bool]]:
    """The path of each number or string in a message, and whether it is a string."""
    for name, (form, detail) in definitions[kind][1]:
        if form.name == "NAME":
            yield from _fields(definitions, detail, f"{prefix}{name}.")
        elif form.name == "BASE":
            yield prefix + name, detail[0] == "string"
        else:
            yield from ((f"{prefix}{name}.{i}", False) for i in range(detail[1]))
