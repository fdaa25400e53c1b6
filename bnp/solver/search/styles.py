"""The choice between a method's styles, by how their cycles have ended."""

import math
from collections.abc import Sequence
from typing import Generic, TypeVar

Style = TypeVar("Style")


class Styles(Generic[Style]):
    """At first each gets two cycles. Later the one with the lowest cost to its name gets two cycles of three."""

    def __init__(self, styles: Sequence[Style]) -> None:
        self._styles, self._records = styles, [math.inf] * len(styles)
        self._index = self._cycles = 0

    @property
    def current(self) -> Style:
        return self._styles[self._index]

    def end_cycle(self, cost: float) -> None:
        """Record what the current style has reached, and choose the next."""
        records = self._records
        records[self._index] = min(records[self._index], cost)
        self._cycles += 1
        if self._cycles < 2 * len(records):
            self._index = self._cycles % len(records)
            return
        order = sorted(range(len(records)), key=records.__getitem__)
        exploring = self._cycles % 3 == 0 and len(order) > 1
        self._index = order[1 + self._cycles // 3 % (len(order) - 1)] if exploring else order[0]
