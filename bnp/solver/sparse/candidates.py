"""The nodes that are worth trying for a service, once its parent's node is known.

An application's services are ordered along a spanning forest of its relations, and a service's *level* is its place
in that order. Its candidates are a few nodes that are tried directly, then those with a listed route, and then those of
a walk down the parent's tree of routes. The walk turns back where a limit is missed, or where the price of the way plus
a *floor* on what is still to pay reaches the cutoff. No price is negative, so nothing below the cutoff is passed over.
"""

from typing import NamedTuple

import numpy as np

from bnp.model.routes import offsets
from bnp.solver.bounds.pool.mappings import MappingPool
from bnp.solver.forms.sparse.arrays import SPARED, TABLE, WEIGHT, SparseWorld, first_equal
from bnp.solver.kernels.jit import inline, part, signed
from bnp.solver.sparse.mapping import PartialMapping, charge, common_cost, host_cost, row_of, traffic_cost
from bnp.solver.sparse.routes import (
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
    listed_route,
    may_go_on,
    within,
)

_FEW = 8
"""Up to this many allowed nodes are each tried directly."""


class Levels(NamedTuple):
    """One application's forest. Each array is indexed by level first."""

    service: np.ndarray  # int64
    parent: np.ndarray  # int64: a level, or -1
    relation: np.ndarray  # int64: that with the parent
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
    roots: np.ndarray  # int64 [service]: each application's, the most restricted first and the auxiliary ones last
    kind: np.ndarray  # int64 [service]: the first service with the same profile, charges and terms, moves aside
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
    by_node = (levels, len(hosts.by_cost) if world.relations.is_routed.any() else 1)
    listed = np.diff(hosts.listed_start)
    direct = listed.max(where=hosts.only_listed, initial=1)
    choices = np.where(hosts.only_listed, listed, len(hosts.by_cost) + (hosts.profile == 0))
    application = np.arange(len(pool.filled)).repeat(np.diff(pool.service_start))
    service, parent, relation, direct_count = np.zeros((4, levels), np.int64)
    children, direct_nodes = np.zeros((levels, 2), np.int64), np.zeros((levels, direct + 1), np.int64)
    return PoolPricing(
        world,
        routes,
        pool,
        mapping,
        Levels(service, parent, relation, children, direct_nodes, direct_count, *np.zeros((3, levels))),
        Walks(np.zeros((levels, 3), np.int64), np.empty(by_node, np.int64), np.empty(by_node), np.zeros(levels)),
        np.lexsort((choices, hosts.is_auxiliary, application)),
        _kinds(world),
        np.full(len(listed), -1),
        np.full(len(listed), -1.0),
        np.zeros(by_node, np.int64),
        np.empty(by_node),
        np.empty(by_node, np.int64),
        np.zeros(1, np.int64),
        np.zeros(1, np.int64),
        np.zeros(1),
        np.zeros(1, np.int64),
    )


def _kinds(world: SparseWorld) -> np.ndarray:
    hosts, rows = world.hosts, world.rows
    kind = np.arange(len(hosts.profile))
    free = np.flatnonzero(~hosts.only_listed | (np.diff(hosts.listed_start) > _FEW))
    is_common = rows.term[:, SPARED] < 0
    kind[free] = first_equal(
        free,
        (np.arange(len(kind) + 1), hosts.profile),
        (hosts.charge_start, np.column_stack([hosts.charge_list, hosts.charge_amount])),
        (offsets(is_common)[rows.term_start], rows.term[is_common]),
    )
    return kind


@part
def arrange(pricing: PoolPricing, application: int) -> int:
    """Order an application's services breadth first, each tree from its most restricted service. Return their count."""
    relations, levels, seen = pricing.world.relations, pricing.levels, pricing.mapping.host
    first, end = relations.service_start[application], relations.service_start[application + 1]
    count, next_root = 0, first
    for level in range(end - first):
        if level == count:
            while seen[pricing.roots[next_root]] >= 0:
                next_root += 1
            root = pricing.roots[next_root]
            levels.service[count], levels.parent[count], seen[root] = root, -1, 0
            count += 1
        service, levels.children[level, 0] = levels.service[level], count
        for at in range(relations.incident_start[service], relations.incident_start[service + 1]):
            relation = relations.incident[at]
            other = relations.ends[relation, 0] + relations.ends[relation, 1] - service
            if seen[other] < 0 and relations.is_routed[relation]:
                levels.service[count], levels.parent[count], levels.relation[count] = other, level, relation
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
    """Return what a service surely pays on any node but its current one, beyond what its kind pays."""
    world, rows, current = pricing.world, pricing.world.rows, pricing.world.hosts.current[service]
    price = world.hosts.move_cost[service]
    for term in range(rows.term_start[service], rows.term_start[service + 1]):
        if current >= 0 and rows.term[term, SPARED] == current:
            row = signed(rows.row_at[rows.term[term, TABLE], current])
            price += charge(world, pricing.pool, pricing.mapping, service, row, rows.term[term, WEIGHT])
    return float(price)


