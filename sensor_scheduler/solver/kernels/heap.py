"""A binary heap of candidates, so that a beam search sorts no more of them than it looks at."""

from __future__ import annotations

from sensor_scheduler.arrays import Floats, Ints
from sensor_scheduler.solver.kernels.jit import kernel


@kernel
def sift_down(keys: Floats, items: Ints, size: int, hole: int, key: float, item: int) -> None:
    """Put (key, item) at `hole` or below in a min-heap. Equal keys are ordered by their items."""
    while 2 * hole + 1 < size:
        child = 2 * hole + 1
        if child + 1 < size:
            left, right = keys[child], keys[child + 1]
            child += (right < left) | ((right == left) & (items[child + 1] < items[child]))
        if key < keys[child] or (key == keys[child] and item < items[child]):
            break
        keys[hole], items[hole] = keys[child], items[child]
        hole = child
    keys[hole], items[hole] = key, item
