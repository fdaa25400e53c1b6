"""Shortest paths, compared exactly.

Ties go to the path of fewer links, then to the one that arrives from the node listed first. Saved instances
rely on this rule, so it must never change.
"""

import heapq
import math
import threading
from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from bnp.model.amounts import Amount
from bnp.model.distances import all_distances
from bnp.model.pendant_trees import PendantTrees
from bnp.model.routes import Poll, blocks, offsets

_WORTH_ARRAYS = 100_000  # nodes × arcs
_SPEEDUP_OF_ARRAYS = 40  # over Dijkstra's algorithm in Python
_FEW_SOURCES = 50
_ROUNDING = 1e-11
"""More than twice the relative error of a float sum of MAX_NODES weights, each of them rounded too."""

Trees = tuple[np.ndarray, np.ndarray]
"""By [source, node]: the arc by which the node is reached, and the links on the way. Both are -1 without a path."""


class _Search:
    """Dijkstra's algorithm from one node, a step at a time."""

    def __init__(self, root: int) -> None:
        self.queue = [(0, root)]
        self.distance = {root: 0}
        self.last_arcs: dict[int, tuple[int, ...]] = {root: ()}
        """By node, the last arc of each shortest path. It is complete for the nodes that are settled."""
        self.settled: set[int] = set()

    def settle_next(self, leaving: list[list[tuple[int, int, int]]]) -> int:
        """Settle the nearest node that is not yet, and return how many arcs that took."""
        so_far, node = heapq.heappop(self.queue)
        if node in self.settled:
            return 0
        self.settled.add(node)
        for arc, head, weight in leaving[node]:
            total, best = so_far + weight, self.distance.get(head)
            if best is None or total < best:
                self.distance[head], self.last_arcs[head] = total, (arc,)
                heapq.heappush(self.queue, (total, head))
            elif total == best:
                self.last_arcs[head] += (arc,)
        return len(leaving[node])


