"""The incumbent and the proved lower bound."""

import math
import threading
from collections.abc import Callable

import numpy as np

from bnp.errors import SolverError
from bnp.solver.forms.problem import Problem
from bnp.solver.runtime.clock import Clock
from bnp.solver.runtime.duals import Duals


def prunes(bound: float, cutoff: float) -> bool:
    """Tell whether a lower bound rules out everything below the cutoff. Costs are integers, so it may fall short."""
    return bound > cutoff - 1


class Bounds:
    """Costs and bounds are in the problem's integer unit. Any thread may offer assignments and bounds.

    Once the work limit is reached it takes neither, so the result does not depend on how soon SCIP winds down.
    """

    def __init__(self, problem: Problem, clock: Clock, *, stop_gap: float = 0.0, rounding: bool = True) -> None:
        """The clock is stopped once the relative gap is at most `stop_gap`. `rounding` makes bounds integers."""
        self._problem, self._clock, self._stop_gap, self._rounding = problem, clock, stop_gap, rounding
        self.incumbent: np.ndarray | None = None
        self.cutoff = problem.ceiling + 1
        """Only cheaper assignments are of interest. It is the cost of the incumbent, if there is one."""
        self.rank: Callable[[np.ndarray], int] | None = None
        """Of equally cheap assignments, the one with the lowest rank is kept."""
        self.lower: float = 0
        self.finished = False
        """Whether the method came to its own end."""
        self.certificate: Duals | None = None
        """The duals behind the best bound at the root. They help to explain infeasibility."""
        self.history: list[tuple[float, float, int | None]] = []
        """(seconds, lower bound, cost) at each improvement."""
        self._lock = threading.RLock()

    @property
    def closed(self) -> bool:
        """Tell whether the bound proves the incumbent optimal, or that there is no assignment."""
        return prunes(self.lower, self.cutoff)

    def offer(self, assignment: np.ndarray) -> bool:
        """Keep an assignment if it is the best so far, and tell whether it was. It must be feasible."""
        assignment = self._problem.tidied(assignment)
        cost = self._problem.cost_of(assignment)
        if not self._is_better(assignment, cost):
            return False
        if not self._problem.is_feasible(assignment):
            raise SolverError("a part of the solver offered a placement that is not feasible")
        with self._lock:
            if not self._is_better(assignment, cost) or self._clock.is_out_of_work:
                return False
            if cost < self.lower:
                raise SolverError(
                    f"a placement costs {cost}, less than the bound {self.lower} that was taken as proved"
                )
            is_cheaper, self.incumbent, self.cutoff = cost < self.cutoff, assignment, cost
            if is_cheaper:
                self._improved()
        return True

    def _is_better(self, assignment: np.ndarray, cost: int) -> bool:
        if cost != self.cutoff or self.rank is None or self.incumbent is None:
            return cost < self.cutoff
        return self.rank(assignment) < self.rank(self.incumbent)

    def raise_bound(self, bound: float) -> None:
        """Record that no assignment is cheaper than both `bound` and the cutoff. Infinity closes the gap."""
        with self._lock:
            bound = min(bound, self.cutoff)
            if bound > self.lower and not self._clock.is_out_of_work:
                self.lower = math.ceil(bound) if self._rounding else bound
                self._improved()

    def _improved(self) -> None:
        cost = None if self.incumbent is None else self.cutoff
        self.history.append((self._clock.seconds, self.lower, cost))
        gap = (self.cutoff - self.lower) * self._problem.unit
        if gap <= 0 or (cost is not None and gap <= self._stop_gap * self._problem.amount(cost)):
            self.finished = True
            self._clock.stop()
