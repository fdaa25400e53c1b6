"""Annealing of the whole problem, in cycles that grow longer."""

import numpy as np

from bnp.solver.search.annealing.cycle import Cycle, first_weights, styles_for
from bnp.solver.search.candidates import MENU
from bnp.solver.search.space import SearchSpace
from bnp.solver.search.styles import Styles

_WORK_PER_SERVICE = 2500
"""Measured work in a sweep, in nanoseconds."""


class Annealer:
    def __init__(self, space: SearchSpace) -> None:
        self._space, self._tuning = space, space.run.tuning
        self._styles, self._weights = Styles(styles_for(space)), first_weights(space)
        self._length = self._first_length = max(2, int(self._tuning.first_cycle / _WORK_PER_SERVICE))
        """Of the present cycle and of the first, in sweeps."""
        self.cycle: Cycle | None = None

    @property
    def position(self) -> np.ndarray | None:
        """The present assignment, once there is one. It need not be feasible."""
        return None if self.cycle is None else self.cycle.state.host.copy()

    @property
    def work_to_show(self) -> float:
        """About the work until the end of the next cycle. Only there can annealing be expected to beat its record."""
        sweeps = self._length * self._tuning.cycle_growth + (self.cycle.sweeps_left if self.cycle else self._length)
        return sweeps * _WORK_PER_SERVICE * len(self._space.choices.movable) * self._space.slowdown

    def step(self) -> int:
        """Anneal for a moment, offer what that finds, and return the work."""
        space = self._space
        if self.cycle is not None and self.cycle.is_over:
            self._styles.end_cycle(self.cycle.cost)
            # Several long cycles find more than one that is longer still.
            self._length = min(int(self._tuning.cycle_growth * self._length), 40 * self._first_length)
        if self.cycle is None or self.cycle.is_over:
            self.cycle = Cycle(space, self._start(), self._styles.current, self._length, self._weights)
            self.cycle.advance(space.run.clock.halt, 1)
            self.cycle.forget()
        known, work = self.cycle.best, self.cycle.advance(space.run.clock.halt)
        if self.cycle.best is not None and self.cycle.best is not known:
            space.offer(self.cycle.best)
        return work

    def _start(self) -> np.ndarray:
        """Go on from where the last cycle ended, unless it found nothing. Heat does not undo the choice of nodes."""
        space, last = self._space, self.cycle
        failed = last is None or last.best is None
        if (best := space.best) is not None and (failed or space.problem.opening_cost.any()):
            return best
        if last is None:
            current, services = space.problem.current, np.arange(space.problem.service_count)
            drawn = space.choices.menu[services, space.random.integers(MENU, size=len(services))]
            return np.where((current >= 0) & space.domain[services, current], current, drawn)
        if failed and space.guide is not None:  # stuck, perhaps within one application that the relaxation gets right
            likely = space.guide.fractional * space.random.uniform(0.2, 1, space.domain.shape) + 1e-9
            return np.asarray(np.where(space.domain, likely, 0).argmax(axis=1))
        return last.state.host
