"""A mapping of one application, built service by service. Here the sparse arrays have their exact meaning."""

from typing import NamedTuple

import numpy as np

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
    part_loads,
)
from bnp.solver.forms.sparse.arrays import CAPACITY, OFFSET, SPARED, STRIDE, TABLE, WEIGHT, SparseWorld
from bnp.solver.kernels.jit import inline, part, signed
from bnp.solver.sparse.routes import ARC, OUT_OF_ROOM, PARENT, RouteCache, find_route, position_in, within

COST, CHARGES, MOVES, DOUBTS, USES = range(5)
"""What is added up. CHARGES are the prices of its uses of rows, and DOUBTS count limits that it may miss."""


class PartialMapping(NamedTuple):
    host: np.ndarray  # int64 [service], or -1
    total: np.ndarray  # float64 [services placed, 5]
    use: np.ndarray  # int64 [use, 3]: consumer, row and weight
    load: np.ndarray  # int64 [row]: of the services placed
    holds: np.ndarray  # bool [part row]: whether `load` includes the part's weights
    own_load: np.ndarray  # int64: the same on the application's own rows
    taken: np.ndarray  # float64 [relation, measure]: those of its route, once both ends are placed
    item_in: np.ndarray  # int32 [row]: a linked list of this application's items in it
    next_item: np.ndarray  # int32 [item]
    is_fitting: np.ndarray  # bool [1]: whether it must fit into the placement, and pays no prices but fixed costs
    is_cut_short: np.ndarray  # bool [1]: whether a mapping may have been passed over
    tie_break_epsilon: float  # what a move adds to a column's search cost


def pool_for(world: SparseWorld) -> MappingPool:
    rows, uses = world.rows, len(world.rows.term) + 2 * world.rows.flow.size
    shared = PoolRows(rows.capacity, rows.owner, rows.opening_cost, world.hosts.opening_cost, rows.parts)
    return new_pool(shared, rows.safe_capacity, world.relations.service_start, world.rejection_cost, uses)


