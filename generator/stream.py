"""The one source of randomness.

NumPy promises that a seeded PCG64 gives the same raw bits in every release, and promises nothing about its
distributions; nor does Python about `randint` or `shuffle`. So every distribution is built here from raw bits.
"""

import hashlib
import math
from bisect import bisect_right
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate
from typing import TypeVar

import numpy as np

T = TypeVar("T")


class Stream:
    """Random draws fixed by a seed and a label, so that one part's draws never shift another's."""

    def __init__(self, seed: int, *label: str | int) -> None:
        key = "/".join(map(str, (seed, *label)))
        self._bits = np.random.PCG64(int.from_bytes(hashlib.sha256(key.encode()).digest(), "big"))
        self._ready: list[float] = []

    def uniforms(self, *shape: int) -> np.ndarray:
        """Draw an array from [0, 1)."""
        return (self._bits.random_raw(math.prod(shape)) >> np.uint64(11)).reshape(shape) * 2.0**-53

    def uniform(self) -> float:
        """Draw from [0, 1)."""
        if not self._ready:
            self._ready = self.uniforms(256).tolist()
        return self._ready.pop()

    def integer(self, low: int, high: int) -> int:
        """Draw from low ... high, both included."""
        return low + int(self.uniform() * (high - low + 1))

    def flag(self, probability: float) -> int:
        """Draw 1 with the given probability, else 0."""
        return int(self.uniform() < probability)

    def choice(self, items: Sequence[T]) -> T:
        """Draw one item uniformly."""
        return items[self.integer(0, len(items) - 1)]

    def weighted(self, items: Sequence[T], weights: Iterable[float]) -> T:
        """Draw one item in proportion to its weight."""
        totals = list(accumulate(weights))
        return items[bisect_right(totals, self.uniform() * totals[-1], hi=len(totals) - 1)]

    def shuffled(self, items: Iterable[T]) -> Iterator[T]:
        """Yield the items in random order, drawing only for those that are asked for."""
        left = list(items)
        while left:
            at = self.integer(0, len(left) - 1)
            left[at], left[-1] = left[-1], left[at]
            yield left.pop()
