"""The move generator for a given set of open nodes. It exchanges services, and keeps many on their current nodes.

A service that has left its current node can move again for free, so most exchanges are among those.
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.draws import below, exponential
from bnp.solver.kernels.jit import inline, part, signed
from bnp.solver.search.annealing.penalised import (
    BONUS,
    WORK,
    Penalised,
    keep_if_best,
    overloads,
    relation_charges,
    try_move,
)
from bnp.solver.search.annealing.sweeps import annealing_loop
from bnp.solver.search.node_lists import next_on_node
from bnp.solver.search.table import may_host

MOVED_VIOLATOR_ODDS = 6
"""A violator that has moved is drawn this many times as often as one that has not."""


class Exchanges(NamedTuple):
    current: np.ndarray  # int64 [service], or -1
    bonus: np.ndarray  # float64 [service]: what it earns there. That is its discount, or a little to break ties
    open_nodes: np.ndarray  # int64, without nowhere
    is_open: np.ndarray  # bool [node]
    is_optional: np.ndarray  # bool [service]: whether it goes to nowhere, or comes from there, on its own
    trials: int  # in a sweep
    violators: np.ndarray  # int64: the services that had a part in a violation when the sweep began
    moved: np.ndarray  # int64: those that were off their current nodes then
    random: np.ndarray  # uint64 [1]


@inline
def _draw_from(state: Penalised, moves: Exchanges, node: int, has_moved: bool) -> int:
    """Return a service of a node that has some. With `has_moved`, it is one that came from elsewhere, if any did."""
    service = next_on_node(state.on_node, node)
    for _ in range(state.on_node.size[node] - 1 if has_moved else 0):
        if moves.current[service] != node:
            break
        service = next_on_node(state.on_node, node)
    return service


@inline
def _include(state: Penalised, moves: Exchanges, size: int, service: int, node: int) -> int:
    """Add a service to the move unless it is in it or cannot go there, and return the move's size."""
    host, nowhere = state.host[service], len(moves.is_open) - 1
    good = node != host and may_host(state.table, service, node)
    good &= moves.is_optional[service] or (node != nowhere and host != nowhere)
    for index in range(size):
        good &= state.move.service[index] != service
    state.move.service[size], state.move.node[size] = service, node
    return size + good


@inline
def _propose(state: Penalised, moves: Exchanges, violators: int, moved: int) -> int:
    """Draw up to two services that go to a node, and up to two that make way for them. Return their number."""
    random, open_nodes = moves.random, moves.open_nodes
    whom, where, shape = below(random, 16), below(random, 16), below(random, 16)
    if violators and whom < 10:
        service = moves.violators[below(random, violators)]
    elif moved and whom < 15:
        service = moves.moved[below(random, moved)]
    else:
        service = state.movable[below(random, len(state.movable))]
    old, current, partner = state.host[service], moves.current[service], -1
    if where < 4 and current >= 0 and current != old and moves.is_open[current]:
        node = current
    elif where == 4 and moves.is_optional[service]:
        node = len(moves.is_open) - 1
    elif where < 12 and moved and shape >= 2:
        partner = moves.moved[below(random, moved)]
        node = state.host[partner]
    else:
        node = open_nodes[below(random, len(open_nodes))]
    size = _include(state, moves, signed(0), service, node)
    if size == 0 or shape < 2 or state.on_node.size[node] == 0:
        return size
    has_moved = below(random, 8) > 0
    partner = _draw_from(state, moves, node, has_moved) if partner < 0 else partner
    size = _include(state, moves, size, partner, open_nodes[below(random, len(open_nodes))] if shape == 2 else old)
    if shape >= 12:
        size = _include(state, moves, size, _draw_from(state, moves, node, has_moved), old)
    if 9 <= shape < 13:
        size = _include(state, moves, size, _draw_from(state, moves, old, has_moved), node)
    return size


@part
def _sweep(state: Penalised, moves: Exchanges, temperature: float) -> None:
    move, violators, moved = state.move, 0, 0
    for service in state.movable:
        has_moved = state.host[service] != moves.current[service]
        moves.moved[moved], moved = service, moved + has_moved
        if overloads(state, service, state.host[service]) or relation_charges(state, service)[1] > 0:
            for _ in range(MOVED_VIOLATOR_ODDS if has_moved else 1):
                moves.violators[violators], violators = service, violators + 1
    state.counters[WORK] += 15 * len(state.movable) + 70 * moves.trials
    for _ in range(moves.trials):
        size, earned = _propose(state, moves, violators, moved), 0.0
        for index in range(size):
            service, current = move.service[index], moves.current[move.service[index]]
            earned += moves.bonus[service] * (
                signed(move.node[index] == current) - signed(state.host[service] == current)
            )
        if size and try_move(state, size, temperature * exponential(moves.random) + earned, np.inf):
            state.levels[BONUS] += earned
            keep_if_best(state)


anneal_with_exchanges = annealing_loop(_sweep)
