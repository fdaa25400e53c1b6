"""Routes on demand: for a node, the tree of its routes to or from the nearest others, grown when it proves too small.

The routes are those of `model/shortest.py`. Of equally short paths it takes the one whose nodes, read backwards from
the target, come first in the network's order. So the routes from one node form a tree, and so do the routes to it.
A listed route replaces that of its own pair only. It is stored beside the trees, as a path of entries.
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.forms.sparse.arrays import LIMB, SparseGraph
from bnp.solver.kernels.heap import new_heap, pop, push
from bnp.solver.kernels.jit import inline, part, signed

NODE, ARC, PARENT, CHILDREN, CHILDREN_END, IS_OPEN = range(6)
"""The columns of an entry. ARC points the way that traffic flows. An open entry may have children that are missing."""
NO_ROUTE, OUT_OF_ROOM = -1, -2
_FIRST_SIZE, _GROWTH = 6, 4
"""How many nodes a tree settles at first, and by what factor more each time. Dead ends come on top."""
_MOST_ENTRIES = 4_000_000


class _Dijkstra(NamedTuple):
    seen: np.ndarray  # int64 [node]: the number of the last run that reached it, negative once it is settled
    distance: np.ndarray  # int64 [node, high or low]
    arc_in: np.ndarray  # int64 [node]
    heap: np.ndarray  # int64 [arc + 1, 3]: distance and node


class RouteCache(NamedTuple):
    """Tree 2n holds routes from node n, and tree 2n + 1 routes to it. A tree's entries are in breadth-first order."""

    root: np.ndarray  # int64 [tree]: its first entry, or -1
    settled: np.ndarray  # int64 [tree]: the size that it was grown to, or -1 once it is whole
    size: np.ndarray  # int64 [tree]: its entries
    misses: np.ndarray  # int64 [tree]: how often it lacked a route that was looked for
    beyond: np.ndarray  # float64 [tree, measure]: the least that any route to a node outside it has
    entry: np.ndarray  # int32 [entry, 6]
    measure: np.ndarray  # float64 [entry, measure]: of its route
    cheapest: np.ndarray  # float64 [entry]: the least cost of its node and those behind it, or 0 if any are missing
    table: np.ndarray  # int32 [2 * entry]: for each tree, a hash table from node to entry
    listed_entry: np.ndarray  # int64 [listed route]: its last entry, or -1
    used: np.ndarray  # int64 [2]: entries, and runs of Dijkstra's algorithm
    dijkstra: _Dijkstra
    work: np.ndarray  # int64 [1]


def new_route_cache(graph: SparseGraph, work: np.ndarray) -> RouteCache:
    nodes, measures = len(graph.out_start) - 1, len(graph.is_maximum)
    entries = min(_MOST_ENTRIES, 8 * nodes**2 + 4 * len(graph.arc))
    seen, arc_in = np.zeros((2, nodes), np.int64)
    return RouteCache(
        np.full(2 * nodes, -1),
        np.zeros(2 * nodes, np.int64),
        np.zeros(2 * nodes, np.int64),
        np.zeros(2 * nodes, np.int64),
        np.zeros((2 * nodes, measures)),
        np.empty((entries, 6), np.int32),
        np.empty((entries, measures)),
        np.empty(entries),
        np.empty(2 * entries, np.int32),
        np.full(len(graph.arc_start) - 1, -1),
        np.zeros(2, np.int64),
        _Dijkstra(seen, np.empty((nodes, 2), np.int64), arc_in, new_heap(len(graph.head) + 1)),
        work,
    )


@part
def make_room(cache: RouteCache) -> None:
    """Forget all trees if they fill most of the cache. No entry may be in use."""
    if 4 * cache.used[0] > 3 * len(cache.entry):
        cache.used[0] = 0
        for tree in range(len(cache.root)):
            cache.root[tree], cache.settled[tree], cache.size[tree] = -1, 0, 0
        for route in range(len(cache.listed_entry)):
            cache.listed_entry[route] = -1


@inline
def within(measures: np.ndarray, at: int, limits: np.ndarray, relation: int) -> bool:
    for k in range(measures.shape[1]):  # noqa: SIM110
        if measures[at, k] > limits[relation, k]:
            return False
    return True


@inline
def may_go_on(graph: SparseGraph, cache: RouteCache, at: int, limits: np.ndarray, row: int) -> bool:
    """Tell whether an entry's route might take one more link within `limits[row]`."""
    for k in range(len(graph.is_maximum)):
        link = graph.least_measure[cache.entry[at, NODE], k]
        if (link if graph.is_maximum[k] else cache.measure[at, k] + link) > limits[row, k]:
            return False
    return True


