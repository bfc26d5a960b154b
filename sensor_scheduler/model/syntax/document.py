"""Parses YAML into a tree of text with line numbers. `Entry` decides what a scalar means.

So `1e-3`, `"10"` and a sensor called `no` all come out right, and no tag can construct an object.
"""

from __future__ import annotations

import re
from dataclasses import dataclass
from pathlib import Path

import yaml

from sensor_scheduler.errors import ModelError
from sensor_scheduler.model.syntax.todos import open_todos
from sensor_scheduler.textfile import open_text

MAX_CHARACTERS = 8_000_000
MAX_DEPTH = 20
MAX_VALUES = 1_000_000  # With every alias written out.

_LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_EMPTY = ("", "~", "null", "Null", "NULL")


@dataclass
class Node:
    """A scalar as text, a list or a mapping, with its line in the file. None is an empty value."""

    value: str | list[Node] | dict[str, Node] | None
    line: int
    size: int = 1  # the values in it, with every alias written out
    depth: int = 0  # the levels below it
    todos: tuple[str, ...] = ()  # of the whole file, at its root


def read_document(path: Path) -> Node:
    """Read and parse a YAML file of at most `MAX_CHARACTERS`, and return its root."""
    with open_text(path, ModelError) as file:
        text = file.read(MAX_CHARACTERS + 1)
    if len(text) > MAX_CHARACTERS:
        raise ModelError(f"{path}: is larger than the limit of {MAX_CHARACTERS:,} characters")
    return parse_document(text, str(path))


def parse_document(text: str, source: str) -> Node:
    """Parse YAML text, and return its root. Errors name the text as `source`."""
    mixed_indents = bool(re.search(r"(?m)^ *\t", text) and re.search(r"(?m)^ +\S", text))
    # YAML forbids tabs for indentation, and takes a no-break space for a letter.
    text = text.expandtabs(8).replace("\N{NO-BREAK SPACE}", " ").rstrip("\x1a")
    builder = _Builder(source)
    try:
        for event in yaml.parse(text, Loader=_LOADER):
            builder.take(event)
    except yaml.MarkedYAMLError as error:
        raise _syntax_error(error, text, source, mixed_indents) from None
    except ModelError:
        raise
    except (yaml.YAMLError, ValueError) as error:
        raise ModelError(
            f"{source}: is not a YAML text file: {str(error).splitlines()[0]}"
        ) from None
    if builder.root is None:
        raise ModelError(f"{source}:1: is empty; a model file needs tick, model and sensors")
    builder.root.todos = tuple(open_todos(text, source))
    return builder.root


def _syntax_error(
    error: yaml.MarkedYAMLError, text: str, source: str, mixed_indents: bool
) -> ModelError:
    """Return the error for a YAML syntax error, with its line and a hint at its cause."""
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    message = f"{source}:{line}: not valid YAML: {error.problem}"
    if error.context_mark:
        message += f" ({error.context} from line {error.context_mark.line + 1})"
    if mixed_indents:
        message += "; some lines are indented with tabs and others with spaces"
    if re.search(r"[\[{].*\w\[(\*|\d+)\]", "".join(text.splitlines()[line - 1 : line])):
        message += '; inside [ ] or { }, a path with brackets needs quotes, as in "data[0]"'
    return ModelError(message)


class _Builder:
    """Builds the tree from parser events, so that the limits hold before anything is expanded."""

    def __init__(self, source: str) -> None:
        self.root: Node | None = None
        self._source = source
        # Per collection that has not ended: whether it is a mapping, its anchor, line and items.
        self._open: list[tuple[bool, str | None, int, list[Node]]] = []
        self._anchors: dict[str, Node] = {}
        self._values = 0

    def take(self, event: yaml.Event) -> None:
        """Add the parser's next event to the tree, and check the limits on depth and size."""
        line = event.start_mark.line + 1 if event.start_mark else 1
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(line, f"the alias *{event.anchor} has no anchor above it")
            node = self._anchors[event.anchor]
            self._values += node.size
            self._add(Node(node.value, line, node.size, node.depth), None)
        elif isinstance(event, yaml.ScalarEvent):
            self._refuse_tag(event.tag, line)
            self._values += 1
            empty = not event.style and event.value in _EMPTY
            self._add(Node(None if empty else event.value.strip(), line), event.anchor)
        elif isinstance(event, yaml.CollectionStartEvent):
            self._refuse_tag(event.tag, line)
            self._values += 1
            self._open.append((isinstance(event, yaml.MappingStartEvent), event.anchor, line, []))
        elif isinstance(event, yaml.CollectionEndEvent):
            self._close_collection()
        if len(self._open) > MAX_DEPTH:
            raise self._error(line, f"nests deeper than the limit of {MAX_DEPTH} levels")
        if self._values > MAX_VALUES:
            raise self._error(line, f"expands to more than the limit of {MAX_VALUES:,} values")

    def _close_collection(self) -> None:
        """Turn the items of the innermost open list or mapping into its node."""
        is_mapping, anchor, line, items = self._open.pop()
        size = 1 + sum(item.size for item in items)
        depth = 1 + max((item.depth for item in items), default=0)
        if depth > MAX_DEPTH:
            raise self._error(line, f"nests deeper than the limit of {MAX_DEPTH} levels")
        self._add(Node(self._mapping(items) if is_mapping else items, line, size, depth), anchor)

    def _add(self, node: Node, anchor: str | None) -> None:
        """Put a finished node into the open collection, or make it the root."""
        if anchor:
            self._anchors[anchor] = node
        if self._open:
            self._open[-1][3].append(node)
        elif node.value is not None:
            if self.root is not None:
                raise self._error(node.line, "starts a second document; a model file holds one")
            self.root = node

    def _mapping(self, items: list[Node]) -> dict[str, Node]:
        """Pair up alternating keys and values, apply merge keys, and refuse duplicates."""
        own: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        for key, value in zip(items[::2], items[1::2], strict=True):
            if not isinstance(key.value, str):
                raise self._error(key.line, "a key must be a plain name")
            if key.value == "<<":
                for part in value.value if isinstance(value.value, list) else [value]:
                    if not isinstance(part.value, dict):
                        raise self._error(key.line, "<< merges mappings only")
                    merged = {**part.value, **merged}
            elif key.value in own:
                first = own[key.value].line
                raise self._error(key.line, f"duplicate key {key.value}, first on line {first}")
            else:
                own[key.value] = Node(value.value, key.line, value.size, value.depth)
        return {**merged, **own}

    def _refuse_tag(self, tag: str | None, line: int) -> None:
        """Raise an error for any YAML tag but those of plain data."""
        plain = ("str", "int", "float", "bool", "null", "seq", "map")
        if tag not in (None, "!") and str(tag).removeprefix("tag:yaml.org,2002:") not in plain:
            raise self._error(line, f"the tag {tag} is not allowed; a model file holds plain data")

    def _error(self, line: int, cause: str) -> ModelError:
        return ModelError(f"{self._source}:{line}: {cause}")
