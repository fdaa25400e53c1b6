"""The annealing loop. After each sweep, the weights of violated constraints grow and the others shrink."""

from typing import NamedTuple

import numpy as np

from bnp.solver.forms.arrays import Arrays, allowed, item, relation_terms, route_step, service_terms
from bnp.solver.kernels.draws import below, exponential
from bnp.solver.kernels.jit import inline, kernel, part, signed
from bnp.solver.kernels.reference import reference
from bnp.solver.search.annealing.large_moves import LargeMoves, propose_large
from bnp.solver.search.annealing.penalised import (
    COST,
    RECORD,
    SCANS,
    TRIES,
    VIOLATIONS,
    Move,
    Penalised,
    penalty,
    try_move,
)
from bnp.solver.search.annealing.scans import Partners, propose_scanned, refresh, scan
from bnp.solver.search.annealing.screen import Screen
from bnp.solver.search.annealing.small_moves import MoveBatch, draw_batch, propose_small
from bnp.solver.search.space import Choices

_HEAVIEST = 1e21
"""Above any cost, and far from overflow."""
_DECAY, _FEASIBLE_DECAY = 0.9996, 0.96
"""The factor per sweep on the weight of a constraint that holds, and the same while all do. Weights must stay up until
the state is feasible, and then fall fast, so that the search keeps to the border of what is feasible."""
_MOST_REFRESHED = 24
"""After a move, this many guests of each of its nodes are brought up to date. The others wait for the sweep's end."""
_MOST_LEAVING = 2
"""A small move takes at most this many services off a node."""


class Sweeps(NamedTuple):
    """The settings of one call."""

    number: int
    batches: int
    """Of small moves, in a sweep."""
    scans: int
    """Likewise."""
    temperature: float
    cooling: float
    """The factor on the temperature per sweep."""
    least_weight: float
    growth: float
    """The factor on the weight of a violated constraint."""


class Annealing(NamedTuple):
    """All that the functions of a sweep work on."""

    arrays: Arrays
    choices: Choices
    state: Penalised
    screen: Screen
    batch: MoveBatch
    partners: Partners
    large: LargeMoves
    move: Move
    best: np.ndarray  # int64 [service]: the feasible assignment whose cost is the state's RECORD


@part
def _reweigh(work: Annealing, sweeps: Sweeps) -> int:
    """Adjust the weights, `relief` and `hope`. List the services from which moves start, and count them."""
    arrays, choices, state, screen, starts = work.arrays, work.choices, work.state, work.screen, work.batch.starts
    decay = _DECAY if state.tally[VIOLATIONS] else _FEASIBLE_DECAY
    for row in range(len(state.load)):
        factor = sweeps.growth if state.load[row] > arrays.capacity[row] else decay
        state.row_weight[row] = min(max(state.row_weight[row] * factor, sweeps.least_weight), _HEAVIEST)
    count = everyone = len(choices.movable)
    for number, service in enumerate(choices.movable):
        cost, penalties, overloads = 0, 0.0, False
        for position in range(arrays.incident_start[service], arrays.incident_start[service + 1]):
            relation = arrays.incident[position]
            source, target = arrays.source[relation], arrays.target[relation]
            pair = state.host[source] * arrays.cost.shape[1] + state.host[target]
            good = allowed(arrays, relation, pair)
            if service == min(source, target):
                weight = state.relation_weight[relation] * (decay if good else sweeps.growth)
                state.relation_weight[relation] = min(max(weight, sweeps.least_weight), _HEAVIEST)
            penalties += 0.0 if good else state.relation_weight[relation]
            arc, step = route_step(arrays, pair)
            while arc >= 0:
                cost += arrays.arc_cost[relation, arc] if len(arrays.arc_cost) else 0
                for term in relation_terms(arrays, relation):
                    row, _ = item(arrays, term, arc)
                    penalties += penalty(arrays, state, row, state.load[row])
                arc, step = route_step(arrays, step)
        state.relief[service] = hope = cost + penalties
        for term in service_terms(arrays, service):
            row, amount = item(arrays, term, state.host[service])
            if amount > 0 and state.load[row] > arrays.capacity[row]:
                overloads = True
                hope += 0.0 if screen.is_screened[row] else penalty(arrays, state, row, state.load[row])
        if len(state.opening_cost) and state.occupancy[state.host[service]] <= _MOST_LEAVING:
            hope += state.opening_cost[state.host[service]] / state.occupancy[state.host[service]]
        screen.hope[service], starts[number], starts[count] = hope, service, service
        count += overloads or penalties > 0
    troubled = count - everyone
    end = everyone + (everyone // 2 if troubled else 0)  # those with a part in a violation start a third of the moves
    for index in range(min(count, end), end):
        starts[index] = starts[index - troubled]
    return max(count, end)


@kernel
def anneal(annealing: Annealing, sweeps: Sweeps, halt: np.ndarray) -> None:
    """Run some sweeps, in which batches and scans take turns."""
    work, temperature, turns = reference(annealing), sweeps.temperature, sweeps.batches + sweeps.scans
    arrays, choices, state, batch, move = work.arrays, work.choices, work.state, work.batch, work.move
    for _ in range(sweeps.number):
        if halt[0]:
            break
        starts, owed = _reweigh(work, sweeps), 0
        for node in range(len(work.partners.price_at)):
            refresh(arrays, state, work.screen, work.partners, node, signed(len(state.host)))
        for turn in range(turns):
            service, owed = signed(batch.starts[below(choices.random, starts)]), owed + sweeps.batches
            if owed >= turns:
                owed -= turns
                for index in range(draw_batch(arrays, choices, state, work.screen, batch, starts, temperature)):
                    _attempt(work, propose_small(state, batch, index, move), batch.threshold[index])
            else:
                _scan_from(work, service, temperature)
            if len(work.large.kind) and turn % 8 == 0:  # a large move takes about as long as so many turns
                size = propose_large(arrays, choices, state, work.large, move, service)
                _attempt(work, size, temperature * exponential(choices.random))
        temperature *= sweeps.cooling


@inline
def _scan_from(work: Annealing, service: int, temperature: float) -> None:
    """Try up to four of the partners that pass a scan, from a random one on, until a move is accepted."""
    passed = scan(work.arrays, work.choices, work.state, work.screen, work.partners, service, temperature)
    work.state.tally[SCANS] += passed >= 0
    place = below(work.choices.random, max(1, passed))
    for _ in range(min(passed, 4)):
        size = propose_scanned(work.choices, work.state, work.partners, place, work.move)
        if _attempt(work, size, work.partners.threshold[place]):
            break
        place = (place + 1) * (place + 1 < passed)


@part
def _attempt(work: Annealing, size: int, threshold: float) -> bool:
    """Try the move, and tell whether it was made. If so, see to the partners and the record."""
    state, move = work.state, work.move
    state.tally[TRIES] += 1
    if size == 0 or not try_move(work.arrays, state, move, size, threshold):
        return False
    for mover in range(size if len(work.partners.node) else 0):
        state.tally[TRIES] += 1
        refresh(work.arrays, state, work.screen, work.partners, move.node[mover], signed(_MOST_REFRESHED))
        is_entered = False
        for other in range(size):
            is_entered |= move.node[other] == move.left[mover]
        if not is_entered:
            refresh(work.arrays, state, work.screen, work.partners, move.left[mover], signed(_MOST_REFRESHED))
    if state.tally[VIOLATIONS] == 0 and state.tally[COST] < state.tally[RECORD]:
        state.tally[RECORD] = state.tally[COST]
        for service in range(len(work.best)):
            work.best[service] = state.host[service]
    return True
