"""From loads to nodes and services, so that many services are at home."""

from collections import defaultdict

import numpy as np

from bnp.solver.bounds.node_patterns.master import NodeLoad
from bnp.solver.bounds.node_patterns.relaxation import Shapes


def deal(shapes: Shapes, loads: list[NodeLoad]) -> np.ndarray:
    """Return int64 [service], for the instance's services: its node, or -1 if the loads do not hold it."""
    kinds = shapes.kinds
    waiting = defaultdict[tuple[int, int], list[int]](list)
    """By shape and home."""
    for service in shapes.services.tolist():
        waiting[int(shapes.shape[kinds.kind[service]]), int(kinds.home[service])].append(service)
    residents = np.zeros((len(shapes.counts), len(shapes.size)), np.int64)
    for (shape, home), services in waiting.items():
        residents[shape, home] += len(services) * (home >= 0)

    hosts, is_free, places = np.full(len(kinds.home), -1), np.ones(len(shapes.size), bool), defaultdict(list)
    for size, load in loads:
        nodes = np.flatnonzero(is_free & (shapes.size == size))
        held, counts = np.unique(load, return_counts=True)
        staying = np.minimum(residents[np.ix_(held, nodes)], counts[:, None]).sum(axis=0)
        node = int(nodes[np.lexsort((shapes.opening[nodes], -staying, kinds.opening_cost[nodes]))[0]])
        is_free[node] = False
        for shape in load:
            if at_home := waiting.get((shape, node)):
                hosts[at_home.pop()] = node
            else:
                places[shape].append(node)
    for (shape, _), services in waiting.items():
        for service in services[: len(places[shape])]:
            hosts[service] = places[shape].pop()
    return hosts
