"""Sorts the messages of a bag into streams, one for each possible sensor."""

from __future__ import annotations

import contextlib
import math
import numbers
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.model import geometry, messages
from sensor_scheduler.model.file.read_source import TOPIC
from sensor_scheduler.model.messages import EACH, Part
from sensor_scheduler.model.source import Source
from sensor_scheduler.offline.drafting.selection import SensorSelection
from sensor_scheduler.offline.drafting.stream import CustomSource, RecordedStream
from sensor_scheduler.offline.logs import custom_types
from sensor_scheduler.offline.logs.bag import Bag
from sensor_scheduler.offline.logs.recording import Progress, Recording
from sensor_scheduler.offline.logs.tables import units
from sensor_scheduler.runtime.decoding.decoder import Decoder, Unusable, field, rotation_of
from sensor_scheduler.runtime.decoding.frames import header_frame
from sensor_scheduler.runtime.decoding.matching import at
from sensor_scheduler.runtime.decoding.transforms import frame_name
from sensor_scheduler.runtime.slots import SECOND

_MOST_IDS = 64  # On one topic. More of them count its messages, and name no sensors.
# Packages whose types are never searched for readings as custom types are.
_STANDARD = (
    "sensor_msgs/",
    "geometry_msgs/",
    "nav_msgs/",
    "std_msgs/",
    "tf2_msgs/",
    "tf/",
    "visualization_msgs/",
    "rosgraph_msgs/",
    "rcl_interfaces/",
)
_UNKNOWN = "not a known type of sensor"
# The parts to record. The stated variance of the last one stands for that of the message.
_LABELS = {
    messages.IMU: ("ax", "ay", "az", "wx", "wy", "wz"),
    messages.ODOMETRY: ("x", "y", "yaw", "wx", "wy", "wz", "vy", "vz", "vx"),
}
_PLANAR = ("yaw", "y", "x", "vy", "wz", "vx", "range")

_Ids = tuple[tuple[str, str], ...]  # The fields that identify a sensor, each with its value.


class _CustomTopic(NamedTuple):
    """What the first message of a custom type shows, and the statuses of all its messages so far."""

    layout: custom_types.CustomLayout
    parts: dict[str, Part]  # that are recorded, by label
    source: CustomSource
    hemispheres: list[messages.Path]  # the fields of a fix that say south or west
    statuses: dict[messages.Path, Counter[int]]  # how often each status field has each value


