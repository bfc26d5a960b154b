"""A bag of ROS 1 or ROS 2, read as a stream without ROS."""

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
from sensor_scheduler.offline.logs.storage import Connection, Raw, Storage, optional
from sensor_scheduler.runtime.decoding.decoder import stamp_of

_BUILTIN = ("builtin_interfaces/msg/Time", "builtin_interfaces/msg/Duration")


def is_bag(path: Path) -> bool:
    named = path.name == bag_files.METADATA or bag_files.STORAGE_NAME.fullmatch(path.name)
    return bool(named) or os.path.isdir(path)


class Bag:
    """A damaged bag can raise nearly anything inside a reader, hence the broad handlers."""

    def __init__(self, path: Path, warnings: list[str]) -> None:
        self._path, self._warnings, self._done, self._total = path, warnings, 0, 1
        self._scratch = tempfile.TemporaryDirectory()
        self.close = self._scratch.cleanup
        try:
            optional("rosbags.typesys")
            files, promised = bag_files.storage_files(path, warnings)
            self._storages = self._open(files)
        except SchedulerError:
            self.close()
            raise
        self.types: dict[str, str] = {}
        self.counts: Counter[str] = Counter()
        for storage in self._storages.values():
            for channel, count in storage.counts.items():
                if not self.counts[channel.topic]:
                    self.types[channel.topic] = channel.type
                self.counts[channel.topic] += count
        if (held := self.counts.total()) < promised:
            warnings.append(
                f"{path}: holds {held} messages, but {bag_files.METADATA} counts {promised}"
            )

    def _open(self, files: list[Path]) -> dict[Path, Storage]:
        """A crash spoils the last file of a split bag, which must not cost the others."""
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
        return min(self._done / self._total, 1.0)

    def find(self, topic: str) -> str | None:
        """The bag's name for a topic. A relative one may be in any namespace, but only in one."""
        if (absolute := "/" + topic.lstrip("/")) in self.types or topic in self.types:
            return absolute if absolute in self.types else topic
        found = [name for name in self.types if name.endswith(absolute) and topic != absolute]
        if len(found) > 1:
            raise LogError(f"{self._path}: {topic} could be {listing(found)}; give the full name")
        if found:
            namespace = found[0].removesuffix(absolute)
            self._warnings.append(f"{self._path}: reading relative topics from under {namespace}")
        return found[0] if found else None

    def transform_topics(self, sensors: Collection[str]) -> list[str]:
        """The `tf_static` topics that place the sensors on these topics, in rising authority."""
        spaces = {
            topic: topic.removesuffix("tf_static")
            for topic, kind in self.types.items()
            if topic.rpartition("/")[2] == "tf_static" and _is_tf(kind)
        }
        # Several robots may use the same frames, so the sensors' own namespace has the last word.
        own = [t for t, space in spaces.items() if any(s.startswith(space) for s in sensors)]
        return sorted(own or (spaces if len(spaces) == 1 else ()), key=len)

    def definition(self, topic: str) -> str:
        """The text that defines its type, if the bag has it.

        Raises:
            LogError: its messages cannot be decoded.
        """
        channels = self._channels([topic])
        for channel in channels:
            self._deserialiser(channel)
        return "\n".join(channel.definition for channel in channels)

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, int, Any]]:
        """Topic, stamp, time of recording and message, in that order. A zero stamp gives way."""
        decode = {channel: self._deserialiser(channel) for channel in self._channels(topics)}
        self._done, self._total = 0, max(sum(self.counts[topic] for topic in topics), 1)
        broken, seen = 0, set()
        complaints: list[str] = []
        for channel, recorded, data in self._raw(set(topics), complaints) if decode else ():
            self._done += 1
            try:
                if not _is_same_type(channel.type, self.types[channel.topic]):
                    raise TypeError
                message = decode[channel](data)
                stamp = stamp_of(message)
            except SchedulerError:
                raise
            except Exception:
                broken += 1
                continue
            # Zero means unstamped, except for the first message of a log that starts at zero.
            first = stamp == 0 and channel.topic not in seen and recorded < 10**9
            seen.add(channel.topic)
            yield channel.topic, 0 if first else stamp or recorded, recorded, message
        if broken:
            complaints.append(f"{self._path}: holds {broken} messages that cannot be decoded")
        if complaints and not seen:
            raise LogError(complaints[0])
        self._warnings.extend(f"{text}; using what is readable" for text in complaints)

    def _channels(self, topics: Collection[str]) -> set[Connection]:
        return {
            channel
            for storage in self._storages.values()
            for channel, count in storage.counts.items()
            if count and channel.topic in topics
        }

    def _raw(self, topics: Collection[str], complaints: list[str]) -> Iterator[Raw]:
        for file, storage in self._storages.items():
            try:
                yield from storage.messages(topics)
            except Exception as error:
                complaints.append(
                    f"{file}: is damaged after {self._done} messages ({error}); "
                    f"{storage.repair} may save more"
                )

    def _deserialiser(self, channel: Connection) -> Callable[[bytes], Any]:
        where = f"{self._path}: {channel.topic} cannot be decoded"
        if channel.encoding not in ("cdr", "ros1"):
            raise LogError(f"{where}: it is written as {channel.encoding!r}, not as ROS writes")
        try:
            store = _typestore(channel.type, channel.definition, channel.idl)
        except Exception:
            remedy = "; on Humble, record with `-s mcap`" * (not channel.definition)
            raise LogError(
                f"{where}: the bag holds no usable definition of {channel.type}{remedy}"
            ) from None
        if channel.encoding == "ros1":
            return lambda data: store.deserialize_ros1(data, channel.type)
        return lambda data: store.deserialize_cdr(_unpacked(data), channel.type)


def _is_tf(kind: str) -> bool:
    return kind.lower().endswith("/tfmessage")


def _is_same_type(one: str, other: str) -> bool:
    """ROS 1's tf and tf2 have one message under two names, and their nodes share `/tf`."""
    return one == other or (_is_tf(one) and _is_tf(other))


def _unpacked(data: bytes) -> bytes:
    """A recorder may compress each message. CDR itself starts with a zero byte."""
    if not data.startswith(bag_files.ZSTD):
        return data
    return optional("zstandard").ZstdDecompressor().decompressobj().decompress(data)


@functools.lru_cache(maxsize=64)
def _typestore(name: str, definition: str, idl: bool) -> Any:
    """A store for one type alone, so that the definitions of other topics cannot spoil it."""
    typesys = optional("rosbags.typesys")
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
