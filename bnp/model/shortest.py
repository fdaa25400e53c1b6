"""The table of all routes: the listed ones, and shortest paths for the other pairs.

Ties go to the path of fewer links, then to the one that arrives from the node listed first. Saved instances
rely on this rule, so it must never change.
"""

import heapq
import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from bnp.model.amounts import Amount
from bnp.model.limits import MAX_ROUTE_LINKS, refuse_above
from bnp.model.routes import Routes, RouteTable, arcs_of, offsets, pairs_of

_WORTH_IMPORTING_SCIPY = 500_000  # nodes × arcs


def build_table(listed: Routes, tails: np.ndarray, heads: np.ndarray, weights: Sequence[Amount]) -> RouteTable:
    """Complete the listed routes. `tails` and `heads` are per arc, `weights` per link."""
    count = len(listed.names)
    pairs = pairs_of(listed)
    wanted = ~np.eye(count, dtype=bool).ravel()
    wanted[pairs] = False
    lengths = np.zeros(count * count, dtype=np.int32)
    last_arc = np.full(count * count, -1, dtype=np.int32)
    if wanted.any():
        for source, (arcs_in, hops) in enumerate(_trees(count, tails, heads, _whole_weights(weights, count))):
            last_arc[source * count : (source + 1) * count] = arcs_in
            lengths[source * count : (source + 1) * count] = hops
    listed_lengths = np.diff(listed.start) - 1
    lengths[pairs] = listed_lengths
    start = offsets(lengths)
    refuse_above(int(start[-1]), MAX_ROUTE_LINKS, "links in all routes together")
    arcs = np.empty(start[-1], dtype=np.int32)
    if len(listed):
        shift = np.repeat(start[pairs] - offsets(listed_lengths)[:-1], listed_lengths)
        arcs[shift + np.arange(len(shift))] = arcs_of(listed, tails, heads)
    for block in np.array_split(np.flatnonzero(wanted & (lengths > 0)), 1 + count * count // 20_000):
        _walk_back(block, count, last_arc, tails, start, arcs)
    return RouteTable(start, arcs, (lengths > 0).reshape(count, count) | np.eye(count, dtype=bool))


def _whole_weights(weights: Sequence[Amount], count: int) -> list[int]:
    """Return a positive integer per arc. A path's total is (its scaled weight) × count + its number of links."""
    exact = [Fraction(weight) for weight in weights]
    scale = math.lcm(*(weight.denominator for weight in exact))
    return [int(weight * scale) * count + 1 for weight in exact for _ in range(2)]


def _trees(count: int, tails: np.ndarray, heads: np.ndarray, weights: list[int]) -> Iterator[tuple]:
    """Yield for each source the arc by which each node is reached (or -1), and the links on the way there."""
    if count * len(weights) > _WORTH_IMPORTING_SCIPY and max(weights) * count < 2**53:
        return _trees_in_floats(count, tails, heads, weights)
    return _trees_in_integers(count, tails, heads, weights)


def _trees_in_integers(count: int, tails: np.ndarray, heads: np.ndarray, weights: list[int]) -> Iterator[tuple]:
    """Dijkstra's algorithm on integers of any size."""
    tail_of = tails.tolist()
    leaving: list[list[tuple[int, int, int]]] = [[] for _ in range(count)]
    for arc, head in enumerate(heads.tolist()):
        leaving[tail_of[arc]].append((arc, head, weights[arc]))
    for source in range(count):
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
        yield arc_in, [max(total, 0) % count for total in distance]


def _trees_in_floats(count: int, tails: np.ndarray, heads: np.ndarray, weights: list[int]) -> Iterator[tuple]:
    """The same trees from SciPy's distances, which are exact below 2^53. Its own ties are not relied on."""
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    order = np.lexsort((tails, heads))
    tails, heads, weight = tails[order], heads[order], np.array(weights, dtype=np.float64)[order]
    for distance in dijkstra(csr_matrix((weight, (tails, heads)), shape=(count, count))):
        distance[np.isinf(distance)] = np.nan
        tight = np.flatnonzero(distance[tails] + weight == distance[heads])
        first = tight[np.diff(heads[tight], prepend=-1) != 0]
        arc_in = np.full(count, -1, dtype=np.int32)
        arc_in[heads[first]] = order[first]
        yield arc_in, np.nan_to_num(distance).astype(np.int64) % count


def _walk_back(
    pairs: np.ndarray, count: int, last_arc: np.ndarray, tails: np.ndarray, start: np.ndarray, arcs: np.ndarray
) -> None:
    """Fill in the routes of `pairs`, all at once, one link at a time from the target back to the source."""
    row = pairs - pairs % count
    position = start[pairs + 1] - 1
    arc = last_arc[pairs]
    while len(arc):
        arcs[position] = arc
        arc = last_arc[row + tails[arc]]
        going = arc >= 0
        arc, row, position = arc[going], row[going], position[going] - 1
