"""Reads the serialised messages in one file of a bag: MCAP, SQLite or ROS 1's own format."""

from __future__ import annotations

import bisect
import heapq
import importlib
import sqlite3
import struct
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from contextlib import closing
from operator import itemgetter
from pathlib import Path
from typing import Any, BinaryIO, ClassVar, NamedTuple

from sensor_scheduler.errors import SchedulerError


class MissingPackage(SchedulerError):
    """A library that only bags need is not installed."""


def import_optional(module: str) -> Any:
    """Import a library that only bags need, or raise `MissingPackage`.

    Those are imported late, because an install from rosdep keys lacks them.
    """
    try:
        return importlib.import_module(module)
    except ImportError:
        package = module.partition(".")[0]
        raise MissingPackage(
            f"reading this bag needs the package {package}: pip install {package}"
        ) from None


class Connection(NamedTuple):
    """A topic with the type and encoding of its messages. Each publisher of a topic may have its own."""

    topic: str
    type: str
    encoding: str  # only cdr and ros1 can be decoded
    definition: str
    idl: bool = False  # whether the definition is in IDL, and not in the format of a .msg file


RawMessage = tuple[Connection, int, bytes]  # A serialised message, with its time of recording.
_TIME = itemgetter(1)
# MCAP's layouts: a record's opcode and length, and a message's channel and time of recording.
_RECORD, _MESSAGE, _MESSAGE_OPCODE = struct.Struct("<BQ"), struct.Struct("<H4xQ8x"), 5


class Storage:
    """The interface of one storage file.

    The file is open only while it is being read, since a bag may be split into thousands.

    Attributes:
        magic: the bytes with which a file of this format starts.
        repair: the command that may repair a damaged file.
        counts: the number of messages of each connection.
    """

    magic: ClassVar[bytes]
    repair: ClassVar[str]

    def __init__(self, path: Path) -> None:
        self._path = path
        self.counts: Counter[Connection] = Counter()

    def messages(self, topics: Collection[str]) -> Iterator[RawMessage]:
        """The serialised messages of these topics, sorted by their time of recording."""
        raise NotImplementedError


class Ros1Storage(Storage):
    """A `.bag` file of ROS 1. It can be read only if it has its index."""

    magic, repair = b"#ROSBAG", "`rosbag reindex`"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with import_optional("rosbags.rosbag1").Reader(path) as reader:
            for connection in reader.connections:
                self.counts[self._connection(connection)] += connection.msgcount

    def messages(self, topics: Collection[str]) -> Iterator[RawMessage]:
        """The messages of these topics, in the order of the bag's index."""
        with import_optional("rosbags.rosbag1").Reader(self._path) as reader:
            wanted = [c for c in reader.connections if c.topic in topics]
            channels = {c.id: self._connection(c) for c in wanted}
            if not wanted:  # The reader would take an empty list for all connections.
                return
            for connection, time, data in reader.messages(wanted):
                yield channels[connection.id], time, data

    @staticmethod
    def _connection(connection: Any) -> Connection:
        return Connection(connection.topic, connection.msgtype, "ros1", connection.msgdef.data)


class SqliteStorage(Storage):
    """A `.db3` file of rosbag2. Those from before Iron hold no type definitions."""

    magic, repair = b"SQLite format 3", "the command `.recover` of `sqlite3`"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        with closing(self._connect()) as database:
            definitions = {}
            if database.execute("PRAGMA table_info(message_definitions)").fetchall():  # Since Iron.
                rows = database.execute(
                    "SELECT topic_type, encoded_message_definition, encoding FROM message_definitions"
                )
                definitions = {kind: (text, form == "ros2idl") for kind, text, form in rows}
            rows = database.execute("SELECT id, name, type, serialization_format FROM topics")
            self._connections = {
                key: Connection(topic, kind, encoding, *definitions.get(kind, ("", False)))
                for key, topic, kind, encoding in rows
            }
            counts = dict(database.execute("SELECT topic_id, count(*) FROM messages GROUP BY 1"))
        for key, channel in self._connections.items():
            self.counts[channel] += counts.get(key, 0)

    def messages(self, topics: Collection[str]) -> Iterator[RawMessage]:
        """The messages of these topics, which SQLite sorts by their time of recording."""
        keys = ",".join(str(int(key)) for key, c in self._connections.items() if c.topic in topics)
        query = f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({keys})"
        with closing(self._connect()) as database:
            for key, time, data in database.execute(f"{query} ORDER BY timestamp"):
                yield self._connections[key], time, data

    def _connect(self) -> sqlite3.Connection:
        # Immutable, or SQLite would put files of its own beside the user's.
        return sqlite3.connect(f"{self._path.absolute().as_uri()}?immutable=1", uri=True)


