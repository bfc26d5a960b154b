"""A bag of ROS 1 or ROS 2 (SQLite or MCAP), read as a stream without ROS."""

from __future__ import annotations

import contextlib
import functools
import os
import re
import tempfile
from collections.abc import Collection, Iterator
from pathlib import Path
from typing import Any

from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.runtime.decoding.decoder import stamp_of

_STORAGE = (".mcap", ".db3")
_BUILTIN = ("builtin_interfaces/msg/Time", "builtin_interfaces/msg/Duration")
_UNKNOWN_ENCODING = (
    "holds a topic that was recorded without its definition, as an action's hidden topics are, and "
    "rosbags cannot open such a bag; copy the sensors' topics to a new one with `ros2 bag convert`"
)


def is_bag(path: Path) -> bool:
    return (
        path.suffix.lower() in (*_STORAGE, ".bag")
        or path.name == "metadata.yaml"
        or os.path.isdir(path)
    )


class Bag:
    """A damaged bag can raise nearly anything inside the reader, hence the broad handlers."""

    def __init__(self, path: Path, warnings: list[str]) -> None:
        try:
            from rosbags import rosbag1, rosbag2
        except ImportError:
            raise LogError(
                f"{path}: reading bags needs the package rosbags: pip install rosbags"
            ) from None
        self._path, self._warnings, self._done, self._total = path, warnings, 0, 1
        target = _openable(path, warnings)
        self._ros1 = target.suffix.lower() == ".bag" and target.is_file()
        self._alias = tempfile.TemporaryDirectory()
        plain = Path(self._alias.name, "bag" + target.suffix.lower() * target.is_file())
        try:
            plain.symlink_to(target.absolute())  # The reader takes a path with # or ? for a URI.
            self._reader = rosbag1.Reader(plain) if self._ros1 else rosbag2.Reader(plain)
            self._reader.open()
            self.types: dict[str, str] = {c.topic: c.msgtype for c in self._reader.connections}
        except Exception as error:
            self.close()
            if isinstance(error, KeyError) and error.args == ("unknown",):
                raise LogError(f"{path}: {_UNKNOWN_ENCODING}") from None
            cause = str(error).replace(str(plain), str(target))
            repair = "`rosbag reindex`" if self._ros1 else "`ros2 bag reindex` or `mcap recover`"
            raise LogError(
                f"{path}: is not a readable bag ({cause}); if its recording was cut off, try {repair}"
            ) from None

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._reader.close()
        self._alias.cleanup()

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

    def messages(self, topics: Collection[str]) -> Iterator[tuple[str, int, int, Any]]:
        """Topic, stamp, time of recording and message, in that order. A zero stamp gives way."""
        connections = [c for c in self._reader.connections if c.topic in topics]
        if not connections:  # The reader would take that for all of them.
            return
        # In ROS 1, each publisher of a topic is a connection, with a definition of its own.
        decode = {c.id: self._deserialiser(c) for c in connections}
        self._done, self._total = 0, max(sum(c.msgcount for c in connections), 1)
        broken, seen = 0, set()
        try:
            for connection, recorded, data in self._reader.messages(connections):
                self._done += 1
                try:
                    message = decode[connection.id](data, connection.msgtype)
                    stamp = stamp_of(message)
                except Exception:
                    broken += 1
                    continue
                # Zero means unstamped, except for the first message of a log that starts at zero.
                first = stamp == 0 and connection.topic not in seen and recorded < 10**9
                seen.add(connection.topic)
                yield connection.topic, 0 if first else stamp or recorded, recorded, message
        except Exception as error:
            self._complain(f"is damaged after {self._done} messages ({error})", self._done - broken)
        else:
            if self._done < self._total > 1:
                self._complain(
                    f"ends after {self._done} of {self._total} messages", self._done - broken
                )
        if broken:
            self._complain(f"holds {broken} messages that cannot be decoded", self._done - broken)

    def _deserialiser(self, connection: Any) -> Any:
        try:
            store = _typestore(connection.msgtype, connection.msgdef)
        except Exception:
            remedy = "" if self._ros1 else "; on Humble, record with `-s mcap`"
            raise LogError(
                f"{self._path}: {connection.topic} cannot be decoded: the bag holds no usable "
                f"definition of {connection.msgtype}{remedy}"
            ) from None
        return store.deserialize_ros1 if self._ros1 else store.deserialize_cdr

    def _complain(self, cause: str, readable: int) -> None:
        if not readable:
            raise LogError(f"{self._path}: {cause}")
        self._warnings.append(f"{self._path}: {cause}; using what is readable")


@functools.lru_cache(maxsize=64)
def _typestore(name: str, definition: Any) -> Any:
    """A store for one type alone, so that the definitions of other topics cannot spoil it."""
    from rosbags import typesys

    if not definition.data:  # Only bags from before Iron lack them.
        store = typesys.get_typestore(typesys.Stores.ROS2_HUMBLE)
    else:
        store, types = typesys.get_typestore(typesys.Stores.EMPTY), {}
        if definition.format.name == "MSG":
            types = typesys.get_types_from_msg(definition.data, name)
            for builtin in _BUILTIN:  # ROS 1 has them as primitives, and so defines neither.
                types = typesys.get_types_from_msg("int32 sec\nuint32 nanosec", builtin) | types
        else:
            for text in filter(str.strip, re.split(r"={80}\nIDL: .*\n", definition.data)):
                types.update(typesys.get_types_from_idl(text))
        store.register(types)
    store.get_msgdef(name)  # Raises unless the type and all that it contains are known.
    return store


def _openable(path: Path, warnings: list[str]) -> Path:
    """The bag's folder; or its one storage file, if the recorder never wrote the metadata."""
    if path.name == "metadata.yaml":
        path = path.parent
    if not os.access(path, os.R_OK):
        raise LogError(f"{path}: cannot be read: it does not exist, or access is denied")
    journals = path.glob("*.db3-wal") if path.is_dir() else [Path(f"{path}-wal")]
    if any(os.path.isfile(journal) and os.path.getsize(journal) for journal in journals):
        warnings.append(f"{path}: was not closed, so the messages in its -wal file are left out")
    if not path.is_dir() or (path / "metadata.yaml").exists():
        return path
    files = [file for suffix in _STORAGE for file in path.glob(f"*{suffix}")]
    if len(files) != 1:
        raise LogError(
            f"{path}: is a folder without metadata.yaml; for a bag, run `ros2 bag reindex`"
        )
    warnings.append(f"{path}: has no metadata.yaml, so it may be cut off; using what is readable")
    return files[0]
