"""One cycle of cooling."""

import math
from typing import NamedTuple

import numpy as np

from bnp.solver.search.annealing.large_moves import large_moves
from bnp.solver.search.annealing.penalised import CHANGES, RECORD, SCANS, TRIES, Move, Penalised
from bnp.solver.search.annealing.scans import WINDOW, partners_of
from bnp.solver.search.annealing.screen import screen_of
from bnp.solver.search.annealing.small_moves import BATCH, new_batch
from bnp.solver.search.annealing.sweeps import Annealing, Sweeps, anneal
from bnp.solver.search.node_lists import guests_of
from bnp.solver.search.space import SearchSpace

_MOVE_WORK, _TRY_WORK, _CHANGE_WORK, _SCAN_WORK, _SERVICE_WORK = 55, 150, 8, 80, 130
_PARTNER_WORK = 1.4
"""Measured work of each, in nanoseconds."""
_NO_COST = 2**62
_MOVES, _SCANS = 24, 3
"""For each service, in a sweep. Scans then take about half of the work."""
_USUAL_WEIGHT = 30.0
"""Grains. Rows start with it, and relations with three times as much. Where the rows' mean weight has grown, as on
tight instances, a cycle is hotter in proportion."""


class AnnealingStyle(NamedTuple):
    """Temperatures and weights are in grains of cost."""

    hot: float
    cold: float
    least_weight: float
    jump: float
    """An overloaded row costs this many times its weight at once."""
    slope: float
    """It costs this many more for each typical service too many."""


MILD = AnnealingStyle(hot=8.0, cold=1.0, least_weight=1.2, jump=1.0, slope=3.0)
"""For loose instances."""
HARSH = AnnealingStyle(hot=8.0, cold=1.0, least_weight=4.5, jump=1.0, slope=7.0)
"""For tight ones."""
LINEAR = AnnealingStyle(hot=1.5, cold=0.15, least_weight=0.4, jump=0.025, slope=1.0)
"""The weights act like Lagrangian multipliers. For instances that come down to filling each node exactly."""


class Weights(NamedTuple):
    """Those of the penalties. They are changed in place, and one cycle may hand them to the next."""

    row: np.ndarray
    relation: np.ndarray


def styles_for(space: SearchSpace) -> list[AnnealingStyle]:
    return [HARSH, MILD] if len(space.arrays.source) else [MILD, LINEAR, HARSH]


def first_weights(space: SearchSpace) -> Weights:
    return Weights(
        np.full(len(space.arrays.capacity), _USUAL_WEIGHT * space.grain),
        np.full(len(space.arrays.source), 3 * _USUAL_WEIGHT * space.grain),
    )


