"""Keeps a long sequence in a temporary file, and reads it back one block at a time."""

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
_NO_NUMBERS = np.zeros(0)


class Spool:
    """A sequence of equally long tuples on disk, which any number of passes may read at once.

    One column of the tuples holds NumPy vectors. A block is stored by columns, with its vectors
    joined in one array, which is much quicker than pickling each. The file has no name, so only
    this process and those that it forks can reach it.
    """

    def __init__(self, rows: Iterable[tuple[Any, ...]], vectors: int) -> None:
        """Write all the rows to disk.

        `vectors` is the index of the column of vectors, which may hold text too.
        """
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
            columns, numbers, bounds = pickle.loads(
                os.pread(self._file.fileno(), end - start, start)
            )
            entries = zip(columns[self._vectors], itertools.pairwise(bounds), strict=True)
            columns[self._vectors] = [
                numbers[a:b] if text is None else text for text, (a, b) in entries
            ]
            yield from zip(*columns, strict=True)

    def _write(self, block: list[tuple[Any, ...]]) -> None:
        """Append a block to the file, with its vectors taken out and joined."""
        columns: list[Any] = list(zip(*block, strict=True))
        values = columns[self._vectors]
        arrays = [_NO_NUMBERS if isinstance(value, str) else value for value in values]
        columns[self._vectors] = [value if isinstance(value, str) else None for value in values]
        bounds = [0, *itertools.accumulate(map(len, arrays))]
        data = memoryview(pickle.dumps((columns, np.concatenate(arrays), bounds)))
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
