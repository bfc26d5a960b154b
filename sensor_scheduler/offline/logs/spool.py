"""A long sequence that is kept in a temporary file, and read back one block at a time."""

from __future__ import annotations

import itertools
import os
import pickle
import tempfile
import weakref
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from sensor_scheduler.errors import LogError

_BLOCK = 4096  # Rows.


class Spool:
    """Rows of equal length, of which one column holds vectors. Any number of passes may read it.

    A block is stored by columns, and its vectors as one array. The file has no name, so only this
    process and those that it forks can reach it.
    """

    def __init__(self, rows: Iterable[tuple[Any, ...]], vectors: int) -> None:
        """`vectors` is the index of that column. It may hold other things in some rows."""
        self._vectors, self._ends, self._count = vectors, [0], 0
        self._file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115 - closed with the spool
        weakref.finalize(self, self._file.close)
        rows = iter(rows)
        while block := list(itertools.islice(rows, _BLOCK)):
            self._write(block)

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[tuple[Any, ...]]:
        for start, end in itertools.pairwise(self._ends):
            columns, numbers = pickle.loads(os.pread(self._file.fileno(), end - start, start))
            places = columns[self._vectors]
            columns[self._vectors] = [numbers[p] if type(p) is slice else p for p in places]
            yield from zip(*columns, strict=True)

    def _write(self, block: list[tuple[Any, ...]]) -> None:
        columns: list[Any] = list(zip(*block, strict=True))
        arrays, places, end = [np.zeros(0)], [], 0
        for value in columns[self._vectors]:
            if isinstance(value, np.ndarray):
                arrays.append(value)
                value = slice(end, end := end + len(value))
            places.append(value)
        columns[self._vectors] = places
        data = memoryview(pickle.dumps((columns, np.concatenate(arrays))))
        self._ends.append(self._ends[-1] + len(data))
        self._count += len(block)
        try:
            while data:
                data = data[self._file.write(data) :]
        except OSError as error:
            raise LogError(
                f"{tempfile.gettempdir()}: cannot hold the decoded log: {error.strerror}; set "
                "TMPDIR to a folder with more room"
            ) from None
