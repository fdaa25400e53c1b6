"""A complete assignment with soft constraints, and the price of moving a few of its services at once."""

from typing import NamedTuple

import numpy as np

from bnp.solver.forms.arrays import (
    Arrays,
    allowed,
    item,
    other_end,
    pair_of,
    relation_terms,
    route_step,
    service_terms,
)
from bnp.solver.forms.problem import Problem
from bnp.solver.kernels.jit import inline, signed, unsigned
from bnp.solver.search.node_lists import NodeLists, node_lists, transfer
from bnp.solver.search.table import Table, node_cost

COST, VIOLATIONS, WORK = range(3)
"""The entries of `Penalised.counters`."""
RECORD, BONUS, LEAST_WEIGHT = range(3)
"""Those of `Penalised.levels`: the least cost less bonus of a feasible assignment so far, what the move generator takes
off the present one's cost, and the least weight that a constraint may have now."""


class PenaltyWeights(NamedTuple):
    """An overloaded row costs weight * (jump + slope * excess), and a forbidden pair its relation's weight."""

    row_weight: np.ndarray  # float64 [row]. Annealing changes the weights in place
    relation_weight: np.ndarray  # float64 [relation]
    jump: float
    slope: np.ndarray  # float64 [row]


class Move(NamedTuple):
    """Some distinct services, each with a node other than its own. Their number is passed beside it."""

    service: np.ndarray  # int64
    node: np.ndarray  # int64
    next_host: np.ndarray  # int64 [service]: equal to `Penalised.host` between moves
    left: np.ndarray  # int64: the node that each had
    log: np.ndarray  # int64 [entry, 2]: the rows that it has changed, and their loads before


class Penalised(NamedTuple):
    arrays: Arrays
    table: Table
    movable: np.ndarray  # int64: all services but the switches, which stay nowhere
    opening_cost: np.ndarray  # int64 [node], or empty if none is charged
    penalties: PenaltyWeights
    host: np.ndarray  # int64 [service]
    load: np.ndarray  # int64 [row]
    on_node: NodeLists
    occupancy: np.ndarray  # int64 [node]: its number of services after the move, kept only with opening costs
    move: Move  # the one that is being proposed
    best: np.ndarray  # int64 [service]: the assignment that set the RECORD
    counters: np.ndarray  # int64
    levels: np.ndarray  # float64


def penalised(
    problem: Problem, arrays: Arrays, table: Table, assignment: np.ndarray, penalties: PenaltyWeights, *, opening: bool
) -> Penalised:
    """Return the state at an assignment. It pays the table's costs, and with `opening` also for the nodes in use."""
    services = np.arange(problem.service_count)
    movable = np.setdiff1d(services, problem.switch)
    host = np.full(len(services), problem.nowhere)
    host[movable] = assignment[movable]
    on_node = node_lists(movable, host[movable], problem.domain.shape)
    load = problem.load(host)[: len(arrays.capacity)]
    pairs = host[arrays.source] * problem.node_count + host[arrays.target]
    violations = (load > arrays.capacity).sum() + (arrays.measure[pairs] > arrays.limit).any(axis=1).sum()

    opening_cost = problem.opening_cost * opening
    on_routes = problem.cost_of(host) - arrays.cost[services, host].sum()
    cost = on_routes + table.cost[table.row[movable], host[movable]].sum() + opening_cost[on_node.size > 0].sum()

    node_terms = arrays.term_start[len(host)]
    most_changes = 2 * (node_terms + (len(arrays.term) - node_terms) * int(problem.hops.max(initial=0)))
    movers, nodes, left = np.zeros((3, len(host) + 4), np.int64)
    return Penalised(
        arrays=arrays,
        table=table,
        movable=movable,
        opening_cost=opening_cost if opening_cost.any() else opening_cost[:0],
        penalties=penalties,
        host=host,
        load=load,
        on_node=on_node,
        occupancy=on_node.size.copy(),
        move=Move(movers, nodes, host.copy(), left, np.empty((most_changes, 2), np.int64)),
        best=host.copy(),
        counters=np.array([cost, violations, 0], np.int64),
        levels=np.array([np.inf, 0.0, 0.0]),
    )


