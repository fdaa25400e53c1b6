"""The usual search on the relaxation. It gives the bound, placements to route, and the cuts that they overload."""

import functools
import math
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction

import numpy as np

from bnp.model import Placement
from bnp.options import Options
from bnp.solver.forms.problem import Problem
from bnp.solver.methods import run_method
from bnp.solver.replanning.editing import move_count
from bnp.solver.replanning.repair import repair
from bnp.solver.replanning.undo_moves import with_fewer_moves
from bnp.solver.routing.bottlenecks import Bottleneck, violated_bottlenecks
from bnp.solver.routing.cuts import LinkCut, single_node_cuts, violated_cuts
from bnp.solver.routing.incumbent import RoutedIncumbent
from bnp.solver.routing.relaxation import PathRelaxation
from bnp.solver.routing.router import PathFinder
from bnp.solver.routing.traffic import Arcs, TrafficModel
from bnp.solver.routing.turns import spending
from bnp.solver.runtime.bounds import Bounds
from bnp.solver.runtime.clock import Clock
from bnp.solver.runtime.run import Run
from bnp.solver.runtime.scip import free_models

_MOST_TRIED = 6
"""Of the placements that one search finds, the last ones are routed."""
_MOST_ADDED_CUTS, _MOST_BOTTLENECKS = 150, 60
_MOST_CELLS = 1e7
"""Of the tables of distances that all bottlenecks together take."""


class _RecordingBounds(Bounds):
    """The best placement of the relaxation may have no paths, so those before it are kept too."""

    def __init__(self, problem: Problem, clock: Clock, stop_gap: float) -> None:
        super().__init__(problem, clock, stop_gap=stop_gap)
        self.found: list[np.ndarray] = []

    def offer(self, assignment: np.ndarray) -> bool:
        if (is_kept := super().offer(assignment)) and self.incumbent is not None:
            self.found.append(self.incumbent)
        return is_kept


class RelaxedSearch:
    def __init__(self, traffic: TrafficModel, best: RoutedIncumbent, counts: Counter[str]) -> None:
        self._traffic, self._best, self._counts = traffic, best, counts
        self._is_replanning = any(each.is_running for each in traffic.lowered.instance.applications)
        self._relaxation: PathRelaxation | None = None
        self._problem: Problem | None = None
        self._cuts: dict[LinkCut, None] = {}
        self._bottlenecks: dict[Bottleneck, None] = {}
        self.has_new_rows = False
        self._bound = Fraction(0)
        """It holds for the relaxation itself, which a bound from elsewhere need not."""
        self._found: list[tuple[Fraction, Placement]] = []
        self.best_placement: Placement | None = None
        """Of the last search."""
        self.has_closed = False
        """Whether the last search came to its end."""
        self.repeats = 0
        """How many searches in a row did so without leading to a new cut. The next only finds another optimum."""

    def search(self, options: Options, clock: Clock) -> None:
        self.has_closed, problem = False, self._current_problem(clock)
        self.best_placement = None
        run = Run(problem, options, clock=clock)
        run.bounds = bounds = _RecordingBounds(problem, clock, options.stop_gap / (2 + self.repeats) ** 2)
        if self._is_replanning:
            bounds.rank = functools.partial(move_count, problem)
        start = None if self._best.placement is None else problem.tidied(self._traffic.hosts(self._best.placement))
        if start is not None and not (self.repeats and problem.amount(problem.cost_of(start)) <= self._bound):
            bounds.offer(start)
            bounds.found.clear()
        bounds.raise_bound(math.ceil((self._bound - problem.offset) / problem.unit))
        if self._is_replanning and not bounds.finished:
            repair(run)
        if not bounds.finished:
            run_method(run)
        if clock.fault is not None:
            return
        free_models(run)
        self._counts.update(run.statistics.counts + Counter(relaxations=1))
        self.has_closed = bounds.finished or bounds.closed
        if bounds.closed and bounds.incumbent is None:
            self._best.raise_bound(math.inf)
            return
        self._bound = max(self._bound, problem.amount(bounds.lower))
        self._best.raise_bound(self._bound)
        self._learn_from(bounds.found[: -_MOST_TRIED - 1 : -1], problem)

    def _current_problem(self, clock: Clock) -> Problem:
        if self._relaxation is None:
            self._relaxation = PathRelaxation(self._traffic, spending(clock))
            self._cuts = dict.fromkeys(single_node_cuts(self._traffic))
        if self._problem is None or self.has_new_rows:
            self._problem = self._relaxation.problem(list(self._cuts), list(self._bottlenecks), spending(clock))
            self.has_new_rows = False
        return self._problem

    def _learn_from(self, assignments: list[np.ndarray], problem: Problem) -> None:
        """The best comes first."""
        if self._is_replanning and assignments:
            assignments.insert(0, with_fewer_moves(problem, assignments[0]))
        self._found = [(problem.amount(problem.cost_of(each)), problem.placement(each)) for each in assignments]
        self.best_placement = self._found[0][1] if assignments else None
        self.repeats = self.repeats + 1 if self.has_closed else 0

    def take_placements(self) -> Iterator[Placement]:
        """Yield those of the last search, for as long as they could improve the answer."""
        found, self._found = self._found, []
        for least, placement in found:
            if self._best.cost is None or least < self._best.cost or (least == self._best.cost and self._is_replanning):
                yield placement

    def separate(self, router: PathFinder, hosts: np.ndarray, paths: dict[int, Arcs], clock: Clock) -> None:
        """Keep the cuts and bottlenecks that a placement overloads. The router has just found it only these paths."""
        traffic, before = self._traffic, len(self._cuts) + len(self._bottlenecks)
        clock.spend((30_000 * traffic.node_count + 200_000 * len(traffic.flows)) * len(traffic.resources))
        if self._counts["link cuts"] < _MOST_ADDED_CUTS:
            cuts = dict.fromkeys(violated_cuts(traffic, hosts))
            self._counts["link cuts"] += len(cuts.keys() - self._cuts)
            self._cuts |= cuts
        if len(self._bottlenecks) < min(_MOST_BOTTLENECKS, _MOST_CELLS / len(traffic.usable) / traffic.node_count**2):
            self._bottlenecks |= dict.fromkeys(violated_bottlenecks(router, hosts, paths))
            self._counts["bottlenecks"] = len(self._bottlenecks)
        if len(self._cuts) + len(self._bottlenecks) > before:
            self.repeats, self.has_new_rows = 0, True

    def with_fewer_moves(self, placement: Placement) -> list[Placement]:
        """Return a placement, and before it one with needless moves taken back, if that differs."""
        if self._problem is None or not self._is_replanning:
            return [placement]
        assignment = self._problem.tidied(self._traffic.hosts(placement))
        other = self._problem.placement(with_fewer_moves(self._problem, assignment))
        return [other] * (other != placement) + [placement]
