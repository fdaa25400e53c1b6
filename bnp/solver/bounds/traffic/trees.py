"""A lower bound on the volume that leaves its island, by packing trees of services that no island can hold.

An *island* is a node, or a set of nodes. Let x[r] be 1 if the ends of relation r are on different islands, else 0. Take
a tree of relations whose services need `excess` more of a resource than any island of its root has. Services that need
at least that much are then off the root's island, and each lies below a relation with x = 1. So, with `below[r]` for
what the services below r need,

    sum of min(below[r], excess) * x[r]  >=  excess.

Cutting a coefficient down to `excess` is valid because x is 0 or 1. Add up such inequalities with any weights >= 0, to
`sum of load[r] * x[r] >= total`. Since x <= 1,

    sum of volume[r] * x[r]  >=  total - sum of max(0, load[r] - volume[r]).

The best weights solve the dual of the spreading-metric LP for graph partitioning. They are found by multiplicative
weights: a relation's *length* grows exponentially with its load, and each root adds its tree of shortest paths.
"""

import math
from typing import NamedTuple

import numpy as np

from bnp.solver.forms.traffic_graph import TrafficGraph
from bnp.solver.kernels.heap import new_heap, pop, push
from bnp.solver.kernels.jit import inline, kernel, part, signed

_ROUNDING = 1e-7
"""The fraction of the total that covers float64's errors: 1e-16 for each of far fewer than 1e8 trees."""


class TreePacking(NamedTuple):
    volume: np.ndarray  # float64 [relation]: 0 for those that no tree may use
    load: np.ndarray  # float64 [relation]
    length: np.ndarray  # float64 [relation]: a guess at x, which follows from the load
    total: np.ndarray  # float64 [1]

    def bound(self) -> float:
        """Return the bound at the best common factor on all weights."""
        used = self.load > 1e-200
        if not used.any():
            return 0.0
        load, volume = self.load[used], self.volume[used]
        full_at = volume / load
        order = np.argsort(full_at)
        factor = full_at[order[min(len(order) - 1, int(load[order].cumsum().searchsorted(self.total[0])))]]
        overload = np.maximum(0.0, factor * self.load - self.volume).sum()
        return max(0.0, float(factor * self.total[0] * (1 - _ROUNDING) - overload * (1 + _ROUNDING)))

    def fade(self, factor: float, sharpness: float) -> None:
        """Scale all weights down, which makes room for better trees."""
        self.load[:] *= factor
        self.total[:] *= factor
        fill = np.divide(self.load, self.volume, out=np.ones(len(self.load)), where=self.volume > 0)
        self.length[:] = np.exp(sharpness * (np.minimum(fill, 1.0) - 1))


def empty_packing(volume: np.ndarray) -> TreePacking:
    return TreePacking(volume, np.zeros(len(volume)), np.ones(len(volume)), np.zeros(1))


class Resource(NamedTuple):
    need: np.ndarray  # int64 [service]
    room: np.ndarray  # int64 [service]: the most that the services on its island can need, wherever it runs


class GrowingTree(NamedTuple):
    """The workspace for one tree."""

    distance: np.ndarray  # float64 [service]: 1 between two trees
    parent: np.ndarray  # int64 [service]
    via: np.ndarray  # int64 [service]: the relation to its parent
    members: np.ndarray  # int64: the root, then the others in the order of their distance
    below: np.ndarray  # int64 [service]
    heap: np.ndarray


def new_paths(graph: TrafficGraph) -> GrowingTree:
    services = len(graph.start) - 1
    parent, via, members, below = np.zeros((4, services), np.int64)
    return GrowingTree(np.ones(services), parent, via, members, below, new_heap(len(graph.partner) + 1))


@kernel
def pack_trees(
    graph: TrafficGraph,
    packing: TreePacking,
    resource: Resource,
    paths: GrowingTree,
    roots: np.ndarray,
    sizes: np.ndarray,
    sharpness: float,
) -> int:
    """Add a tree for each root, if the lengths violate its inequality. Return the number of relations looked at.

    A tree grows until it needs `sizes` times its root's room.
    """
    work = 0
    for index, root in enumerate(roots):
        count, need, scanned = _grow(graph, packing, resource, paths, root, sizes[index] * resource.room[root])
        excess, work = need - resource.room[root], work + scanned
        for position in range(count - 1, 0, -1):
            member = paths.members[position]
            paths.below[paths.parent[member]] += paths.below[member]
            paths.below[member] = min(paths.below[member], excess)
        weight = _weight(packing, paths, count, excess, sharpness) if excess > 0 else 0.0
        if weight <= 0:
            continue
        packing.total[0] += weight * excess
        work += 6 * count
        for member in paths.members[1:count]:
            relation = paths.via[member]
            packing.load[relation] += weight * paths.below[member]
            packing.length[relation] = _length(packing, relation, 0.0, sharpness)
    return work


@inline
def _length(packing: TreePacking, relation: int, added: float, sharpness: float) -> float:
    return math.exp(sharpness * min(0.0, (packing.load[relation] + added) / packing.volume[relation] - 1))


@part
def _weight(packing: TreePacking, paths: GrowingTree, count: int, excess: int, sharpness: float) -> float:
    """Return about the weight at which the lengths meet the tree's inequality, or 0 if they do already."""
    covered, slope, high = 0.0, 0.0, 0.0
    for member in paths.members[1:count]:
        relation, coefficient = paths.via[member], float(paths.below[member])
        covered += coefficient * packing.length[relation]
        if coefficient > 0 and packing.length[relation] < 1:
            slope += coefficient**2 * packing.length[relation] / packing.volume[relation]
            high = max(high, (packing.volume[relation] - packing.load[relation]) / coefficient)
    if covered >= 0.99 * excess or slope <= 0:
        return 0.0
    low, weight = 0.0, min(high, math.log(excess / covered) * covered / (sharpness * slope))
    for _ in range(6):
        covered = 0.0
        for member in paths.members[1:count]:
            below = paths.below[member]
            covered += below * _length(packing, paths.via[member], weight * below, sharpness)
        if covered <= excess:
            low = weight
        else:
            high = weight
        weight = math.sqrt(low * high) if low > 0 else high / 4
    return low


@part
def _grow(
    graph: TrafficGraph, packing: TreePacking, resource: Resource, paths: GrowingTree, root: int, enough: float
) -> tuple[int, int, int]:
    """Run Dijkstra's search below the distance 1. Return the members' number and need, and the relations scanned."""
    count, need, scanned, heap = signed(0), signed(0), signed(0), paths.heap
    paths.distance[root], waiting = 0.0, push(heap, signed(0), signed(0), signed(0), root)
    while waiting and need <= enough:
        service, waiting = heap[0, 2], pop(heap, waiting)
        distance = paths.distance[service]
        if distance < 0:
            continue
        paths.distance[service] = -1.0  # it is a member now
        paths.members[count], paths.below[service] = service, resource.need[service]
        count, need = count + 1, need + resource.need[service]
        scanned += 8 + graph.start[service + 1] - graph.start[service]
        for position in range(graph.start[service], graph.start[service + 1]):
            relation, partner = graph.relation[position], graph.partner[position]
            further = distance + packing.length[relation]
            if further < paths.distance[partner]:
                paths.distance[partner], paths.parent[partner], paths.via[partner] = further, service, relation
                waiting = push(heap, waiting, signed(further * 2.0**60), signed(0), partner)
    for position in range(count):
        paths.distance[paths.members[position]] = 1.0
    for position in range(waiting):
        paths.distance[heap[position, 2]] = 1.0
    return count, need, scanned