@part
def _set_floors(pricing: PoolPricing, level: int) -> float:
    """Choose the nodes to try directly: all that are allowed, or the cheapest and current ones that beat the others."""
    hosts, levels, service = pricing.world.hosts, pricing.levels, pricing.levels.service[level]
    first, end = hosts.listed_start[service], hosts.listed_start[service + 1]
    levels.direct_count[level], levels.elsewhere[level] = 0, np.inf
    if hosts.only_listed[service] and (end - first <= _FEW or levels.parent[level] < 0):
        least = np.inf
        for at in range(first, end):
            least = min(least, _try_directly(pricing, level, hosts.listed[at]))
        return least
    levels.elsewhere[level] = _kind_floor(pricing, service) + _move_price(pricing, service)
    current, cheapest = hosts.current[service], pricing.kind_node[pricing.kind[service]]
    least = min(levels.elsewhere[level], _try_directly(pricing, level, current if current != cheapest else -1))
    return float(min(least, _try_directly(pricing, level, cheapest)))


@part
def _try_directly(pricing: PoolPricing, level: int, node: int) -> float:
    """Add a node to a level's direct ones if it beats the floor on the others. Return its price. -1 is no node."""
    levels = pricing.levels
    price = node_price(pricing, levels.service[level], node) if node >= 0 else np.inf
    if price < levels.elsewhere[level]:
        levels.direct[level, levels.direct_count[level]] = node
        levels.direct_count[level] += 1
    return price


@part
def _kind_floor(pricing: PoolPricing, service: int) -> float:
    """Return the second least price of a kind of service on any node. It counts only what all of the kind pay."""
    world, kind = pricing.world, pricing.kind[service]
    rows = world.rows
    if pricing.kind_floor[kind] < 0:
        least, second, pricing.kind_node[kind] = np.inf, np.inf, -1
        for node in world.hosts.by_cost:
            if world.hosts.base_cost[node] >= second:
                break
            pricing.routes.work[0] += 10
            price = common_cost(world, kind, node)
            for term in range(rows.term_start[kind], rows.term_start[kind + 1]):
                row, weight = rows.row_at[rows.term[term, TABLE], node], rows.term[term, WEIGHT]
                if row >= 0 and rows.term[term, SPARED] < 0 and not pricing.mapping.is_fitting[0]:
                    price += pricing.pool.row_dual[row] * weight if weight <= rows.capacity[row] else np.inf
            if price < least:
                pricing.kind_node[kind] = node
            least, second = min(least, price), min(second, max(least, price))
        pricing.kind_floor[kind] = second
    return float(pricing.kind_floor[kind])


@part
def node_price(pricing: PoolPricing, service: int, node: int) -> float:
    """Return a service's priced cost on a node."""
    world, rows = pricing.world, pricing.world.rows
    price = host_cost(world, service, node)
    for term in range(rows.term_start[service], rows.term_start[service + 1]):
        row = row_of(world, rows.term, term, node)
        price += charge(world, pricing.pool, pricing.mapping, service, row, rows.term[term, WEIGHT])
    return price


@inline
def _arc_price(pricing: PoolPricing, relation: int, arc: int) -> float:
    world, rows, consumer = pricing.world, pricing.world.rows, len(pricing.mapping.host) + relation
    price = traffic_cost(world, relation, arc)
    for k in range(rows.flow.shape[1]):
        price += charge(world, pricing.pool, pricing.mapping, consumer, rows.arc_row[arc, k], rows.flow[relation, k])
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
        node = _next_on_listed_route(pricing, level, start, cutoff - levels.below[level])
        return node if node >= 0 else _walk(pricing, level, start, cutoff - levels.below[level])
    rank, walks.last_way[level] = walks.at[level, 1], 0.0
    walks.at[level, 1] += 1
    if rank == len(by_cost) or pricing.world.hosts.base_cost[by_cost[rank]] + levels.below[level] >= cutoff:
        return -1
    return int(by_cost[rank])


