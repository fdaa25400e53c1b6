"""The move generator for any problem. Batches of small moves and scans take turns, with a large move now and then."""

from typing import NamedTuple

import numpy as np

from bnp.solver.forms.arrays import item, service_terms
from bnp.solver.kernels.draws import below, exponential
from bnp.solver.kernels.jit import inline, part, signed
from bnp.solver.search.annealing.large_moves import LargeMoves, large_moves, propose_large
from bnp.solver.search.annealing.penalised import WORK, Penalised, keep_if_best, penalty, relation_charges, try_move
from bnp.solver.search.annealing.scans import Partners, partners_of, propose_scanned, refresh, scan
from bnp.solver.search.annealing.screen import Screen, screen_of
from bnp.solver.search.annealing.small_moves import BATCH, MoveBatch, draw_batch, new_batch, propose_small
from bnp.solver.search.annealing.sweeps import annealing_loop
from bnp.solver.search.space import Choices, SearchSpace


class RandomMoves(NamedTuple):
    choices: Choices
    screen: Screen
    batch: MoveBatch
    partners: Partners
    large: LargeMoves
    relation_charge: np.ndarray  # float64 [service]: its relations' costs and penalties when the sweep began
    batches: int  # in a sweep
    scans: int


def random_moves(space: SearchSpace) -> RandomMoves:
    """A sweep has 24 small moves and 3 scans for each service. The scans then take about half of the work."""
    screen, services = screen_of(space), len(space.choices.movable)
    partners = partners_of(space, screen)
    return RandomMoves(
        choices=space.choices,
        screen=screen,
        batch=new_batch(space.problem.service_count + 1, len(space.arrays.source) > 0),
        partners=partners,
        large=large_moves(space.rejectable, bool(space.problem.opening_cost.any())),
        relation_charge=np.zeros(space.problem.service_count),
        batches=-(-24 * services // BATCH),
        scans=3 * services if len(partners.node) else 0,
    )


@part
def _begin_sweep(state: Penalised, moves: RandomMoves) -> int:
    """Estimate what moving each service could save. List the services from which moves start, and count them."""
    arrays, screen, starts = state.arrays, moves.screen, moves.batch.starts
    count = everyone = len(state.movable)
    for number, service in enumerate(state.movable):
        node, (cost, penalties) = state.host[service], relation_charges(state, service)
        moves.relation_charge[service] = saving = cost + penalties
        is_violator = penalties > 0
        for term in service_terms(arrays, service):
            row, amount = item(arrays, term, node)
            if amount > 0 and state.load[row] > arrays.capacity[row]:
                is_violator = True
                saving += 0.0 if screen.is_screened[row] else penalty(state, row, state.load[row])
        if len(state.opening_cost) and state.occupancy[node] <= 2:  # no small move takes more services off a node
            saving += state.opening_cost[node] / state.occupancy[node]
        screen.max_unscreened_saving[service], starts[number], starts[count] = saving, service, service
        count += is_violator
    violators = count - everyone
    end = everyone + (everyone // 2 if violators else 0)  # they start a third of the moves
    for index in range(min(count, end), end):
        starts[index] = starts[index - violators]
    for node in range(len(moves.partners.price_at)):
        refresh(state, screen, moves.partners, node, signed(len(state.host)))
    return max(count, end)


@part
def _sweep(state: Penalised, moves: RandomMoves, temperature: float) -> None:
    choices, batch, turns = moves.choices, moves.batch, moves.batches + moves.scans
    starts, owed = _begin_sweep(state, moves), 0
    for turn in range(turns):
        service, owed = signed(batch.starts[below(choices.random, starts)]), owed + moves.batches
        if owed >= turns:
            owed -= turns
            for index in range(draw_batch(choices, state, moves.screen, batch, starts, temperature)):
                _attempt(state, moves, propose_small(state, batch, index), batch.threshold[index])
        else:
            _scan_from(state, moves, service, temperature)
        if len(moves.large.tickets) and turn % 8 == 0:  # a large move takes about as long as so many turns
            size = propose_large(choices, state, moves.large, service)
            _attempt(state, moves, size, temperature * exponential(choices.random))
    state.counters[WORK] += 55 * BATCH * moves.batches + 80 * moves.scans + 125 * len(state.movable)


@inline
def _scan_from(state: Penalised, moves: RandomMoves, service: int, temperature: float) -> None:
    """Try up to four of the partners that pass a scan, from a random one on, until a move is accepted."""
    passed = scan(moves.choices, state, moves.screen, moves.partners, service, temperature)
    place = below(moves.choices.random, max(1, passed))
    for _ in range(min(passed, 4)):
        if _attempt(state, moves, propose_scanned(state, moves.partners, place), moves.partners.threshold[place]):
            break
        place = (place + 1) * (place + 1 < passed)


@part
def _attempt(state: Penalised, moves: RandomMoves, size: int, threshold: float) -> bool:
    """Try the proposed move, and tell whether it was made. If so, bring the partners on its nodes up to date."""
    move, saving = state.move, 0.0
    state.counters[WORK] += 150
    for mover in range(size):
        saving += moves.relation_charge[move.service[mover]]
    if size == 0 or not try_move(state, size, threshold, saving):
        return False
    most = signed(24)  # on a fuller node, the other services wait for the next sweep
    for mover in range(size if moves.scans else 0):
        state.counters[WORK] += 150
        refresh(state, moves.screen, moves.partners, move.node[mover], most)
        is_entered = False
        for other in range(size):
            is_entered |= move.node[other] == move.left[mover]
        if not is_entered:
            refresh(state, moves.screen, moves.partners, move.left[mover], most)
    keep_if_best(state)
    return True


anneal_with_random_moves = annealing_loop(_sweep)