@part
def find_route(graph: SparseGraph, cache: RouteCache, source: int, target: int, limits: np.ndarray, row: int) -> int:
    """Return an entry whose way to its root is the route between two distinct nodes, if it is within `limits[row]`."""
    outward, inward = 2 * source, 2 * target + 1
    route = listed_route(graph, outward, target)
    if route >= 0:
        at = _entry_of_listed(graph, cache, route)
        return at if at < 0 or within(cache.measure, at, limits, row) else NO_ROUTE
    while True:
        for tree, other in ((outward, target), (inward, source)):
            if cache.root[tree] >= 0:
                at = _entry_of(cache, tree, other)
                if at >= 0:
                    return at if within(cache.measure, at, limits, row) else NO_ROUTE
                if cache.settled[tree] < 0 or not within(cache.beyond, tree, limits, row):
                    return NO_ROUTE
            cache.misses[tree] += 1
        is_outward = cache.size[outward] * cache.misses[inward] <= cache.size[inward] * cache.misses[outward]
        if not grow(graph, cache, outward if is_outward else inward):
            return OUT_OF_ROOM


@inline
def position_in(rising: np.ndarray, first: int, end: int, value: int) -> int:
    """Return where a value is in rising[first:end], or -1."""
    while first < end:
        middle = (first + end) >> 1
        if rising[middle] == value:
            return int(middle)
        first, end = (middle + 1, end) if rising[middle] < value else (first, middle)
    return -1


@inline
def listed_route(graph: SparseGraph, tree: int, other: int) -> int:
    """Return the route that is listed between a tree's root and another node, in the tree's direction, or -1."""
    at = position_in(graph.listed_end, graph.listed_start[tree], graph.listed_start[tree + 1], other)
    return signed(graph.listed_route[at]) if at >= 0 else -1


@part
def _entry_of_listed(graph: SparseGraph, cache: RouteCache, route: int) -> int:
    first, end, at = graph.arc_start[route], graph.arc_start[route + 1], cache.used[0]
    if cache.listed_entry[route] < 0:
        if at + end - first >= len(cache.entry):
            return OUT_OF_ROOM
        cache.entry[at, ARC] = -1
        for k in range(len(graph.is_maximum)):
            cache.measure[at, k] = 0.0
        for position in range(first, end):
            at += 1
            cache.entry[at, ARC], cache.entry[at, PARENT] = graph.arc[position], at - 1
            for k in range(len(graph.is_maximum)):
                cache.measure[at, k] = _extended(graph, cache, at - 1, graph.arc[position], k)
        cache.listed_entry[route], cache.used[0] = at, at + 1
    return signed(cache.listed_entry[route])


@inline
def _extended(graph: SparseGraph, cache: RouteCache, at: int, arc: int, measure: int) -> float:
    """Return a measure of an entry's route with one more arc."""
    before, link = cache.measure[at, measure], graph.measure[arc >> 1, measure]
    return float(max(before, link) if graph.is_maximum[measure] else before + link)


@inline
def _slot(cache: RouteCache, tree: int, node: int) -> int:
    return int(2 * cache.root[tree] + ((node * 2654435761 & 0xFFFFFFFF) * 2 * cache.size[tree] >> 32))


@inline
def _next_slot(cache: RouteCache, tree: int, slot: int) -> int:
    return slot + 1 if slot + 1 < 2 * (cache.root[tree] + cache.size[tree]) else int(2 * cache.root[tree])


@inline
def _entry_of(cache: RouteCache, tree: int, node: int) -> int:
    slot = _slot(cache, tree, node)
    while cache.table[slot] >= 0 and cache.entry[cache.table[slot], NODE] != node:
        slot = _next_slot(cache, tree, slot)
    return signed(cache.table[slot])


@part
def grow(graph: SparseGraph, cache: RouteCache, tree: int) -> bool:
    """Build a tree anew and larger, unless there is no room. The old entries stay valid."""
    if cache.used[0] + len(cache.dijkstra.seen) > len(cache.entry):
        return False
    cache.used[1] += 1
    cache.settled[tree] = max(_FIRST_SIZE, _GROWTH * cache.settled[tree])
    _run_dijkstra(graph, cache, tree)
    _lay_out(graph, cache, tree)
    first, size = cache.root[tree], cache.size[tree]
    for slot in range(2 * first, 2 * (first + size)):
        cache.table[slot] = -1
    for at in range(first, first + size):
        slot = _slot(cache, tree, signed(cache.entry[at, NODE]))
        while cache.table[slot] >= 0:
            slot = _next_slot(cache, tree, slot)
        cache.table[slot] = at
    cache.work[0] += 40 * size
    return True


