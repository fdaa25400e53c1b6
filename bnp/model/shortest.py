"""Shortest paths, compared exactly.

Ties go to the path of fewer links, then to the one that arrives from the node listed first. Saved instances
rely on this rule, so it must never change.
"""

import heapq
import math
import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from bnp.model.amounts import Amount
from bnp.model.components import Components
from bnp.model.dijkstra import Adjacency, Dijkstra
from bnp.model.distances import all_distances
from bnp.model.pendant_trees import PendantTrees
from bnp.model.routes import Poll, blocks, offsets

_WORTH_ARRAYS = 100_000  # nodes × arcs
_ARCS_PER_SEARCHED_ARC = 80
"""A search that has seen one in so many of all arcs has cost, with its partner, a good part of a tree by SciPy."""
_CALL_OF_SCIPY = 150
"""The arcs that Python looks at in the time that SciPy needs to get started."""
_FEW_NODES = 1000
_SPEEDUP_OF_ALL_TREES = 10
_POPULAR_ROOTS = 4
"""When paused searches are dropped, so many of the longest stay: those from a cloud, say."""
_MOST_SEARCHED_ARCS = 400_000
_MOST_TREE_ENTRIES = 30_000_000
"""These two hold the paused searches and the trees that are kept to about 100 MB each."""
_ROUNDING = 2e-11
"""More than twice the relative error of a float sum of MAX_NODES weights, each of them rounded too."""

Trees = tuple[np.ndarray, np.ndarray]
"""By [source, node]: the arc by which the node is reached, and the links on the way. Both are -1 without a path."""


