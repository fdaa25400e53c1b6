"""How far above the bound each pass aims."""

import math

from bnp.solver.runtime.tuning import Tuning


class Targets:
    """The stride from one target to the next is chosen so that the work of a pass grows by a constant factor."""

    def __init__(self, tuning: Tuning, grain: float) -> None:
        self._tuning, self._grain = tuning, grain
        self._stride = 0.0
        self.last_work = 0.0
        """Of the latest pass that has ended."""

    def above(self, bound: float, cutoff: int) -> float:
        """Return the target of the next pass. It is infinite where a further pass would repeat most of this one."""
        self._stride = self._stride or max(2 * self._grain, self._tuning.first_stride * bound)
        return math.inf if cutoff - bound <= 2 * self._stride else math.ceil(bound) + math.ceil(self._stride)

    def end_pass(self, work: float) -> None:
        work += 5e7
        if self.last_work:
            growth = max(0.01, math.log(work / self.last_work))
            self._stride *= min(2.0, max(0.5, math.log(self._tuning.pass_growth) / growth))
        self.last_work = work
