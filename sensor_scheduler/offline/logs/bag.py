"""Streams the messages of a ROS 1 or ROS 2 bag, without needing ROS."""

from __future__ import annotations

import functools
import os
import re
import tempfile
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from pathlib import Path
from typing import Any

from sensor_scheduler.errors import LogError, SchedulerError, listing
from sensor_scheduler.offline.logs import bag_files
from sensor_scheduler.offline.logs.storage import Connection, RawMessage, Storage, import_optional
from sensor_scheduler.runtime.decoding.decoder import stamp_of

_BUILTIN = ("builtin_interfaces/msg/Time", "builtin_interfaces/msg/Duration")


def is_bag(path: Path) -> bool:
    """Whether the path is taken for a bag: a folder, a `metadata.yaml` or a storage file's name."""
    named = path.name == bag_files.METADATA or bag_files.STORAGE_NAME.fullmatch(path.name)
    return bool(named) or os.path.isdir(path)


class Bag:
    """An open bag, whose messages are deserialised by the type definitions that it holds.

    What is readable of a damaged bag is used, with a warning. The libraries can raise nearly any
    exception on such a bag, which is why the handlers here are broad.

    Attributes:
        path: its folder or file.
        types: the message type of each topic.
        counts: the number of messages of each topic.
        close: removes the temporary copies of compressed files.
    """

    def __init__(self, path: Path, warnings: list[str]) -> None:
        self.path, self._warnings, self._done, self._total = path, warnings, 0, 1
        self._scratch = tempfile.TemporaryDirectory()
        self.close = self._scratch.cleanup
        try:
            import_optional("rosbags.typesys")
            files, promised = bag_files.storage_files(path, warnings)
            self._storages = self._open(files)
        except SchedulerError:
            self.close()
            raise
        self.types: dict[str, str] = {}
        self.counts: Counter[str] = Counter()
        for storage in self._storages.values():
            for connection, count in storage.counts.items():
                if not self.counts[connection.topic]:
                    self.types[connection.topic] = connection.type
                self.counts[connection.topic] += count
        if (held := self.counts.total()) < promised:
            warnings.append(
                f"{path}: holds {held} messages, but {bag_files.METADATA} counts {promised}"
            )

    def _open(self, files: list[Path]) -> dict[Path, Storage]:
        """Open the storage files. One that is damaged, as the last is after a crash, is skipped."""
        storages, failures = {}, []
        for i, file in enumerate(files):
            try:
                storages[file] = bag_files.open_storage(file, Path(self._scratch.name, str(i)))
            except LogError as error:
                failures.append(error)
        if not storages:
            raise failures[0]
        self._warnings.extend(f"{error}; using the other files" for error in failures)
        return storages

    def progress(self) -> float:
        """The share of its messages that the current call of `messages` has read."""
        return min(self._done / self._total, 1.0)

    def find(self, topic: str) -> str | None:
        """The bag's name for a topic, or None. A relative topic may be in any one namespace."""
        absolute = "/" + topic.lstrip("/")
        for name in (absolute, topic):
            if name in self.types:
                return name
        found = [name for name in self.types if name.endswith(absolute) and topic != absolute]
        if len(found) > 1:
            raise LogError(f"{self.path}: {topic} could be {listing(found)}; give the full name")
        if found:
            namespace = found[0].removesuffix(absolute)
            self._warnings.append(f"{self.path}: reading relative topics from under {namespace}")
        return found[0] if found else None

    def transform_topics(self, sensors: Collection[str]) -> list[str]:
        """The `tf_static` topics that apply to the sensors on these topics.

        They are sorted so that a later one overrules an earlier one.
        """
        spaces = {
            topic: topic.removesuffix("tf_static")
            for topic, kind in self.types.items()
            if topic.rpartition("/")[2] == "tf_static" and _is_tf(kind)
        }
        # Several robots may use the same frames, so the sensors' own namespace has the last word.
        own = [t for t, space in spaces.items() if any(s.startswith(space) for s in sensors)]
        return sorted(own or (spaces if len(spaces) == 1 else ()), key=len)

    def definition(self, topic: str) -> str:
        """The text that defines the message type of a topic. It is empty if the bag has none.

        Raises:
            LogError: the topic's messages cannot be decoded.
        """
        connections = self._connections([topic])
        for connection in connections:
            self._deserialiser(connection)
        return "\n".join(connection.definition for connection in connections)

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, int, Any]]:
        """The messages of some topics, in the order of their recording.

        Each comes as (topic, stamp, time of recording, message), with the times in nanoseconds. A
        message without a stamp gets its time of recording as one.
        """
        decode = {
            connection: self._deserialiser(connection) for connection in self._connections(topics)
        }
        self._done, self._total = 0, max(sum(self.counts[topic] for topic in topics), 1)
        broken, seen = 0, set()
        complaints: list[str] = []
        if not decode:
            return
        for connection, recorded, data in self._raw(set(topics), complaints):
            self._done += 1
            try:
                if not _is_same_type(connection.type, self.types[connection.topic]):
                    raise TypeError
                message = decode[connection](data)
                stamp = stamp_of(message)
            except SchedulerError:
                raise
            except Exception:
                broken += 1
                continue
            # Zero means unstamped, except for the first message of a log that starts at zero.
            first = stamp == 0 and connection.topic not in seen and recorded < 10**9
            seen.add(connection.topic)
            yield connection.topic, 0 if first else stamp or recorded, recorded, message
        if broken:
            complaints.append(f"{self.path}: holds {broken} messages that cannot be decoded")
        if complaints and not seen:
            raise LogError(complaints[0])
        self._warnings.extend(f"{text}; using what is readable" for text in complaints)

    def _connections(self, topics: Collection[str]) -> set[Connection]:
        """The connections of these topics that have any messages."""
        return {
            connection
            for storage in self._storages.values()
            for connection, count in storage.counts.items()
            if count and connection.topic in topics
        }

    def _raw(self, topics: Collection[str], complaints: list[str]) -> Iterator[RawMessage]:
        """The serialised messages of each file in turn. Damage is added to `complaints`."""
        for file, storage in self._storages.items():
            try:
                yield from storage.messages(topics)
            except Exception as error:
                complaints.append(
                    f"{file}: is damaged after {self._done} messages ({error}); "
                    f"{storage.repair} may save more"
                )

    def _deserialiser(self, connection: Connection) -> Callable[[bytes], Any]:
        """The function that turns a connection's bytes into messages, or a `LogError` if none can."""
        where = f"{self.path}: {connection.topic} cannot be decoded"
        if connection.encoding not in ("cdr", "ros1"):
            raise LogError(f"{where}: it is written as {connection.encoding!r}, not as ROS writes")
        try:
            store = _typestore(connection.type, connection.definition, connection.idl)
        except Exception:
            remedy = "" if connection.definition else "; on Humble, record with `-s mcap`"
            raise LogError(
                f"{where}: the bag holds no usable definition of {connection.type}{remedy}"
            ) from None
        if connection.encoding == "ros1":
            return lambda data: store.deserialize_ros1(data, connection.type)
        return lambda data: store.deserialize_cdr(_decompressed(data), connection.type)


