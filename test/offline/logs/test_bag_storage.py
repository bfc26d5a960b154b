"""The same messages, in every way that a recorder stores them."""

import shutil
import sqlite3
import sys
from contextlib import closing

import pytest
import zstandard
from mcap.reader import make_reader
from mcap.writer import CompressionType, IndexType, Writer

from harness.recordings import BagWriter
from sensor_scheduler.errors import LogError, SchedulerError
from sensor_scheduler.offline.logs.bag import Bag, is_bag
from support import TICK

RANGE, COUNT = "sensor_msgs/msg/Range", 60
WHOLE = list(range(1, COUNT + 1))
STORAGES = {"sqlite3": "db3", "mcap": "mcap"}


def record(folder, storage="mcap", numbers=WHOLE):
    """Gives the storage file. Message k has the range k."""
    with closing(BagWriter(folder, storage)) as bag:
        for k in numbers:
            bag.write("/a" if k % 2 else "/b", RANGE, k * TICK, range=k)
    return next(folder.glob(f"*.{STORAGES[storage]}"))


def read(path):
    assert is_bag(path)
    warnings = []
    with closing(Bag(path, warnings)) as bag:
        return [message.range for *_, message in bag.messages(bag.types)], warnings


def rewrite(source, target, pack=bytes, **options):
    """Another MCAP file with the same messages, each seven of them in reverse."""
    with source.open("rb") as file:
        messages = list(make_reader(file).iter_messages())
    with target.open("wb") as file:
        writer, schema = Writer(file, chunk_size=500, **options), messages[0][0]
        writer.start()
        key = writer.register_schema(schema.name, schema.encoding, schema.data)
        channels = {topic: writer.register_channel(topic, "cdr", key) for topic in ("/a", "/b")}
        for start in range(0, len(messages), 7):
            for _, channel, message in reversed(messages[start : start + 7]):
                writer.add_message(channels[channel.topic], message.log_time, pack(message.data), 0)
        writer.finish()
    return target


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"use_chunking": False},
        {"index_types": IndexType.NONE, "compression": CompressionType.LZ4},
        {"index_types": IndexType.CHUNK},
        {"use_statistics": False},
        {"repeat_channels": False, "repeat_schemas": False},
        {"pack": zstandard.compress},
    ],
)
def test_mcap_is_read_whole_and_in_order_with_or_without_an_index(tmp_path, options):
    assert read(rewrite(record(tmp_path / "bag"), tmp_path / "x.mcap", **options)) == (WHOLE, [])


@pytest.mark.parametrize("chunks", [False, True])
def test_mcap_that_was_cut_off_gives_its_first_messages_and_says_so(tmp_path, chunks):
    path = rewrite(record(tmp_path / "bag"), tmp_path / "x.mcap", use_chunking=chunks)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    ranges, warnings = read(path)
    assert ranges[:7] == WHOLE[:7]
    assert len(ranges) < COUNT
    assert "(it is cut off); `mcap recover`" in warnings[0]


@pytest.mark.parametrize("storage", STORAGES)
def test_compressed_file_is_read_alone_and_in_its_folder_beside_a_copy(tmp_path, storage):
    file = record(tmp_path / "bag", storage)
    packed = file.with_name(f"{file.name}.zstd")
    packed.write_bytes(zstandard.compress(file.read_bytes()))
    file.write_bytes(file.read_bytes()[:100])
    assert read(packed) == read(tmp_path / "bag") == (WHOLE, [])


@pytest.mark.parametrize("storage", STORAGES)
@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("offered_qos_profiles: []", "offered_qos_profiles: other"),
        ("RIHS01_", "RIHS01_0"),
        ("name: /a", "name: /c"),
        ("storage_identifier: ", "storage_identifier: x"),
        ("- bag.", "- elsewhere/renamed."),
        ("version: 9", "version: 99"),
        (f"message_count: {COUNT}", "message_count: 1"),
    ],
)
def test_storage_files_are_trusted_over_the_metadata(tmp_path, storage, old, new):
    metadata = record(tmp_path / "bag", storage).with_name("metadata.yaml")
    assert old in metadata.read_text()
    metadata.write_text(metadata.read_text().replace(old, new))
    assert read(metadata) == (WHOLE, [])


def test_messages_that_only_the_metadata_has_get_a_warning(tmp_path):
    shutil.copy(record(tmp_path / "short", numbers=[1, 2]), record(tmp_path / "bag"))
    ranges, (warning,) = read(tmp_path / "bag")
    assert ranges == [1, 2]
    assert warning.endswith(f"holds 2 messages, but metadata.yaml counts {COUNT}")


def test_split_bag_is_read_in_order_despite_a_spoilt_last_file(tmp_path):
    (folder := tmp_path / "run").mkdir()
    for k in range(12):
        record(tmp_path / str(k), numbers=[k + 1]).rename(folder / f"run_{k}.mcap")
    (folder / "run_12.mcap").touch()
    ranges, warnings = read(folder)
    assert ranges == WHOLE[:12]
    assert "run_12.mcap: is empty; using the other files" in warnings[1]
    (folder / "other.mcap").touch()
    with pytest.raises(LogError, match="holds several recordings; name one of other"):
        read(folder)


def test_messages_in_the_journal_of_a_killed_recorder_are_read(tmp_path):
    file = record(tmp_path / "bag", "sqlite3")
    with closing(sqlite3.connect(file, isolation_level=None)) as database:
        database.execute("PRAGMA journal_mode = WAL")
        database.execute(
            "INSERT INTO messages (topic_id, timestamp, data) "
            "SELECT topic_id, timestamp, data FROM messages"
        )
        for suffix in ("", "-wal"):
            shutil.copy(f"{file}{suffix}", tmp_path / f"killed.db3{suffix}")
    assert read(tmp_path / "killed.db3") == (sorted(2 * WHOLE), [])


@pytest.mark.parametrize(
    ("content", "advice"),
    [
        (b"", "is empty"),
        (b"t,x\n0,1\n", "is not a bag"),
        (b"version https://git-lfs.github.com/spec/v1\n", "git lfs pull"),
        (b"\x89MCAP0\r\n\x01", "mcap recover"),
        (b"SQLite format 3\0" + bytes(200), "of `sqlite3`"),
        (b"#ROSBAG V2.0\n", "rosbag reindex"),
        (b"\x28\xb5\x2f\xfd" + b"\xff" * 20, "copy it again"),
    ],
)
def test_advice_fits_what_the_file_holds(tmp_path, content, advice):
    (tmp_path / "run.mcap").write_bytes(content)
    with pytest.raises(LogError, match=advice):
        read(tmp_path / "run.mcap")


def test_folder_of_bags_lists_them(tmp_path):
    record(tmp_path / "monday")
    with pytest.raises(LogError, match=r"name one of the bags in it: .*monday"):
        read(tmp_path)


@pytest.mark.parametrize("module", ["mcap.reader", "rosbags.typesys", "zstandard"])
def test_missing_library_is_named(tmp_path, monkeypatch, module):
    packed = tmp_path / "run.mcap.zstd"
    packed.write_bytes(zstandard.compress(record(tmp_path / "bag").read_bytes()))
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(SchedulerError, match=f"pip install {module.partition('.')[0]}$"):
        read(packed)
