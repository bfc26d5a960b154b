"""Reads where a sensor's messages are: its `topic`, `type`, `fields` and `match`."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from dataclasses import replace

from sensor_scheduler.errors import suggest
from sensor_scheduler.model import messages
from sensor_scheduler.model.messages import EACH, Part, Path
from sensor_scheduler.model.mount import TRIPLES, Mount
from sensor_scheduler.model.source import Source
from sensor_scheduler.model.syntax.entry import Entry

KEYS = ("topic", "type", "fields", "match", "reliable")
_TOKEN = r"[A-Za-z_][A-Za-z0-9_]*"
TOPIC = re.compile(rf"/?{_TOKEN}(/{_TOKEN})*")
_TYPE = re.compile(rf"({_TOKEN})/(?:msg/)?({_TOKEN})")
_STEP = r"[A-Za-z][A-Za-z0-9_]*(\[([0-9]{1,6}|\*)\])?"
_FIELD = re.compile(rf"{_STEP}(\.({_STEP}|[0-9]{{1,6}}))*")


def read_topic(entry: Entry, default: str | None = None, *, longest: float = math.inf) -> str:
    """Read a valid ROS topic name of at most `longest` characters."""
    topic = entry.text(default)
    if not TOPIC.fullmatch(topic) or len(topic) > longest:
        raise entry.error(f"is not a valid ROS topic name: {topic[:200]!r}")
    return topic


def read_type(entry: Entry) -> str | None:
    """Return the full name of a sensor's message type, or None if it gives none."""
    if not entry["type"]:
        return None
    text = entry["type"].text()
    short = {name.rpartition("/")[2]: name for name in (*messages.PARTS, messages.VECTOR)}
    if text in short:
        return short[text]
    if match := _TYPE.fullmatch(text):
        return f"{match[1]}/msg/{match[2]}"
    raise entry["type"].error(
        f"must be like package/msg/Name, not {text!r}; {suggest(text, short)}"
    )


def read_source(
    entry: Entry,
    topic: str | None,
    parts: Sequence[str],
    in_world: bool,
    mount: Mount | None,
    *,
    in_metres: bool = True,
) -> Source:
    """Return the `Source` of a reading with these parts. `topic` is the default, if any.

    With `in_world`, body vectors are turned to the world frame. With a `mount`, they are turned
    from its axes to the robot's. `in_metres` says that the model expects an x and a y in metres,
    even from fields in degrees.
    """
    topic = read_topic(entry["topic"], topic, longest=200)
    message_type = read_type(entry) or _default_type(entry, parts)
    labels = [messages.part_for(part) for part in parts]
    if entry["fields"]:
        found = _read_fields(entry["fields"], labels, in_metres)
    elif message_type == messages.VECTOR or not parts:
        found = [Part(("position", i)) for i in range(len(parts))]
    else:
        labels = _known_labels(entry, message_type, parts)
        found = [_known_part(message_type, label, in_world, mount) for label in labels]
    match = _read_match(entry, found)
    return Source(
        topic,
        message_type,
        tuple(found),
        reliable=entry["reliable"].flag(False),
        mount=mount,
        labels=tuple(labels),
        fields=bool(entry["fields"]),
        match=match,
    )


def _default_type(entry: Entry, parts: Sequence[str]) -> str:
    """Return the message type of a sensor that names none: Range for a range, else JointState."""
    if entry["fields"]:
        raise entry["fields"].error("needs a type, such as geometry_msgs/msg/PointStamped")
    return messages.RANGE if tuple(parts) == ("range",) else messages.VECTOR


def _read_fields(entry: Entry, labels: Sequence[str], in_metres: bool) -> list[Part]:
    """Read `fields`, which has the path to the number of each label."""
    parts = [Part(_field_path(item, item.text())) for item in entry.items()]
    if len(parts) != len(labels):
        raise entry.error(f"has {len(parts)} entries, but a reading has {len(labels)}")
    return _with_geodetic(parts, labels) if in_metres else parts


def _with_geodetic(parts: list[Part], labels: Sequence[str]) -> list[Part]:
    """Return the parts with x and y as metres east and north, if their fields are geodetic."""
    plane = [part.path for part, label in zip(parts, labels, strict=True) if label in ("x", "y")]
    local = messages.fix_parts(plane)
    return [local.get(label, part) for part, label in zip(parts, labels, strict=True)]


def _read_match(entry: Entry, parts: Sequence[Part]) -> tuple[tuple[Path, str], ...]:
    """Read `match` as sorted pairs of a field and its value. A part with [*] needs one with [*]."""
    given = entry["match"].children()
    match = sorted(
        ((_field_path(value, key), value.text()) for key, value in given.items()), key=str
    )
    if any(EACH in part.path for part in parts) and not any(EACH in path for path, _ in match):
        raise entry["fields"].error(
            'has [*], which needs a match with [*] to pick the element, as in {"ranges[*].id": 3}'
        )
    return tuple(match)


def _field_path(entry: Entry, text: str) -> Path:
    """Split a path such as `data[0].x` into its steps. Errors are raised at `entry`."""
    if not _FIELD.fullmatch(text):
        raise entry.error(f"must be a field such as point.x or data[0], not {text[:100]!r}")
    if text.count(EACH) > 1:
        raise entry.error("can have [*] only once")
    return tuple(int(s) if s.isdigit() else s for s in re.findall(r"\w+|\*", text))


def _known_part(message_type: str, label: str, in_world: bool, mount: Mount | None) -> Part:
    """Return a known type's part with this label, marked with the rotation that it needs."""
    part = messages.PARTS[message_type][label]
    if part.kind != "number":
        return part
    body_vector = messages.BODY_VECTORS.get(message_type, [None])[0]
    if in_world and part.path[:-1] == body_vector:
        return replace(part, kind="world")
    if mount and label in TRIPLES:
        return replace(part, kind="body")
    return part


def _known_labels(entry: Entry, message_type: str, names: Sequence[str]) -> list[str]:
    """Return the labels in a known message type that a reading's parts stand for.

    The unnamed rows of a C stand for the type's first parts.
    """
    table = messages.PARTS.get(message_type)
    if table is None:
        raise entry["type"].error(
            f"is {message_type}, which needs fields to say where the numbers are; "
            f"or, for a type that needs none, {suggest(message_type, messages.PARTS)}"
        )
    unnamed = all(name.isdigit() for name in names)
    if unnamed and message_type in messages.BODY_VECTORS:
        raise entry["type"].error(
            f"is {message_type}, which holds several quantities; say which with measures, from "
            f"{', '.join(table)}"
        )
    if (unnamed or len(table) == 1) and len(names) <= len(table):
        return list(table)[: len(names)]
    names = [messages.part_for(name) for name in names]
    for name in names:
        if name not in table:
            raise entry["type"].error(
                f"is {message_type}, which has no part {name}; it has {', '.join(table)}. "
                "Use fields for anything else"
            )
    return names
