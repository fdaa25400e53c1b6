"""The move generator for priced traffic. It moves groups of services that talk mostly among themselves.

A group grows from one service, by those on its node that have more traffic with it than with the rest. The traffic
graph only proposes and screens. `try_move` decides, with every cost and rule.
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.forms.arrays import allowed, item, pair_of, service_terms
from bnp.solver.forms.traffic_graph import TrafficGraph
from bnp.solver.kernels.draws import below, exponential, uniform
from bnp.solver.kernels.jit import inline, part, signed
from bnp.solver.search.annealing.penalised import WORK, Penalised, keep_if_best, try_move
from bnp.solver.search.annealing.sweeps import annealing_loop
from bnp.solver.search.node_lists import next_on_node
from bnp.solver.search.space import Choices, draw_candidate
from bnp.solver.search.table import may_host, node_cost


class GroupMoves(NamedTuple):
    graph: TrafficGraph
    choices: Choices
    planned: np.ndarray  # int64 [service]: its node after the move that is being put together
    node_volume: np.ndarray  # float32 [service, node]: its traffic with the services there
    group_volume: np.ndarray  # float64 [service]: its traffic with the group that is growing
    seen_by: np.ndarray  # int64 [service]: the group for which `group_volume` holds, negated if it is a member
    groups: np.ndarray  # int64 [1]: their number so far


def group_moves(graph: TrafficGraph, choices: Choices, state: Penalised) -> GroupMoves:
    arrays, host = state.arrays, state.host
    node_volume = np.zeros(arrays.cost.shape, np.float32)
    np.add.at(node_volume, (arrays.source, host[arrays.target]), graph.volume)
    np.add.at(node_volume, (arrays.target, host[arrays.source]), graph.volume)
    seen_by, groups = np.zeros(len(host), np.int64), np.zeros(1, np.int64)
    return GroupMoves(graph, choices, host.copy(), node_volume, np.zeros(len(host)), seen_by, groups)


@part
def _sweep(state: Penalised, moves: GroupMoves, temperature: float) -> None:
    """Try a move for each service. If a group would gain but does not fit, evict up to six others to make room."""
    random = moves.choices.random
    state.counters[WORK] += 80 * len(state.movable)
    for _ in range(len(state.movable)):
        seed = state.movable[below(random, len(state.movable))]
        old, new = state.host[seed], _destination(state, moves, seed)
        if new == old or not may_host(state.table, seed, new):
            continue
        threshold = temperature * exponential(random)
        size, change = _grow(state, moves, signed(0), seed, new)
        is_made = _attempt(state, moves, size, change, threshold)
        for _ in range(6 if change < threshold and state.on_node.size[new] else 0):
            if is_made:
                break
            evicted = next_on_node(state.on_node, new)
            target = old if uniform(random) < 0.2 else _destination(state, moves, evicted)
            if moves.planned[evicted] != new or target == new or not may_host(state.table, evicted, target):
                continue
            larger, added = _grow(state, moves, size, evicted, target)
            if change + added < threshold:
                size, change = larger, change + added
                is_made = _attempt(state, moves, size, change, threshold)
            else:
                _unplan(state, moves, size, larger)
        _unplan(state, moves, signed(0), size)


@part
def _destination(state: Penalised, moves: GroupMoves, service: int) -> int:
    """Return the node of a partner, about two times in three, or else one of the service's candidates."""
    graph, random, host = moves.graph, moves.choices.random, state.host
    first, degree = graph.start[service], graph.start[service + 1] - graph.start[service]
    for _ in range(min(degree, 3) if uniform(random) < 0.65 else 0):
        node = host[graph.partner[first + below(random, degree)]]
        if node != host[service]:
            return signed(node)
    return signed(draw_candidate(moves.choices, service))


@part
def _grow(state: Penalised, moves: GroupMoves, size: int, seed: int, new: int) -> tuple[int, float]:
    """Append a group to a move of `size` services. Return the move's new size, and what the group adds in traffic.

    It is often the seed alone, and else limited to a random power of two up to 64. A partner follows if it gains more
    than a random factor times what it loses.
    """
    arrays, graph, move, random = state.arrays, moves.graph, state.move, moves.choices.random
    old, change, first = state.host[seed], 0.0, size
    end = size + (1 if uniform(random) < 0.4 else 2 << below(random, signed(6)))
    factor = 1.3 * uniform(random)
    moves.groups[0] += 1
    group = moves.groups[0]
    move.service[size], move.node[size], moves.seen_by[seed] = seed, new, -group
    size += 1
    state.counters[WORK] += 120
    while first < size:
        member, first = move.service[first], first + 1
        state.counters[WORK] += 12 * (graph.start[member + 1] - graph.start[member])
        for position in range(graph.start[member], graph.start[member + 1]):
            relation, partner = graph.relation[position], graph.partner[position]
            volume, there = graph.volume[relation], moves.planned[partner]
            change += volume * (graph.distance[new, there] - graph.distance[old, there])
            if size >= end or there != old or state.host[partner] != old or moves.seen_by[partner] == -group:
                continue
            volume += moves.group_volume[partner] if moves.seen_by[partner] == group else 0.0
            moves.group_volume[partner], moves.seen_by[partner] = volume, group
            follows = volume + moves.node_volume[partner, new] > factor * (moves.node_volume[partner, old] - volume)
            follows = follows or not allowed(arrays, relation, pair_of(arrays, relation, member, new, old))
            if follows and may_host(state.table, partner, new):
                move.service[size], move.node[size], moves.seen_by[partner] = partner, new, -group
                size += 1
        moves.planned[member] = new
    return size, change


@inline
def _unplan(state: Penalised, moves: GroupMoves, first: int, end: int) -> None:
    for index in range(first, end):
        moves.planned[state.move.service[index]] = state.host[state.move.service[index]]


@inline
def _max_node_saving(state: Penalised, size: int) -> float:
    """Return about the most that the move can save on the nodes, in costs and penalties."""
    arrays, penalties, saving = state.arrays, state.penalties, 0.0
    for index in range(size):
        member, new = state.move.service[index], state.move.node[index]
        old = state.host[member]
        saving += node_cost(state.table, member, old) - node_cost(state.table, member, new)
        if len(state.opening_cost) and state.occupancy[old] <= size:
            saving += state.opening_cost[old] / state.occupancy[old]
        for term in service_terms(arrays, member):
            row, amount = item(arrays, term, old)
            if state.load[row] > arrays.capacity[row]:
                saving += penalties.row_weight[row] * (penalties.jump + penalties.slope[row] * amount)
    return saving


@part
def _attempt(state: Penalised, moves: GroupMoves, size: int, change: float, threshold: float) -> bool:
    """Try the move, whose traffic costs about `change` more, and tell whether it was made."""
    graph, move = moves.graph, state.move
    if change >= threshold and change - _max_node_saving(state, size) >= threshold:
        return False
    state.counters[WORK] += 300
    if not try_move(state, size, threshold, max(0.0, -change)):
        return False
    for index in range(size):
        member = move.service[index]
        state.counters[WORK] += 150 * (graph.start[member + 1] - graph.start[member])
        for position in range(graph.start[member], graph.start[member + 1]):
            moves.node_volume[graph.partner[position], move.left[index]] -= graph.volume[graph.relation[position]]
            moves.node_volume[graph.partner[position], move.node[index]] += graph.volume[graph.relation[position]]
    keep_if_best(state)
    return True


anneal_with_group_moves = annealing_loop(_sweep)
