"""Reads text files in any usual encoding, and writes files so that they are never left partial."""

from __future__ import annotations

import codecs
import contextlib
import io
import os
import re
import secrets
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

from sensor_scheduler.errors import SchedulerError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    """Handle a decoding error by reading the bytes that are not UTF-8 as Windows-1252."""
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("sensor_scheduler.code_page", _as_code_page)


def open_text(path: Path, error: type[SchedulerError]) -> io.TextIOWrapper:
    """Open a text file with the encodings of `as_text`, or raise `error` with the cause."""
    try:
        return as_text(path.open("rb"))
    except (OSError, ValueError) as cause:
        reason = getattr(cause, "strerror", None) or cause
        raise error(f"{path}: cannot be read: {reason}") from None


def as_text(raw: io.BufferedReader) -> io.TextIOWrapper:
    """Wrap a binary stream as text in UTF-8, UTF-16 or UTF-32, with any line ends.

    The encoding is told by the byte order mark, or for UTF-16 by its many zero bytes. Bytes that
    are not valid UTF-8 are read as Windows-1252.
    """
    head = raw.peek(64)[:64]
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if head.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding:
        return io.TextIOWrapper(raw, encoding, errors="replace")
    return io.TextIOWrapper(raw, "utf-8-sig", errors="sensor_scheduler.code_page")


def plain_number(text: str, *, decimal_comma: bool = False) -> str:
    """Respell a typed number so that `float` reads it.

    A decimal comma becomes a point, a typographic minus becomes a hyphen, and a spreadsheet's
    leading apostrophe is dropped.

    Raises:
        ValueError: for the ambiguous `1,234`, unless commas are known to be decimal.
    """
    text = text.strip().lstrip("'").replace("\N{MINUS SIGN}", "-")
    if text.count(",") == 1 and "." not in text:
        if not decimal_comma and _THOUSANDS.fullmatch(text):
            point, joined = text.replace(",", "."), text.replace(",", "")
            raise ValueError(f"is ambiguous; write {point} or {joined}")
        return text.replace(",", ".")
    return text


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """Write a file atomically: yield a scratch path, which replaces `path` if no error occurs."""
    target = Path(os.path.realpath(path))
    if os.path.exists(target) and not os.path.isfile(target):
        raise SchedulerError(f"{path}: cannot be written: it is not a regular file")
    scratch = target.with_name(f".{secrets.token_hex(6)}.part")
    try:
        scratch.touch(exist_ok=False)
        yield scratch
        with scratch.open("rb") as written:
            os.fsync(written.fileno())
        scratch.replace(target)
    except OSError as error:
        raise SchedulerError(f"{path}: cannot be written: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            scratch.unlink()


@contextlib.contextmanager
def whole_text(path: Path) -> Iterator[TextIO]:
    """Open a UTF-8 text file for writing, atomically as in `whole_file`."""
    with (
        whole_file(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        yield file


def refuse_overwriting(outputs: Iterable[Path | None], inputs: Iterable[Path | str | None]) -> None:
    """Raise an error if an output would overwrite an input, a file of a bag or another output.

    An output whose folder does not exist is refused too, so that a command fails before its work.
    """
    taken = [Path(os.path.realpath(path)) for path in inputs if path]
    taken = [path.parent if path.name == "metadata.yaml" else path for path in taken]
    for output in filter(None, outputs):
        target = Path(os.path.realpath(output))
        for path in taken:
            same = os.path.exists(target) and os.path.exists(path) and target.samefile(path)
            if same or target == path or (path in target.parents and os.path.exists(target)):
                raise SchedulerError(
                    f"{output}: writing it would overwrite {path}; choose another name"
                )
        if not os.path.isdir(target.parent):
            raise SchedulerError(f"{output}: cannot be written: its folder does not exist")
        taken.append(target)
