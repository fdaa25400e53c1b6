"""The bound on traffic, as an activity of the scheduler.

Nodes between which traffic is free form an island. A relation whose ends are on two islands pays at least its volume
times the least distance between islands, and `trees.py` bounds the volume of those. This assumes that no cost is
negative, and leaves out all but the resources of nodes, and the applications that may be rejected.
"""

import math
from collections.abc import Iterator

import numpy as np

from bnp.solver.bounds.traffic.trees import Resource, empty_packing, new_paths, pack_trees
from bnp.solver.forms.equality.service_types import ServiceTypes
from bnp.solver.forms.traffic_graph import TrafficGraph, traffic_graph
from bnp.solver.runtime.run import Run
from bnp.solver.scheduling.activity import Activity
from bnp.solver.scheduling.scheduler import Scheduler


def add_traffic_bound(scheduler: Scheduler, domain: np.ndarray, on_nodes: float) -> None:
    """`on_nodes` is a lower bound on the costs of x alone, to which that on the traffic is added."""
    steps = raise_traffic_bound(scheduler.run, domain, on_nodes)
    scheduler.add(Activity("traffic", lambda: next(steps, 0), "bound"))


def raise_traffic_bound(run: Run, domain: np.ndarray, on_nodes: float) -> Iterator[int]:
    """Yield the work in slices. It ends once doubling the rounds gains little, or too little to catch up."""
    problem, bounds, random = run.problem, run.bounds, np.random.default_rng([run.options.seed, 24])
    graph = traffic_graph(problem)
    island, distance = _islands(run, graph, domain)
    resources = _resources(run, domain, island)
    volume = np.bincount(graph.partner, graph.least_volume[graph.relation], len(domain))
    odds = volume**0.75 * ~domain[:, -1]
    yield 30 * (domain.size + problem.arrays.arc_cost.size) + 100 * graph.distance.size
    if not resources or not odds.any() or distance == math.inf:
        return
    packing, paths = empty_packing(graph.least_volume), new_paths(graph)
    rounds, best, before, review = 0, 0.0, 0.0, 16
    while True:
        rounds += 1
        sharpness = 2 + math.log2(rounds)  # early trees fade fast, and lengths grow steeper as the packing converges
        packing.fade(1 - 3 / (15 + rounds), sharpness)
        roots = random.choice(len(odds), min(300, len(odds)), p=odds / odds.sum())  # mostly those with much traffic
        sizes = 12.0 ** random.random(len(roots))  # of the trees, in the room of an island
        scanned = pack_trees(graph, packing, resources[rounds % len(resources)], paths, roots, sizes, sharpness)
        best = max(best, on_nodes + distance * packing.bound())
        run.statistics.counts["traffic bounds"] += best > bounds.lower
        bounds.raise_bound(best)
        yield 200_000 + 8 * scanned + 100 * len(packing.load)
        if rounds == review:
            if best - before < 0.002 * best or best + 3 * (best - before) < bounds.lower:
                return
            before, review = best, 2 * review


def _islands(run: Run, graph: TrafficGraph, domain: np.ndarray) -> tuple[np.ndarray, float]:
    """Return the island of each node but nowhere, and the least distance between two that can host."""
    from scipy.sparse import csgraph, csr_matrix  # it takes a while to import

    is_host = np.asarray(domain[: run.problem.first_auxiliary, :-1].any(axis=0))
    has_route = (run.problem.hops[:-1, :-1] > 0) & is_host & is_host[:, None]
    distance = np.where(has_route, graph.distance[:-1, :-1], np.inf)
    _, island = csgraph.connected_components(csr_matrix(distance == 0), directed=False)
    return island, float(distance[island != island[:, None]].min(initial=np.inf))


def _resources(run: Run, domain: np.ndarray, island: np.ndarray) -> list[Resource]:
    """Return those of which some application needs more than one island has, unless another is far tighter."""
    problem, types, found = run.problem, ServiceTypes(run.problem, domain), []
    for amounts, node_room in zip(types.amounts, types.room, strict=True):
        need = np.zeros(len(domain), np.int64)
        need[: len(types.type_of)] = np.array([amounts.get(number, 0) for number in range(len(types.all))])[
            types.type_of
        ]
        island_room = np.minimum(np.bincount(island, node_room) * (1 + 1e-12), 2.0**62).astype(np.int64)
        room = np.zeros(len(domain), np.int64)
        room[: len(types.type_of)] = (types.domain * island_room[island]).max(axis=1)[types.type_of]
        excess = np.add.reduceat(need, problem.arrays.service_start[:-1])[problem.application_of] / np.maximum(1, room)
        found.append((float(excess.max()), Resource(need, room)))
    tightest = max((excess for excess, _ in found), default=0.0)
    return [resource for excess, resource in found if excess > max(1.0, tightest / 2)]
