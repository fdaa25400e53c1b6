"""A mapping of one application, built service by service. This is where every cost and rule has its exact meaning."""

from typing import NamedTuple

import numpy as np

from bnp.planning.encoding.arrays import SparseWorld
from bnp.planning.routes import ARC, OUT_OF_ROOM, PARENT, RouteCache, find_route, within
from bnp.solver.bounds.pool.mappings import (
    ENTRIES,
    ITEMS,
    SLOTS,
    MappingPool,
    PoolRows,
    add_item,
    add_loads,
    lifted,
    new_pool,
)
from bnp.solver.kernels.jit import inline, part, signed

COST, CHARGES, MOVES, DOUBTS, USES = range(5)
"""What is added up. CHARGES are the prices of its uses of rows, and DOUBTS count limits that it may miss."""


class PartialMapping(NamedTuple):
    host: np.ndarray  # int64 [service], or -1
    is_stranger: np.ndarray  # bool [service]: see _is_move
    total: np.ndarray  # float64 [services placed, 5]
    use: np.ndarray  # int64 [use, 3]: consumer, row and weight
    own: np.ndarray  # int64 [row]: the load of the services placed
    taken: np.ndarray  # float64 [dependency, measure]: those of its route, once both ends are placed
    item_in: np.ndarray  # int32 [row]: a linked list of this application's items in it
    next_item: np.ndarray  # int32 [item]
    is_fitting: np.ndarray  # bool [1]: whether it must fit into the placement, and pays no prices but fixed costs
    is_cut_short: np.ndarray  # bool [1]: whether a mapping may have been passed over
    move_trifle: float  # what a move adds to a column's tied cost


def pool_for(world: SparseWorld) -> MappingPool:
    rows, uses = world.rows, len(world.rows.term) + 2 * world.rows.flow.size
    shared = PoolRows(rows.capacity, rows.owner, rows.opening_cost, world.hosts.fixed_cost)
    return new_pool(shared, rows.safe_capacity, world.relations.service_start, world.rejection_cost, uses)


def new_mapping(world: SparseWorld, pool: MappingPool, move_trifle: float) -> PartialMapping:
    relations, rows = world.relations, world.rows
    start = relations.service_start
    uses = np.diff(rows.term_start[start] + start) + np.diff(relations.incident_start[start]) // 2 * (
        rows.flow.shape[1] * len(world.hosts.node_cost)
    )
    return PartialMapping(
        np.full(start[-1], -1),
        np.zeros(start[-1], bool),
        np.zeros((np.diff(start).max() + 1, 5)),
        np.empty((uses.max(), 3), np.int64),
        np.zeros(len(rows.capacity), np.int64),
        np.zeros(relations.limit.shape),
        np.full(len(rows.capacity), -1, np.int32),
        np.empty(len(pool.entry), np.int32),
        np.zeros(1, bool),
        np.zeros(1, bool),
        move_trifle,
    )


@part
def index_items(pool: MappingPool, mapping: PartialMapping, application: int, on: bool) -> None:
    """Make an application's items findable by row, or undo that."""
    item = pool.items.application_first[application]
    while item >= 0:
        row = pool.items.row[item]
        mapping.next_item[item] = mapping.item_in[row]
        mapping.item_in[row] = item if on else -1
        item = pool.items.application_next[item]


@inline
def find_item(pool: MappingPool, mapping: PartialMapping, consumer: int, row: int, weight: int) -> int:
    """Return the item of a use, or -1. One from an earlier step may have a weight that is out of date."""
    item = mapping.item_in[row]
    while item >= 0 and (pool.items.consumer[item] != consumer or pool.items.weight[item] != weight):
        item = mapping.next_item[item]
    return signed(item)


@inline
def _room(world: SparseWorld, pool: MappingPool, mapping: PartialMapping, row: int) -> int:
    return int(pool.free[row] if mapping.is_fitting[0] else world.rows.capacity[row])


@inline
def charge(
    world: SparseWorld, pool: MappingPool, mapping: PartialMapping, consumer: int, row: int, weight: int
) -> float:
    """Return the price of a use of a row. It is infinite if that could not fit even alone."""
    if row < 0 or weight == 0:
        return 0.0
    if weight > _room(world, pool, mapping, row):
        return np.inf
    if mapping.is_fitting[0]:
        return float(world.rows.opening_cost[row]) if pool.loads.first[row] < 0 else 0.0
    item = find_item(pool, mapping, consumer, row, weight)
    return float(pool.rate[row] * weight + (pool.items.surcharge[item] if item >= 0 else lifted(pool, row, weight)))