@inline
def penalty(state: Penalised, row: int, load: int) -> float:
    excess, penalties = load - state.arrays.capacity[row], state.penalties
    return float(penalties.row_weight[row] * (penalties.jump + penalties.slope[row] * excess)) if excess > 0 else 0.0


@inline
def overloads(state: Penalised, service: int, node: int) -> bool:
    """Tell whether a service has a part in an overloaded row if it is on a node, be that its own or another."""
    found = False
    for term in service_terms(state.arrays, service):
        row, weight = item(state.arrays, term, node)
        found |= weight > 0 and state.load[row] + weight * (node != state.host[service]) > state.arrays.capacity[row]
    return found


@inline
def relation_charges(state: Penalised, service: int) -> tuple[int, float]:
    """Return what a service's relations cost, and the penalties in which they have a part."""
    arrays, cost, penalties = state.arrays, 0, 0.0
    for position in range(arrays.incident_start[service], arrays.incident_start[service + 1]):
        relation = arrays.incident[position]
        pair = state.host[arrays.source[relation]] * arrays.cost.shape[1] + state.host[arrays.target[relation]]
        penalties += 0.0 if allowed(arrays, relation, pair) else state.penalties.relation_weight[relation]
        arc, step = route_step(arrays, pair)
        while arc >= 0:
            cost += arrays.arc_cost[relation, arc] if len(arrays.arc_cost) else 0
            for term in relation_terms(arrays, relation):
                row, _ = item(arrays, term, arc)
                penalties += penalty(state, row, state.load[row])
            arc, step = route_step(arrays, step)
    return cost, penalties


@inline
def _add(state: Penalised, logged: int, row: int, amount: int) -> float:
    """Change a row's load, note that in the log, and return the change in its penalty."""
    before, capacity, log = state.load[row], state.arrays.capacity[row], state.move.log
    log[unsigned(logged), 0], log[unsigned(logged), 1], state.load[row] = row, before, before + amount
    if max(before, before + amount) <= capacity:
        return 0.0
    state.counters[VIOLATIONS] += signed(before + amount > capacity) - signed(before > capacity)
    return penalty(state, row, before + amount) - penalty(state, row, before)


@inline
def _open_and_close(state: Penalised, old: int, new: int) -> int:
    """Count a service on its new node, and return the change in opening costs."""
    state.occupancy[old] -= 1
    cost = state.opening_cost[new] * (state.occupancy[new] == 0) - state.opening_cost[old] * (state.occupancy[old] == 0)
    state.occupancy[new] += 1
    return int(cost)


@inline
def _route(state: Penalised, size: int, sign: int, allowance: float, logged: int) -> tuple[float, int]:
    """Remove the old traffic of the movers' relations, or add the new. Stop once that has added `allowance`.

    Return the change in cost and penalties, and the length of the log. After a stop the change is infinite, since under
    huge weights a partial sum could round to below the move's threshold.
    """
    arrays, move = state.arrays, state.move
    hosts, change = move.next_host if sign > 0 else state.host, 0.0
    for index in range(size):
        service = unsigned(move.service[index])
        for position in range(unsigned(arrays.incident_start[service]), arrays.incident_start[service + 1]):
            relation = unsigned(arrays.incident[position])
            source, target = unsigned(arrays.source[relation]), unsigned(arrays.target[relation])
            if service == target and move.next_host[source] != state.host[source]:
                continue  # both ends move, and the source sees to it
            pair = hosts[source] * arrays.cost.shape[1] + hosts[target]
            for term in relation_terms(arrays, relation):
                arc, step = route_step(arrays, pair)
                while arc >= 0:
                    row, weight = item(arrays, term, arc)
                    change, logged = change + _add(state, logged, row, sign * weight), logged + 1
                    arc, step = route_step(arrays, step)
            arc, step = route_step(arrays, pair)
            while len(arrays.arc_cost) and arc >= 0:
                state.counters[COST] += sign * arrays.arc_cost[relation, unsigned(arc)]
                change += sign * arrays.arc_cost[relation, unsigned(arc)]
                arc, step = route_step(arrays, step)
            if change >= allowance:
                return np.inf, logged
    return change, logged