class ShortestPaths:
    """The shortest-path trees of a network. `tails` and `heads` are per arc, `weights` per link."""

    def __init__(self, count: int, tails: np.ndarray, heads: np.ndarray, weights: Sequence[Amount]) -> None:
        self.count, self.tails, self.heads = count, tails, heads
        self.link_weights = weights
        self._tail_of: list[int] = tails.tolist()
        self._searches: dict[int, _Search] = {}
        self._arcs_seen = 0
        self._lock = threading.Lock()

    @cached_property
    def _weights(self) -> list[int]:
        return whole_weights(self.link_weights, self.count)

    @cached_property
    def pendant_trees(self) -> PendantTrees:
        return PendantTrees(self.count, self.tails, self.heads)

    def arcs(self, source: int, target: int) -> list[int]:
        """Return the arcs of one path, or none where there is no path."""
        first, source, target, last = self.pendant_trees.climb(source, target)
        if source == target:
            return first + last
        with self._lock:
            try:
                middle = self._find(source, target)
            except BaseException:  # An interrupt may have left a search half way through a step.
                self._searches.clear()
                raise
        return first + middle + last if middle else []

    def _find(self, source: int, target: int) -> list[int]:
        """The searches from both ends take turns until one reaches the other end, and are kept.

        So a short path is cheap, and so are many paths to one node.
        """
        forward, backward = self._search(source), self._search(target)
        leaving, lead = self._leaving_in_core, 0  # how many more arcs the forward search has looked at
        while target not in forward.settled and source not in backward.settled:
            if not forward.queue or not backward.queue:
                return []
            ahead, behind = len(leaving[forward.queue[0][1]]), len(leaving[backward.queue[0][1]])
            if lead + ahead <= behind:
                lead += ahead
                self._arcs_seen += forward.settle_next(leaving)
            else:
                lead -= behind
                self._arcs_seen += backward.settle_next(leaving)
        into = forward.last_arcs if target in forward.settled else self._turned(backward, source)
        found = []
        while target != source:
            found.append(min(into[target], key=self._tail_of.__getitem__))
            target = self._tail_of[found[-1]]
        return found[::-1]

    def _search(self, root: int) -> "_Search":
        return self._searches.get(root) or self._searches.setdefault(root, _Search(root))

    def _turned(self, search: "_Search", start: int) -> dict[int, tuple[int, ...]]:
        """Return, by node, the arcs into it on the shortest paths from `start` to the root of a search."""
        into: dict[int, tuple[int, ...]] = {}
        waiting = [start]
        while waiting:
            for arc in search.last_arcs[waiting.pop()]:
                if (nearer := self._tail_of[arc]) not in into:
                    waiting.append(nearer)
                into[nearer] = (*into.get(nearer, ()), arc ^ 1)
        return into

    def much_used(self) -> bool:
        """Say whether single paths have cost about as much as all trees would, which are far quicker each."""
        return self._arcs_seen > max(_FEW_SOURCES, self.count // _SPEEDUP_OF_ARRAYS) * len(self.tails)

    def connected_pairs(self) -> int:
        """Count the ordered pairs of distinct nodes that have a path."""
        total, seen = 0, set()
        for source in range(self.count):
            if source not in seen:
                component = [node for node, hops in enumerate(self._dijkstra(source)[1]) if hops >= 0]
                seen.update(component)
                total += len(component) * (len(component) - 1)
        return total

    def all_trees(self, poll: Poll | None) -> Iterator[tuple[slice, Trees]]:
        """Yield blocks of sources with their trees."""
        if self.count * len(self._weights) > _WORTH_ARRAYS and max(self._weights) < 1e300:
            yield from self._trees_from_distances(poll)
            return
        for sources in blocks(self.count, 50_000 // (self.count + len(self._weights)), poll):
            trees = np.array([self._dijkstra(source) for source in range(self.count)[sources]], dtype=np.int32)
            yield sources, (trees[:, 0], trees[:, 1])

    @cached_property
    def _leaving(self) -> list[list[tuple[int, int, int]]]:
        return self._by_tail(range(len(self.tails)))

    @cached_property
    def _leaving_in_core(self) -> list[list[tuple[int, int, int]]]:
        return self._by_tail(self.pendant_trees.core_arcs)

    def _by_tail(self, arcs: Sequence[int]) -> list[list[tuple[int, int, int]]]:
        leaving: list[list[tuple[int, int, int]]] = [[] for _ in range(self.count)]
        tail_of, weights = self._tail_of, self._weights
        for arc in arcs:
            leaving[tail_of[arc]].append((arc, tail_of[arc ^ 1], weights[arc]))
        return leaving

    def _dijkstra(self, source: int) -> tuple[list[int], list[int]]:
        """One source's row of Trees, by Dijkstra's algorithm on integers of any size."""
        count, leaving, tail_of = self.count, self._leaving, self._tail_of
        distance = [-1] * count
        arc_in = [-1] * count
        distance[source] = 0
        queue = [(0, source)]
        while queue:
            so_far, node = heapq.heappop(queue)
            if so_far > distance[node]:
                continue
            for arc, head, weight in leaving[node]:
                total, best = so_far + weight, distance[head]
                if best < 0 or total < best:
                    distance[head], arc_in[head] = total, arc
                    heapq.heappush(queue, (total, head))
                elif total == best and node < tail_of[arc_in[head]]:
                    arc_in[head] = arc
        return arc_in, [-1 if total < 0 else total % count for total in distance]

    def _trees_from_distances(self, poll: Poll | None) -> Iterator[tuple[slice, Trees]]:
        """The same trees from distances in floats: an arc is on a shortest path if it adds just its weight to one.

        The floats are exact below 2^53. Beyond that, a source for which rounding leaves a doubt is done in integers.
        """
        count, weights = self.count, np.array(self._weights, dtype=np.float64)
        distance, row = all_distances(count, self.tails, self.heads, weights, poll)
        rounding = 0.0 if max(self._weights) * 2 * count < 2**53 else _ROUNDING
        arcs_in, doubtful = self._last_arcs(distance, row, weights, rounding, poll)
        for sources in blocks(count, 300_000 // count, poll):
            block = arcs_in[:, row[sources]].T.copy()
            for source in np.flatnonzero(doubtful[row[sources]]).tolist():
                if poll is not None:
                    poll()
                block[source] = self._dijkstra(sources.start + source)[0]
            if rounding:
                hops = self._hops(block, sources)
            else:
                totals = distance[row[sources]].take(row, axis=1)
                unreached = totals == math.inf
                totals[unreached] = 0
                hops = totals.astype(np.int64)
                hops -= hops // count * count + unreached  # The remainder, or -1. NumPy's % is slower.
            yield sources, (block, hops)

    def _last_arcs(
        self, distance: np.ndarray, row: np.ndarray, weights: np.ndarray, rounding: float, poll: Poll | None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return the last arc of each path, as [target, row of source], and whether each source's arcs are in doubt."""
        count = self.count
        by_head = np.lexsort((-self.tails, self.heads))
        start = offsets(np.bincount(self.heads, minlength=count))
        ranks = np.arange(1, count + 1, dtype=np.uint16)[:, None]
        arcs_in = np.empty((count, count), dtype=np.int32)
        doubtful = np.zeros(count, dtype=bool)
        for targets in blocks(count, 4_000_000 // len(weights), poll):
            for target in range(count)[targets]:
                arcs = by_head[start[target] : start[target + 1]]  # The tail that is listed first comes last.
                best = distance[row[target]]
                through = distance[row[self.tails[arcs]]]
                through += weights[arcs, None]
                tight = through <= np.where(best < math.inf, best * (1 + rounding), -1)
                if rounding:
                    doubtful |= tight.sum(axis=0) > 1
                arcs_in[target] = np.append(-1, arcs).take((tight * ranks[: len(arcs)]).max(axis=0, initial=0))
        return arcs_in, doubtful

    def _hops(self, arcs_in: np.ndarray, sources: slice) -> np.ndarray:
        """Count the links on each path of some sources' trees, by pointer jumping."""
        reached = arcs_in >= 0
        own = np.arange(self.count)
        before = (np.where(reached, self.tails.take(arcs_in), own) + own[: len(arcs_in), None] * self.count).ravel()
        hops = reached.astype(np.int16).ravel()
        while (further := hops.take(before)).any():
            hops += further
            before = before.take(before)
        hops = np.where(reached, hops.reshape(arcs_in.shape), -1)
        hops[own[: len(arcs_in)], own[sources]] = 0
        return hops


def whole_weights(weights: Sequence[Amount], count: int) -> list[int]:
    """Return a positive integer per arc. A path's total is (its scaled weight) × count + its number of links."""
    exact = [weight if isinstance(weight, int) else Fraction(weight) for weight in weights]
    scale = math.lcm(*{weight.denominator for weight in exact})
    return [weight.numerator * (scale // weight.denominator) * count + 1 for weight in exact for _ in range(2)]