class ShortestPaths:
    """The shortest-path trees of a network. `tails` and `heads` are per arc, `weights` per link."""

    def __init__(self, count: int, tails: np.ndarray, heads: np.ndarray, weights: Sequence[Amount]) -> None:
        self.count, self.tails, self.heads = count, tails, heads
        self.link_weights = weights
        self._tail_of: list[int] = tails.tolist()
        self._searches: dict[int, Dijkstra] = {}
        self._searched_arcs = 0
        self._trees: dict[int, np.ndarray] = {}
        """By source, the arc by which each node of the core is reached, or -1."""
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
        """Return the path between two nodes of the core."""
        if source in self._trees or (into := self._search_from_both_ends(source, target)) is None:
            tree = self._kept_tree(source)
            return self._walk_back(source, target, tree.item) if tree[target] >= 0 else []
        return self._walk_back(source, target, lambda node: self._preferred(into[node])) if into else []

    def _walk_back(self, source: int, target: int, arc_into: Callable[[int], int]) -> list[int]:
        found = []
        while target != source:
            found.append(arc_into(target))
            target = self._tail_of[found[-1]]
        return found[::-1]

    def _preferred(self, arcs: tuple[int, ...]) -> int:
        """Choose among the last arcs of equally short paths."""
        return arcs[0] if len(arcs) == 1 else min(arcs, key=self._tail_of.__getitem__)

    def _search_from_both_ends(self, source: int, target: int) -> dict[int, tuple[int, ...]] | None:
        """Return the last arcs of the shortest paths by node, or None once the source's whole tree is cheaper.

        The two searches take turns until one reaches the other end, and are kept. So a short path is cheap, and so are
        many paths to one node. The table is empty where there is no path.
        """
        core_arcs = len(self.pendant_trees.core_arcs)
        if self._searched_arcs > _MOST_SEARCHED_ARCS + 2 * core_arcs:
            longest = heapq.nlargest(_POPULAR_ROOTS, self._searches.items(), key=lambda each: each[1].arcs_seen)
            self._searches, self._searched_arcs = dict(longest), 0
        forward, backward = self._search(source), self._search(target)
        patience = _CALL_OF_SCIPY + core_arcs // _ARCS_PER_SEARCHED_ARC if self._suits_arrays else math.inf
        most_arcs = forward.arcs_seen + patience
        lead = 0  # how many more arcs the forward search has looked at
        batch = 1  # grows, since long searches need not take turns at every node
        while target not in forward.settled and source not in backward.settled:
            if forward.is_finished or backward.is_finished:
                return {}
            if forward.arcs_seen > most_arcs:
                return None
            search = forward if lead + forward.next_degree <= backward.next_degree else backward
            before = search.arcs_seen
            search.advance(batch)
            self._searched_arcs += (seen := search.arcs_seen - before)
            lead += seen if search is forward else -seen
            batch += 1 + batch // 4
        return forward.last_arcs if target in forward.settled else self._turned(backward, source)

    def _search(self, root: int) -> Dijkstra:
        return self._searches.get(root) or self._searches.setdefault(root, Dijkstra(root, self._leaving_in_core))

    def _turned(self, search: Dijkstra, start: int) -> dict[int, tuple[int, ...]]:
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
        """Say whether all trees take little memory, and single ones have cost about as much as they would."""
        return self.count <= _FEW_NODES and len(self._trees) > self.count // _SPEEDUP_OF_ALL_TREES

    def _kept_tree(self, source: int) -> np.ndarray:
        if source not in self._trees:
            if (len(self._trees) + 1) * self.count > _MOST_TREE_ENTRIES and self._trees:
                del self._trees[next(iter(self._trees))]
            self._trees[source] = self._tree_in_core(source)
        return self._trees[source]

    def _tree_in_core(self, source: int) -> np.ndarray:
        """Find one source's tree from distances in floats, as `_trees_from_distances` finds those of all."""
        from scipy.sparse.csgraph import dijkstra

        graph, arcs, tails, heads, weights = self._core_arrays
        distance = dijkstra(graph, indices=source)
        tight = np.flatnonzero(_is_tight(distance[tails] + weights, distance[heads], self._rounding))
        is_first = np.diff(heads[tight], prepend=-1) > 0
        if self._rounding and not is_first.all():
            return np.array(self._exact_tree(source, self._leaving_in_core)[0], np.int32)
        tree = np.full(self.count, -1, np.int32)
        tree[heads[tight[is_first]]] = arcs[tight[is_first]]
        return tree

    @cached_property
    def _core_arrays(self) -> tuple[Any, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The core as a sparse matrix, and its arcs by head and then tail, with their tails, heads and weights."""
        from scipy.sparse import csr_matrix

        arcs = np.array(self.pendant_trees.core_arcs)
        arcs = arcs[np.lexsort((self.tails[arcs], self.heads[arcs]))]
        tails, heads, weights = self.tails[arcs], self.heads[arcs], np.array(self._weights, np.float64)[arcs]
        return csr_matrix((weights, (tails, heads)), shape=(self.count, self.count)), arcs, tails, heads, weights

    @cached_property
    def _suits_arrays(self) -> bool:
        return self.count * len(self._weights) > _WORTH_ARRAYS and max(self._weights) < 1e300

    @cached_property
    def _rounding(self) -> float:
        """Sums of the weights in floats are exact below 2^53."""
        return 0.0 if max(self._weights) * 2 * self.count < 2**53 else _ROUNDING

    def connected_pairs(self) -> int:
        """Count the ordered pairs of distinct nodes that have a path."""
        components = Components(self.count)
        for tail, head in zip(self._tail_of[::2], self._tail_of[1::2], strict=True):
            components.join(tail, head)
        return sum(size * (size - 1) for size in Counter(map(components.find, range(self.count))).values())

    def all_trees(self, poll: Poll | None) -> Iterator[tuple[slice, Trees]]:
        """Yield blocks of sources with their trees."""
        if self._suits_arrays:
            yield from self._trees_from_distances(poll)
            return
        for sources in blocks(self.count, 50_000 // (self.count + len(self._weights)), poll):
            trees = np.array(
                [self._exact_tree(source, self._leaving) for source in range(self.count)[sources]], dtype=np.int32
            )
            yield sources, (trees[:, 0], trees[:, 1])

    @cached_property
    def _leaving(self) -> Adjacency:
        return self._by_tail(range(len(self.tails)))

    @cached_property
    def _leaving_in_core(self) -> Adjacency:
        return self._by_tail(self.pendant_trees.core_arcs)

    def _by_tail(self, arcs: Sequence[int]) -> Adjacency:
        leaving: Adjacency = [[] for _ in range(self.count)]
        tail_of, weights = self._tail_of, self._weights
        for arc in arcs:
            leaving[tail_of[arc]].append((arc, tail_of[arc ^ 1], weights[arc]))
        return leaving

    def _exact_tree(self, source: int, leaving: Adjacency) -> tuple[list[int], list[int]]:
        """Return one source's row of Trees, found in integers."""
        search = Dijkstra(source, leaving)
        search.advance()
        arc_in, hops = [-1] * self.count, [-1] * self.count
        for node, distance in search.distance.items():
            hops[node] = distance % self.count
            if node != source:
                arc_in[node] = self._preferred(search.last_arcs[node])
        return arc_in, hops

    def _trees_from_distances(self, poll: Poll | None) -> Iterator[tuple[slice, Trees]]:
        """The same trees from distances in floats: an arc is on a shortest path if it adds just its weight to one.

        The floats are exact below 2^53. Beyond that, a source for which rounding leaves a doubt is done in integers.
        """
        count, weights = self.count, np.array(self._weights, dtype=np.float64)
        distance, row = all_distances(count, self.tails, self.heads, weights, poll)
        rounding = self._rounding
        arcs_in, doubtful = self._last_arcs(distance, row, weights, rounding, poll)
        for sources in blocks(count, 300_000 // count, poll):
            block = arcs_in[:, row[sources]].T.copy()
            for source in np.flatnonzero(doubtful[row[sources]]).tolist():
                if poll is not None:
                    poll()
                block[source] = self._exact_tree(sources.start + source, self._leaving)[0]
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
                tight = _is_tight(through, best, rounding)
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


def _is_tight(through: np.ndarray, best: np.ndarray, rounding: float) -> np.ndarray:
    """Tell for each arc whether the distance through it may equal the best one to its head."""
    return np.asarray(through <= np.where(best < math.inf, best * (1 + rounding), -1))


def whole_weights(weights: Sequence[Amount], count: int) -> list[int]:
    """Return a positive integer per arc. A path's total is (its scaled weight) × count + its number of links."""
    exact = [weight if isinstance(weight, int) else Fraction(weight) for weight in weights]
    scale = math.lcm(*{weight.denominator for weight in exact})
    return [weight.numerator * (scale // weight.denominator) * count + 1 for weight in exact for _ in range(2)]
