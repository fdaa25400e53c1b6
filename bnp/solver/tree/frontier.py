"""The open nodes of one pass, and the order in which threads take them."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator

from bnp.solver.tree.nodes import SearchNode

_MOST_BYTES = 3e8
"""Once the parked nodes take this much memory, dives run to their end."""


class Frontier:
    """Each thread dives depth first for a while, parks what is left, and goes on from the lowest parked bound.

    The order does not change what a pass must refute. But it finds good assignments sooner than one long dive, and
    an unfinished pass still raises the bound. The caller holds the lock.
    """

    def __init__(self, dive: float) -> None:
        """A dive takes this many nodes, and one more for each five that are parked, so that those grow slowly."""
        self._stacks: defaultdict[int, list[SearchNode]] = defaultdict(list)
        self._dived: defaultdict[int, int] = defaultdict(int)
        self._parked: list[tuple[float, int, SearchNode]] = []
        self._tickets = itertools.count()
        self._dive, self._room = dive, _MOST_BYTES

    def __bool__(self) -> bool:
        return bool(self._parked) or any(self._stacks.values())

    def __iter__(self) -> Iterator[SearchNode]:
        return itertools.chain((node for _, _, node in self._parked), *self._stacks.values())

    @property
    def bound(self) -> float:
        lowest = self._parked[0][0] if self._parked else math.inf
        return min([lowest, *(node.bound for stack in self._stacks.values() for node in stack)])

    def add(self, thread: int, nodes: list[SearchNode]) -> None:
        self._stacks[thread] += nodes

    def take(self, thread: int) -> SearchNode:
        """Return a thread's next node. With nothing of its own or parked, it gets another's largest subtree."""
        stack = self._stacks[thread]
        self._dived[thread] += 1
        if self._room > 0 and self._dived[thread] > self._dive + len(self._parked) / 5:
            while stack:
                node = stack.pop()
                self._room -= node.state.size
                heapq.heappush(self._parked, (node.bound, next(self._tickets), node))
        if stack:
            return stack.pop()
        self._dived[thread] = 0
        if not self._parked:
            return max(self._stacks.values(), key=len).pop(0)
        node = heapq.heappop(self._parked)[2]
        self._room += node.state.size
        return node
