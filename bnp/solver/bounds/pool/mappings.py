"""The mappings that are known for each application, their prices, and the one that each has in the placement.

Column `application * SLOTS + k` is a mapping, and that with k = 0 is the rejection. An *item* is one consumer's use of
one row, and is shared by the columns that have it. A *load* is the sum of a column's items in one row.
"""

from typing import Any, NamedTuple

import numpy as np

from bnp.model.routes import spans
from bnp.solver.forms.sparse.arrays import PartRows
from bnp.solver.kernels.jit import inline, kernel, part, signed

SLOTS = 32
_SPARE = 4
UNUSED = 0.002
"""A usage below this counts as none."""
ITEMS, ENTRIES, LOADS = range(3)
_ROOM = 8
"""How many times over the slots can be filled with mappings of short routes. Then the pool takes no more."""


class Items(NamedTuple):
    row: np.ndarray  # int32 [item]
    consumer: np.ndarray  # int64 [item]: no placement has two uses of a row by one consumer
    weight: np.ndarray  # int64 [item]
    multiplier: np.ndarray  # float64 [item]: what it pays on top of its row's dual, at least 0
    age: np.ndarray  # int32 [item]: the steps since it was last in a column
    row_first: np.ndarray  # int32 [row]: these four are linked lists that end with -1
    row_next: np.ndarray  # int32 [item]
    application_first: np.ndarray  # int32 [application]
    application_next: np.ndarray  # int32 [item]


class Loads(NamedTuple):
    row: np.ndarray  # int32 [load]
    weight: np.ndarray  # int64 [load]
    application: np.ndarray  # int32 [load]
    first: np.ndarray  # int32 [row]: a doubly linked list of the loads that are in the placement
    next: np.ndarray  # int32 [load]
    previous: np.ndarray  # int32 [load]


class PoolRows(NamedTuple):
    capacity: np.ndarray  # int64 [row]
    owner: np.ndarray  # int64 [row]: the node whose fixed cost any load implies, or -1
    opening_cost: np.ndarray  # float64 [row]: a node's or a part's cost, on the row that counts its users
    fixed_cost: np.ndarray  # float64 [node]
    parts: PartRows


class MappingPool(NamedTuple):
    rows: PoolRows
    service_start: np.ndarray  # int64 [application + 1]
    filled: np.ndarray  # int64 [application]: its slots in use
    cost: np.ndarray  # float64 [column], without fixed costs
    search_cost: np.ndarray  # float64 [column]: with an epsilon for each move, so that nothing moves for nothing
    is_safe: np.ndarray  # bool [column]: it surely meets every limit, so it may be placed
    usage: np.ndarray  # float64 [column]: how often the ascent has chosen it lately, from 0 to 1
    span: np.ndarray  # int32 [column, 4]: where its entries start and end, and its loads
    host: np.ndarray  # int16 [slot, service]
    entry: np.ndarray  # int32: the items of the columns
    items: Items
    loads: Loads
    used: np.ndarray  # int64 [ITEMS, ENTRIES or LOADS]
    row_dual: np.ndarray  # float64 [row]: the price of each unit of weight, at least 0
    lift: np.ndarray  # float64 [row, threshold or slope]: a use that is no item pays the slope on its weight above that
    choice: np.ndarray  # int64 [application]: its column in the placement
    free: np.ndarray  # int64 [row]: what the placement leaves of the safe capacity


