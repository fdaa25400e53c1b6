"""Between the general form and a pool: mappings go in as columns, and prices come out.

An item's consumer is its variable (forms/variables.py), since a relation may load one row from several arcs.
"""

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
    priced_cost,
)
from bnp.solver.forms.arrays import Arrays, item, relation_terms, route_step, service_terms
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.sparse.arrays import part_rows
from bnp.solver.kernels.jit import kernel, part, signed

_MOST_USES = 8000
"""It keeps a full pool to about 100 MB."""


def empty_pool(problem: Problem) -> MappingPool:
    """Switches are services like any other here. Rejection is a mapping too, so each first column is never chosen."""
    arrays, rows = problem.arrays, len(problem.arrays.capacity)
    no_parts = part_rows(rows, 0, np.zeros((0, 3), np.int64))
    shared = PoolRows(arrays.capacity, np.full(rows, -1), np.zeros(rows), np.zeros(0), no_parts)
    never = np.full(problem.application_count, 2.0 * problem.ceiling + 1)
    return new_pool(shared, arrays.capacity, arrays.service_start, never, min(4 * len(arrays.term), _MOST_USES))


@kernel
def add_column(arrays: Arrays, pool: MappingPool, application: int, mapping: np.ndarray, is_feasible: bool) -> int:
    """Return the column of a mapping, which is added if it is new, or -1 if there is no room for it."""
    first, nodes, slot = arrays.service_start[application], arrays.cost.shape[1], pool.filled[application]
    for known in range(1, slot):
        same = 0
        while same < len(mapping) and pool.host[known, first + same] == mapping[same]:
            same += 1
        if same == len(mapping):
            return application * SLOTS + known
    if slot == SLOTS:
        return -1
    column, cost = application * SLOTS + slot, 0.0
    pool.span[column, 0] = pool.used[ENTRIES]
    for offset, node in enumerate(mapping):
        pool.host[slot, first + offset] = node
        cost += arrays.cost[first + offset, node]
        for term in service_terms(arrays, first + offset):
            _add_entry(arrays, pool, application, (first + offset) * nodes + node, signed(term), node)
    for relation in range(arrays.relation_start[application], arrays.relation_start[application + 1]):
        pair = mapping[arrays.source[relation] - first] * nodes + mapping[arrays.target[relation] - first]
        arc, step = route_step(arrays, pair)
        while arc >= 0:
            cost += arrays.arc_cost[relation, arc]
            variable = arrays.cost.size + relation * arrays.arc_cost.shape[1] + arc
            for term in relation_terms(arrays, relation):
                _add_entry(arrays, pool, application, variable, signed(term), arc)
            arc, step = route_step(arrays, step)
    if pool.used[ENTRIES] == len(pool.entry):
        return -1
    pool.span[column, 1], pool.usage[column], pool.is_safe[column] = pool.used[ENTRIES], 0.0, is_feasible
    pool.cost[column] = pool.search_cost[column] = cost
    add_loads(pool, column)
    pool.filled[application] += 1
    return column


@part
def _add_entry(arrays: Arrays, pool: MappingPool, application: int, variable: int, term: int, place: int) -> None:
    row, weight = item(arrays, term, place)
    if 0 < weight <= arrays.capacity[row] and pool.used[ENTRIES] < len(pool.entry):
        found = signed(pool.items.row_first[row])
        while found >= 0 and pool.items.consumer[found] != variable:
            found = signed(pool.items.row_next[found])
        pool.entry[pool.used[ENTRIES]] = found if found >= 0 else add_item(pool, application, variable, row, weight)
        pool.used[ENTRIES] += 1


@kernel
def least_price(pool: MappingPool, application: int) -> float:
    least = np.inf
    for column in range(application * SLOTS + 1, application * SLOTS + pool.filled[application]):
        least = min(least, priced_cost(pool, column))
    return least


@kernel
def write_prices(arrays: Arrays, pool: MappingPool, prices: np.ndarray) -> None:
    """Give each variable its cost, plus what the ascent charges for its uses. `prices` is float64 [variable]."""
    services, first = arrays.cost.shape[0], 0
    for consumer in range(len(arrays.term_start) - 1):
        costs = arrays.cost[consumer] if consumer < services else arrays.arc_cost[consumer - services]
        own = prices[first : first + len(costs)]
        for place in range(len(costs)):
            own[place] = costs[place]
        for term in range(arrays.term_start[consumer], arrays.term_start[consumer + 1]):
            for place in range(len(costs)):
                row, weight = item(arrays, term, place)
                own[place] += pool.row_dual[row] * weight + lifted(pool, row, weight)
        first += len(costs)
    items = pool.items
    for each in range(pool.used[ITEMS]):
        change = items.multiplier[each] - lifted(pool, items.row[each], items.weight[each])
        prices[items.consumer[each]] = max(0.0, prices[items.consumer[each]] + change)
