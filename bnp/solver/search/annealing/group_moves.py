"""Moves of groups. A group grows from one service, by those on its node that are bound more to it than to the rest.

The graph only proposes and screens. The annealer's `try_move` decides, with every cost and rule.
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.forms.arrays import Arrays, allowed, item, pair_of, service_terms
from bnp.solver.forms.traffic_graph import TrafficGraph
from bnp.solver.kernels.draws import below, exponential, uniform
from bnp.solver.kernels.jit import inline, kernel, part, signed
from bnp.solver.kernels.reference import reference
from bnp.solver.search.annealing.penalised import COST, RECORD, TRIES, VIOLATIONS, Move, Penalised, try_move
from bnp.solver.search.node_lists import next_guest
from bnp.solver.search.space import Choices, from_menu
from bnp.solver.search.table import may_host, node_cost


class Regrouping(NamedTuple):
    """All that a sweep works on."""

    arrays: Arrays
    graph: TrafficGraph
    choices: Choices
    state: Penalised
    move: Move
    planned: np.ndarray  # int64 [service]: its node after the move that is being put together
    pull: np.ndarray  # float32 [service, node]: its volume with the services there
    bond: np.ndarray  # float64 [service]: its volume with the group that is growing
    bond_of: np.ndarray  # int64 [service]: the number of the group for which `bond` holds
    counters: np.ndarray  # int64: the groups so far, and the relations looked at
    best: np.ndarray  # int64 [service]: the feasible assignment whose cost is the state's RECORD


GROUPS, SCANNED = range(2)
_EVICTIONS = 6
"""The groups that are tried, to make room for one."""
_SWAPPING, _FOLLOWING, _ALONE = 0.2, 0.65, 0.4
"""The chances that an evicted group takes the node that is left, that a group joins a partner, and that it has only
its seed. Otherwise its size is limited to a random power of two up to 64."""
_LOYALTY = 1.3
"""A partner follows if it gains more than a random factor, up to this, times what it loses."""


@kernel
def sweep(regrouping: Regrouping, seeds: np.ndarray, temperature: float) -> None:
    """Try a move from each seed. If its group would gain but does not fit, have other groups make room."""
    work = reference(regrouping)
    state, random = work.state, work.choices.random
    for seed in seeds:
        old, new = state.host[seed], _destination(work, seed)
        if new == old or not may_host(state.table, seed, new):
            continue
        threshold = temperature * exponential(random)
        size, change = _grow(work, signed(0), seed, new)
        is_made = _attempt(work, size, change, threshold)
        for _ in range(_EVICTIONS if change < threshold and state.guests.size[new] else 0):
            if is_made:
                break
            guest = next_guest(state.guests, new)
            refuge = old if uniform(random) < _SWAPPING else _destination(work, guest)
            if work.planned[guest] != new or refuge == new or not may_host(state.table, guest, refuge):
                continue
            larger, added = _grow(work, size, guest, refuge)
            if change + added < threshold:
                size, change = larger, change + added
                is_made = _attempt(work, size, change, threshold)
            else:
                _unplan(work, size, larger)
        _unplan(work, signed(0), size)


@part
def _destination(work: Regrouping, service: int) -> int:
    """Return the node of a partner, or else any that may suit."""
    graph, random, host = work.graph, work.choices.random, work.state.host
    first, degree = graph.start[service], graph.start[service + 1] - graph.start[service]
    for _ in range(min(degree, 3) if uniform(random) < _FOLLOWING else 0):
        node = host[graph.partner[first + below(random, degree)]]
        if node != host[service]:
            return signed(node)
    return signed(from_menu(work.choices, service))


@part
def _grow(work: Regrouping, size: int, seed: int, new: int) -> tuple[int, float]:
    """Append a group to a move of `size` services. Return the move's new size, and what the group adds in traffic."""
    graph, move, planned, random = work.graph, work.move, work.planned, work.choices.random
    old, change, first = work.state.host[seed], 0.0, size
    end = size + (1 if uniform(random) < _ALONE else 2 << below(random, signed(6)))
    loyalty = _LOYALTY * uniform(random)
    work.counters[GROUPS] += 1
    group = work.counters[GROUPS]
    move.service[size], move.node[size], work.bond_of[seed] = seed, new, -group
    size += 1
    while first < size:
        member, first = move.service[first], first + 1
        work.counters[SCANNED] += graph.start[member + 1] - graph.start[member]
        for position in range(graph.start[member], graph.start[member + 1]):
            relation, partner = graph.relation[position], graph.partner[position]
            volume, there = graph.volume[relation], planned[partner]
            change += volume * (graph.distance[new, there] - graph.distance[old, there])
            if size >= end or there != old or work.state.host[partner] != old or work.bond_of[partner] == -group:
                continue
            bond = volume + (work.bond[partner] if work.bond_of[partner] == group else 0.0)
            work.bond[partner], work.bond_of[partner] = bond, group
            follows = bond + work.pull[partner, new] > loyalty * (work.pull[partner, old] - bond)
            follows = follows or not allowed(work.arrays, relation, pair_of(work.arrays, relation, member, new, old))
            if follows and may_host(work.state.table, partner, new):
                move.service[size], move.node[size], work.bond_of[partner] = partner, new, -group
                size += 1
        planned[member] = new
    return size, change


@inline
def _unplan(work: Regrouping, first: int, end: int) -> None:
    for index in range(first, end):
        work.planned[work.move.service[index]] = work.state.host[work.move.service[index]]


@inline
def _hope(work: Regrouping, size: int) -> float:
    """Return about the most that a move can save on the nodes, in costs and penalties."""
    arrays, state, hope = work.arrays, work.state, 0.0
    for index in range(size):
        member, new = work.move.service[index], work.move.node[index]
        old = state.host[member]
        hope += node_cost(state.table, member, old) - node_cost(state.table, member, new)
        if len(state.opening_cost) and state.occupancy[old] <= size:
            hope += state.opening_cost[old] / state.occupancy[old]
        for term in service_terms(arrays, member):
            row, amount = item(arrays, term, old)
            if state.load[row] > arrays.capacity[row]:
                hope += state.row_weight[row] * (state.jump + state.slope[row] * amount)
    return hope


@part
def _attempt(work: Regrouping, size: int, change: float, threshold: float) -> bool:
    """Try the move, whose traffic costs about `change` more, and tell whether it was made."""
    graph, state, move = work.graph, work.state, work.move
    if change >= threshold and change - _hope(work, size) >= threshold:
        return False
    state.tally[TRIES] += 1
    state.relief[move.service[0]] = max(0.0, -change)  # so that most moves are turned down without walking routes
    is_made = try_move(work.arrays, state, move, size, threshold)
    state.relief[move.service[0]] = 0.0
    if not is_made:
        return False
    for index in range(size):
        member = move.service[index]
        work.counters[SCANNED] += 8 * (graph.start[member + 1] - graph.start[member])
        for position in range(graph.start[member], graph.start[member + 1]):
            work.pull[graph.partner[position], move.left[index]] -= graph.volume[graph.relation[position]]
            work.pull[graph.partner[position], move.node[index]] += graph.volume[graph.relation[position]]
    if state.tally[VIOLATIONS] == 0 and state.tally[COST] < state.tally[RECORD]:
        state.tally[RECORD] = state.tally[COST]
        for service in range(len(work.best)):
            work.best[service] = state.host[service]
    return True
