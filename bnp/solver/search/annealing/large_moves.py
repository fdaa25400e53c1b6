"""The annealer's large moves. Each proposal fills a `Move` and returns how many services it moves: maybe none."""

from typing import NamedTuple

import numpy as np

from bnp.solver.forms.arrays import Arrays, item, service_terms
from bnp.solver.kernels.draws import TICKETS, below, lottery
from bnp.solver.kernels.jit import inline, part, signed, unsigned
from bnp.solver.search.annealing.penalised import Move, Penalised
from bnp.solver.search.node_lists import next_guest
from bnp.solver.search.space import Choices, from_menu
from bnp.solver.search.table import may_host, node_cost

TOGGLE_REJECTION, CLOSE_NODE, OPEN_NODE, REPLACE_NODE = range(4)
NODE_MOVES = {
    CLOSE_NODE: 0.4,  # all guests of a node go to other nodes that are in use
    OPEN_NODE: 0.2,  # an empty node takes services that are cheaper there, or that overload their own
    REPLACE_NODE: 0.4,  # all guests of a node go to an empty one
}

_MOST_MOVERS = 64
"""The services of one move. Moving more at random is never accepted."""
_TRIES = 8
"""The draws from a menu in which a node of the wanted kind is sought."""


class LargeMoves(NamedTuple):
    kind: np.ndarray
    """A lottery. It is empty where no large move applies."""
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
def _toggle_rejection(arrays: Arrays, choices: Choices, state: Penalised, move: Move, application: int) -> int:
    first, nowhere, size = arrays.service_start[application], arrays.cost.shape[1] - 1, signed(0)
    for service in range(first, arrays.service_start[application + 1]):
        node = signed(from_menu(choices, service)) if state.host[first] == nowhere else nowhere
        if node != state.host[service] and may_host(choices.table, service, node):
            size = _append(move, size, service, node)
    return size


@inline
def _overloads(arrays: Arrays, state: Penalised, service: int, node: int) -> int:
    """Count the rows that are overloaded if a service is on a node, be it its own or another."""
    count = 0
    for term in service_terms(arrays, service):
        row, weight = item(arrays, term, node)
        count += state.load[row] + weight * (node != state.host[service]) > arrays.capacity[row]
    return count


@inline
def _evacuate(arrays: Arrays, choices: Choices, state: Penalised, move: Move, home: int, refuge: int) -> int:
    """Send each guest of `home` to the best of a few nodes in use, and of `refuge` unless that is `home`."""
    size = signed(0)
    for _ in range(state.guests.size[home]):
        guest = next_guest(state.guests, home)
        best = refuge if may_host(choices.table, guest, refuge) else home
        for _ in range(_TRIES):
            node = signed(from_menu(choices, guest))
            if node != home and state.guests.size[node]:
                overloads = _overloads(arrays, state, guest, node)
                if best == home or (
                    not overloads
                    and (
                        refuge == home or node_cost(choices.table, guest, node) < node_cost(choices.table, guest, best)
                    )
                ):
                    best = node
        if best == home:
            return 0
        size = _append(move, size, guest, best)
    return size


@inline
def _populate(arrays: Arrays, choices: Choices, state: Penalised, move: Move, node: int) -> int:
    """Send to a node those of some services that are cheaper there, or that overload their own."""
    size, count = signed(0), len(choices.movable)
    offset, most = below(choices.random, count), 1 + below(choices.random, _TRIES * 2)
    for index in range(min(count, _MOST_MOVERS)):
        service = choices.movable[(offset + index) % count]
        home = state.host[service]
        gains = (
            node_cost(choices.table, service, node) < node_cost(choices.table, service, home)
            or _overloads(arrays, state, service, home) > 0
        )
        if gains and size < most and may_host(choices.table, service, node):
            size = _append(move, size, service, node)
    return size


@part
def propose_large(
    arrays: Arrays, choices: Choices, state: Penalised, odds: LargeMoves, move: Move, service: int
) -> int:
    """Propose to reject or admit a random application, or one of NODE_MOVES with a service's node or menu."""
    kind, guests = odds.kind[below(choices.random, TICKETS)], state.guests
    if kind == TOGGLE_REJECTION:
        application = odds.rejectable[below(choices.random, len(odds.rejectable))]
        return _toggle_rejection(arrays, choices, state, move, application)
    home = empty = state.host[service]
    for _ in range(0 if kind == CLOSE_NODE else _TRIES):
        node = signed(from_menu(choices, service))
        empty = empty if guests.size[node] else node
    if kind != CLOSE_NODE and empty == home:
        return 0
    if kind == OPEN_NODE:
        return _populate(arrays, choices, state, move, empty)
    if guests.size[home] > _MOST_MOVERS or not choices.opening_cost[home]:
        return 0
    return _evacuate(arrays, choices, state, move, home, empty)
