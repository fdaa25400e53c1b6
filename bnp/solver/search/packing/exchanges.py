"""The kernels that place services on a given set of open nodes: greedily, and then by exchanges under penalties."""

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
from bnp.solver.kernels.draws import below, exponential
from bnp.solver.kernels.jit import inline, kernel, part, signed
from bnp.solver.kernels.reference import reference
from bnp.solver.search.annealing.penalised import COST, TRIES, VIOLATIONS, Move, Penalised, try_move
from bnp.solver.search.node_lists import next_guest
from bnp.solver.search.table import Table, may_host, node_cost

SWEEP, GUILTY, MOVERS = range(3)
"""The entries of `Settling.counts`: the sweeps so far, and the lengths of two lists."""
EARNED, RECORD, FLOOR = range(3)
"""Those of `Settling.levels`: the bonuses of the services at home, the least *energy* (cost less bonuses) of a
feasible state, and the least weight that a constraint has now."""
_HEAVIEST = 1e21


class Settling(NamedTuple):
    """A *mover* is a service that is not at home. Moving it again is free, so most exchanges are among movers."""

    arrays: Arrays
    state: Penalised
    move: Move
    movable: np.ndarray  # int64
    home: np.ndarray  # int64 [service], or -1
    bonus: np.ndarray  # float64 [service]: what it earns at home. That is its discount, or a little to break ties
    open_nodes: np.ndarray  # int64, without nowhere
    is_open: np.ndarray  # bool [node]
    may_vanish: np.ndarray  # bool [service]: whether it goes to nowhere, or comes from there, on its own
    guilty: np.ndarray  # int64: the services that had a part in a violation when the sweep began, movers several times
    movers: np.ndarray  # int64: the movers at that time
    weighed: np.ndarray  # int64 [row]: the last sweep that changed its weight
    counts: np.ndarray  # int64
    levels: np.ndarray  # float64
    best: np.ndarray  # int64 [service]: the feasible assignment of least energy
    random: np.ndarray  # uint64 [1]


class Pressure(NamedTuple):
    """The settings of one call. Costs are in the problem's unit."""

    sweeps: int
    trials: int
    """In a sweep."""
    temperature: float
    enough: float
    """The search ends at a feasible assignment of no more energy."""
    least_weight: float
    growth: float
    """The factor on the weight of a violated constraint, in each sweep."""
    floor_growth: float
    """The factor on the least weight, while any constraint is violated."""
    decay: float
    """The factor on the weights of the others."""
    feasible_decay: float
    """The factor on all weights while none is violated."""


GUILTY_MOVER_TICKETS = 6


@kernel
def insert(
    arrays: Arrays,
    table: Table,
    host: np.ndarray,
    load: np.ndarray,
    services: np.ndarray,
    nodes: np.ndarray,
    grain: float,
) -> bool:
    """Put each service in turn where it breaks least, and takes the smallest part of the room that is left.

    That keeps the nodes level, so that the small services at the end fill the gaps. False: one has no host at all.
    """
    for service in services:
        best, least = -1, np.inf
        for node in nodes:
            if not may_host(table, service, node):
                continue
            score = node_cost(table, service, node) / grain
            for term in service_terms(arrays, service):
                row, weight = item(arrays, term, node)
                room = arrays.capacity[row] - load[row]
                if weight > 0:
                    score += weight / room if weight <= room else 1e6 * (2 - max(0, room) / weight)
            for position in range(arrays.incident_start[service], arrays.incident_start[service + 1]):
                relation = arrays.incident[position]
                partner = host[other_end(arrays, relation, service)]
                if partner >= 0:
                    score += 1e6 * (not allowed(arrays, relation, pair_of(arrays, relation, service, node, partner)))
                    score += 0.5 * (partner != node)
            if score < least:
                best, least = node, score
        if best < 0:
            return False
        host[service] = best
        for term in service_terms(arrays, service):
            row, weight = item(arrays, term, best)
            load[row] += weight
    return True


@inline
def _weigh(work: Settling, pressure: Pressure, row: int, decay: float) -> bool:
    """Adjust a row's weight once in a sweep, and tell whether it is overloaded."""
    state = work.state
    overloaded = state.load[row] > work.arrays.capacity[row]
    if work.weighed[row] != work.counts[SWEEP]:
        work.weighed[row] = work.counts[SWEEP]
        weight = state.row_weight[row] * (pressure.growth if overloaded else decay)
        state.row_weight[row] = min(max(weight, work.levels[FLOOR]), _HEAVIEST)
    return bool(overloaded)