def _is_tf(kind: str) -> bool:
    return kind.lower().endswith("/tfmessage")


def _is_same_type(one: str, other: str) -> bool:
    """Whether two types are the same. ROS 1's tf and tf2 have one message under two names."""
    return one == other or (_is_tf(one) and _is_tf(other))


def _decompressed(data: bytes) -> bytes:
    """A message's bytes, unpacked if the recorder compressed them. CDR never starts as zstd does."""
    if not data.startswith(bag_files.ZSTD):
        return data
    return import_optional("zstandard").ZstdDecompressor().decompressobj().decompress(data)


@functools.lru_cache(maxsize=64)
def _typestore(name: str, definition: str, idl: bool) -> Any:
    """A rosbags type store for just this type, which a bad definition on another topic cannot spoil.

    Without a definition, only Humble's standard types are known.
    """
    typesys = import_optional("rosbags.typesys")
    if not definition:  # Only bags from before Iron lack them.
        store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    else:
        store, types = typesys.get_typestore(typesys.Stores.EMPTY), {}
        if idl:
            for text in filter(str.strip, re.split(r"={80}\nIDL: .*\n", definition)):
                types.update(typesys.get_types_from_idl(text))
        else:
            types = typesys.get_types_from_msg(definition, name)
            for builtin in _BUILTIN:  # ROS 1 has them as primitives, and so defines neither.
                types = typesys.get_types_from_msg("int32 sec\nuint32 nanosec", builtin) | types
        store.register(types)
    store.get_msgdef(name)  # Raises unless the type and all that it contains are known.
    return store