@part
def _way_price(pricing: PoolPricing, level: int, start: int, node: int) -> float:
    world, routes, relation = pricing.world, pricing.routes, pricing.levels.relation[level]
    if pricing.levels.parent[level] < 0 or start == node:
        return 0.0
    is_source = world.relations.ends[relation, 0] == pricing.levels.service[level]
    source, target = (node, start) if is_source else (start, node)
    at = find_route(world.graph, routes, source, target, world.relations.prefix_limit, relation)
    pricing.mapping.is_cut_short[0] |= at == OUT_OF_ROOM
    price = 0.0 if at >= 0 else np.inf
    while at >= 0 and routes.entry[at, ARC] >= 0:
        routes.work[0] += 20
        price += _arc_price(pricing, relation, signed(routes.entry[at, ARC]))
        at = signed(routes.entry[at, PARENT])
    return price


@inline
def _tree_of(pricing: PoolPricing, level: int, start: int) -> int:
    """Return the tree of the routes between the parent's node and the service's."""
    is_source = pricing.world.relations.ends[pricing.levels.relation[level], 0] == pricing.levels.service[level]
    return int(2 * start + is_source)


@part
def _next_on_listed_route(pricing: PoolPricing, level: int, start: int, most: float) -> int:
    """Like `_walk`, for the nodes whose routes are listed and so not those of the tree."""
    graph, walks, tree = pricing.world.graph, pricing.walks, _tree_of(pricing, level, start)
    first = graph.listed_start[tree] - pricing.levels.direct_count[level]
    while first + walks.at[level, 0] < graph.listed_start[tree + 1]:
        node = graph.listed_end[first + walks.at[level, 0]]
        walks.at[level, 0] += 1
        pricing.routes.work[0] += 20
        floor = max(pricing.levels.elsewhere[level], graph.base_cost[node])
        if floor < most:
            walks.last_way[level] = _way_price(pricing, level, start, node)
            if walks.last_way[level] + floor < most:
                return int(node)
    return -1


@part
def _walk(pricing: PoolPricing, level: int, start: int, most: float) -> int:
    """Return the next node on which the service and its route might cost less than `most`.

    A node's children are queued only on the next call, when its own price may have lowered the cutoff.
    """
    world, routes, walks, relation = pricing.world, pricing.routes, pricing.walks, pricing.levels.relation[level]
    tree, elsewhere = _tree_of(pricing, level, start), pricing.levels.elsewhere[level]
    head, end, limit = walks.at[level, 1], walks.at[level, 2], world.relations.prefix_limit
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
        if way + elsewhere < most and may_go_on(world.graph, routes, at, limit, relation):
            if routes.entry[at, IS_OPEN] and within(routes.beyond, tree, limit, relation):
                if not grow(world.graph, routes, tree):
                    break
                is_stale = True
                continue
            routes.work[0] += 30 + 5 * (routes.entry[at, CHILDREN_END] - routes.entry[at, CHILDREN])
            for child in range(signed(routes.entry[at, CHILDREN]), signed(routes.entry[at, CHILDREN_END])):
                floor = max(elsewhere, routes.cheapest[child])
                if way + floor < most and within(routes.measure, child, limit, relation):
                    routes.work[0] += 15
                    walks.queue[level, end] = child
                    walks.way[level, end] = way + _arc_price(pricing, relation, signed(routes.entry[child, ARC]))
                    end += walks.way[level, end] + floor < most
        head += 1
        if head == end:
            return -1
        node = signed(routes.entry[walks.queue[level, head], NODE])
        is_promising = walks.way[level, head] + max(elsewhere, world.graph.base_cost[node]) < most
        if is_promising and listed_route(world.graph, tree, node) < 0:
            walks.at[level, 1], walks.at[level, 2], walks.last_way[level] = head, end, walks.way[level, head]
            return node
    pricing.mapping.is_cut_short[0] = True
    return -1