class McapStorage(Storage):
    """An `.mcap` file of rosbag2, which is read by its index.

    A file without one, as the preset `fastwrite` or a crash leaves it, is scanned from end to end.
    One that was cut off is read up to the cut.
    """

    magic, repair = b"\x89MCAP", "`mcap recover`"

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._reader = import_optional("mcap.reader").SeekingReader
        self._disorder = 0  # The most nanoseconds by which a message precedes one stored before it.
        try:
            self._indexed = self._count_by_index()
        except Exception:
            self._indexed = False
        if not self._indexed:
            self._count_by_scan()

    def messages(self, topics: Collection[str]) -> Iterator[RawMessage]:
        """The messages of these topics by time of recording. Chunks without them are skipped."""
        if not self._indexed:
            yield from self._sorted(raw for raw in self._scan() if raw[0].topic in topics)
            return
        wanted = {key: c for key, c in self._connections.items() if c.topic in topics}
        held: list[RawMessage] = []  # Chunks may overlap in time.
        with self._path.open("rb") as file:
            for index in self._chunks:
                if index.message_index_offsets and wanted.keys().isdisjoint(
                    index.message_index_offsets
                ):
                    continue
                due = bisect.bisect_left(held, index.message_start_time, key=_TIME)
                yield from held[:due]
                held = sorted([*held[due:], *_chunk_messages(file, index, wanted)], key=_TIME)
        yield from held

    def _count_by_index(self) -> bool:
        """Take the connections and counts from the file's summary, and return whether it is usable."""
        with self._path.open("rb") as file:
            summary = self._reader(file).get_summary()
        counts = summary.statistics.channel_message_counts
        schemas = summary.schemas | {0: None}  # Zero stands for none.
        self._connections = {
            key: self._connection(channel, schemas[channel.schema_id])
            for key, channel in summary.channels.items()
        }
        if not (summary.chunk_indexes and counts and set(counts) <= set(self._connections)):
            return False
        self._chunks = sorted(summary.chunk_indexes, key=lambda index: index.message_start_time)
        for key, channel in self._connections.items():
            self.counts[channel] += counts.get(key, 0)
        return True

    def _count_by_scan(self) -> None:
        """Count the messages in a pass over the file, and measure how far they are out of order."""
        newest = 0
        try:
            for channel, time, _ in self._scan():
                self.counts[channel] += 1
                newest = max(newest, time)
                self._disorder = max(self._disorder, newest - time)
        except Exception:
            if not self.counts.total():  # Otherwise it is reported when the messages reach it.
                raise

    def _scan(self) -> Iterator[RawMessage]:
        """All the messages in the order in which they are stored, without using the index."""
        records, stream = import_optional("mcap.records"), import_optional("mcap.stream_reader")
        schemas: dict[int, Any] = {}
        channels: dict[int, Connection] = {}
        with self._path.open("rb") as file:
            try:
                for outer in stream.StreamReader(file, emit_chunks=True).records:
                    chunk = isinstance(outer, records.Chunk)
                    for record in stream.breakup_chunk(outer, True) if chunk else [outer]:
                        if isinstance(record, records.Message):
                            yield channels[record.channel_id], record.log_time, record.data
                        elif isinstance(record, records.Schema):
                            schemas[record.id] = record
                        elif isinstance(record, records.Channel):
                            channel = self._connection(record, schemas.get(record.schema_id))
                            channels[record.id] = channel
                            self.counts.setdefault(channel, 0)
            except Exception:
                if not file.read(1):
                    raise EOFError("it is cut off") from None
                raise

    def _sorted(self, messages: Iterator[RawMessage]) -> Iterator[RawMessage]:
        """The messages sorted by time. Each is held back only until no earlier one can follow."""
        held: list[tuple[int, int, RawMessage]] = []
        damage = None
        try:
            for order, raw in enumerate(messages):
                heapq.heappush(held, (raw[1], order, raw))
                while held and held[0][0] <= raw[1] - self._disorder:
                    yield heapq.heappop(held)[2]
        except Exception as error:
            damage = error
        yield from (raw for *_, raw in sorted(held))
        if damage:
            raise damage

    @staticmethod
    def _connection(channel: Any, schema: Any) -> Connection:
        """The connection for an MCAP channel and its schema, which may be None."""
        if schema is None:
            return Connection(channel.topic, "no type", channel.message_encoding, "")
        kind = schema.name.replace("/", "/msg/") if schema.name.count("/") == 1 else schema.name
        text = schema.data.decode(errors="replace")
        return Connection(
            channel.topic, kind, channel.message_encoding, text, schema.encoding == "ros2idl"
        )


def _chunk_messages(
    file: BinaryIO, index: Any, channels: Mapping[int, Connection]
) -> Iterator[RawMessage]:
    """The messages of some channels in one MCAP chunk.

    The library unpacks and checks the chunk. Its objects for single records would cost more time
    than deserialising the messages does, so their headers are read here.
    """
    file.seek(index.chunk_start_offset + _RECORD.size)
    records, data_stream, reader = (
        import_optional(f"mcap.{name}") for name in ("records", "data_stream", "stream_reader")
    )
    chunk = records.Chunk.read(data_stream.ReadDataStream(file))
    stream, size = reader.get_chunk_data_stream(chunk, validate_crc=True)
    data, end = stream.read(size), 0
    while end < size:
        opcode, length = _RECORD.unpack_from(data, end)
        start, end = end + _RECORD.size, end + _RECORD.size + length
        if opcode == _MESSAGE_OPCODE:
            key, time = _MESSAGE.unpack_from(data, start)
            if key in channels:
                yield channels[key], time, data[start + _MESSAGE.size : end]


FORMATS = (McapStorage, SqliteStorage, Ros1Storage)
