"""The unfinished subtrees of one pass: how they are leased to slots, and how a slot works through a lease."""

import bisect
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass

from bnp.solver.distributed.jobs import Exploration
from bnp.solver.tree.frontier import MOST_BYTES
from bnp.solver.tree.nodes import NodeSolver, SearchNode


@dataclass(frozen=True, eq=False)
class Lease:
    nodes: list[SearchNode]
    budget: float
    owner: "OpenSubtrees"


class OpenSubtrees:
    """A subtree is open while it waits and while it is leased. Only an exploration of it takes it away.

    The lowest bounds are leased first, so that an unfinished pass raises the bound too. While the waiting subtrees take
    more than MOST_BYTES the highest go first, as they split least. The caller holds a lock.
    """

    def __init__(self, target: float, nodes: Iterable[SearchNode], work: float = 0.0) -> None:
        self.target, self.work = target, work
        self._waiting: list[SearchNode] = []
        """By falling bound."""
        self._leased: dict[Lease, float] = {}
        self._bytes, self._budget = 0, 0.0
        self._batch = 1
        """As many subtrees as have lately filled a lease."""
        self.add(nodes)

    def __bool__(self) -> bool:
        return bool(self._waiting or self._leased)

    @property
    def bound(self) -> float:
        """No assignment is cheaper than both this and the cutoff."""
        return min([self.target, self._waiting[-1].bound if self._waiting else math.inf, *self._leased.values()])

    def add(self, nodes: Iterable[SearchNode]) -> None:
        for node in nodes:
            bisect.insort(self._waiting, node, key=lambda each: -each.bound)
            self._bytes += node.state.size

    def lease(self, slots: int, budget: float) -> Lease | None:
        """Take a fair part of the waiting subtrees for one of so many slots, if any wait.

        While too few wait to keep all slots busy, a lease gets an eighth of the budget, so that they are split soon.
        """
        if not self._waiting:
            return None
        count = min(self._batch, math.ceil(len(self._waiting) / slots))
        nodes = [self._waiting.pop(0 if self._bytes > MOST_BYTES else -1) for _ in range(count)]
        self._bytes -= sum(node.state.size for node in nodes)
        lease = Lease(nodes, budget if len(self._waiting) >= slots else budget / 8, self)
        self._budget = budget
        self._leased[lease] = min(node.bound for node in nodes)
        return lease

    def complete(self, lease: Lease, exploration: Exploration) -> None:
        """Replace a lease by what its exploration has left open."""
        del self._leased[lease]
        self.work += exploration.work
        self.add([*exploration.left, *lease.nodes[exploration.begun :]])
        filling = exploration.begun * self._budget / max(1, exploration.work)
        self._batch = math.ceil(min(filling + 1, 2 * self._batch, 64))  # which keeps a message small

    def revoke(self, lease: Lease) -> None:
        """Have a lease's subtrees wait again, as they were."""
        del self._leased[lease]
        self.add(lease.nodes)


def explore(
    solver: NodeSolver, nodes: list[SearchNode], budget: float, has_news: Callable[[], bool] = bool
) -> Exploration:
    """Search subtrees in turn, depth first, until the budget is spent or there is news, but for at least one node."""
    start, begun, expanded = solver.work, 0, 0
    stack: list[SearchNode] = []
    while stack or begun < len(nodes):
        if not stack:
            stack.append(nodes[begun])
            begun += 1
        stack += solver.expand(stack.pop())
        expanded += 1
        if solver.work - start >= budget or has_news():
            break
    return Exploration(begun, stack, expanded, solver.work - start + 1)
