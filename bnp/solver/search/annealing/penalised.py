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
from bnp.solver.kernels.jit import inline, signed, unsigned
from bnp.solver.search.node_lists import Guests, transfer
from bnp.solver.search.table import Table, node_cost

COST, VIOLATIONS, RECORD, TRIES, CHANGES, SCANS = range(6)
"""The entries of `Penalised.tally`. RECORD is the least cost of a feasible state. The rest measure work: the moves that
were priced exactly, their changes of a load, and the scans."""


class Penalised(NamedTuple):
    """An overloaded row costs weight * (jump + slope * excess), and a forbidden pair its relation's weight."""

    host: np.ndarray  # int64 [service]
    load: np.ndarray  # int64 [row]
    guests: Guests
    table: Table
    tally: np.ndarray  # int64
    row_weight: np.ndarray  # float64 [row]
    jump: float
    slope: np.ndarray  # float64 [row]
    relation_weight: np.ndarray  # float64 [relation]
    relief: np.ndarray  # float64 [service]: what its relations paid in costs and penalties, when last counted
    opening_cost: np.ndarray  # int64 [node], or empty if all are 0
    occupancy: np.ndarray  # int64 [node]: the number of guests after the move, kept only with opening costs


class Move(NamedTuple):
    """Some distinct services, each with a node other than its own. Their number is passed beside it."""

    service: np.ndarray  # int64
    node: np.ndarray  # int64
    next_host: np.ndarray  # int64 [service]: equal to `Penalised.host` between moves
    left: np.ndarray  # int64: the node that each had
    log: np.ndarray  # int64 [entry, 2]: the rows that it has changed, and their loads before


@inline
def penalty(arrays: Arrays, state: Penalised, row: int, load: int) -> float:
    excess = load - arrays.capacity[row]
    return float(state.row_weight[row] * (state.jump + state.slope[row] * excess)) if excess > 0 else 0.0


@inline
def _add(arrays: Arrays, state: Penalised, move: Move, logged: int, row: int, amount: int) -> float:
    """Change a row's load, note that in the log, and return the change in its penalty."""
    before, capacity = state.load[row], arrays.capacity[row]
    move.log[unsigned(logged), 0], move.log[unsigned(logged), 1], state.load[row] = row, before, before + amount
    if max(before, before + amount) <= capacity:
        return 0.0
    state.tally[VIOLATIONS] += signed(before + amount > capacity) - signed(before > capacity)
    return penalty(arrays, state, row, before + amount) - penalty(arrays, state, row, before)


@inline
def _open_and_close(state: Penalised, old: int, new: int) -> int:
    """Count a service on its new node, and return the change in opening costs."""
    state.occupancy[old] -= 1
    cost = state.opening_cost[new] * (state.occupancy[new] == 0) - state.opening_cost[old] * (state.occupancy[old] == 0)
    state.occupancy[new] += 1
    return int(cost)


@inline
def _route(
    arrays: Arrays, state: Penalised, move: Move, size: int, sign: int, allowance: float, logged: int
) -> tuple[float, int]:
    """Remove the old traffic of the movers' relations, or add the new. Stop once that has added `allowance`.

    Return the change in cost and penalties, and the length of the log.
    """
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
                    change, logged = change + _add(arrays, state, move, logged, row, sign * weight), logged + 1
                    arc, step = route_step(arrays, step)
            arc, step = route_step(arrays, pair)
            while len(arrays.arc_cost) and arc >= 0:
                state.tally[COST] += sign * arrays.arc_cost[relation, unsigned(arc)]
                change += sign * arrays.arc_cost[relation, unsigned(arc)]
                arc, step = route_step(arrays, step)
            if change >= allowance:
                return change, logged
    return change, logged


@inline
def _forbidden_change(arrays: Arrays, state: Penalised, move: Move, size: int) -> float:
    change = 0.0
    for index in range(size):
        service = unsigned(move.service[index])
        for position in range(unsigned(arrays.incident_start[service]), arrays.incident_start[service + 1]):
            relation = unsigned(arrays.incident[position])
            other = unsigned(other_end(arrays, relation, service))
            if other > service or move.next_host[other] == state.host[other]:  # once, where both ends move
                old = unsigned(pair_of(arrays, relation, service, state.host[service], state.host[other]))
                new = unsigned(pair_of(arrays, relation, service, move.next_host[service], move.next_host[other]))
                broken = signed(allowed(arrays, relation, old)) - signed(allowed(arrays, relation, new))
                state.tally[VIOLATIONS] += broken
                change += state.relation_weight[relation] * broken
    return change


@inline
def try_move(arrays: Arrays, state: Penalised, move: Move, size: int, threshold: float) -> bool:
    """Make a move if it adds less than `threshold` to cost and penalties, and tell whether it did.

    Nodes are cheap to price and routes are not, so most moves are turned down before their routes are walked.
    """
    cost, violations, logged, change, relief = state.tally[COST], state.tally[VIOLATIONS], 0, 0.0, 0.0
    for index in range(size):
        service, node = unsigned(move.service[index]), unsigned(move.node[index])
        move.next_host[service], move.left[index] = node, state.host[service]
        old = unsigned(state.host[service])
        added = node_cost(state.table, service, node) - node_cost(state.table, service, old)
        added += _open_and_close(state, old, node) if len(state.opening_cost) else 0
        state.tally[COST] += added
        change, relief = change + added, relief + state.relief[service]
        for term in service_terms(arrays, service):
            (left, freed), (entered, taken) = item(arrays, term, old), item(arrays, term, node)
            change += _add(arrays, state, move, logged, left, -freed)
            change, logged = change + _add(arrays, state, move, logged + 1, entered, taken), logged + 2
    if len(arrays.source) and change - relief < threshold:
        change += _forbidden_change(arrays, state, move, size)
        if change - relief < threshold:
            saved, logged = _route(arrays, state, move, size, signed(-1), np.inf, logged)
            change += saved
            if change < threshold:
                more, logged = _route(arrays, state, move, size, signed(1), threshold - change, logged)
                change += more
    state.tally[CHANGES] += logged
    accepted = change < threshold
    for index in range(size):
        service, node, old = unsigned(move.service[index]), unsigned(move.node[index]), unsigned(move.left[index])
        if accepted:
            transfer(state.guests, service, old, node)
            state.host[service] = node
            continue
        move.next_host[service] = old
        if len(state.opening_cost):
            _open_and_close(state, node, old)
    if not accepted:
        for entry in range(logged - 1, -1, -1):
            state.load[unsigned(move.log[unsigned(entry), 0])] = move.log[unsigned(entry), 1]
        state.tally[COST], state.tally[VIOLATIONS] = cost, violations
    return accepted
