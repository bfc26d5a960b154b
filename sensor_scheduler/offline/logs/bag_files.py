"""Finds and opens the storage files of a bag.

Their contents are trusted over their names and over `metadata.yaml`, which only says which files
belong to the bag.
"""

from __future__ import annotations

import os
import re
import shutil
import sqlite3
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path, PurePath

import yaml

from sensor_scheduler.errors import LogError, listing
from sensor_scheduler.offline.logs.storage import FORMATS, MissingPackage, Storage, import_optional
from sensor_scheduler.textfile import open_text

METADATA = "metadata.yaml"
ZSTD = b"\x28\xb5\x2f\xfd"
STORAGE_NAME = re.compile(r"(?is)(.*)\.(mcap|db3|bag)(\.zstd?|\.active)?")


def storage_files(path: Path, warnings: list[str]) -> tuple[list[Path], int]:
    """A bag's storage files in the order of recording, and its metadata's message count or 0.

    `path` is the bag's folder, its `metadata.yaml` or one storage file. There is a warning where
    the folder and the metadata disagree.
    """
    path = path.parent if path.name == METADATA and path.parent.is_dir() else path
    if not os.access(path, os.R_OK):
        raise LogError(f"{path}: cannot be read: it does not exist, or access is denied")
    if not path.is_dir():
        return [path], 0
    # Playing a compressed bag leaves an unpacked copy of each file, which may be incomplete.
    present = {_unpacked_name(file.name): file for file in _stored(path)}
    listed, count = _metadata(path / METADATA)
    if listed and all(name in present for name in listed):
        if others := [file.name for name, file in present.items() if name not in listed]:
            warnings.append(
                f"{path}: leaving out {listing(others)}, which {METADATA} does not list"
            )
        return [present[name] for name in listed], count
    _require_one_recording(path, present)
    if len(listed) > len(present):
        lacking = listing(name for name in listed if name not in present)
        warnings.append(f"{path}: lacks {lacking}, which {METADATA} lists; using the other files")
        count = 0
    elif not listed and not next(iter(present)).lower().endswith(".bag"):
        warnings.append(f"{path}: has no usable {METADATA}, so its recording may be cut off")
    return list(present.values()), count


def _require_one_recording(path: Path, present: dict[str, Path]) -> None:
    """Raise a `LogError` unless the files in a folder are the numbered parts of one recording."""
    if not present:
        inner = sorted(str(file.parent) for file in path.glob(f"*/{METADATA}"))
        remedy = f"; name one of the bags in it: {listing(inner)}" if inner else ""
        raise LogError(f"{path}: holds no .mcap, .db3 or .bag file{remedy}")
    if len({re.sub(r"_\d+(?=\.\w+$)", "", name) for name in present}) > 1:
        names = listing(file.name for file in present.values())
        raise LogError(f"{path}: holds several recordings; name one of {names}")


def open_storage(file: Path, scratch: Path) -> Storage:
    """Open one storage file, in the format that its first bytes show.

    A file that is compressed, or that has an SQLite journal, is first copied to the unused path
    `scratch`. A file that cannot be read raises a `LogError` that says how to repair it.
    """
    form, plain = None, file
    try:
        if _start(file).startswith(ZSTD):
            plain = scratch
            with file.open("rb") as packed, plain.open("wb") as unpacked:
                import_optional("zstandard").ZstdDecompressor().copy_stream(packed, unpacked)
        elif os.path.isfile(journal := f"{file}-wal") and os.path.getsize(journal):
            plain = _with_journal(file, scratch)
        start = _start(plain)
        if form := next((form for form in FORMATS if start.startswith(form.magic)), None):
            return form(plain)
    except MissingPackage:
        raise
    except Exception as error:  # A damaged file can raise nearly anything inside a reader.
        cause = str(error).replace(str(plain), str(file))
        raise LogError(f"{file}: {_why_unreadable(error, cause, form)}") from None
    if start.startswith(b"version https://git-lfs"):
        raise LogError(f"{file}: is only a pointer of Git LFS; get the bag with `git lfs pull`")
    if not start:
        raise LogError(f"{file}: is empty" if plain == file else f"{file}: is empty, or cut off")
    raise LogError(f"{file}: is not a bag: it does not start as MCAP, SQLite or a ROS 1 bag does")


def _why_unreadable(error: Exception, cause: str, form: type[Storage] | None) -> str:
    """The end of a message about a file that raised an error. `form` is its format, if known."""
    if isinstance(error, OSError) and error.strerror:
        return f"cannot be read: {error.strerror}"
    if isinstance(error, sqlite3.OperationalError) and "no such" in cause:
        return f"is an SQLite database, but not a bag ({cause})"
    remedy = f"try {form.repair}" if form else "copy it again from where it was recorded"
    return f"is not a readable bag ({cause}); {remedy}"


def _start(file: Path) -> bytes:
    """The first bytes of a file, which show its format."""
    with file.open("rb") as stream:
        return stream.read(32)


def _with_journal(file: Path, copy: Path) -> Path:
    """A copy of an SQLite file that includes its journal.

    The journal holds the last messages of a recorder that was killed.
    """
    for suffix in ("", "-wal"):
        shutil.copyfile(f"{file}{suffix}", f"{copy}{suffix}")
    with closing(sqlite3.connect(copy)) as database:
        database.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    return copy


def _unpacked_name(name: str) -> str:
    """A file's name without the ending of zstd."""
    return re.sub(r"(?i)\.zstd?$", "", name)


def _stored(folder: Path) -> Iterable[Path]:
    """The storage files in a folder in natural order, with `_10` after `_9`."""
    files = (f for f in folder.iterdir() if STORAGE_NAME.fullmatch(f.name) and f.name[0] != ".")
    return sorted(
        filter(os.path.isfile, files),
        key=lambda file: re.sub(r"\d+", lambda number: number[0].zfill(20), file.name),
    )


def _metadata(path: Path) -> tuple[list[str], int]:
    """The file names and the message count in a `metadata.yaml`, or none and 0 if it is unusable."""
    try:
        with open_text(path, LogError) as file:
            about = yaml.load(file.read(), yaml.BaseLoader)["rosbag2_bagfile_information"]
        paths = (PurePath(name.replace("\\", "/")) for name in about["relative_file_paths"])
        return list(dict.fromkeys(_unpacked_name(p.name) for p in paths)), int(
            about["message_count"]
        )
    except (OSError, yaml.YAMLError, LookupError, TypeError, ValueError, AttributeError):
        return [], 0
