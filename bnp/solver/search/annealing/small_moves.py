"""The annealer's small moves: a service goes somewhere by one of DESTINATIONS, and one of EXCHANGES makes room.

They are drawn and screened in batches of one type, so that the processor can foresee every branch.
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.draws import TICKETS, below, exponential, lottery
from bnp.solver.kernels.jit import inline, part, signed, unsigned
from bnp.solver.search.annealing.penalised import Penalised
from bnp.solver.search.annealing.screen import NEIGHBOURS, Screen, demand_at, penalty_change
from bnp.solver.search.candidates import NEARBY
from bnp.solver.search.node_lists import next_on_node
from bnp.solver.search.space import Choices, draw_candidate
from bnp.solver.search.table import may_host, node_cost

TO_CANDIDATE, TO_NEIGHBOUR, NEAR_NEIGHBOUR, WITH_NEIGHBOUR, BOTH_TO_CANDIDATE = range(5)
DESTINATIONS = {
    TO_CANDIDATE: 5 / 8,  # the service goes to one of its candidate nodes
    TO_NEIGHBOUR: 1 / 8,  # to the node of a service that it has a relation with
    NEAR_NEIGHBOUR: 1 / 8,  # to a node near that one
    WITH_NEIGHBOUR: 1 / 16,  # to a candidate, while the neighbour goes there too
    BOTH_TO_CANDIDATE: 1 / 16,  # each goes to a candidate of its own
}

SHIFT, SWAP, SWAP_FOR_TWO, EJECT, ROTATE = range(5)
EXCHANGES = {
    SHIFT: 0.25,  # nobody makes room for it
    SWAP: 0.22,  # a service of that node is evicted, and goes to the first one's old node
    SWAP_FOR_TWO: 0.09,  # two are
    EJECT: 0.19,  # the evicted one goes to a candidate of its own
    ROTATE: 0.25,  # the same, and a service of that third node goes to the first one's old node
}

BATCH = 32
"""The moves of one type that are drawn together, which is enough for the processor to foresee their branches."""


class MoveBatch(NamedTuple):
    destinations: np.ndarray  # a lottery
    exchanges: np.ndarray  # likewise
    starts: np.ndarray  # uint32: the services from which moves start, some of them more than once
    movers: np.ndarray  # uint32 [move, mover, service or node]: those that passed the screen
    threshold: np.ndarray  # float64 [move]: it is accepted if it adds less


def new_batch(services: int, has_relations: bool) -> MoveBatch:
    return MoveBatch(
        lottery(DESTINATIONS if has_relations else {TO_CANDIDATE: 1.0}),
        lottery(EXCHANGES),
        np.zeros(2 * services, np.uint32),
        np.zeros((BATCH + 1, 4, 2), np.uint32),
        np.zeros(BATCH + 1),
    )


@part
def draw_batch(
    choices: Choices, state: Penalised, screen: Screen, batch: MoveBatch, starts: int, temperature: float
) -> int:
    """Draw BATCH moves from the first `starts` of `batch.starts`. Keep those that pass the screen, and count them.

    A move has up to four movers: the service, its neighbour, one evicted from its new node, and one to fill its place.
    Where there is no such mover, the service is listed again.
    """
    random, host, table, count = choices.random, state.host, choices.table, unsigned(0)
    destination = batch.destinations[unsigned(below(random, TICKETS))]
    exchange = batch.exchanges[unsigned(below(random, TICKETS))]
    has_neighbour, has_third = destination >= WITH_NEIGHBOUR, exchange in (SWAP_FOR_TWO, ROTATE)
    for _ in range(BATCH):
        service = neighbour = evicted = third = batch.starts[unsigned(below(random, starts))]
        old, node = unsigned(host[service]), draw_candidate(choices, service)
        if destination != TO_CANDIDATE:
            other = screen.neighbour[service, unsigned(below(random, NEIGHBOURS))]
            if has_neighbour:
                neighbour = other
            elif other != service and destination == TO_NEIGHBOUR:
                node = unsigned(host[other])
            elif other != service:
                node = choices.nearby[unsigned(host[other]), unsigned(below(random, NEARBY))]
        there = away = back = node
        change = _least_change(choices, screen, service, old, node)
        valid = (node != old) & may_host(table, service, node)
        if has_neighbour:
            there = node if destination == WITH_NEIGHBOUR else draw_candidate(choices, neighbour)
            change += _least_change(choices, screen, neighbour, unsigned(host[neighbour]), there)
            valid &= (neighbour != service) & (there != host[neighbour]) & may_host(table, neighbour, there)
        if exchange != SHIFT:
            evicted = unsigned(next_on_node(state.on_node, node))
            away = old if (exchange == SWAP) | (exchange == SWAP_FOR_TWO) else draw_candidate(choices, evicted)
            change += _least_change(choices, screen, evicted, node, away)
            valid &= (host[evicted] == node) & (away != node) & (evicted != neighbour)
            valid &= may_host(table, evicted, away)
        origin = away if exchange == ROTATE else node
        if has_third:
            third, back = unsigned(next_on_node(state.on_node, origin)), old
            change += _least_change(choices, screen, third, origin, old)
            valid &= (host[third] == origin) & (origin != old) & (third != evicted) & (third != neighbour)
            valid &= may_host(table, third, old)
        for lane in range(len(screen.row)):
            at_old, at_node = -demand_at(screen, lane, service, old), demand_at(screen, lane, service, node)
            at_away = 0.0
            if has_neighbour:
                left = unsigned(host[neighbour])
                freed, taken = demand_at(screen, lane, neighbour, left), demand_at(screen, lane, neighbour, there)
                at_old += taken * (there == old) - freed * (left == old)
                at_node += taken * (there == node) - freed * (left == node)
                change += penalty_change(state, screen, lane, left, -freed * ((left != old) & (left != node)))
                change += penalty_change(state, screen, lane, there, taken * ((there != old) & (there != node)))
            if exchange != SHIFT:
                at_node -= demand_at(screen, lane, evicted, node)
                at_away = demand_at(screen, lane, evicted, away)
            if has_third:
                at_old += demand_at(screen, lane, third, old)
                at_node -= demand_at(screen, lane, third, origin) * (exchange != ROTATE)
                at_away -= demand_at(screen, lane, third, origin) * (exchange == ROTATE)
            if exchange >= EJECT:
                change += penalty_change(state, screen, lane, away, at_away * (away != old))
            change += penalty_change(state, screen, lane, old, at_old + at_away * (away == old))
            change += penalty_change(state, screen, lane, node, at_node)
        movers = batch.movers[count]
        movers[0, 0], movers[0, 1], movers[1, 0], movers[1, 1] = service, node, neighbour, there
        movers[2, 0], movers[2, 1], movers[3, 0], movers[3, 1] = evicted, away, third, back
        batch.threshold[count] = threshold = temperature * exponential(random)
        count += unsigned(valid & (change < threshold))
    return signed(count)


@inline
def _least_change(choices: Choices, screen: Screen, service: int, old: int, new: int) -> float:
    """Return the least that moving a service adds, apart from screened penalties."""
    added = node_cost(choices.table, service, new) - node_cost(choices.table, service, old)
    return float(added - screen.max_unscreened_saving[service])


@inline
def propose_small(state: Penalised, batch: MoveBatch, index: int) -> int:
    """Propose a move that passed the screen, and return its size. Earlier ones may have done part of it."""
    size, move, movers = signed(0), state.move, batch.movers[unsigned(index)]
    for mover in range(4):
        service, node = movers[mover, 0], movers[mover, 1]
        move.service[unsigned(size)], move.node[unsigned(size)] = service, node
        size += (state.host[service] != node) & ((mover == 0) | (service != movers[0, 0]))
    return size
