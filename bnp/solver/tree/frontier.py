"""The open nodes of one pass, and the order in which threads take them."""

import heapq
import itertools
import math
from collections import defaultdict
from collections.abc import Iterator

from bnp.solver.tree.nodes import SearchNode

MOST_BYTES = 3e8
"""Of the nodes that wait. Beyond it the order of the search changes so that they grow no further."""


class Frontier:
    """Each thread plunges, depth first, for a while, parks what is left, and goes on from the lowest parked bound.

    The order does not change what a pass must refute. But it finds good assignments sooner than one long plunge, and
    an unfinished pass still raises the bound. Once the parked nodes take MOST_BYTES, plunges run to their end. The
    caller holds the lock.
    """

    def __init__(self, plunge: float) -> None:
        """A plunge takes this many nodes, and one more for each five that are parked, so that those grow slowly."""
        self._stacks: defaultdict[int, list[SearchNode]] = defaultdict(list)
        self._plunged: defaultdict[int, int] = defaultdict(int)
        self._parked: list[tuple[float, int, SearchNode]] = []
        self._tickets = itertools.count()
        self._plunge, self._room = plunge, MOST_BYTES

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
        self._plunged[thread] += 1
        if self._room > 0 and self._plunged[thread] > self._plunge + len(self._parked) / 5:
            while stack:
                node = stack.pop()
                self._room -= node.state.size
                heapq.heappush(self._parked, (node.bound, next(self._tickets), node))
        if stack:
            return stack.pop()
        self._plunged[thread] = 0
        if not self._parked:
            return max(self._stacks.values(), key=len).pop(0)
        node = heapq.heappop(self._parked)[2]
        self._room += node.state.size
        return node