@part
def _run_dijkstra(graph: SparseGraph, cache: RouteCache, tree: int) -> None:
    """Run Dijkstra's algorithm until enough nodes are settled. A dead end is settled with its only neighbour."""
    run, state, root = cache.used[1], cache.dijkstra, tree >> 1
    state.seen[root], state.arc_in[root] = run, -1
    waiting, left = push(state.heap, signed(0), signed(0), signed(0), root), cache.settled[tree]
    while waiting and left:
        high, low, node = state.heap[0, 0], state.heap[0, 1], state.heap[0, 2]
        waiting = pop(state.heap, waiting)
        if state.seen[node] == -run:
            continue
        state.seen[node], left = -run, left - 1
        cache.work[0] += 60 + 12 * (graph.out_start[node + 1] - graph.out_start[node])
        for position in range(graph.out_start[node], graph.out_start[node + 1]):
            arc = graph.out[position]
            head = graph.head[arc]
            if state.seen[head] == -run:
                continue
            if graph.out_start[head + 1] - graph.out_start[head] == 1:
                state.seen[head], state.arc_in[head] = -run, arc
                continue
            total = low + graph.length[arc >> 1, 1]
            far = high + graph.length[arc >> 1, 0] + (total >= LIMB), total & (LIMB - 1)
            known = state.distance[head, 0], state.distance[head, 1]
            if state.seen[head] != run or far < known:
                state.seen[head], state.arc_in[head] = run, arc
                state.distance[head, 0], state.distance[head, 1] = far
                waiting = push(state.heap, waiting, far[0], far[1], head)
            elif far == known and _wins_tie(graph, state, tree, node, graph.head[state.arc_in[head] ^ 1]):
                state.arc_in[head] = arc


@inline
def _wins_tie(graph: SparseGraph, state: _Dijkstra, tree: int, new: int, old: int) -> bool:
    """Choose between two parents, which are equally many links from the root."""
    while tree & 1:  # the root is the target, so the first difference from the root on decides
        above_new, above_old = graph.head[state.arc_in[new] ^ 1], graph.head[state.arc_in[old] ^ 1]
        if above_new == above_old:
            break
        new, old = above_new, above_old
    return new < old


@part
def _lay_out(graph: SparseGraph, cache: RouteCache, tree: int) -> None:
    """Write the settled nodes as entries.

    A route to any other node leaves them by the arc by which its first unsettled node was last reached. A measure that
    has a prefix limit never falls along a route, so the least over those arcs holds for all such routes.
    """
    run, state, entry, first = cache.used[1], cache.dijkstra, cache.entry, cache.used[0]
    entry[first, NODE], entry[first, ARC], entry[first, PARENT] = tree >> 1, -1, -1
    for k in range(len(graph.is_maximum)):
        cache.measure[first, k], cache.beyond[tree, k] = 0.0, np.inf
    at, end, is_whole = first, first + 1, True
    while at < end:
        node = entry[at, NODE]
        entry[at, CHILDREN], entry[at, IS_OPEN] = end, 0
        for position in range(graph.out_start[node], graph.out_start[node + 1]):
            arc = graph.out[position]
            head = graph.head[arc]
            if abs(state.seen[head]) != run or state.arc_in[head] != arc:
                continue
            is_settled = state.seen[head] < 0
            for k in range(len(graph.is_maximum)):
                value = _extended(graph, cache, at, arc, k)
                if is_settled:
                    cache.measure[end, k] = value
                else:
                    cache.beyond[tree, k] = min(cache.beyond[tree, k], value)
            if is_settled:
                entry[end, NODE], entry[end, ARC], entry[end, PARENT] = head, arc ^ (tree & 1), at
                end += 1
            else:
                entry[at, IS_OPEN], is_whole = 1, False
        entry[at, CHILDREN_END] = end
        at += 1
    for at in range(end - 1, first - 1, -1):
        cache.cheapest[at] = 0.0 if entry[at, IS_OPEN] else graph.base_cost[entry[at, NODE]]
        for child in range(entry[at, CHILDREN], entry[at, CHILDREN_END]):
            cache.cheapest[at] = min(cache.cheapest[at], cache.cheapest[child])
    cache.root[tree], cache.size[tree], cache.used[0] = first, end - first, end
    if is_whole:
        cache.settled[tree] = -1
