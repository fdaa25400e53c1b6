"""Propagation for a *hub*: a service whose relations together carry more than the links of a node can.

Each neighbour of a hub either shares its node, or sends its traffic through one of that node's links. So the links
leave some number of neighbours on the node, and it must have room for them. A forest looks at one relation at a time
and misses this. The pricing search would have to try every way to spread the neighbours over equal nodes.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bnp.solver.forms.arrays import Arrays
from bnp.solver.forms.problem import Problem

_MOST_RESOURCES = 8
"""Of the nodes, and of the links. Those with the most users are looked at."""


class _Resource(NamedTuple):
    """The terms that have the same rows and factors."""

    amount: np.ndarray  # int64 [service or relation]
    row: np.ndarray  # int64 [node or arc]
    factor: np.ndarray  # int64 [node or arc]


def exclude_crowded_hubs(problem: Problem, domain: np.ndarray) -> None:
    """Remove from `domain` nodes that no feasible assignment gives to a hub.

    It assumes that no weight is negative, and that a relation with traffic has both ends nowhere or neither.
    """
    arrays, (services, width) = problem.arrays, domain.shape
    on_links = list(_resources(arrays, services, len(arrays.term_start) - 1, problem.arc_count))
    if not on_links or not problem.has_network_routes:
        return
    on_nodes = list(_resources(arrays, 0, services, width))
    links = problem.instance.network.links
    tails = np.array([problem.node_number[end] for link in links for end in link.ends])
    heads = tails.reshape(-1, 2)[:, ::-1].ravel()
    has_route = (problem.hops[:-1, :-1] > 0) | np.eye(width - 1, dtype=bool)
    is_connected = has_route.all(axis=0) & has_route.all(axis=1)  # an empty route would load no link
    for traffic in on_links:
        outgoing, incoming = (arrays.source, arrays.target, tails), (arrays.target, arrays.source, heads)
        is_half_duplex = (traffic.row[::2] == traffic.row[1::2])[traffic.factor[::2] > 0].any()
        for sides in [[outgoing], [incoming]] + [[outgoing, incoming]] * int(is_half_duplex):
            hubs, neighbours, arc_nodes = map(np.concatenate, zip(*sides, strict=True))
            throughput = np.where(is_connected, _throughput(arrays, traffic, arc_nodes, width - 1), np.inf)
            _exclude(arrays, domain, hubs, neighbours, np.tile(traffic.amount, len(sides)), throughput, on_nodes)


def _resources(arrays: Arrays, first: int, end: int, places: int) -> Iterator[_Resource]:
    """Yield those of the consumers from `first` to `end`."""
    consumer = np.repeat(np.arange(end - first), np.diff(arrays.term_start[first : end + 1]))
    first_row, amount, pattern = arrays.term[arrays.term_start[first] : arrays.term_start[end]].T
    keys = first_row * len(arrays.pattern) + pattern
    distinct, users = np.unique(keys, return_counts=True)
    for key in distinct[np.argsort(-users, kind="stable")[:_MOST_RESOURCES]]:
        terms, amounts = np.flatnonzero(keys == key), np.zeros(end - first, np.int64)
        amounts[consumer[terms]] = amount[terms]
        offset, factor = arrays.pattern[pattern[terms[0]] :][:places].T
        yield _Resource(amounts, first_row[terms[0]] + offset, factor)


def _throughput(arrays: Arrays, traffic: _Resource, arc_nodes: np.ndarray, nodes: int) -> np.ndarray:
    """Return float64 [node]: at least the amount that its arcs carry together. `arc_nodes` may list the arcs twice."""
    row, factor = np.resize(traffic.row, len(arc_nodes)), np.resize(traffic.factor, len(arc_nodes))
    node, row = np.divmod(np.unique(arc_nodes * len(arrays.capacity) + row), len(arrays.capacity))
    throughput = np.bincount(node, arrays.capacity[row] // factor[factor > 0].min(), nodes) * (1 + 1e-9)
    throughput[arc_nodes[factor == 0]] = np.inf
    return np.asarray(throughput)


def _exclude(
    arrays: Arrays,
    domain: np.ndarray,
    hubs: np.ndarray,
    neighbours: np.ndarray,
    amounts: np.ndarray,
    throughput: np.ndarray,
    on_nodes: list[_Resource],
) -> None:
    """Each of `hubs` exchanges an amount with its neighbour, which counts against the throughput of its node.

    If the k + 1 lightest flows of a hub exceed the throughput, at most k of its neighbours are elsewhere. The others
    need at least as much of each resource as that many of the smallest neighbours do.
    """
    services = len(domain)
    counted = (amounts > 0) & (hubs != neighbours)
    pairs, pair = np.unique((hubs * services + neighbours)[counted], return_inverse=True)
    flow = np.zeros(len(pairs), np.int64)
    np.add.at(flow, pair, amounts[counted])
    hubs, neighbours = np.divmod(pairs, services)
    start = np.searchsorted(hubs, np.arange(services + 1))

    def rising_sums(values: np.ndarray) -> np.ndarray:
        return np.append(0, values[np.lexsort((values, hubs))].cumsum())

    flows = rising_sums(flow)
    hub, node = np.nonzero(domain[:, :-1] & (np.diff(flows[start])[:, None] > throughput))
    first = start[hub]
    staying = start[hub + 1] + 1 - np.searchsorted(flows, flows[first] + throughput[node].astype(np.int64), "right")
    for amount, row, factor in on_nodes if len(hub) else ():
        sums = rising_sums(amount[neighbours])  # should they overflow, their differences are still right
        needed = amount[hub] + (sums[first + staying] - sums[first])
        is_crowded = (factor[node] > 0) & (needed > arrays.capacity[row[node]] // np.maximum(1, factor[node]))
        domain[hub[is_crowded], node[is_crowded]] = False
