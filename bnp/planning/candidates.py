"""The nodes that are worth trying for a service, once its parent's node is known.

An application's services are ordered along a spanning forest of its dependencies, and a service's *level* is its place
in that order. Its candidates are a few nodes that are tried directly, and then those of a walk down the parent's tree
of routes. The walk turns back where a limit is missed, or where the price of the way plus a *floor* on what is still to
pay reaches the cutoff. No price is negative, so nothing below the cutoff is passed over.
"""

from typing import NamedTuple

import numpy as np

from bnp.planning.encoding.arrays import SparseWorld
from bnp.planning.mapping import PartialMapping, charge, common_cost, host_cost, traffic_cost
from bnp.planning.routes import (
    ARC,
    CHILDREN,
    CHILDREN_END,
    IS_OPEN,
    NODE,
    OUT_OF_ROOM,
    PARENT,
    RouteCache,
    find_route,
    grow,
    may_go_on,
    within,
)
from bnp.solver.bounds.pool.mappings import MappingPool
from bnp.solver.kernels.jit import inline, part, signed

_FEW = 8
"""Up to this many allowed nodes are each tried directly."""


class Levels(NamedTuple):
    """One application's forest. Each array is indexed by level first."""

    service: np.ndarray  # int64
    parent: np.ndarray  # int64: a level, or -1
    dependency: np.ndarray  # int64: that with the parent
    children: np.ndarray  # int64 [level, 2]: they are consecutive levels
    direct: np.ndarray  # int64 [level, k]: the nodes to try directly
    direct_count: np.ndarray  # int64
    elsewhere: np.ndarray  # float64: a floor on the service's price on any other node
    below: np.ndarray  # float64: a floor on the price of all its descendants
    floor: np.ndarray  # float64: a floor on the price of it and them


class Walks(NamedTuple):
    """A walk for each level."""

    at: np.ndarray  # int64 [level, 3]: the candidates given that were not walked to, the queue's head, and its end
    queue: np.ndarray  # int64 [level, node]: entries of the tree
    way: np.ndarray  # float64 [level, node]: the price of the route to each
    last_way: np.ndarray  # float64 [level]: that to the last candidate


class PoolPricing(NamedTuple):
    """All that the search for one application's mapping works on."""

    world: SparseWorld
    routes: RouteCache
    pool: MappingPool
    mapping: PartialMapping
    levels: Levels
    walks: Walks
    kind_node: np.ndarray  # int64 [service]: the cheapest node for a kind of service, or -1 if there is none
    kind_floor: np.ndarray  # float64 [service]: its least price on any other, or -1 until that is needed
    memo_stamp: np.ndarray  # int64 [level, parent's node]: the `stamp` for which the next two hold
    memo_price: np.ndarray  # float64 [level, parent's node]: a lower bound on the subtree's price
    memo_node: np.ndarray  # int64 [level, parent's node]: the node that attains it, or -1
    stamp: np.ndarray  # int64 [1]
    deadline: np.ndarray  # int64 [1]: the work at which this application is given up
    cutoff: np.ndarray  # float64 [1]: the price of the best mapping that is known
    found: np.ndarray  # int64 [1]: its column, if the search found it


def new_pricing(world: SparseWorld, routes: RouteCache, pool: MappingPool, mapping: PartialMapping) -> PoolPricing:
    hosts, levels = world.hosts, len(mapping.total) - 1
    by_node = (levels, len(hosts.node_cost))
    direct = max(np.diff(hosts.current_start).max(), np.diff(hosts.listed_start).max())
    service, parent, dependency, direct_count = np.zeros((4, levels), np.int64)
    children, direct_nodes = np.zeros((levels, 2), np.int64), np.zeros((levels, direct + 1), np.int64)
    return PoolPricing(
        world,
        routes,
        pool,
        mapping,
        Levels(service, parent, dependency, children, direct_nodes, direct_count, *np.zeros((3, levels))),
        Walks(np.zeros((levels, 3), np.int64), np.empty(by_node, np.int64), np.empty(by_node), np.zeros(levels)),
        np.full(len(hosts.kind), -1),
        np.full(len(hosts.kind), -1.0),
        np.zeros(by_node, np.int64),
        np.empty(by_node),
        np.empty(by_node, np.int64),
        np.zeros(1, np.int64),
        np.zeros(1, np.int64),
        np.zeros(1),
        np.zeros(1, np.int64),
    )