@inline
def listed_at(world: SparseWorld, service: int, node: int) -> int:
    """Return where a service lists a node, or -1."""
    low, high = world.hosts.listed_start[service], world.hosts.listed_start[service + 1]
    while low < high:
        middle = (low + high) >> 1
        if world.hosts.listed[middle] == node:
            return int(middle)
        low, high = (middle + 1, high) if world.hosts.listed[middle] < node else (low, middle)
    return -1


@inline
def common_cost(world: SparseWorld, service: int, node: int) -> float:
    """Return what any service of this kind pays on a node, which is infinite where it may not run."""
    hosts = world.hosts
    cost = hosts.node_cost[node] if hosts.allowed[hosts.profile[service], node] else np.inf
    for k in range(hosts.price.shape[1]):
        cost += hosts.price[node, k] * hosts.demand[service, k]
    return float(cost)


@inline
def host_cost(world: SparseWorld, service: int, node: int) -> float:
    """Add what this very service pays there, moves aside."""
    at = listed_at(world, service, node)
    if at < 0:
        return np.inf if world.hosts.only_listed[service] else common_cost(world, service, node)
    return float(common_cost(world, service, node) + world.hosts.listed_cost[at])


@inline
def traffic_cost(world: SparseWorld, dependency: int, arc: int) -> float:
    cost = 0.0
    for k in range(world.relations.price.shape[1]):
        cost += world.relations.price[arc >> 1, k] * world.relations.traffic[dependency, k]
    return cost


@part
def place(
    world: SparseWorld,
    routes: RouteCache,
    pool: MappingPool,
    mapping: PartialMapping,
    application: int,
    service: int,
    node: int,
    placed: int,
) -> bool:
    """Add a service to the `placed` others, and tell whether all rules still hold. `unplace` must follow either way."""
    rows, relations, total, now = world.rows, world.relations, mapping.total, placed + 1
    for k in range(5):
        total[now, k] = total[placed, k]
    routes.work[0] += 120
    moves = _is_move(world, mapping, service, node)
    mapping.host[service] = node
    total[now, COST] += host_cost(world, service, node) + (world.hosts.migration_cost[service] if moves else 0.0)
    total[now, MOVES] += moves
    total[now, CHARGES] += mapping.move_trifle if moves and mapping.is_fitting[0] else 0.0
    if total[now, COST] == np.inf or not _use(world, pool, mapping, now, service, rows.move_row, signed(moves)):
        return False
    for term in range(rows.term_start[service], rows.term_start[service + 1]):
        row = signed(rows.row_at[rows.term[term, 0], node])
        if not _use(world, pool, mapping, now, service, row, rows.term[term, 1]):
            return False
    for bond in range(relations.bond_start[service], relations.bond_start[service + 1]):
        other, grouping = mapping.host[relations.bond[bond, 0]], relations.bond[bond, 1]
        if (
            other >= 0
            and (relations.group[grouping, other] == relations.group[grouping, node]) != relations.bond[bond, 2]
        ):
            return False
    for at in range(relations.incident_start[service], relations.incident_start[service + 1]):
        if not _connect(world, routes, pool, mapping, now, relations.incident[at]):
            return False
    return _meets_chains(world, routes, mapping, now, application)


@part
def unplace(mapping: PartialMapping, service: int, placed: int) -> None:
    mapping.host[service] = -1
    for use in range(int(mapping.total[placed, USES]), int(mapping.total[placed + 1, USES])):
        mapping.own[mapping.use[use, 1]] -= mapping.use[use, 2]


@inline
def _is_move(world: SparseWorld, mapping: PartialMapping, service: int, node: int) -> bool:
    """A replica is a stranger if its node has no place left that a replica had. Strangers beyond the newcomers move."""
    hosts, first = world.hosts, world.hosts.first_replica[service]
    places, strangers = 0, 0
    for at in range(hosts.current_start[service], hosts.current_start[service + 1]):
        places += hosts.current[at] == node
    replica = first
    while replica < len(hosts.kind) and hosts.first_replica[replica] == first:
        places -= mapping.host[replica] == node
        strangers += mapping.host[replica] >= 0 and mapping.is_stranger[replica]
        replica += 1
    mapping.is_stranger[service] = places <= 0
    return bool(places <= 0 and strangers >= hosts.newcomers[service])


