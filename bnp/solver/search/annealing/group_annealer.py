"""Annealing with moves of groups, as a method of the local search.

Temperatures and weights are in units of what a typical heavy relation pays when its ends are apart. The rows of nodes
are soft. Those of links, and the allowed pairs, stay as feasible as they are at the start.
"""

from collections.abc import Iterator

import numpy as np

from bnp.solver.forms.traffic_graph import traffic_graph
from bnp.solver.search.annealing.cycle import LINEAR, Weights, new_move, penalised
from bnp.solver.search.annealing.group_moves import GROUPS, SCANNED, Regrouping, sweep
from bnp.solver.search.annealing.penalised import CHANGES, RECORD, TRIES, VIOLATIONS
from bnp.solver.search.space import SearchSpace

_HOT, _COLD = 1.5, 0.02
_FIRST_WEIGHT, _HARD = 10.0, 1e21
_GROWTH, _DECAY = 1.05, 0.99
"""The factors per sweep on the weight of a row that is overloaded, and of one that is not."""
_SETTLING = 0.15
"""The last part of a cycle, in which weights grow ten times as fast, and fall only while all rows hold."""
_FIRST_SWEEPS, _MOST_SWEEPS = 60, 5000
"""Of a cycle. Each is three times as long as the last, since only a long one finds the large groups."""
_OFFERING = 30
"""Sweeps between offers, since checking an assignment takes as long as several."""
_SWEEP_WORK, _SEED_WORK, _GROUP_WORK, _SCAN_WORK, _TRY_WORK, _CHANGE_WORK = 40_000, 80, 120, 12, 250, 20


class Regrouper:
    """It needs an incumbent, and costs on arcs."""

    def __init__(self, space: SearchSpace) -> None:
        self._space, self._graph, arrays = space, traffic_graph(space.problem), space.arrays
        self._is_soft = np.zeros(len(arrays.capacity), bool)
        for first_row, pattern in np.unique(arrays.term[: arrays.term_start[len(space.domain)], ::2], axis=0).tolist():
            offset, factor = arrays.pattern[pattern:][: space.problem.node_count].T
            self._is_soft[first_row + offset[factor > 0]] = True
        volume, distance = np.sort(self._graph.volume), self._graph.distance[self._graph.distance > 0]
        heavy = volume[volume.cumsum().searchsorted(volume.sum() / 2)]
        self._unit = float(heavy * np.median(distance)) if len(distance) else 1.0

    def cycles(self) -> Iterator[int]:
        """Yield the work in slices, without end."""
        sweeps = _FIRST_SWEEPS
        while (start := self._space.best) is not None:
            yield from self._cycle(start, sweeps)
            sweeps = min(3 * sweeps, _MOST_SWEEPS)

    def _cycle(self, start: np.ndarray, sweeps: int) -> Iterator[int]:
        space, work = self._space, self._state_at(start)
        state, counters = work.state, work.counters
        for number, temperature in enumerate(np.geomspace(_HOT, _COLD, sweeps).tolist()):
            groups, state.tally[TRIES:], counters[SCANNED] = counters[GROUPS], 0, 0
            seeds = space.random.permutation(space.choices.movable)
            sweep(work, seeds, temperature * self._unit)
            if (sweeps - 1 - number) % _OFFERING == 0 and state.tally[RECORD] < space.run.bounds.cutoff:
                space.offer(work.best)
            is_settling = number >= (1 - _SETTLING) * sweeps and state.tally[VIOLATIONS] > 0
            factors = (_GROWTH**10, 1.0) if is_settling else (_GROWTH, _DECAY)
            weight = state.row_weight * np.where(state.load > space.arrays.capacity, *factors)
            np.copyto(state.row_weight, np.clip(weight, temperature**0.5 * self._unit, _HARD), where=self._is_soft)
            effort = _GROUP_WORK * (counters[GROUPS] - groups) + _SCAN_WORK * counters[SCANNED]
            effort += _TRY_WORK * state.tally[TRIES] + _CHANGE_WORK * state.tally[CHANGES]
            yield _SWEEP_WORK + _SEED_WORK * len(seeds) + int(effort)

    def _state_at(self, start: np.ndarray) -> Regrouping:
        space, graph, arrays = self._space, self._graph, self._space.arrays
        rows = np.where(self._is_soft, _FIRST_WEIGHT * self._unit, _HARD)
        state = penalised(space, start, LINEAR, Weights(rows, np.full(len(arrays.source), _HARD)))
        pull, host = np.zeros(space.domain.shape, np.float32), state.host
        np.add.at(pull, (arrays.source, host[arrays.target]), graph.volume)
        np.add.at(pull, (arrays.target, host[arrays.source]), graph.volume)
        return Regrouping(
            arrays=arrays,
            graph=graph,
            choices=space.choices,
            state=state,
            move=new_move(space, host),
            planned=host.copy(),
            pull=pull,
            bond=np.zeros(len(host)),
            bond_of=np.zeros(len(host), np.int64),
            counters=np.zeros(2, np.int64),
            best=host.copy(),
        )
