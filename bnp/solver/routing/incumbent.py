"""The best placement with paths that the checker has passed, and the bound that holds for all paths."""

import math
import threading
from fractions import Fraction

from bnp.errors import SolverError
from bnp.model import Changes, Instance, Paths, Placement, changes_of, check
from bnp.model.amounts import as_number, rounded_down
from bnp.model.paths import all_paths
from bnp.model.result import Progress, Status, relative_gap
from bnp.solver.runtime.clock import Clock


class RoutedIncumbent:
    """Any thread may offer placements and bounds. Of equally cheap answers, that with the fewest changes is kept."""

    def __init__(self, instance: Instance, clock: Clock, stop_gap: float) -> None:
        self._instance, self._clock, self._stop_gap = instance, clock, stop_gap
        self.placement: Placement | None = None
        self.paths: Paths | None = None
        self.changes: Changes | None = None
        self.cost: Fraction | None = None
        self._costs: dict[str, float] | None = None
        self.bound: Fraction | float = Fraction(0)
        """It is infinite once no placement can exist."""
        self.history: list[tuple[float, float | None, float | None]] = []
        self.lock = threading.RLock()

    @property
    def is_closed(self) -> bool:
        return self.bound >= (math.inf if self.cost is None else self.cost)

    @property
    def is_good_enough(self) -> bool:
        return self.is_closed or (self.cost is not None and self.cost - self.bound <= self._stop_gap * self.cost)

    def offer(self, placement: Placement, paths: Paths | None) -> Fraction:
        """Return its cost. Pairs without a path take their fixed route. An invalid answer is a fault of the solver."""
        verdict = check(self._instance, placement, paths=paths)
        if not verdict.ok or verdict.exact_cost is None:
            raise SolverError(f"the checker refused a placement: {'; '.join(verdict.violations)}")
        if (cost := Fraction(verdict.exact_cost)) < self.bound:
            raise SolverError(
                f"a placement costs {verdict.cost}, less than the bound {float(self.bound)} that was proved"
            )
        if self.cost is not None and cost > self.cost:
            return cost
        paths = all_paths(self._instance, placement, paths)
        changes = changes_of(self._instance, placement, paths)
        with self.lock:
            if self.cost is None or self.changes is None or (cost, _size(changes)) < (self.cost, _size(self.changes)):
                self.placement, self.paths, self.changes = placement, paths, changes
                self.cost, self._costs = cost, verdict.costs
                self._note()
        return cost

    def raise_bound(self, bound: Fraction | float) -> None:
        """Record that nothing is cheaper than both this bound and the incumbent."""
        with self.lock:
            if (bound := bound if self.cost is None else min(bound, self.cost)) > self.bound:
                self.bound = bound
                self._note()

    def _note(self) -> None:
        _, cost, bound = self._standing()
        if bound is not None and (not self.history or self.history[-1][1:] != (bound, cost)):
            self.history.append((round(self._clock.seconds, 4), bound, cost))

    def _standing(self) -> tuple[Status, float | None, float | None]:
        if self.cost is None:
            return ("infeasible", None, None) if self.is_closed else ("unknown", None, rounded_down(self.bound))
        cost = as_number(self.cost)
        return ("optimal", cost, cost) if self.is_closed else ("feasible", cost, rounded_down(self.bound))

    def progress(self, phase: str) -> Progress:
        with self.lock:
            status, cost, bound = self._standing()
            return Progress(
                phase=phase,
                status=status,
                seconds=self._clock.seconds,
                bound=bound,
                cost=cost,
                gap=relative_gap(cost, bound),
                placement=self.placement,
                paths=self.paths,
                costs=self._costs,
            )


def _size(changes: Changes) -> tuple[int, int]:
    return len(changes.moved), len(changes.rerouted)
