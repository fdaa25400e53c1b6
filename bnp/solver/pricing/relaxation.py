"""The dynamic programme on an application's spanning forest, which bounds each node of the pricing search."""

from typing import NamedTuple

import numpy as np

from bnp.solver.forms.arrays import (
    Arrays,
    allowed,
    fit_together,
    fits,
    item,
    other_end,
    pair_of,
    relation_terms,
    route_step,
    service_terms,
)
from bnp.solver.kernels.jit import inline, part, signed, unsigned
from bnp.solver.runtime.duals import Prices

SAFE = 1 - 1e-12
"""Prices are sums of non-negative terms, so this factor covers their rounding."""


class PricingTables(NamedTuple):
    """Arrays by service are indexed as in the problem, so that no index is shifted. Stacks are by application."""

    domains: np.ndarray  # bool [depth, service - first, node]
    bounds: np.ndarray  # float64 [depth]: what is proved about each stacked domain
    belief: np.ndarray  # float64 [service, node]: the cheapest subtree; after `to_min_marginals`, the min-marginal
    message: np.ndarray  # float64 [service, parent's node]
    choice: np.ndarray  # int64 [service, parent's node]: the node behind the message
    host: np.ndarray  # int64 [service]: its only node, or -1
    pick: np.ndarray  # int64 [service]: the relaxation's optimum
    room: np.ndarray  # int64 [row]: the request's capacity, less the load of the fixed services during a search node
    ranked: np.ndarray  # int64 [node]
    outside: np.ndarray  # float64 [2, node]
    visits: np.ndarray  # int64 [1]: counts the nodes and pairs looked at


def new_tables(arrays: Arrays, depth: int) -> PricingTables:
    """Return the tables for a search that stacks up to `depth` domains."""
    shape, largest = arrays.cost.shape, int(np.diff(arrays.service_start).max(initial=0))
    return PricingTables(
        domains=np.zeros((depth, largest, shape[1]), bool),
        bounds=np.zeros(depth),
        belief=np.zeros(shape),
        message=np.zeros(shape),
        choice=np.zeros(shape, np.int64),
        host=np.zeros(shape[0], np.int64),
        pick=np.zeros(shape[0], np.int64),
        room=arrays.capacity.copy(),
        ranked=np.zeros(shape[1], np.int64),
        outside=np.zeros((2, shape[1])),
        visits=np.zeros(1, np.int64),
    )


@part
def find_hosts(arrays: Arrays, tables: PricingTables, application: int, domain: np.ndarray) -> None:
    """Set `host` from an application's own rows of a domain."""
    first = arrays.service_start[application]
    for service in range(first, arrays.service_start[application + 1]):
        options = 0
        for node in range(domain.shape[1]):
            if domain[service - first, node]:
                options += 1
                tables.host[service] = node
        if options != 1:
            tables.host[service] = -1


@part
def take_room(arrays: Arrays, application: int, hosts: np.ndarray, room: np.ndarray, sign: int) -> int:
    """Take or give back the load of an application's services that have a host. Return an overloaded row, or -1.

    A row that a route overloads is preferred.
    """
    over = -1
    for service in range(arrays.service_start[application], arrays.service_start[application + 1]):
        if hosts[service] >= 0:
            for term in service_terms(arrays, service):
                row, weight = item(arrays, term, hosts[service])
                room[row] -= sign * weight
                if room[row] < 0:
                    over = signed(row)
    for relation in range(arrays.relation_start[application], arrays.relation_start[application + 1]):
        source, target = hosts[arrays.source[relation]], hosts[arrays.target[relation]]
        if source >= 0 and target >= 0:
            arc, step = route_step(arrays, source * arrays.cost.shape[1] + target)
            while arc >= 0:
                for term in relation_terms(arrays, relation):
                    row, weight = item(arrays, term, arc)
                    room[row] -= sign * weight
                    if room[row] < 0:
                        over = signed(row)
                arc, step = route_step(arrays, step)
    return over


@inline
def pair_price(
    arrays: Arrays, prices: Prices, tables: PricingTables, relation: int, service: int, node: int, far: int
) -> float:
    """Price a relation with `service` on `node` and its other end on `far`; infinite if it does not fit there."""
    pair = pair_of(arrays, relation, service, node, far)
    if not allowed(arrays, relation, pair):
        return np.inf
    free_ends = (tables.host[service] < 0) + (tables.host[other_end(arrays, relation, service)] < 0)
    if node == far and free_ends == 2 and not fit_together(arrays, relation, node, tables.room):
        return np.inf
    price = 0.0
    arc, step = route_step(arrays, pair)
    while arc >= 0:
        price += prices.arc[relation, unsigned(arc)]
        for term in relation_terms(arrays, relation):
            row, weight = item(arrays, term, arc)
            if free_ends and weight > tables.room[row]:  # with both ends fixed, the room has been taken already
                return np.inf
        arc, step = route_step(arrays, step)
    return price