class BagSurvey:
    """The possible sensors of a bag, from one pass over it.

    A topic gives one stream for each frame in its messages, or for each anchor id of a custom type.

    Attributes:
        streams: the streams of all the topics that may be sensors.
        left_out: the reason for each topic that has none.
        types: the message type of each topic.
        datum: the first GNSS fix, if there is one.
    """

    def __init__(self, recording: Recording, bag: Bag, progress: Progress) -> None:
        self._recording, self._bag, self._decoder = recording, bag, Decoder(None)
        self.types = bag.types
        self._custom: dict[str, _CustomTopic] = {}
        self._streams: dict[str, dict[_Ids, RecordedStream]] = {}
        self.left_out: dict[str, str] = {}
        for topic in sorted(bag.types):
            if reason := self._why_no_sensor(topic):
                self.left_out[topic] = reason
            else:
                self._streams[topic] = {}
        origin = None
        for topic, stamp, recorded, message in bag.messages(self._streams):
            origin = recorded if origin is None else origin
            progress(bag.progress())
            with contextlib.suppress(AttributeError, IndexError, TypeError, ValueError):
                for stream, values in self._rows(topic, message):
                    stream.add((stamp - origin) / SECOND, (recorded - stamp) / SECOND, values)
        self.streams = [stream for topic in self._streams for stream in self._told_apart(topic)]
        self.datum = self._decoder.datum
        recording.warnings.extend(self._unread_fields())

    def recording_of(self, streams: Sequence[RecordedStream]) -> Recording:
        """The recording that holds these streams, which is the whole bag."""
        return self._recording

    def warn_of_left_out(self, selection: SensorSelection) -> None:
        """Warn if a draft has no sensor of the position, but leaves out topics that hold one."""
        unused = listing(stream.topic for stream in selection.left_out if stream.measures("x"))
        if unused and not selection.scheduled:
            self._recording.warnings.append(
                f"{self._recording.name}: no sensor of the draft tells the robot's place; its "
                f"comments say why {unused} is left out, so add that by hand if it is a sensor"
            )

    def _unread_fields(self) -> Iterator[str]:
        """Warnings of the fields of a custom type that are not read: hemispheres, and statuses."""
        for topic, custom in self._custom.items():
            if paths := custom.hemispheres:
                yield (
                    f"{topic}: says south or west in {listing(map(messages.path_text, paths))}, which "
                    "is not read; unless its numbers are negative too, its track is mirrored, so "
                    "record the driver's NavSatFix instead"
                )
        for topic, custom in self._custom.items():
            for path, counts in custom.statuses.items():
                if len(counts) > 1:
                    name, usual = messages.path_text(path), str(counts.most_common(1)[0][0]).lower()
                    yield (
                        f"{topic}: its field {name} takes the values "
                        f"{listing(map(str, sorted(counts)))}, but the draft takes every message "
                        f"as good, for its datum and its noise too; to fuse only some, give the "
                        f"sensor `match: {{{name}: {usual}}}`"
                    )

    def _why_no_sensor(self, topic: str) -> str:
        """Why a topic cannot be a sensor, judged without reading its messages, or an empty string."""
        kind = self.types[topic]
        if not self._bag.counts[topic]:
            return "it is empty"
        if not TOPIC.fullmatch(topic) or len(topic) > 200:
            return "ROS 2 does not allow its name"
        if kind.endswith(("/Vector3Stamped", "/QuaternionStamped")):
            return "the type does not say what it measures"
        if kind not in messages.PARTS and kind.startswith(_STANDARD):
            return _UNKNOWN
        try:
            definition = self._bag.definition(topic)
        except LogError:
            return "its messages cannot be decoded"
        usable = kind in messages.PARTS or custom_types.may_hold_readings(definition)
        return "" if usable else _UNKNOWN

    def _rows(self, topic: str, message: Any) -> Iterator[tuple[RecordedStream, list[float]]]:
        """The stream and the values of each reading in a message."""
        kind, frame = self.types[topic], header_frame(message)
        if kind not in messages.PARTS:
            yield from self._custom_rows(topic, message)
            return
        table = messages.PARTS[kind]
        labels = _LABELS.get(kind) or [label for label in _PLANAR if label in table]
        ids: _Ids = (("header.frame_id", frame),)
        own = "" if kind in messages.PLACES else frame
        if kind == messages.ODOMETRY:
            own = frame_name(message.child_frame_id)
            ids += (("child_frame_id", own),)
        parts = [table[label] for label in labels]
        values = [*self._values(topic, parts, message), _stated_variance(parts[-1], message)]
        yield self._stream(topic, ids, (*labels, "stated"), frame, own), values

    def _custom_rows(
        self, topic: str, message: Any
    ) -> Iterator[tuple[RecordedStream, list[float]]]:
        """The same as `_rows` for a custom type, whose message may hold a list of ranges."""
        if topic not in self._custom:
            if not (layout := custom_types.layout_of(message)):
                return
            self._custom[topic] = self._custom_topic(topic, layout, message)
        layout, parts, source, _, statuses = self._custom[topic]
        for path, counts in statuses.items():
            counts[field(message, path)] += 1
        frame = header_frame(message)
        own = "" if layout.like in messages.PLACES else frame
        listed = layout.id[: layout.id.index(EACH)] if EACH in layout.id else None
        for index in range(len(field(message, listed)) if listed else 1):
            ids: _Ids = ()
            if layout.id:
                ids = ((messages.path_text(layout.id), str(field(message, at(layout.id, index)))),)
            stream = self._stream(topic, ids, tuple(parts), frame, own)
            stream.type, stream.custom = layout.like, source
            indexed = [replace(part, path=at(part.path, index)) for part in parts.values()]
            yield stream, [value / source.scale for value in self._values(topic, indexed, message)]

    def _custom_topic(
        self, topic: str, layout: custom_types.CustomLayout, message: Any
    ) -> _CustomTopic:
        """How to read a topic of a custom type, as its first message shows."""
        labels: list[str] = [label for label in ("x", "y", "range") if label in layout.parts]
        parts = {label: layout.parts[label] for label in labels}
        paths = [part.path for part in parts.values()]
        scale, guessed, hemispheres = 1.0, False, []
        if layout.like == messages.NAV_SAT_FIX:
            hemispheres = custom_types.hemisphere_fields(message)
        else:
            unit, guessed = self._length_unit(topic, layout.like, paths[0], message)
            scale = 1 / units.factor(unit, "x", as_is=True)
        source = CustomSource(
            self.types[topic], list(map(messages.path_text, paths)), scale, guessed
        )
        statuses = {path: Counter[int]() for path in custom_types.status_fields(message)}
        return _CustomTopic(layout, parts, source, hemispheres, statuses)

    def _length_unit(
        self, topic: str, like: str, path: messages.Path, message: Any
    ) -> tuple[str, bool]:
        """The unit of a custom type's field, and whether it is a guess. `like` is its standard type.

        If neither the field's name nor its comment states the unit, integers are guessed to be
        millimetres, and so is a range of over a thousand. Other numbers are taken as metres.
        """
        if type(field(message, at(path[:-1], 0))).__name__.startswith("geometry_msgs"):
            return custom_types.unit_of(path, "") or "m", False  # REP 103, unless a name says more.
        if stated := custom_types.unit_of(path, self._bag.definition(topic)):
            return stated, False
        first = field(message, at(path, 0))
        long = like == messages.RANGE and 1000 < first < math.inf
        return "mm" if long or isinstance(first, numbers.Integral) else "m", True

    def _stream(
        self, topic: str, ids: _Ids, labels: tuple[str, ...], frame: str, own: str
    ) -> RecordedStream:
        """The stream with these ids, made on first use. Beyond the limit of ids, no more are made."""
        streams = self._streams[topic]
        if ids not in streams and len(streams) > _MOST_IDS:
            ids = next(iter(streams))
        elif ids not in streams:
            streams[ids] = RecordedStream(topic, self.types[topic], dict(ids), labels, frame, own)
        return streams[ids]

    def _values(self, topic: str, parts: list[Part], message: Any) -> list[float]:
        """The values of these parts of a message, with NaN for those that are unusable."""
        kind = self.types[topic]
        if kind == messages.RANGE or parts[0].kind == "enu":
            try:
                source = Source(topic, kind, tuple(parts))
                return self._decoder.read(source, message, noise=False)[0].tolist()
            except Unusable:
                return [math.nan] * len(parts)
        return [_value(part, field(message, part.path)) for part in parts]

    def _told_apart(self, topic: str) -> list[RecordedStream]:
        """The streams of a topic, each with only those fields in its `match` that tell them apart."""
        streams = [stream for _, stream in sorted(self._streams[topic].items())]
        if not 0 < len(streams) <= _MOST_IDS:
            self.left_out[topic] = f"it carries more than {_MOST_IDS} ids" if streams else _UNKNOWN
            return []
        if topic not in self._custom:
            keys = [key for key in streams[0].match if len({s.match[key] for s in streams}) > 1]
            for stream in streams:
                stream.match = {key: stream.match[key] for key in keys}
        return streams


def _value(part: Part, found: Any) -> float:
    """A part's number from its field, which for an Euler angle is a quaternion."""
    if part.kind != "euler":
        return float(found)
    try:
        return geometry.euler(rotation_of(found))[part.axis]
    except Unusable:
        return math.nan


def _stated_variance(part: Part, message: Any) -> float:
    """The variance that a message states for a part.

    It is 0 if the message states none, and -1 if the message marks the part as absent.
    """
    if not part.covariance or getattr(message, "position_covariance_type", None) == 0:
        return 0.0
    if part.covariance == ("variance",):
        return float(getattr(message, "variance", 0.0))
    matrix = field(message, part.covariance)
    return -1.0 if matrix[0] == -1 else float(matrix[part.index * (math.isqrt(len(matrix)) + 1)])
