"""The problem as one thread's local search sees it. All of its methods share this view."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bnp.solver.forms.arrays import Arrays
from bnp.solver.forms.grain import cost_grain
from bnp.solver.forms.problem import Problem
from bnp.solver.kernels.draws import below
from bnp.solver.kernels.jit import inline, unsigned
from bnp.solver.runtime.guide import Guide
from bnp.solver.runtime.run import Run
from bnp.solver.search.candidates import MENU, NEARBY, nearby_nodes, sample_menus
from bnp.solver.search.table import CACHED_ENTRIES, Table, table_of

_NO_GUIDE = Guide(np.zeros((0, 0)), np.zeros((0, 0)))
_MENU_WORK = 12
"""Measured work of sampling the menus, in nanoseconds for each service and node."""


class Choices(NamedTuple):
    """What kernels choose from. Switches are never moved: a node pays its opening cost while it has guests."""

    table: Table
    movable: np.ndarray  # int64: all services but the switches
    opening_cost: np.ndarray  # int64 [node]
    application: np.ndarray  # int64 [service]
    menu: np.ndarray  # uint16 [service, MENU]: nodes to try, the likelier ones more often
    nearby: np.ndarray  # uint32 [node, NEARBY]: the nodes with the shortest routes from it
    random: np.ndarray  # uint64 [1]: the state of the kernels' generator


@inline
def from_menu(choices: Choices, service: int) -> int:
    return unsigned(choices.menu[unsigned(service), unsigned(below(choices.random, MENU))])


class SearchSpace:
    def __init__(self, run: Run, domain: np.ndarray, stream: int) -> None:
        problem, random = run.problem, np.random.default_rng([run.options.seed, stream])
        self.run, self.problem, self.domain, self.random = run, problem, domain, random
        self.grain = cost_grain(problem, domain)
        self.gain = 0
        """By how much this thread's offers have lowered the cutoff."""
        self.guide: Guide | None = None
        """The one from which the menus were sampled."""
        self.is_switch = np.zeros(problem.service_count, bool)
        self.is_switch[problem.switch[problem.switch >= 0]] = True
        self.arrays = _essential(problem, self.is_switch)
        self.choices = Choices(
            table=table_of(problem.arrays.cost, domain, np.flatnonzero(~self.is_switch)),
            movable=np.flatnonzero(~self.is_switch),
            opening_cost=problem.opening_cost,
            application=problem.application_of,
            menu=np.zeros((problem.service_count, MENU), np.uint16),
            nearby=np.zeros((problem.node_count, NEARBY), np.uint32),
            random=random.integers(2**63, size=1, dtype=np.uint64),
        )
        self.slowdown = 1 + (domain.size > 4 * CACHED_ENTRIES) + (self.choices.table.cost.size > 4 * CACHED_ENTRIES)
        """About the factor by which cache misses slow the kernels down."""
        self._menus_due = 0.0
        self._tie: tuple[int, np.ndarray] | None = None

    @cached_property
    def rejectable(self) -> np.ndarray:
        """The applications that may be nowhere."""
        first = self.arrays.service_start[:-1]
        return np.flatnonzero(np.logical_and.reduceat(self.domain[:, -1] & ~self.is_switch, first))

    @property
    def is_about_admission(self) -> bool:
        """Tell whether the best assignment rejects any of the instance's applications."""
        best = self.best
        return best is not None and bool((best[: self.problem.first_auxiliary] == self.problem.nowhere).any())

    @property
    def advice(self) -> Guide:
        """The guide for kernels. Its arrays are empty while there is none."""
        return self.guide or _NO_GUIDE

    @property
    def best(self) -> np.ndarray | None:
        """The incumbent, or this thread's latest offer of the same cost. So a search can cross a plateau."""
        tie, bounds = self._tie, self.run.bounds
        return tie[1] if tie and tie[0] == bounds.cutoff else bounds.incumbent

    def offer(self, assignment: np.ndarray) -> None:
        """Offer a feasible assignment."""
        bounds, tidy = self.run.bounds, self.problem.tidied(assignment)
        before, cost = None if bounds.incumbent is None else bounds.cutoff, self.problem.cost_of(tidy)
        if cost == before:
            self._tie = cost, tidy
        elif cost < bounds.cutoff and bounds.offer(tidy):
            self.gain += 1 if before is None else before - cost

    def refresh(self, guide: Guide | None, work: int) -> int:
        """Sample new menus if they are due after the thread's `work` so far, and return the work that this took."""
        is_first_guide = guide is not None and self.guide is None
        is_stale = guide is not self.guide or self.problem.node_count > MENU // 8
        if self._menus_due and not is_first_guide and not (is_stale and work >= self._menus_due):
            return 0
        if not self._menus_due:
            hosts = np.flatnonzero(self.domain[: self.problem.first_auxiliary, :-1].any(axis=0))
            self.choices.nearby[:] = nearby_nodes(self.problem, hosts, self.random)
        self.guide, choices, scale = guide, self.choices, self.run.tuning.price_scale * self.grain
        degree, scratch = np.diff(self.arrays.incident_start), np.zeros(self.problem.node_count)
        sample_menus(choices.menu, self.domain, degree, *self.advice, scale, scratch, choices.random)
        spent = _MENU_WORK * self.domain.size + 2 * choices.menu.size
        self._menus_due = work + max(15 * spent, self.run.tuning.turn)  # so sampling takes little of the work
        return spent


def _essential(problem: Problem, is_switch: np.ndarray) -> Arrays:
    """Leave out the implied rows and the switches' terms. `arc_cost` is empty if all of it is 0."""
    arrays = problem.arrays
    consumer = np.repeat(np.arange(len(arrays.term_start) - 1), np.diff(arrays.term_start))
    kept = (arrays.term[:, 0] < problem.first_implied_row) & ~np.isin(consumer, np.flatnonzero(is_switch))
    return arrays._replace(
        capacity=arrays.capacity[: problem.first_implied_row],
        term_start=np.searchsorted(consumer[kept], np.arange(len(arrays.term_start))),
        term=arrays.term[kept],
        arc_cost=arrays.arc_cost if problem.has_arc_costs else arrays.arc_cost[:0],
    )