@part
def arrange(pricing: PoolPricing, application: int) -> int:
    """Order an application's services breadth first, each tree from its most restricted service. Return their count."""
    hosts, relations, levels, seen = pricing.world.hosts, pricing.world.relations, pricing.levels, pricing.mapping.host
    first, end = relations.service_start[application], relations.service_start[application + 1]
    count = 0
    for level in range(end - first):
        if level == count:
            root, fewest = first, 2**62
            for service in range(first, end):
                choices = hosts.listed_start[service + 1] - hosts.listed_start[service]
                choices = (
                    choices if hosts.only_listed[service] else len(hosts.node_cost) + (hosts.profile[service] == 0)
                )
                if seen[service] < 0 and choices < fewest:
                    root, fewest = service, choices
            levels.service[count], levels.parent[count], seen[root] = root, -1, 0
            count += 1
        service, levels.children[level, 0] = levels.service[level], count
        for at in range(relations.incident_start[service], relations.incident_start[service + 1]):
            dependency = relations.incident[at]
            other = relations.ends[dependency, 0] + relations.ends[dependency, 1] - service
            if seen[other] < 0:
                levels.service[count], levels.parent[count], levels.dependency[count] = other, level, dependency
                seen[other] = 0
                count += 1
        levels.children[level, 1] = count
    for level in range(count - 1, -1, -1):
        seen[levels.service[level]], levels.below[level] = -1, 0.0
        for child in range(levels.children[level, 0], levels.children[level, 1]):
            levels.below[level] += levels.floor[child]
        levels.floor[level] = levels.below[level] + _set_floors(pricing, level)
    return count


@inline
def _move_price(pricing: PoolPricing, service: int) -> float:
    """Return what a service surely pays on a node that none of its replicas runs on. With newcomers that is 0."""
    world = pricing.world
    if world.hosts.newcomers[service]:
        return 0.0
    row = world.rows.move_row
    return float(
        world.hosts.migration_cost[service] + charge(world, pricing.pool, pricing.mapping, service, row, signed(1))
    )


@part
def _set_floors(pricing: PoolPricing, level: int) -> float:
    """Choose the nodes to try directly: all that are allowed, or the cheapest and current ones that beat the others."""
    hosts, levels, service = pricing.world.hosts, pricing.levels, pricing.levels.service[level]
    nodes, first, end = hosts.listed, hosts.listed_start[service], hosts.listed_start[service + 1]
    elsewhere, cheapest = np.inf, -1
    if not hosts.only_listed[service] or (end - first > _FEW and levels.parent[level] >= 0):
        nodes, first, end = hosts.current, hosts.current_start[service], hosts.current_start[service + 1]
        elsewhere = _kind_floor(pricing, service) + _move_price(pricing, service)
        cheapest = pricing.kind_node[hosts.kind[service]]
    count, least = 0, elsewhere
    for at in range(first, end + (cheapest >= 0)):
        node = nodes[at] if at < end else cheapest
        price = node_price(pricing, service, node) if at == end or node != cheapest else np.inf
        if price < elsewhere:
            levels.direct[level, count], least = node, min(least, price)
            count += 1
    levels.direct_count[level], levels.elsewhere[level] = count, elsewhere
    return least


@part
def _kind_floor(pricing: PoolPricing, service: int) -> float:
    """Return the second least price of a kind of service on any node. It counts only what all of the kind pay."""
    world, kind = pricing.world, pricing.world.hosts.kind[service]
    rows = world.rows
    if pricing.kind_floor[kind] < 0:
        least, second, pricing.kind_node[kind] = np.inf, np.inf, -1
        for node in world.hosts.by_cost:
            if world.hosts.node_cost[node] >= second:
                break
            pricing.routes.work[0] += 10
            price = common_cost(world, kind, node)
            for term in range(rows.term_start[kind], rows.term_start[kind + 1]):
                row, weight = rows.row_at[rows.term[term, 0], node], rows.term[term, 1]
                if row >= 0 and rows.term[term, 0] < rows.resource_tables and not pricing.mapping.is_fitting[0]:
                    price += pricing.pool.rate[row] * weight if weight <= rows.capacity[row] else np.inf
            if price < least:
                pricing.kind_node[kind] = node
            least, second = min(least, price), min(second, max(least, price))
        pricing.kind_floor[kind] = second
    return float(pricing.kind_floor[kind])


@part
def node_price(pricing: PoolPricing, service: int, node: int) -> float:
    """Return a lower bound on a service's priced cost on a node. It is exact but for the moves of replicas."""
    world, hosts, rows = pricing.world, pricing.world.hosts, pricing.world.rows
    price = host_cost(world, service, node)
    for term in range(rows.term_start[service], rows.term_start[service + 1]):
        row = signed(rows.row_at[rows.term[term, 0], node])
        price += charge(world, pricing.pool, pricing.mapping, service, row, rows.term[term, 1])
    for at in range(hosts.current_start[service], hosts.current_start[service + 1]):
        if hosts.current[at] == node:
            return price
    return price + _move_price(pricing, service)


@inline
def _arc_price(pricing: PoolPricing, dependency: int, arc: int) -> float:
    world, rows, consumer = pricing.world, pricing.world.rows, len(pricing.mapping.host) + dependency
    price = traffic_cost(world, dependency, arc)
    for k in range(rows.flow.shape[1]):
        price += charge(world, pricing.pool, pricing.mapping, consumer, rows.arc_row[arc, k], rows.flow[dependency, k])
    return price