def new_mapping(world: SparseWorld, pool: MappingPool, tie_break_epsilon: float) -> PartialMapping:
    relations, rows = world.relations, world.rows
    start = relations.service_start
    uses = np.diff(rows.term_start[start]) + np.diff(relations.incident_start[start]) // 2 * (
        rows.flow.shape[1] * len(world.hosts.base_cost)
    )
    return PartialMapping(
        np.full(start[-1], -1),
        np.zeros((np.diff(start).max() + 1, 5)),
        np.empty((min(uses.max(), len(pool.entry)), 3), np.int64),
        np.zeros(len(rows.capacity), np.int64),
        np.zeros(len(rows.capacity) - rows.parts.first, bool),
        np.zeros(rows.own_rows, np.int64),
        np.zeros(relations.limit.shape),
        np.full(len(rows.capacity), -1, np.int32),
        np.empty(len(pool.entry), np.int32),
        np.zeros(1, bool),
        np.zeros(1, bool),
        tie_break_epsilon,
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
    return float(
        pool.row_dual[row] * weight + (pool.items.multiplier[item] if item >= 0 else lifted(pool, row, weight))
    )


@inline
def row_of(world: SparseWorld, terms: np.ndarray, term: int, node: int) -> int:
    """Return the row that a term loads while its service is on a node, or -1."""
    spared = terms[term, SPARED]
    if spared < 0:
        return signed(world.rows.row_at[terms[term, TABLE], node])
    return (
        -1
        if node == spared or node == len(world.hosts.by_cost)
        else signed(world.rows.row_at[terms[term, TABLE], spared])
    )


@inline
def common_cost(world: SparseWorld, service: int, node: int) -> float:
    """Return what any service of this kind pays on a node, which is infinite where it may not run."""
    hosts = world.hosts
    cost = 0.0 if hosts.allowed[hosts.profile[service], node] else np.inf
    for at in range(hosts.charge_start[service], hosts.charge_start[service + 1]):
        cost += hosts.price[hosts.charge_list[at], node] * hosts.charge_amount[at]
    return float(cost)


@inline
def host_cost(world: SparseWorld, service: int, node: int) -> float:
    """Add what this very service pays there. Only a service that lists it may be nowhere."""
    hosts = world.hosts
    at = position_in(hosts.listed, hosts.listed_start[service], hosts.listed_start[service + 1], node)
    if at < 0 and (hosts.only_listed[service] or node == len(hosts.base_cost)):
        return np.inf
    cost = common_cost(world, service, node) + (hosts.listed_cost[at] if at >= 0 else 0.0)
    return float(cost if node == hosts.current[service] else cost + hosts.move_cost[service])


@inline
def traffic_cost(world: SparseWorld, relation: int, arc: int) -> float:
    cost = 0.0
    for k in range(world.relations.price.shape[1]):
        cost += world.relations.price[arc >> 1, k] * world.relations.traffic[relation, k]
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
    moves = world.hosts.current[service] >= 0 and node != world.hosts.current[service]
    mapping.host[service] = node
    total[now, COST] += host_cost(world, service, node)
    total[now, MOVES] += moves
    total[now, CHARGES] += mapping.tie_break_epsilon if moves and mapping.is_fitting[0] else 0.0
    if not _load_own_rows(world, mapping, service, signed(1)) or total[now, COST] == np.inf:
        return False
    for term in range(rows.term_start[service], rows.term_start[service + 1]):
        if not _use(world, pool, mapping, now, service, row_of(world, rows.term, term, node), rows.term[term, WEIGHT]):
            return False
    for at in range(relations.incident_start[service], relations.incident_start[service + 1]):
        if not _connect(world, routes, pool, mapping, now, relations.incident[at]):
            return False
    return _meets_chains(world, routes, mapping, now, application)


@part
def unplace(world: SparseWorld, mapping: PartialMapping, service: int, placed: int) -> None:
    _load_own_rows(world, mapping, service, signed(-1))
    mapping.host[service] = -1
    for use in range(int(mapping.total[placed, USES]), int(mapping.total[placed + 1, USES])):
        row, parts = mapping.use[use, 1], world.rows.parts
        mapping.load[row] -= mapping.use[use, 2]
        if row >= parts.first and mapping.load[row] == 0 and mapping.holds[row - parts.first]:
            mapping.holds[row - parts.first] = False
            for at in part_loads(parts, row):
                mapping.load[parts.load[at, 0]] -= parts.load[at, 1]


@part
def _load_own_rows(world: SparseWorld, mapping: PartialMapping, service: int, sign: int) -> bool:
    """Add a service's load on its application's own rows, or take it off. Tell whether those rows hold."""
    rows, holds = world.rows, True
    for term in range(rows.own_start[service], rows.own_start[service + 1]):
        row = row_of(world, rows.own_term, term, mapping.host[service])
        if row >= 0:
            at = rows.own_term[term, OFFSET] + row
            mapping.own_load[at] += sign * rows.own_term[term, WEIGHT]
            capacity = rows.own_capacity[rows.own_term[term, CAPACITY] + rows.own_term[term, STRIDE] * row]
            holds &= mapping.own_load[at] <= capacity
    return holds


@part
def _use(
    world: SparseWorld, pool: MappingPool, mapping: PartialMapping, now: int, consumer: int, row: int, weight: int
) -> bool:
    if row < 0 or weight == 0:
        return True
    if mapping.load[row] + weight > _room(world, pool, mapping, row):
        return False
    use = int(mapping.total[now, USES])
    if use == len(mapping.use):
        mapping.is_cut_short[0] = True
        return False
    mapping.use[use, 0], mapping.use[use, 1], mapping.use[use, 2] = consumer, row, weight
    mapping.load[row] += weight
    mapping.total[now, USES] += 1
    mapping.total[now, CHARGES] += charge(world, pool, mapping, consumer, row, weight)
    mapping.total[now, DOUBTS] += mapping.load[row] > world.rows.safe_capacity[row]
    return row < world.rows.parts.first or _hold(world, pool, mapping, now, row)


@part
def _hold(world: SparseWorld, pool: MappingPool, mapping: PartialMapping, now: int, part_row: int) -> bool:
    """Add a part's weights to the load, unless they count already, and tell whether they fit. They are no items."""
    parts, has_room = world.rows.parts, True
    if mapping.holds[part_row - parts.first] or (mapping.is_fitting[0] and pool.loads.first[part_row] >= 0):
        return True
    mapping.holds[part_row - parts.first] = True
    for at in part_loads(parts, part_row):
        row = parts.load[at, 0]
        mapping.load[row] += parts.load[at, 1]
        mapping.total[now, DOUBTS] += mapping.load[row] > world.rows.safe_capacity[row]
        has_room &= mapping.load[row] <= _room(world, pool, mapping, row)
    return has_room


@part
def _connect(
    world: SparseWorld, routes: RouteCache, pool: MappingPool, mapping: PartialMapping, now: int, relation: int
) -> bool:
    relations, rows = world.relations, world.rows
    source, target = mapping.host[relations.ends[relation, 0]], mapping.host[relations.ends[relation, 1]]
    for k in range(mapping.taken.shape[1]):
        mapping.taken[relation, k] = 0.0
    if source < 0 or target < 0:
        return True
    for entry in range(relations.grouping_start[relation], relations.grouping_start[relation + 1]):
        partition = relations.grouping[entry, 0]
        if (relations.group[partition, source] == relations.group[partition, target]) != relations.grouping[entry, 1]:
            return False
    if source == target or not relations.is_routed[relation]:
        return True
    at = find_route(world.graph, routes, source, target, relations.prefix_limit, relation)
    if at < 0 or not within(routes.measure, at, relations.limit, relation):
        mapping.is_cut_short[0] |= at == OUT_OF_ROOM
        return False
    for k in range(mapping.taken.shape[1]):
        mapping.taken[relation, k] = routes.measure[at, k]
    mapping.total[now, DOUBTS] += not within(routes.measure, at, relations.safe_limit, relation)
    consumer = len(mapping.host) + relation
    while routes.entry[at, ARC] >= 0:
        arc = signed(routes.entry[at, ARC])
        routes.work[0] += 40
        mapping.total[now, COST] += traffic_cost(world, relation, arc)
        for k in range(rows.flow.shape[1]):
            if not _use(world, pool, mapping, now, consumer, rows.arc_row[arc, k], rows.flow[relation, k]):
                return False
        at = signed(routes.entry[at, PARENT])
    return True


@part
def _meets_chains(world: SparseWorld, routes: RouteCache, mapping: PartialMapping, now: int, application: int) -> bool:
    relations = world.relations
    for chain in range(relations.chain_start[application], relations.chain_start[application + 1]):
        routes.work[0] += 30
        length = 0.0
        for at in range(relations.leg_start[chain], relations.leg_start[chain + 1]):
            leg = relations.leg[at]
            if mapping.host[relations.ends[leg, 0]] >= 0 and mapping.host[relations.ends[leg, 1]] >= 0:
                length += mapping.taken[leg, relations.chain_measure[chain]]
        if length > relations.chain_limit[chain]:
            return False
        mapping.total[now, DOUBTS] += length > relations.safe_chain_limit[chain]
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
    pool.search_cost[column] = total[end - first, COST] + mapping.tie_break_epsilon * total[end - first, MOVES]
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
