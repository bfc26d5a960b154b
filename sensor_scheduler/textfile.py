"""Text files as people save them, numbers as people type them, and output that is never partial."""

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

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")


def _as_code_page(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("sensor_scheduler.code_page", _as_code_page)


def open_text(path: Path, error: type[SchedulerError]) -> io.TextIOWrapper:
    """Open a file as `as_text` reads it, or raise the `error` with the cause."""
    try:
        return as_text(path.open("rb"))
    except (OSError, ValueError) as cause:
        reason = getattr(cause, "strerror", None) or cause
        raise error(f"{path}: cannot be read: {reason}") from None


def as_text(raw: io.BufferedReader) -> io.TextIOWrapper:
    """Read UTF-8, UTF-16 or UTF-32, with any line ends. Other bytes are read as Windows-1252."""
    head = raw.peek(64)[:64]
    encoding = next((name for mark, name in _MARKS if head.startswith(mark)), None)
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    if encoding:
        return io.TextIOWrapper(raw, encoding, errors="replace")
    return io.TextIOWrapper(raw, "utf-8-sig", errors="sensor_scheduler.code_page")


def plain_number(text: str, *, decimal_comma: bool = False) -> str:
    """A number's text in the spelling that `float` reads.

    Raises:
        ValueError: for `1,234`, unless commas are known to be decimal.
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
    """A scratch file that takes the place of `path` only if the block ends without an error."""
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
    with (
        whole_file(path) as scratch,
        scratch.open("w", encoding="utf-8", errors="replace", newline="") as file,
    ):
        yield file


def refuse_overwriting(outputs: Iterable[Path | None], inputs: Iterable[Path | str | None]) -> None:
    """No output may be an input, lie inside a bag that is one, or be another output."""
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