@inline
def start_walk(pricing: PoolPricing, level: int) -> None:
    pricing.walks.at[level, 0], pricing.walks.at[level, 1], pricing.walks.at[level, 2] = 0, 0, 0


@part
def next_candidate(pricing: PoolPricing, level: int, start: int, cutoff: float) -> int:
    """Return another node on which the subtree might cost less than `cutoff`, or -1. `start` is the parent's node.

    The cutoff may only fall from call to call. A node may come up more than once.
    """
    levels, walks, by_cost = pricing.levels, pricing.walks, pricing.world.hosts.by_cost
    pricing.routes.work[0] += 35
    if pricing.routes.work[0] > pricing.deadline[0]:
        pricing.mapping.is_cut_short[0] = True
    if pricing.mapping.is_cut_short[0] or levels.floor[level] >= cutoff:
        return -1
    while walks.at[level, 0] < levels.direct_count[level]:
        node = levels.direct[level, walks.at[level, 0]]
        walks.at[level, 0] += 1
        walks.last_way[level] = _way_price(pricing, level, start, node)
        if walks.last_way[level] + levels.floor[level] < cutoff:
            return int(node)
    if levels.elsewhere[level] + levels.below[level] >= cutoff:
        return -1
    if levels.parent[level] >= 0:
        return _walk(pricing, level, start, cutoff - levels.below[level])
    rank, walks.last_way[level] = walks.at[level, 1], 0.0
    walks.at[level, 1] += 1
    if rank == len(by_cost) or pricing.world.hosts.node_cost[by_cost[rank]] + levels.below[level] >= cutoff:
        return -1
    return int(by_cost[rank])


@part
def _way_price(pricing: PoolPricing, level: int, start: int, node: int) -> float:
    world, routes, dependency = pricing.world, pricing.routes, pricing.levels.dependency[level]
    if pricing.levels.parent[level] < 0 or start == node:
        return 0.0
    is_source = world.relations.ends[dependency, 0] == pricing.levels.service[level]
    source, target = (node, start) if is_source else (start, node)
    at = find_route(world.graph, routes, source, target, world.relations.limit, dependency)
    pricing.mapping.is_cut_short[0] |= at == OUT_OF_ROOM
    price = 0.0 if at >= 0 else np.inf
    while at >= 0 and routes.entry[at, ARC] >= 0:
        routes.work[0] += 20
        price += _arc_price(pricing, dependency, signed(routes.entry[at, ARC]))
        at = signed(routes.entry[at, PARENT])
    return price


@part
def _walk(pricing: PoolPricing, level: int, start: int, most: float) -> int:
    """Return the next node on which the service and its route might cost less than `most`.

    A node's children are queued only on the next call, when its own price may have lowered the cutoff.
    """
    world, routes, walks, dependency = pricing.world, pricing.routes, pricing.walks, pricing.levels.dependency[level]
    tree = 2 * start + (world.relations.ends[dependency, 0] == pricing.levels.service[level])
    elsewhere = pricing.levels.elsewhere[level]
    head, end, limit = walks.at[level, 1], walks.at[level, 2], world.relations.limit
    if end == 0:  # the parent's own node needs no tree
        walks.at[level, 2], walks.last_way[level] = -1, 0.0
        return start
    is_stale = end > 0 and walks.queue[level, 0] != routes.root[tree]
    while True:
        if end < 0 or is_stale:
            if routes.root[tree] < 0 and not grow(world.graph, routes, tree):
                break
            walks.queue[level, 0], walks.way[level, 0], head, end, is_stale = routes.root[tree], 0.0, 0, 1, False
        at, way = walks.queue[level, head], walks.way[level, head]
        if way + elsewhere < most and may_go_on(world.graph, routes, at, limit, dependency):
            if routes.entry[at, IS_OPEN] and within(routes.beyond, tree, limit, dependency):
                if not grow(world.graph, routes, tree):
                    break
                is_stale = True
                continue
            routes.work[0] += 30 + 5 * (routes.entry[at, CHILDREN_END] - routes.entry[at, CHILDREN])
            for child in range(signed(routes.entry[at, CHILDREN]), signed(routes.entry[at, CHILDREN_END])):
                floor = max(elsewhere, routes.cheapest[child])
                if way + floor < most and within(routes.measure, child, limit, dependency):
                    routes.work[0] += 15
                    walks.queue[level, end] = child
                    walks.way[level, end] = way + _arc_price(pricing, dependency, signed(routes.entry[child, ARC]))
                    end += walks.way[level, end] + floor < most
        head += 1
        if head == end:
            return -1
        node = signed(routes.entry[walks.queue[level, head], NODE])
        if walks.way[level, head] + max(elsewhere, world.graph.node_cost[node]) < most:
            walks.at[level, 1], walks.at[level, 2], walks.last_way[level] = head, end, walks.way[level, head]
            return node
    pricing.mapping.is_cut_short[0] = True
    return -1
