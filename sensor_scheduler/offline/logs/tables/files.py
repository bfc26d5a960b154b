"""Opens the file of a table, which may be compressed or a pipe, any number of times."""

from __future__ import annotations

import bz2
import codecs
import gzip
import io
import lzma
import os
import shutil
import stat
import tempfile
import zlib
from collections.abc import Callable
from pathlib import Path
from typing import IO, Any

from sensor_scheduler.errors import LogError
from sensor_scheduler.textfile import as_text

READ_ERRORS = (OSError, UnicodeError, EOFError, zlib.error, lzma.LZMAError)
_COMPRESSED: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"\xfd7zXZ": lzma.open,
    **{b"BZh%d1AY" % level: bz2.open for level in range(1, 10)},
}
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")  # Of xlsx, ods and zip; and of xls.
_HEAD = 1 << 16  # Bytes that show whether the text is UTF-8.
_copies: dict[tuple[int, int, int], IO[bytes]] = {}  # Of pipes, until the process ends.


class TableFile:
    """One pass over the text of a table. gzip, bzip2 and xz are known by their first bytes.

    Attributes:
        text: the open file, unpacked and decoded.
        guessed_encoding: whether it begins with bytes that had to be taken as Windows-1252.
    """

    def __init__(self, path: Path) -> None:
        try:
            self._raw = open(_rereadable(path), "rb", _HEAD)  # noqa: SIM115 - see `close`
        except (OSError, ValueError) as cause:
            reason = getattr(cause, "strerror", None) or cause
            raise LogError(f"{path}: cannot be read: {reason}") from None
        try:
            self._size, plain = os.fstat(self._raw.fileno()).st_size, _unpacked(self._raw)
            head = plain.peek(_HEAD)
        except READ_ERRORS as cause:
            self._raw.close()
            raise LogError(f"{path}: cannot be read: {cause}") from None
        if head.startswith(_WORKBOOKS):
            self._raw.close()
            raise LogError(
                f"{path}: is a spreadsheet's workbook or a zip archive, not a text table; export "
                "the sheet as CSV, or unpack the archive"
            )
        self.text = as_text(plain)
        self.guessed_encoding = self.text.encoding == "utf-8-sig" and not _is_utf8(head)

    def progress(self) -> float:
        """The share of the file that has been read."""
        return self._raw.tell() / self._size if self._size else 0.0

    def close(self) -> None:
        """Close the text stream and the file below it."""
        self.text.close()
        self._raw.close()


def _rereadable(path: Path) -> Path:
    """A path that can be read repeatedly: this one, or that of a temporary copy if it is a pipe."""
    status = path.stat()
    if not stat.S_ISFIFO(status.st_mode):
        return path
    if (copy := _copies.get(_identity(status))) is None:
        copy = tempfile.NamedTemporaryFile()  # noqa: SIM115 - removed when the process ends
        with path.open("rb") as pipe:
            shutil.copyfileobj(pipe, copy)
            _copies[_identity(os.fstat(pipe.fileno()))] = copy
        copy.flush()
    return Path(copy.name)


def _identity(status: os.stat_result) -> tuple[int, int, int]:
    """The key of a pipe's copy. It changes when a named pipe is written to again."""
    return status.st_dev, status.st_ino, status.st_mtime_ns


def _unpacked(raw: Any) -> io.BufferedReader:
    """The stream itself, or a decompressing reader if it starts as a compressed file does."""
    start = raw.peek(8)
    unpack = next((way for magic, way in _COMPRESSED.items() if start.startswith(magic)), None)
    plain: io.BufferedReader = io.BufferedReader(unpack(raw), _HEAD) if unpack else raw
    return plain


def _is_utf8(head: bytes) -> bool:
    """Whether the bytes are valid UTF-8, apart from a last character that may be cut off."""
    try:
        codecs.getincrementaldecoder("utf-8")().decode(head)
    except UnicodeDecodeError:
        return False
    return True
