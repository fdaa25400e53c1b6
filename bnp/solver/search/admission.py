"""Search by admission: the counts model chooses the applications to reject, and annealing places all the others.

Where applications compete for the room on nodes, the best choice differs from a good one in several applications at
once, and fits only once most services have moved. No sequence of improving moves leads there.

The model knows no links, so its best choice may not be placeable. Each round therefore goes through choices that
reject more and more, until one is placed or none would beat the incumbent. The next round anneals for longer.
"""

from collections.abc import Generator, Iterator

import numpy as np

from bnp.solver.bounds.counts.model import Caution, Proposal
from bnp.solver.bounds.counts.node_groups import groups_of_equal_nodes, node_groups
from bnp.solver.bounds.counts.solving import MOST_COUNTS, solve_counts
from bnp.solver.forms.equality.service_types import ServiceTypes
from bnp.solver.search.annealing.annealer import HARSH, LINEAR, MILD, Annealer
from bnp.solver.search.candidates import CANDIDATES
from bnp.solver.search.space import SearchSpace

_FIRST_EFFORT = 6.0
"""For one choice, in first cycles of annealing. That is enough for three cycles, each longer than the last."""
_MOST_SHORTFALL = 0.25
"""Fraction of the gap. If the model's optimum is further below the run's bound, what it leaves out decides."""
_SIZE_STEPS = 16
"""The steps in which the size of a typical service is measured."""


class _AdmittedSpace(SearchSpace):
    """The assignments that reject exactly some applications. It shares the whole space's candidates."""

    def __init__(self, whole: SearchSpace, rejected: list[int]) -> None:
        problem, domain, self._whole = whole.problem, whole.domain.copy(), whole
        is_rejected = np.isin(problem.application_of, rejected)
        domain[is_rejected, :-1] = False
        domain[: problem.first_auxiliary, -1] = is_rejected[: problem.first_auxiliary]
        super().__init__(whole.run, domain, 0)
        self.random, self.choices = whole.random, whole.choices._replace(table=self.choices.table)

    @property
    def best(self) -> np.ndarray | None:
        best = self._whole.best
        return best if best is not None and self.domain[np.arange(len(best)), best].all() else None

    def offer(self, assignment: np.ndarray) -> None:
        self._whole.offer(assignment)

    def near(self, assignment: np.ndarray) -> np.ndarray:
        """Return an assignment of this space, which need not be feasible, with as much as it can keep of another."""
        services = np.arange(len(assignment))
        drawn = self.choices.candidates[services, self.random.integers(CANDIDATES, size=len(services))]
        other = np.where(self.domain[services, drawn], drawn, self.domain.argmax(axis=1))
        return np.where(self.domain[services, assignment], assignment, other)


class AdmissionSearch:
    """It needs an incumbent. Its generators yield their work in slices."""

    def __init__(self, space: SearchSpace) -> None:
        self._space, self._run, problem = space, space.run, space.problem
        sizes = problem.sizes / max(1e-9, problem.sizes[: problem.first_auxiliary].mean())
        self._sizes = np.rint(_SIZE_STEPS * np.bincount(problem.application_of, sizes)).astype(np.int64)
        self._effort = _FIRST_EFFORT * self._run.tuning.first_cycle * len(space.choices.movable) * space.slowdown
        self._patience = 1 / 8
        self._styles = [LINEAR]
        """The model's choices fill the nodes to the brim, so every other round anneals in the style for that."""

    def rounds(self) -> Iterator[int]:
        """End once the model has shown itself of no use."""
        domain = self._space.domain
        types = ServiceTypes(self._space.problem, domain)
        group, most = groups_of_equal_nodes(types), max(1, MOST_COUNTS // len(types.all))
        group = group if group.max() < most else node_groups(types, most)
        yield 20_000 * len(domain) + 30 * domain.size
        while (yield from self._round(types, group)):
            self._effort *= self._run.tuning.cycle_growth
            self._patience = min(1.0, 2 * self._patience)
            self._styles = [HARSH, MILD] if self._styles == [LINEAR] else [LINEAR]

    def _round(self, types: ServiceTypes, group: np.ndarray) -> Generator[int, None, bool]:
        """Tell whether another round is worth the try."""
        run, bounds, patterns = self._run, self._run.bounds, self._run.options.uses("node-loads")
        tried: list[Proposal] = []
        least_size, stride = 0, _SIZE_STEPS * self._space.random.uniform(0.3, 0.6)
        while True:
            caution = Caution(tried, self._sizes, least_size)
            choice = solve_counts(run, types, group, patterns=patterns, caution=caution, patience=self._patience)
            run.statistics.counts["admission choices"] += 1
            yield choice.work
            if choice.proposal is None or choice.cost >= bounds.cutoff:
                was_cut_short = choice.proposal is not None and choice.bound < bounds.cutoff and self._patience < 1
                return bool(tried) or was_cut_short
            if not tried and bounds.lower - choice.cost > _MOST_SHORTFALL * (bounds.cutoff - bounds.lower):
                return False
            if (yield from self._place(choice.proposal, choice.cost)):
                return True
            tried.append(choice.proposal)
            if len(tried) > 1:  # the second best may be easier to place without being smaller
                least_size, stride = int(self._sizes[tried[0].rejected].sum() + stride), 1.7 * stride

    def _place(self, proposal: Proposal, least_cost: float) -> Generator[int, None, bool]:
        """Anneal until the effort has passed without a better assignment. Tell whether any was feasible."""
        space, incumbent = _AdmittedSpace(self._space, proposal.rejected), self._space.best
        assert incumbent is not None, "it is enlisted once there is an incumbent"
        annealer, left, record = Annealer(space, space.near(incumbent), self._styles), self._effort, np.inf
        yield 1_000_000 + 30 * space.domain.size
        while left > 0 and least_cost < self._run.bounds.cutoff:
            yield (work := annealer.step())
            left -= work
            if annealer.cycle is not None and annealer.cycle.record < record:
                record, left = annealer.cycle.record, max(left, self._effort)
        return bool(record < np.inf)
