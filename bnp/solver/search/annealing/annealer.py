"""Annealing of the whole problem with random moves, in cycles that grow longer."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bnp.solver.search.annealing.penalised import RECORD, PenaltyWeights, penalised
from bnp.solver.search.annealing.random_moves import anneal_with_random_moves, random_moves
from bnp.solver.search.annealing.sweeps import Cooling, Cycle
from bnp.solver.search.candidates import CANDIDATES
from bnp.solver.search.space import SearchSpace
from bnp.solver.search.styles import Styles

_SWEEP_WORK = 2500
"""The typical work of a sweep, for each service."""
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


class Annealer:
    def __init__(
        self, space: SearchSpace, start: np.ndarray | None = None, styles: Sequence[AnnealingStyle] = ()
    ) -> None:
        """The first cycle begins at the best assignment, or else at `start`, which need not be feasible."""
        self._space, self._tuning, self._first_start = space, space.run.tuning, start
        self._styles = Styles(styles or ([HARSH, MILD] if len(space.arrays.source) else [MILD, LINEAR, HARSH]))
        self._row_weight = np.full(len(space.arrays.capacity), _USUAL_WEIGHT * space.grain)
        self._relation_weight = np.full(len(space.arrays.source), 3 * _USUAL_WEIGHT * space.grain)
        """Each cycle goes on with the weights of the last."""
        self._sweeps = self._first_sweeps = max(2, int(self._tuning.first_cycle / _SWEEP_WORK))
        self.cycle: Cycle | None = None

    @property
    def position(self) -> np.ndarray | None:
        """The present assignment, once there is one. It need not be feasible."""
        return None if self.cycle is None else self.cycle.state.host.copy()

    def work_to_show(self) -> float:
        """Return about the work until the end of the next cycle. Only there is annealing likely to beat its record."""
        sweeps = self._sweeps * self._tuning.cycle_growth + (self.cycle.sweeps_left if self.cycle else self._sweeps)
        return sweeps * _SWEEP_WORK * len(self._space.choices.movable) * self._space.slowdown

    def step(self) -> int:
        """Anneal for a moment, offer what that finds, and return the work."""
        space, cycle = self._space, self.cycle
        if cycle is not None and not cycle.sweeps_left:
            self._styles.end_cycle(cycle.record)
            # Several long cycles find more than one that is longer still.
            self._sweeps = min(int(self._tuning.cycle_growth * self._sweeps), 40 * self._first_sweeps)
        if cycle is None or not cycle.sweeps_left:
            self.cycle = cycle = self._new_cycle()
        excess = max(1.0, self._mean_weight(cycle.state.load) / 5)  # while nothing is feasible, weights only grow
        self._row_weight /= excess
        self._relation_weight /= excess
        record, work = cycle.record, cycle.advance(self._tuning.step / space.slowdown, space.run.clock.halt)
        if cycle.record < record:
            space.offer(cycle.state.best)
        return work * space.slowdown

    def _new_cycle(self) -> Cycle:
        """Weights stay up until the state is feasible and then fall fast, so the search keeps to the border."""
        space, style, grain = self._space, self._styles.current, self._space.grain
        slope = style.slope / space.problem.typical_weight[: len(self._row_weight)]
        penalties = PenaltyWeights(self._row_weight, self._relation_weight, style.jump, slope)
        state = penalised(space.problem, space.arrays, space.choices.table, self._start(), penalties, opening=True)
        heat = min(max(self._mean_weight(state.load), 1.0), 4.0) * grain
        cooling = Cooling(
            sweeps=self._sweeps,
            hot=style.hot * heat,
            cold=style.cold * heat,
            least_weight=style.least_weight * grain,
            growth=self._tuning.penalty_growth,
            decay=0.9996,
            feasible_decay=0.96,
        )
        cycle = Cycle(anneal_with_random_moves, state, random_moves(space), cooling)
        cycle.advance(1, space.run.clock.halt)
        state.levels[RECORD] = math.inf  # a style is judged by what it finds after that first sweep, not by its start
        return cycle

    def _mean_weight(self, load: np.ndarray) -> float:
        """Return that of the rows in use, as a multiple of the usual one."""
        used = self._row_weight[load > 0]
        return float(used.mean()) / (_USUAL_WEIGHT * self._space.grain) if len(used) else 0.0

    def _start(self) -> np.ndarray:
        """Go on from where the last cycle ended, unless it found nothing. Heat does not undo the choice of nodes."""
        space, last = self._space, self.cycle
        failed = last is None or last.record == math.inf
        if (best := space.best) is not None and (failed or space.problem.opening_cost.any()):
            return best
        if last is None and self._first_start is not None:
            return self._first_start
        if last is None:
            current, services = space.problem.current, np.arange(space.problem.service_count)
            drawn = space.choices.candidates[services, space.random.integers(CANDIDATES, size=len(services))]
            return np.where((current >= 0) & space.domain[services, current], current, drawn)
        if failed and space.guide is not None:  # stuck, perhaps within one application that the relaxation gets right
            likely = space.guide.fractional * space.random.uniform(0.2, 1, space.domain.shape) + 1e-9
            return np.asarray(np.where(space.domain, likely, 0).argmax(axis=1))
        return last.state.host