@part
def _begin_sweep(work: Settling, pressure: Pressure) -> None:
    """Adjust the weights of the constraints in use, and list the guilty services and the movers."""
    arrays, state, counts = work.arrays, work.state, work.counts
    decay = pressure.decay if state.tally[VIOLATIONS] else pressure.feasible_decay
    floor = work.levels[FLOOR] * (pressure.floor_growth if state.tally[VIOLATIONS] else pressure.feasible_decay)
    work.levels[FLOOR] = min(max(floor, pressure.least_weight), _HEAVIEST)
    counts[SWEEP] += 1
    guilty = movers = 0
    for service in work.movable:
        is_guilty = False
        for term in service_terms(arrays, service):
            row, weight = item(arrays, term, state.host[service])
            if weight > 0:
                is_guilty |= _weigh(work, pressure, signed(row), decay)
        for position in range(arrays.incident_start[service], arrays.incident_start[service + 1]):
            relation = arrays.incident[position]
            pair = state.host[arrays.source[relation]] * arrays.cost.shape[1] + state.host[arrays.target[relation]]
            good = allowed(arrays, relation, pair)
            is_guilty |= not good
            if service == arrays.source[relation]:
                heavier = state.relation_weight[relation] * (decay if good else pressure.growth)
                state.relation_weight[relation] = min(max(heavier, work.levels[FLOOR]), _HEAVIEST)
            arc, step = route_step(arrays, pair)
            while arc >= 0:
                for term in relation_terms(arrays, relation):
                    is_guilty |= _weigh(work, pressure, signed(item(arrays, term, arc)[0]), decay)
                arc, step = route_step(arrays, step)
        is_mover = state.host[service] != work.home[service]
        work.movers[movers], movers = service, movers + is_mover
        for _ in range(is_guilty * (GUILTY_MOVER_TICKETS if is_mover else 1)):
            work.guilty[guilty], guilty = service, guilty + 1
    counts[GUILTY], counts[MOVERS] = guilty, movers


@inline
def _guest(work: Settling, node: int, moved: bool) -> int:
    """Return a service of a node that has some. With `moved`, it is a mover if there is one."""
    guest = next_guest(work.state.guests, node)
    for _ in range(work.state.guests.size[node] - 1 if moved else 0):
        if work.home[guest] != node:
            break
        guest = next_guest(work.state.guests, node)
    return guest


@inline
def _include(work: Settling, size: int, service: int, node: int) -> int:
    """Add a service to the move unless it is in it or cannot go there, and return the move's size."""
    host, nowhere = work.state.host[service], len(work.is_open) - 1
    good = node != host and may_host(work.state.table, service, node)
    good &= work.may_vanish[service] or (node != nowhere and host != nowhere)
    for index in range(size):
        good &= work.move.service[index] != service
    work.move.service[size], work.move.node[size] = service, node
    return size + good


@inline
def _draw_move(work: Settling) -> int:
    """Draw up to two services that go to a node, and up to two that make way for them. Return their number."""
    state, random, counts = work.state, work.random, work.counts
    whom, where, shape = below(random, 16), below(random, 16), below(random, 16)
    if counts[GUILTY] and whom < 10:
        service = work.guilty[below(random, counts[GUILTY])]
    elif counts[MOVERS] and whom < 15:
        service = work.movers[below(random, counts[MOVERS])]
    else:
        service = work.movable[below(random, len(work.movable))]
    old, home, partner = state.host[service], work.home[service], -1
    if where < 4 and home >= 0 and home != old and work.is_open[home]:
        node = home
    elif where == 4 and work.may_vanish[service]:
        node = len(work.is_open) - 1
    elif where < 12 and counts[MOVERS] and shape >= 2:
        partner = work.movers[below(random, counts[MOVERS])]
        node = state.host[partner]
    else:
        node = work.open_nodes[below(random, len(work.open_nodes))]
    size = _include(work, signed(0), service, node)
    if size == 0 or shape < 2 or state.guests.size[node] == 0:
        return size
    moved = below(random, 8) > 0
    partner = _guest(work, node, moved) if partner < 0 else partner
    size = _include(work, size, partner, work.open_nodes[below(random, len(work.open_nodes))] if shape == 2 else old)
    if shape >= 12:
        size = _include(work, size, _guest(work, node, moved), old)
    if 9 <= shape < 13:
        size = _include(work, size, _guest(work, old, moved), node)
    return size


@inline
def _keep_if_best(work: Settling) -> None:
    energy = work.state.tally[COST] - work.levels[EARNED]
    if work.state.tally[VIOLATIONS] == 0 and energy < work.levels[RECORD]:
        work.levels[RECORD] = energy
        for service in range(len(work.best)):
            work.best[service] = work.state.host[service]


@kernel
def settle(settling: Settling, pressure: Pressure) -> None:
    """Run some sweeps of exchanges at one temperature. Violated constraints grow heavier until they hold."""
    work = reference(settling)
    state, move = work.state, work.move
    _keep_if_best(work)
    for _ in range(pressure.sweeps):
        if work.levels[RECORD] <= pressure.enough:
            break
        _begin_sweep(work, pressure)
        state.tally[TRIES] += pressure.trials
        for _ in range(pressure.trials):
            size, earned = _draw_move(work), 0.0
            for index in range(size):
                service = move.service[index]
                home = work.home[service]
                earned += work.bonus[service] * (signed(move.node[index] == home) - signed(state.host[service] == home))
            threshold = pressure.temperature * exponential(work.random) + earned
            if size and try_move(work.arrays, state, move, size, threshold):
                work.levels[EARNED] += earned
                _keep_if_best(work)
