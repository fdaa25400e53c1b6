"""The problem as one thread's local search sees it. All of its methods share this view."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from bnp.solver.forms.arrays import Arrays
from bnp.solver.forms.equality import node_rows
from bnp.solver.forms.grain import cost_grain
from bnp.solver.forms.problem import Problem
from bnp.solver.kernels.draws import below
from bnp.solver.kernels.jit import inline, unsigned
from bnp.solver.runtime.guide import Guide
from bnp.solver.runtime.run import Run
from bnp.solver.search.candidates import CANDIDATES, NEARBY, nearby_nodes, sample_candidates
from bnp.solver.search.table import CACHED_ENTRIES, Table, table_of

_NO_GUIDE = Guide(np.zeros((0, 0)), np.zeros((0, 0)))


class Choices(NamedTuple):
    """What kernels choose from. Switches are never moved: a node pays its opening cost while it hosts a service."""

    table: Table
    movable: np.ndarray  # int64: all services but the switches
    opening_cost: np.ndarray  # int64 [node]
    application: np.ndarray  # int64 [service]
    candidates: np.ndarray  # uint16 [service, CANDIDATES]: nodes to try, the likelier ones more often
    nearby: np.ndarray  # uint32 [node, NEARBY]: the nodes with the shortest routes from it
    random: np.ndarray  # uint64 [1]: the state of the kernels' generator


@inline
def draw_candidate(choices: Choices, service: int) -> int:
    return unsigned(choices.candidates[unsigned(service), unsigned(below(choices.random, CANDIDATES))])


class SearchSpace:
    def __init__(self, run: Run, domain: np.ndarray, stream: int) -> None:
        problem, random = run.problem, np.random.default_rng([run.options.seed, stream])
        self.run, self.problem, self.domain, self.random = run, problem, domain, random
        self.grain = cost_grain(problem, domain)
        self.gain = 0
        """By how much this thread's offers have lowered the cutoff."""
        self.guide: Guide | None = None
        """The one from which the candidates were sampled."""
        self.is_switch = np.zeros(problem.service_count, bool)
        self.is_switch[problem.switch[problem.switch >= 0]] = True
        self.arrays = search_arrays(problem)
        self.choices = Choices(
            table=table_of(problem.arrays.cost, domain, np.flatnonzero(~self.is_switch)),
            movable=np.flatnonzero(~self.is_switch),
            opening_cost=problem.opening_cost,
            application=problem.application_of,
            candidates=np.zeros((problem.service_count, CANDIDATES), np.uint16),
            nearby=np.zeros((problem.node_count, NEARBY), np.uint32),
            random=random.integers(2**63, size=1, dtype=np.uint64),
        )
        self.slowdown = 1 + (domain.size > 4 * CACHED_ENTRIES) + (self.choices.table.cost.size > 4 * CACHED_ENTRIES)
        """About the factor by which cache misses slow the kernels down."""
        self._sampling_due = 0.0
        self._tie: tuple[int, np.ndarray] | None = None

    @cached_property
    def rejectable(self) -> np.ndarray:
        """The applications that may be nowhere."""
        first = self.arrays.service_start[:-1]
        return np.flatnonzero(np.logical_and.reduceat(self.domain[:, -1] & ~self.is_switch, first))

    @cached_property
    def is_node_row(self) -> np.ndarray:
        """bool [row]: whether services load it, and not relations."""
        rows = node_rows(self.problem)
        return np.isin(np.arange(len(self.arrays.capacity)), rows.row[rows.factor > 0])

    @property
    def is_about_admission(self) -> bool:
        """Tell whether the best assignment rejects any of the instance's applications."""
        best = self.best
        return best is not None and bool((best[: self.problem.first_auxiliary] == self.problem.nowhere).any())

    @property
    def kernel_guide(self) -> Guide:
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
        """Sample new candidates if they are due after the thread's `work` so far, and return this call's work."""
        is_first_guide = guide is not None and self.guide is None
        is_stale = guide is not self.guide or self.problem.node_count > CANDIDATES // 8
        if self._sampling_due and not is_first_guide and not (is_stale and work >= self._sampling_due):
            return 0
        if not self._sampling_due:
            hosts = np.flatnonzero(self.domain[: self.problem.first_auxiliary, :-1].any(axis=0))
            self.choices.nearby[:] = nearby_nodes(self.problem, hosts, self.random)
        self.guide, choices, scale = guide, self.choices, self.run.tuning.price_scale * self.grain
        degree, scratch = np.diff(self.arrays.incident_start), np.zeros(self.problem.node_count)
        sample_candidates(choices.candidates, self.domain, degree, *self.kernel_guide, scale, scratch, choices.random)
        spent = 12 * self.domain.size + 2 * choices.candidates.size
        self._sampling_due = work + max(15 * spent, self.run.tuning.turn)  # so sampling takes little of the work
        return spent


def search_arrays(problem: Problem) -> Arrays:
    """Leave out the implied rows and the switches' terms. `arc_cost` is empty if all of it is 0."""
    arrays = problem.arrays
    consumer = np.repeat(np.arange(len(arrays.term_start) - 1), np.diff(arrays.term_start))
    kept = (arrays.term[:, 0] < problem.first_implied_row) & ~np.isin(consumer, problem.switch)
    return arrays._replace(
        capacity=arrays.capacity[: problem.first_implied_row],
        term_start=np.searchsorted(consumer[kept], np.arange(len(arrays.term_start))),
        term=arrays.term[kept],
        arc_cost=arrays.arc_cost if problem.has_arc_costs else arrays.arc_cost[:0],
    )
