"""Dijkstra's algorithm on integers of any size, in a form that can be paused."""

import heapq
import math

Adjacency = list[list[tuple[int, int, int]]]
"""By node: the number, the head and the weight of each arc that leaves it."""


class Dijkstra:
    """The search from one root. The entries of a node are final once it is settled."""

    def __init__(self, root: int, leaving: Adjacency) -> None:
        self._leaving = leaving
        self._queue = [(0, root)]
        self.distance = {root: 0}
        self.last_arcs: dict[int, tuple[int, ...]] = {root: ()}
        """By node, the last arc of each shortest path to it."""
        self.settled: set[int] = set()
        self.arcs_seen = 0

    @property
    def is_finished(self) -> bool:
        return not self._queue

    @property
    def next_degree(self) -> int:
        """The arcs that settling one more node takes."""
        return len(self._leaving[self._queue[0][1]])

    def advance(self, arc_count: float = math.inf) -> None:
        """Settle the nearest node, and go on until this many arcs have been looked at or no node is left."""
        queue, distance, last_arcs, settled = self._queue, self.distance, self.last_arcs, self.settled
        seen = 0
        while queue:
            so_far, node = heapq.heappop(queue)
            if node in settled:
                continue
            settled.add(node)
            for arc, head, weight in (leaving := self._leaving[node]):
                total, best = so_far + weight, distance.get(head)
                if best is None or total < best:
                    distance[head], last_arcs[head] = total, (arc,)
                    heapq.heappush(queue, (total, head))
                elif total == best:
                    last_arcs[head] += (arc,)
            if (seen := seen + len(leaving)) >= arc_count:
                break
        self.arcs_seen += seen