def new_pool(
    rows: PoolRows, free: np.ndarray, service_start: np.ndarray, rejection_cost: np.ndarray, uses: int
) -> MappingPool:
    """Return a pool in which every application is rejected. A placement of all has about `uses` uses of rows."""
    applications, cost = len(rejection_cost), rejection_cost.repeat(SLOTS)
    size = min(_ROOM * SLOTS * uses + 1000, 2**24)

    def numbers() -> np.ndarray:
        return np.empty(size, np.int32)

    def lists(count: int) -> np.ndarray:
        return np.full(count, -1, np.int32)

    return MappingPool(
        rows,
        service_start,
        np.ones(applications, np.int64),
        cost,
        cost.copy(),
        np.ones(len(cost), bool),
        np.zeros(len(cost)),
        np.zeros((len(cost), 4), np.int32),
        np.full((SLOTS, service_start[-1]), -1, np.int16),
        numbers(),
        Items(
            numbers(),
            np.empty(size, np.int64),
            np.empty(size, np.int64),
            np.empty(size),
            numbers(),
            lists(len(free)),
            numbers(),
            lists(applications),
            numbers(),
        ),
        Loads(numbers(), np.empty(size, np.int64), numbers(), lists(len(free)), numbers(), numbers()),
        np.zeros(3, np.int64),
        np.zeros(len(free)),
        np.zeros((len(free), 2)),
        np.arange(applications) * SLOTS,
        free.copy(),
    )


def assignment_in(pool: MappingPool) -> np.ndarray:
    """Return the node of each service in the placement, or -1."""
    slot = np.repeat(pool.choice % SLOTS, np.diff(pool.service_start))
    return np.asarray(pool.host[slot, np.arange(len(slot))])


def clear_placement(pool: MappingPool) -> None:
    """Reject every application."""
    first, counts = pool.span[pool.choice, 2], pool.span[pool.choice, 3] - pool.span[pool.choice, 2]
    loads = spans(first, counts)
    np.add.at(pool.free, pool.loads.row[loads], pool.loads.weight[loads])
    parts = pool.rows.parts
    held = parts.load[(pool.loads.first[parts.first :] >= 0).repeat(np.diff(parts.load_start))]
    np.add.at(pool.free, held[:, 0], held[:, 1])
    pool.loads.first.fill(-1)
    pool.choice[:] -= pool.choice % SLOTS


@inline
def lifted(pool: MappingPool, row: int, weight: int) -> float:
    """Return the multiplier of a use that is no item."""
    return float(pool.lift[row, 1] * max(0.0, weight - pool.lift[row, 0]))


@inline
def priced_cost(pool: MappingPool, column: int) -> float:
    total = pool.cost[column]
    for at in range(pool.span[column, 0], pool.span[column, 1]):
        item = pool.entry[at]
        total += pool.row_dual[pool.items.row[item]] * pool.items.weight[item] + pool.items.multiplier[item]
    return float(total)


@inline
def add_item(pool: MappingPool, application: int, consumer: int, row: int, weight: int) -> int:
    """Add an item, at the price that it had as none."""
    items, item = pool.items, pool.used[ITEMS]
    pool.used[ITEMS] += 1
    items.row[item], items.consumer[item], items.weight[item] = row, consumer, weight
    items.multiplier[item] = lifted(pool, row, weight)
    items.row_next[item], items.row_first[row] = items.row_first[row], item
    items.application_next[item], items.application_first[application] = items.application_first[application], item
    return int(item)


@kernel
def add_items(pool: MappingPool, table: np.ndarray) -> None:
    """Add an item for each (application, consumer, row, weight)."""
    for k in range(len(table)):
        add_item(pool, table[k, 0], table[k, 1], table[k, 2], table[k, 3])


@part
def add_loads(pool: MappingPool, column: int) -> None:
    """Add up a new column's entries by row."""
    loads, pool.span[column, 2] = pool.loads, pool.used[LOADS]
    for at in range(pool.span[column, 0], pool.span[column, 1]):
        row, load = pool.items.row[pool.entry[at]], signed(pool.span[column, 2])
        while load < pool.used[LOADS] and loads.row[load] != row:
            load += 1
        if load == pool.used[LOADS]:
            loads.row[load], loads.weight[load], loads.application[load] = row, 0, column // SLOTS
            pool.used[LOADS] += 1
        loads.weight[load] += pool.items.weight[pool.entry[at]]
    pool.span[column, 3] = pool.used[LOADS]


@inline
def part_loads(parts: PartRows, row: int) -> Any:
    """Return the range of a part's entries in `parts.load`, given the row that counts its users."""
    return range(parts.load_start[row - parts.first], parts.load_start[row - parts.first + 1])


