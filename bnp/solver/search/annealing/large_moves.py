"""The annealer's large moves. Each proposal fills the state's move and returns how many services it has: maybe none."""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.draws import TICKETS, below, lottery
from bnp.solver.kernels.jit import inline, part, signed, unsigned
from bnp.solver.search.annealing.penalised import Move, Penalised, overloads
from bnp.solver.search.node_lists import next_on_node
from bnp.solver.search.space import Choices, draw_candidate
from bnp.solver.search.table import may_host, node_cost

TOGGLE_REJECTION, CLOSE_NODE, OPEN_NODE, REPLACE_NODE = range(4)
NODE_MOVES = {
    CLOSE_NODE: 0.4,  # all services of a node go to other nodes that are in use
    OPEN_NODE: 0.2,  # an empty node takes services that are cheaper there, or that overload their own
    REPLACE_NODE: 0.4,  # all services of a node go to an empty one
}

_MOST_MOVERS = 64
"""The services of one move. Moving more at random is never accepted."""
_TRIES = 8
"""The candidates that are drawn in search of a node that is in use, or of one that is empty."""


class LargeMoves(NamedTuple):
    tickets: np.ndarray
    """It is empty where no large move applies."""
    rejectable: np.ndarray
    """The applications that may be rejected."""


def large_moves(rejectable: np.ndarray, has_opening_costs: bool) -> LargeMoves:
    large = ({TOGGLE_REJECTION: 1.0} if len(rejectable) else {}) | (NODE_MOVES if has_opening_costs else {})
    return LargeMoves(lottery(large) if large else np.zeros(0, np.int64), rejectable)


@inline
def _append(move: Move, size: int, service: int, node: int) -> int:
    move.service[unsigned(size)], move.node[unsigned(size)] = service, node
    return size + 1


@inline
def _toggle_rejection(choices: Choices, state: Penalised, application: int) -> int:
    first, nowhere, size = state.arrays.service_start[application], len(state.occupancy) - 1, signed(0)
    for service in range(first, state.arrays.service_start[application + 1]):
        node = signed(draw_candidate(choices, service)) if state.host[first] == nowhere else nowhere
        if node != state.host[service] and may_host(state.table, service, node):
            size = _append(state.move, size, service, node)
    return size


@inline
def _empty_node(choices: Choices, state: Penalised, old: int, new: int) -> int:
    """Send each service of `old` to the best of a few nodes in use, and of `new` unless that is `old`."""
    table, size = state.table, signed(0)
    for _ in range(state.on_node.size[old]):
        service = next_on_node(state.on_node, old)
        best = new if may_host(table, service, new) else old
        for _ in range(_TRIES):
            node = signed(draw_candidate(choices, service))
            if node != old and state.on_node.size[node]:
                is_better = new == old or node_cost(table, service, node) < node_cost(table, service, best)
                if best == old or (is_better and not overloads(state, service, node)):
                    best = node
        if best == old:
            return 0
        size = _append(state.move, size, service, best)
    return size


@inline
def _fill_node(choices: Choices, state: Penalised, node: int) -> int:
    """Send to a node those of some services that are cheaper there, or that overload their own."""
    table, size, count = state.table, signed(0), len(state.movable)
    offset, most = below(choices.random, count), 1 + below(choices.random, _TRIES * 2)
    for index in range(min(count, _MOST_MOVERS)):
        service = state.movable[(offset + index) % count]
        old = state.host[service]
        gains = node_cost(table, service, node) < node_cost(table, service, old) or overloads(state, service, old)
        if gains and size < most and may_host(table, service, node):
            size = _append(state.move, size, service, node)
    return size


@part
def propose_large(choices: Choices, state: Penalised, large: LargeMoves, service: int) -> int:
    """Propose to reject or admit a random application, or one of NODE_MOVES with a service's node or candidates."""
    move_type, size = large.tickets[below(choices.random, TICKETS)], state.on_node.size
    if move_type == TOGGLE_REJECTION:
        return _toggle_rejection(choices, state, large.rejectable[below(choices.random, len(large.rejectable))])
    old = empty = state.host[service]
    for _ in range(0 if move_type == CLOSE_NODE else _TRIES):
        node = signed(draw_candidate(choices, service))
        empty = empty if size[node] else node
    if move_type != CLOSE_NODE and empty == old:
        return 0
    if move_type == OPEN_NODE:
        return _fill_node(choices, state, empty)
    if size[old] > _MOST_MOVERS or not choices.opening_cost[old]:
        return 0
    return _empty_node(choices, state, old, empty)