@inline
def _forbidden_change(state: Penalised, size: int) -> float:
    arrays, move, change = state.arrays, state.move, 0.0
    for index in range(size):
        service = unsigned(move.service[index])
        for position in range(unsigned(arrays.incident_start[service]), arrays.incident_start[service + 1]):
            relation = unsigned(arrays.incident[position])
            other = unsigned(other_end(arrays, relation, service))
            if other > service or move.next_host[other] == state.host[other]:  # once, where both ends move
                old = unsigned(pair_of(arrays, relation, service, state.host[service], state.host[other]))
                new = unsigned(pair_of(arrays, relation, service, move.next_host[service], move.next_host[other]))
                broken = signed(allowed(arrays, relation, old)) - signed(allowed(arrays, relation, new))
                state.counters[VIOLATIONS] += broken
                change += state.penalties.relation_weight[relation] * broken
    return change


@inline
def try_move(state: Penalised, size: int, threshold: float, max_relation_saving: float) -> bool:
    """Make the proposed move if it adds less than `threshold` to cost and penalties, and tell whether it did.

    Nodes are cheap to price and routes are not. So a move is turned down before its routes are walked if it would fail
    even with `max_relation_saving`.
    """
    arrays, move, counters = state.arrays, state.move, state.counters
    cost, violations, logged, change = counters[COST], counters[VIOLATIONS], 0, 0.0
    for index in range(size):
        service, node = unsigned(move.service[index]), unsigned(move.node[index])
        move.next_host[service], move.left[index] = node, state.host[service]
        old = unsigned(state.host[service])
        added = node_cost(state.table, service, node) - node_cost(state.table, service, old)
        added += _open_and_close(state, old, node) if len(state.opening_cost) else 0
        counters[COST] += added
        change += added
        for term in service_terms(arrays, service):
            (left, freed), (entered, taken) = item(arrays, term, old), item(arrays, term, node)
            change += _add(state, logged, left, -freed)
            change, logged = change + _add(state, logged + 1, entered, taken), logged + 2
    if len(arrays.source) and change - max_relation_saving < threshold:
        change += _forbidden_change(state, size)
        if change - max_relation_saving < threshold:
            saved, logged = _route(state, size, signed(-1), np.inf, logged)
            change += saved
            if change < threshold:
                more, logged = _route(state, size, signed(1), threshold - change, logged)
                change += more
    counters[WORK] += 8 * logged
    accepted = change < threshold
    for index in range(size):
        service, node, old = unsigned(move.service[index]), unsigned(move.node[index]), unsigned(move.left[index])
        if accepted:
            transfer(state.on_node, service, old, node)
            state.host[service] = node
            continue
        move.next_host[service] = old
        if len(state.opening_cost):
            _open_and_close(state, node, old)
    if not accepted:
        for entry in range(logged - 1, -1, -1):
            state.load[unsigned(move.log[unsigned(entry), 0])] = move.log[unsigned(entry), 1]
        counters[COST], counters[VIOLATIONS] = cost, violations
    return accepted


@inline
def keep_if_best(state: Penalised) -> None:
    value = state.counters[COST] - state.levels[BONUS]
    if state.counters[VIOLATIONS] == 0 and value < state.levels[RECORD]:
        state.levels[RECORD] = value
        for service in range(len(state.best)):
            state.best[service] = state.host[service]