@inline
def fits(pool: MappingPool, column: int) -> bool:
    for load in range(pool.span[column, 2], pool.span[column, 3]):
        if pool.loads.weight[load] > pool.free[pool.loads.row[load]]:
            return False
    return bool(pool.is_safe[column]) and (len(pool.rows.parts.load) == 0 or overloaded_by_parts(pool, column) < 0)


@part
def overloaded_by_parts(pool: MappingPool, column: int) -> int:
    """Return a row without room for a column and the parts that it would bring onto their nodes, or -1.

    Only the rows of those parts' weights are looked at.
    """
    loads, parts, first, end = pool.loads, pool.rows.parts, pool.span[column, 2], pool.span[column, 3]
    for load in range(first, end):
        if loads.row[load] >= parts.first and loads.first[loads.row[load]] < 0:
            for at in part_loads(parts, loads.row[load]):
                row, need = parts.load[at, 0], 0
                for other in range(first, end):
                    need += loads.weight[other] * (loads.row[other] == row)
                    if loads.row[other] >= parts.first and loads.first[loads.row[other]] < 0:
                        for entry in part_loads(parts, loads.row[other]):
                            need += parts.load[entry, 1] * (parts.load[entry, 0] == row)
                if need > pool.free[row]:
                    return int(row)
    return -1


@inline
def _take_room(pool: MappingPool, row: int, sign: int) -> None:
    """A row has got its first load, or with a sign of -1 lost its last. If it is a part's, the part comes or goes."""
    parts = pool.rows.parts
    if row >= parts.first:
        for at in part_loads(parts, row):
            pool.free[parts.load[at, 0]] -= sign * parts.load[at, 1]


@kernel
def put_in(pool: MappingPool, column: int) -> float:
    """Place an application that has been taken out, and return the change in cost."""
    loads, change = pool.loads, pool.search_cost[column]
    pool.choice[column // SLOTS] = column
    for load in range(pool.span[column, 2], pool.span[column, 3]):
        row = loads.row[load]
        pool.free[row] -= loads.weight[load]
        loads.next[load], loads.previous[load] = loads.first[row], -1
        if loads.first[row] >= 0:
            loads.previous[loads.first[row]] = load
        else:
            change += pool.rows.opening_cost[row]
            _take_room(pool, row, 1)
        loads.first[row] = load
    return float(change)


@kernel
def take_out(pool: MappingPool, application: int) -> float:
    """Take an application's column out of the placement, and return the change in cost. Its choice stays noted."""
    loads, column = pool.loads, pool.choice[application]
    change = -pool.search_cost[column]
    for load in range(pool.span[column, 2], pool.span[column, 3]):
        row, before, after = loads.row[load], loads.previous[load], loads.next[load]
        pool.free[row] += loads.weight[load]
        if after >= 0:
            loads.previous[after] = before
        if before >= 0:
            loads.next[before] = after
        else:
            loads.first[row] = after
            if after < 0:
                change -= pool.rows.opening_cost[row]
                _take_room(pool, row, -1)
    return float(change)


@kernel
def thin_out(pool: MappingPool) -> None:
    """Leave each application some empty slots. The dearest of its least used columns go, but not the one placed."""
    for application in range(len(pool.filled)):
        first = application * SLOTS
        while pool.filled[application] > SLOTS - _SPARE:
            last, worst, rank = first + pool.filled[application] - 1, first, (-np.inf, 0.0)
            for column in range(first + 1, last + 1):
                own = -max(pool.usage[column], UNUSED), priced_cost(pool, column)
                if own > rank and column != pool.choice[application]:
                    worst, rank = column, own
            pool.cost[worst], pool.search_cost[worst] = pool.cost[last], pool.search_cost[last]
            pool.is_safe[worst], pool.usage[worst] = pool.is_safe[last], pool.usage[last]
            for k in range(4):
                pool.span[worst, k] = pool.span[last, k]
            for service in range(pool.service_start[application], pool.service_start[application + 1]):
                pool.host[worst - first, service] = pool.host[last - first, service]
            if pool.choice[application] == last:
                pool.choice[application] = worst
            pool.filled[application] -= 1