@part
def _send(
    arrays: Arrays,
    prices: Prices,
    tables: PricingTables,
    relation: int,
    service: int,
    values: np.ndarray,
    out: np.ndarray,
    choice: np.ndarray,
) -> None:
    """For each node of the relation's other end, add the least of `values` plus the pair's price to its belief.

    Pair prices are not negative, so a scan by rising value can end early. That keeps large networks cheap.
    """
    ranked = tables.ranked
    count = 0
    for node in range(len(values)):
        if values[node] < np.inf:
            ranked[count] = node
            count += 1
    gap = count
    while gap > 1:  # Shell's sort
        gap = (gap + 1) // 3 if gap > 4 else 1
        for position in range(gap, count):
            node, hole = ranked[position], position
            while hole >= gap and values[ranked[hole - gap]] > values[node]:
                ranked[hole] = ranked[hole - gap]
                hole -= gap
            ranked[hole] = node
    other = other_end(arrays, relation, service)
    visits = 3 * len(values)
    for far in range(len(values)):
        least = np.inf
        if tables.belief[other, far] < np.inf:
            for position in range(count):
                node = ranked[position]
                if values[node] >= least:
                    break
                visits += 1
                total = values[node] + pair_price(arrays, prices, tables, relation, service, node, far)
                if total < least:
                    least, choice[far] = total, node
        out[far] = least
        tables.belief[other, far] += least
    tables.visits[0] += visits


@part
def relax(arrays: Arrays, prices: Prices, tables: PricingTables, application: int, domain: np.ndarray) -> float:
    """Return the relaxation's optimum and leave it in `pick`. The fixed services' load must be taken from `room`.

    It ignores the load that free services add up to, and the relations outside the forest that have no fixed end. So
    every mapping is one of its solutions, and no dearer there, since no price is negative.
    """
    first, last = arrays.service_start[application], arrays.service_start[application + 1]
    nodes = domain.shape[1]
    tables.visits[0] += (last - first) * nodes
    for service in range(first, last):
        for node in range(nodes):
            possible = domain[service - first, node] and (
                tables.host[service] >= 0 or fits(arrays, service, node, tables.room)
            )
            tables.belief[service, node] = prices.service[service, node] if possible else np.inf
    for relation in range(arrays.relation_start[application], arrays.relation_start[application + 1]):
        fixed = arrays.source[relation] if tables.host[arrays.source[relation]] >= 0 else arrays.target[relation]
        if not arrays.in_forest[relation] and tables.host[fixed] >= 0:
            other = other_end(arrays, relation, fixed)
            for node in range(nodes):
                if tables.belief[other, node] < np.inf:
                    tables.belief[other, node] += pair_price(
                        arrays, prices, tables, relation, fixed, tables.host[fixed], node
                    )
    total = 0.0
    for position in range(last - 1, first - 1, -1):
        service = arrays.order[position]
        relation = arrays.parent_relation[service]
        if relation >= 0:
            _send(
                arrays,
                prices,
                tables,
                relation,
                service,
                tables.belief[service],
                tables.message[service],
                tables.choice[service],
            )
        else:
            least = np.inf
            for node in range(nodes):
                if tables.belief[service, node] < least:
                    least, tables.pick[service] = tables.belief[service, node], node
            total += least
    if total < np.inf:
        for position in range(first, last):
            service = arrays.order[position]
            relation = arrays.parent_relation[service]
            if relation >= 0:
                tables.pick[service] = tables.choice[service, tables.pick[other_end(arrays, relation, service)]]
    return total


@part
def to_min_marginals(arrays: Arrays, prices: Prices, tables: PricingTables, application: int, total: float) -> None:
    """After `relax`, turn each belief into the relaxation's optimum with that service on that node."""
    for position in range(arrays.service_start[application], arrays.service_start[application + 1]):
        service = arrays.order[position]
        relation = arrays.parent_relation[service]
        if relation < 0:
            rest = total - tables.belief[service, tables.pick[service]]
            for node in range(tables.belief.shape[1]):
                tables.belief[service, node] += rest
            continue
        parent = other_end(arrays, relation, service)
        for node in range(tables.belief.shape[1]):
            belief = tables.belief[parent, node]
            tables.outside[0, node] = belief - tables.message[service, node] if belief < np.inf else np.inf
        _send(arrays, prices, tables, relation, parent, tables.outside[0], tables.outside[1], tables.choice[service])
