"""Batch means: the mean of a long series, and of any part of it, in constant memory."""

from __future__ import annotations

import copy
import math
from typing import TypeVar

import numpy as np

from sensor_scheduler.arrays import Floats

_BLOCKS = 50  # Once there are twice as many blocks, neighbours are merged in pairs.
_MOST_WAITING = 256  # Slots.

M = TypeVar("M", bound="Metrics")


class BatchMeans:
    """The means of `size` terms per slot, kept over consecutive blocks that lengthen with the run.

    A term may be NaN, and is averaged over the slots that have it. Adding up whatever terms a slot
    has would make a run look the better, the more truth it lacks.
    """

    def __init__(self, size: int = 1) -> None:
        self._summed: list[Floats] = []  # per block, the sums and the counts of the terms
        self._waiting: list[float | Floats] = []  # the terms that have yet to be summed
        self._length, self._size, self.count = 1, size, 0

    def add(self, terms: float | Floats) -> None:
        """Add the terms of the next slot. They are summed later, many slots at a time."""
        self._waiting.append(terms)
        self.count += 1
        if len(self._waiting) == _MOST_WAITING:
            self._sum()

    def _sum(self) -> None:
        """Add the waiting terms to their blocks, after lengthening those as far as is needed."""
        terms = np.array(self._waiting).reshape(-1, self._size)
        blocks = np.array(self._summed).reshape(-1, 2, self._size)
        while self.count > 2 * _BLOCKS * self._length:
            self._length *= 2
            blocks = np.add.reduceat(blocks, range(0, len(blocks), 2)) if len(blocks) else blocks
        grown = np.zeros((math.ceil(self.count / self._length), 2, self._size))
        grown[: len(blocks)], known = blocks, ~np.isnan(terms)
        places = np.arange(self.count - len(terms), self.count) // self._length
        np.add.at(grown, places, np.stack([np.where(known, terms, 0.0), known], axis=1))
        self._summed, self._waiting = list(grown), []

    @property
    def _blocks(self) -> list[Floats]:
        """The sums and the counts of the terms in each block."""
        if self._waiting:
            self._sum()
        return self._summed

    @property
    def each(self) -> Floats:
        """The mean of each term, with NaN for one that no slot has had."""
        sums, counts = sum(self._blocks, np.zeros((2, self._size)))
        means: Floats = sums / np.where(counts, counts, np.nan)
        return means

    @property
    def mean(self) -> float | None:
        """The sum of the terms' means, or None if no slot has had a term."""
        each = self.each
        return None if np.isnan(each).all() else float(np.nansum(each))

    def part(self, start: float, end: float = 1.0) -> BatchMeans:
        """Return the means from the share `start` of the run to the share `end`, in whole blocks.

        The result shares its blocks with this object, so nothing may be added to it.
        """
        first, last = (round(share * len(self._blocks)) for share in (start, end))
        part = BatchMeans(self._size)
        part._summed, part._length = self._blocks[first:last], self._length
        part.count = max(min(last * self._length, self.count) - first * self._length, 0)
        return part

    def means(self, parts: int) -> Floats:
        """Return `mean` for each of so many equal parts of the run, or NaN for a part without any term.

        A term that only one part lacks is filled in there by its mean over the whole run.
        """
        each = np.array([self.part(k / parts, (k + 1) / parts).each for k in range(parts)])
        means = np.nansum(np.where(np.isnan(each), self.each, each), axis=1)
        return np.where(np.isnan(each).all(axis=1), np.nan, means)


class Metrics:
    """A group of figures of one run, each of which is a `BatchMeans` attribute."""

    def since(self: M, share: float) -> M:
        """Return a copy that leaves out this share of the slots at the beginning."""
        later = copy.copy(self)
        for name, value in vars(self).items():
            if isinstance(value, BatchMeans):
                setattr(later, name, value.part(share))
        return later
