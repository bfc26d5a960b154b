"""Reads a ROS parameter file into sections, and finds those that apply to a node."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from sensor_scheduler.errors import ModelError, SchedulerError
from sensor_scheduler.model.syntax.document import read_document
from sensor_scheduler.model.syntax.entry import Entry

_KEY = "ros__parameters"
_WILDCARDS = {"*": "/[^/]+", "**": "(/[^/]+)*"}


class Section(NamedTuple):
    """One `ros__parameters` block, and the nodes that it is for."""

    nodes: str  # a node's name, perhaps with a namespace and wildcards
    values: Entry
    folder: Path = Path()  # where a relative path among the values starts

    @property
    def is_shared(self) -> bool:
        """Whether its name ends in a wildcard, so that other packages' nodes may take it too."""
        return self.nodes.endswith("*")

    def covers(self, namespace: str, name: str) -> bool:
        """Return whether the section applies to this node.

        Unlike in ROS, a section's name without a leading slash may also be relative to the node's
        namespace.
        """
        parts = filter(None, self.nodes.split("/"))
        pattern = "".join(_WILDCARDS.get(part) or re.escape(f"/{part}") for part in parts)
        if not self.nodes.startswith("/") and re.fullmatch(pattern, f"/{name}"):
            return True
        return bool(re.fullmatch(pattern, f"{namespace.rstrip('/')}/{name}"))


def read_sections(path: Path) -> list[Section]:
    """Return a file's sections from the most general to the most specific, so later ones win."""
    try:
        root = Entry(read_document(path), str(path))
    except ModelError as error:
        cause = re.sub(r"; a model file needs.*", "", str(error))
        raise SchedulerError(f"params_file {cause.replace('a model file', 'it')}") from None
    sections = [Section(nodes, values, path.parent) for nodes, values in _walk(root, "")]
    return sorted(sections, key=lambda s: (not s.is_shared, len(re.findall(r"\w+", s.nodes))))


def _walk(entry: Entry, nodes: str) -> Iterator[tuple[str, Entry]]:
    """Yield the node name and the flattened values of each `ros__parameters` block below `entry`."""
    for key, child in entry.children().items():
        if key == _KEY and nodes:
            values = child.flattened()
            of_ros = [name for name in values.children() if name.startswith("qos_overrides.")]
            yield nodes, values.without(of_ros)
        elif child.is_mapping and key != _KEY:
            yield from _walk(child, f"{nodes}/{key}" if nodes else key)
        else:
            raise child.error(f"must stand under a node's name, or /**, and then {_KEY}")