class Cycle:
    def __init__(
        self, space: SearchSpace, start: np.ndarray, style: AnnealingStyle, sweeps: int, weights: Weights
    ) -> None:
        self._space, self._style, self._length, self._sweep = space, style, sweeps, 0
        self.state = penalised(space, start, style, weights)
        self._annealing = _annealing(space, self.state)
        self._heat = min(max(self._mean_weight() / _USUAL_WEIGHT, 1.0), 4.0)
        self.best: np.ndarray | None = None
        """The cheapest feasible assignment after the first move. Its switches are nowhere."""

    @property
    def cost(self) -> float:
        """That of `best`."""
        return math.inf if self.best is None else int(self.state.tally[RECORD])

    @property
    def sweeps_left(self) -> int:
        return self._length - self._sweep

    @property
    def is_over(self) -> bool:
        return self._sweep >= self._length

    def forget(self) -> None:
        """Let go of `best`, which may still be the start."""
        self.best, self.state.tally[RECORD] = None, _NO_COST

    def advance(self, halt: np.ndarray, most_sweeps: int = _NO_COST) -> int:
        """Anneal for a moment, and return the work."""
        space, state, style = self._space, self.state, self._style
        excess = max(1.0, self._mean_weight() / (5 * _USUAL_WEIGHT))  # while nothing is feasible, they only grow
        for weights in (state.row_weight, state.relation_weight):
            weights /= excess
        services, partners = len(space.choices.movable), min(WINDOW, len(self._annealing.partners.node))
        scans = _SCANS * services * (partners > 0)
        batches = -(-_MOVES * services // BATCH)
        per_sweep = batches * BATCH * _MOVE_WORK + scans * _SCAN_WORK + services * _SERVICE_WORK + len(state.load)
        sweeps_in_step = int(space.run.tuning.step) // ((per_sweep + 2 * scans * partners) * space.slowdown)
        number = max(1, min(self._length - self._sweep, sweeps_in_step, most_sweeps))
        growth = space.run.tuning.penalty_growth
        cooling = (style.cold / style.hot) ** (1 / self._length)
        temperature = self._heat * style.hot * space.grain * cooling**self._sweep
        record, state.tally[TRIES:] = state.tally[RECORD], 0
        anneal(
            self._annealing,
            Sweeps(number, batches, scans, temperature, cooling, style.least_weight * space.grain, growth),
            halt,
        )
        self._sweep += number
        if state.tally[RECORD] < record:
            self.best = self._annealing.best.copy()
        tries, changes, scanned = state.tally[[TRIES, CHANGES, SCANS]].tolist()
        work = number * per_sweep + tries * _TRY_WORK + changes * _CHANGE_WORK + scanned * partners * _PARTNER_WORK
        return int(work * space.slowdown)

    def _mean_weight(self) -> float:
        """Return that of the rows in use, in grains."""
        used = self.state.row_weight[self.state.load > 0]
        return float(used.mean()) / self._space.grain if len(used) else 0.0


def new_move(space: SearchSpace, host: np.ndarray) -> Move:
    """Return one with room for all services."""
    arrays = space.arrays
    on_nodes = arrays.term_start[len(host)]
    most_changes = 2 * (on_nodes + (len(arrays.term) - on_nodes) * int(space.problem.hops.max(initial=0)))
    movers, nodes, left = np.zeros((3, len(host) + 4), np.int64)
    return Move(movers, nodes, host.copy(), left, np.empty((most_changes, 2), np.int64))


def _annealing(space: SearchSpace, state: Penalised) -> Annealing:
    arrays, services, screen = space.arrays, len(state.host), screen_of(space)
    return Annealing(
        arrays,
        space.choices,
        state,
        screen,
        new_batch(services + 1, len(arrays.source) > 0),
        partners_of(space, screen),
        large_moves(space.rejectable, bool(space.problem.opening_cost.any())),
        new_move(space, state.host),
        state.host.copy(),
    )


def penalised(space: SearchSpace, assignment: np.ndarray, style: AnnealingStyle, weights: Weights) -> Penalised:
    """Return the annealer's state at an assignment."""
    problem, arrays, movable = space.problem, space.arrays, space.choices.movable
    host = np.where(space.is_switch, problem.nowhere, assignment)
    guests = guests_of(movable, host[movable], space.domain.shape)
    load = problem.load(host)[: len(arrays.capacity)]
    cost = problem.cost_of(host) - problem.opening_cost[guests.size == 0].sum()
    pairs = host[arrays.source] * problem.node_count + host[arrays.target]
    violations = (load > arrays.capacity).sum() + (arrays.measure[pairs] > arrays.limit).any(axis=1).sum()
    return Penalised(
        host=host,
        load=load,
        guests=guests,
        table=space.choices.table,
        tally=np.array([cost, violations, _NO_COST, 0, 0, 0], np.int64),
        row_weight=weights.row,
        jump=style.jump,
        slope=style.slope / problem.typical_weight[: len(load)],
        relation_weight=weights.relation,
        relief=np.zeros(len(host)),
        opening_cost=problem.opening_cost if problem.opening_cost.any() else problem.opening_cost[:0],
        occupancy=guests.size.copy(),
    )
