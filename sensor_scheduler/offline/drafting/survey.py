"""One pass over a bag, which sorts its messages into streams."""

from __future__ import annotations

import contextlib
import math
from collections.abc import Callable, Iterator
from typing import Any

from sensor_scheduler.errors import LogError
from sensor_scheduler.model import geometry, messages
from sensor_scheduler.model.file.read_source import TOPIC
from sensor_scheduler.model.messages import Part
from sensor_scheduler.model.spec import Source
from sensor_scheduler.offline.drafting.ranging import Ranging, may_range, ranging_in
from sensor_scheduler.offline.drafting.stream import Stream
from sensor_scheduler.offline.logs.bag import Bag
from sensor_scheduler.runtime.decoding.decoder import Decoder, Unusable, field, rotation_of
from sensor_scheduler.runtime.decoding.frames import header_frame
from sensor_scheduler.runtime.decoding.transforms import frame_name
from sensor_scheduler.runtime.slots import SECOND

_MOST_IDS = 64  # On one topic. More of them count its messages, and name no sensors.
_STANDARD = ("sensor_msgs/", "geometry_msgs/", "nav_msgs/", "std_msgs/", "tf2_msgs/")
_UNKNOWN = "not a known type of sensor"
# The last is the part whose stated variance stands for that of the message.
_LABELS = {
    messages.IMU: ("ax", "ay", "az", "wx", "wy", "wz"),
    messages.ODOMETRY: ("x", "y", "yaw", "wx", "wy", "wz", "vy", "vz", "vx"),
}
_PLANAR = ("yaw", "y", "x", "vy", "wz", "vx", "range")

_Ids = tuple[tuple[str, str], ...]


class Survey:
    """Attributes: `streams`; `left_out`, the reason for each topic that has none; and `datum`."""

    def __init__(self, bag: Bag, progress: Callable[[float], None]) -> None:
        self._bag, self._decoder = bag, Decoder(None)
        self._ranging: dict[str, Ranging] = {}
        self._streams: dict[str, dict[_Ids, Stream]] = {}
        self.left_out: dict[str, str] = {}
        for topic in sorted(bag.types):
            if reason := self._obstacle(topic):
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

    def _obstacle(self, topic: str) -> str:
        kind = self._bag.types[topic]
        if not self._bag.counts[topic]:
            return "it is empty"
        if not TOPIC.fullmatch(topic) or len(topic) > 200:
            return "ROS 2 does not allow its name"
        if kind.endswith(("/Vector3Stamped", "/QuaternionStamped")):
            return "the type does not say what it measures"
        if kind not in messages.PARTS and kind.startswith(_STANDARD):
            return _UNKNOWN
        try:
            usable = may_range(self._bag.definition(topic)) or kind in messages.PARTS
        except LogError:
            return "its messages cannot be decoded"
        return "" if usable else _UNKNOWN

    def _rows(self, topic: str, message: Any) -> Iterator[tuple[Stream, list[float]]]:
        kind, frame = self._bag.types[topic], header_frame(message)
        if kind not in messages.PARTS:
            if ranging := self._ranging.get(topic) or ranging_in(message):
                self._ranging[topic] = ranging
                for name, distance in ranging.ranges(message):
                    ids: _Ids = ((ranging.id_path, name),)
                    stream = self._stream(topic, ids, ("range",), frame, frame)
                    stream.path = ranging.range_path
                    yield stream, [distance]
            return
        table = messages.PARTS[kind]
        labels = _LABELS.get(kind) or [label for label in _PLANAR if label in table]
        ids = (("header.frame_id", frame),)
        own = "" if kind in messages.PLACES else frame
        if kind == messages.ODOMETRY:
            own = frame_name(message.child_frame_id)
            ids += (("child_frame_id", own),)
        parts = [table[label] for label in labels]
        values = [*self._values(topic, parts, message), _stated(parts[-1], message)]
        yield self._stream(topic, ids, (*labels, "stated"), frame, own), values

    def _stream(
        self, topic: str, ids: _Ids, labels: tuple[str, ...], frame: str, own: str
    ) -> Stream:
        streams = self._streams[topic]
        if ids not in streams and len(streams) > _MOST_IDS:
            ids = next(iter(streams))
        elif ids not in streams:
            streams[ids] = Stream(topic, self._bag.types[topic], dict(ids), labels, frame, own)
        return streams[ids]

    def _values(self, topic: str, parts: list[Part], message: Any) -> list[float]:
        kind = self._bag.types[topic]
        if kind in (messages.RANGE, messages.NAV_SAT_FIX):
            try:
                source = Source(topic, kind, tuple(parts))
                return self._decoder.read(source, message, noise=False)[0].tolist()
            except Unusable:
                return [math.nan] * len(parts)
        return [_value(part, field(message, part.path)) for part in parts]

    def _told_apart(self, topic: str) -> list[Stream]:
        """Its streams, each with no more in its `match` than tells it from the others."""
        streams = [stream for _, stream in sorted(self._streams[topic].items())]
        if not 0 < len(streams) <= _MOST_IDS:
            self.left_out[topic] = f"it carries more than {_MOST_IDS} ids" if streams else _UNKNOWN
            return []
        if topic not in self._ranging:
            keys = [key for key in streams[0].match if len({s.match[key] for s in streams}) > 1]
            for stream in streams:
                stream.match = {key: stream.match[key] for key in keys}
        return streams


def _value(part: Part, found: Any) -> float:
    if part.kind != "euler":
        return float(found)
    try:
        return geometry.euler(rotation_of(found))[part.axis]
    except Unusable:
        return math.nan


def _stated(part: Part, message: Any) -> float:
    """Zero if the message states no variance."""
    if not part.covariance or getattr(message, "position_covariance_type", None) == 0:
        return 0.0
    if part.covariance == ("variance",):
        return float(getattr(message, "variance", 0.0))
    numbers = field(message, part.covariance)
    return -1.0 if numbers[0] == -1 else float(numbers[part.index * (math.isqrt(len(numbers)) + 1)])