@part
def _use(
    world: SparseWorld, pool: MappingPool, mapping: PartialMapping, now: int, consumer: int, row: int, weight: int
) -> bool:
    if row < 0 or weight == 0:
        return True
    if mapping.own[row] + weight > _room(world, pool, mapping, row):
        return False
    use = int(mapping.total[now, USES])
    mapping.use[use, 0], mapping.use[use, 1], mapping.use[use, 2] = consumer, row, weight
    mapping.own[row] += weight
    mapping.total[now, USES] += 1
    mapping.total[now, CHARGES] += charge(world, pool, mapping, consumer, row, weight)
    mapping.total[now, DOUBTS] += mapping.own[row] > world.rows.safe_capacity[row]
    return True


@part
def _connect(
    world: SparseWorld, routes: RouteCache, pool: MappingPool, mapping: PartialMapping, now: int, dependency: int
) -> bool:
    relations, rows = world.relations, world.rows
    source, target = mapping.host[relations.ends[dependency, 0]], mapping.host[relations.ends[dependency, 1]]
    for k in range(mapping.taken.shape[1]):
        mapping.taken[dependency, k] = 0.0
    if source < 0 or target < 0 or source == target:
        return True
    at = find_route(world.graph, routes, source, target, relations.limit, dependency)
    if at < 0:
        mapping.is_cut_short[0] |= at == OUT_OF_ROOM
        return False
    for k in range(mapping.taken.shape[1]):
        mapping.taken[dependency, k] = routes.measure[at, k]
    mapping.total[now, DOUBTS] += not within(routes.measure, at, relations.safe_limit, dependency)
    consumer = len(mapping.host) + dependency
    while routes.entry[at, ARC] >= 0:
        arc = signed(routes.entry[at, ARC])
        routes.work[0] += 40
        mapping.total[now, COST] += traffic_cost(world, dependency, arc)
        for k in range(rows.flow.shape[1]):
            if not _use(world, pool, mapping, now, consumer, rows.arc_row[arc, k], rows.flow[dependency, k]):
                return False
        at = signed(routes.entry[at, PARENT])
    return True


@part
def _meets_chains(world: SparseWorld, routes: RouteCache, mapping: PartialMapping, now: int, application: int) -> bool:
    relations = world.relations
    for path in range(relations.chain_start[application], relations.chain_start[application + 1]):
        routes.work[0] += 30
        for k in range(mapping.taken.shape[1]):
            length = 0.0
            for at in range(relations.leg_start[path], relations.leg_start[path + 1]):
                leg = relations.leg[at]
                if mapping.host[relations.ends[leg, 0]] >= 0 and mapping.host[relations.ends[leg, 1]] >= 0:
                    length += mapping.taken[leg, k]
            if length > relations.chain_limit[path, k]:
                return False
            mapping.total[now, DOUBTS] += length > relations.safe_chain_limit[path, k]
    return True


@part
def keep(world: SparseWorld, pool: MappingPool, mapping: PartialMapping, application: int) -> int:
    """Return the column of a whole mapping, which is added to the pool if it is new. -1 means that the pool is full."""
    first, end = world.relations.service_start[application], world.relations.service_start[application + 1]
    for slot in range(1, pool.filled[application]):
        service = first
        while service < end and pool.host[slot, service] == mapping.host[service]:
            service += 1
        if service == end:
            return application * SLOTS + slot
    total, uses = mapping.total, int(mapping.total[end - first, USES])
    if max(pool.used[ENTRIES], pool.used[ITEMS]) + uses > len(pool.entry):
        return -1
    pool.filled[application] = min(SLOTS, pool.filled[application] + 1)  # a last slot in use is from this very search
    column = signed(application * SLOTS + pool.filled[application] - 1)
    for service in range(first, end):
        pool.host[column % SLOTS, service] = mapping.host[service]
    pool.cost[column] = total[end - first, COST]
    pool.tied_cost[column] = total[end - first, COST] + mapping.move_trifle * total[end - first, MOVES]
    pool.is_safe[column], pool.usage[column] = total[end - first, DOUBTS] == 0, 0.01
    pool.span[column, 0] = pool.used[ENTRIES]
    for use in range(uses):
        consumer, row, weight = mapping.use[use, 0], mapping.use[use, 1], mapping.use[use, 2]
        pool.entry[pool.used[ENTRIES]] = _item(pool, mapping, application, consumer, row, weight)
        pool.used[ENTRIES] += 1
    pool.span[column, 1] = pool.used[ENTRIES]
    add_loads(pool, column)
    return column


@inline
def _item(pool: MappingPool, mapping: PartialMapping, application: int, consumer: int, row: int, weight: int) -> int:
    item = find_item(pool, mapping, consumer, row, weight)
    if item < 0:
        item = add_item(pool, application, consumer, row, weight)
        mapping.next_item[item], mapping.item_in[row] = mapping.item_in[row], item
    pool.items.age[item] = 0
    return item
