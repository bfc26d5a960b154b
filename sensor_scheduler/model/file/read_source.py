"""A sensor's `topic`, `type`, `fields` and `match`."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

from sensor_scheduler.errors import suggest
from sensor_scheduler.model import messages
from sensor_scheduler.model.messages import EACH, Part, Path
from sensor_scheduler.model.mount import TRIPLES, Mount
from sensor_scheduler.model.spec import Source
from sensor_scheduler.model.syntax.entry import Entry

KEYS = ("topic", "type", "fields", "match", "reliable")
_TOKEN = r"[A-Za-z_][A-Za-z0-9_]*"
TOPIC = re.compile(rf"/?{_TOKEN}(/{_TOKEN})*")
_TYPE = re.compile(rf"({_TOKEN})/(?:msg/)?({_TOKEN})")
_STEP = r"[A-Za-z][A-Za-z0-9_]*(\[([0-9]{1,6}|\*)\])?"
_FIELD = re.compile(rf"{_STEP}(\.({_STEP}|[0-9]{{1,6}}))*")


def read_type(entry: Entry) -> str | None:
    """The full name of the message type, if the sensor gives one."""
    if not entry["type"]:
        return None
    text = entry["type"].text()
    short = {name.rpartition("/")[2]: name for name in messages.PARTS}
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
    """Where a reading with these parts arrives.

    `in_world` turns body vectors to the world frame, and `mount` from its axes to the robot's.
    `in_metres` says that the model expects an x and a y in metres, even from fields in degrees.
    """
    topic = entry["topic"].text(topic)
    if not TOPIC.fullmatch(topic) or len(topic) > 200:
        raise entry["topic"].error(f"is not a valid ROS topic name: {topic[:200]!r}")
    message_type = read_type(entry)
    if message_type is None:
        if entry["fields"]:
            raise entry["fields"].error("needs a type, such as geometry_msgs/msg/PointStamped")
        message_type = messages.RANGE if tuple(parts) == ("range",) else messages.VECTOR
    labels = [messages.part_for(part) for part in parts]
    if entry["fields"]:
        found = [Part(_path(item, item.text())) for item in entry["fields"].items()]
        if len(found) != len(parts):
            raise entry["fields"].error(f"has {len(found)} entries, but a reading has {len(parts)}")
        found = _with_fix(found, labels) if in_metres else found
    elif message_type == messages.VECTOR or not parts:
        found = [Part(("position", i)) for i in range(len(parts))]
    else:
        labels = _known_parts(entry, message_type, parts)
        found = [messages.PARTS[message_type][label] for label in labels]
        world = messages.BODY_VECTORS.get(message_type, [None])[0] if in_world else None
        for i, (label, part) in enumerate(zip(labels, found, strict=True)):
            if part.kind == "number" and part.path[:-1] == world:
                found[i] = replace(part, kind="world")
            elif part.kind == "number" and mount and label in TRIPLES:
                found[i] = replace(part, kind="body")
    match = _match(entry["match"])
    if any(EACH in part.path for part in found) and not any(EACH in path for path, _ in match):
        raise entry["fields"].error(
            'has [*], which needs a match with [*] to pick the element, as in {"ranges[*].id": 3}'
        )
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


def _with_fix(parts: list[Part], labels: Sequence[str]) -> list[Part]:
    """Where x and y are read from a latitude and a longitude, they become metres east and north."""
    plane = [part.path for part, label in zip(parts, labels, strict=True) if label in ("x", "y")]
    if not (fix := messages.fix_among(plane)):
        return parts
    local = {"x": Part(fix[1], "enu", 0), "y": Part(fix[0], "enu", 1)}
    return [local.get(label, part) for part, label in zip(parts, labels, strict=True)]


def _match(entry: Entry) -> tuple[tuple[Path, str], ...]:
    pairs = ((_path(value, key), value.text()) for key, value in entry.children().items())
    return tuple(sorted(pairs, key=str))


def _path(entry: Entry, text: str) -> Path:
    if not _FIELD.fullmatch(text):
        raise entry.error(f"must be a field such as point.x or data[0], not {text[:100]!r}")
    if text.count(EACH) > 1:
        raise entry.error("can have [*] only once")
    return tuple(int(s) if s.isdigit() else s for s in re.findall(r"\w+|\*", text))


def _known_parts(entry: Entry, message_type: str, names: Sequence[str]) -> list[str]:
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
