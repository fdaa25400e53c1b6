"""A binary heap for kernels: int64 [entry, 3], with the two words of a key and an item. The first has the least key."""

import numpy as np

from bnp.solver.kernels.jit import inline


def new_heap(entries: int) -> np.ndarray:
    return np.zeros((entries, 3), np.int64)


@inline
def push(heap: np.ndarray, size: int, high: int, low: int, item: int) -> int:
    """Add an entry to the first `size`, and return their new number."""
    at = size
    while at and not _is_before(heap, (at - 1) >> 1, high, low):
        _copy(heap, (at - 1) >> 1, at)
        at = (at - 1) >> 1
    heap[at, 0], heap[at, 1], heap[at, 2] = high, low, item
    return size + 1


@inline
def pop(heap: np.ndarray, size: int) -> int:
    """Drop the first entry, and return the new size."""
    last, at = size - 1, 0
    while 2 * at + 1 < last:
        below = 2 * at + 1
        if below + 1 < last and not _is_before(heap, below, heap[below + 1, 0], heap[below + 1, 1]):
            below += 1
        if _is_before(heap, last, heap[below, 0], heap[below, 1]):
            break
        _copy(heap, below, at)
        at = below
    _copy(heap, last, at)
    return last


@inline
def _is_before(heap: np.ndarray, at: int, high: int, low: int) -> bool:
    return bool(heap[at, 0] < high or (heap[at, 0] == high and heap[at, 1] <= low))


@inline
def _copy(heap: np.ndarray, origin: int, target: int) -> None:
    heap[target, 0], heap[target, 1], heap[target, 2] = heap[origin, 0], heap[origin, 1], heap[origin, 2]
