"""Proofs that a conflict is infeasible: by a plain sum, by prices, by propagation, and by the tree search."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bnp.solver.explain.capacity_sums import overloaded_node_set
from bnp.solver.explain.conflict import Cause, Conflict, resource_rows, subproblem
from bnp.solver.explain.counting import failed_count
from bnp.solver.explain.dependencies import unroutable_dependency
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.propagation import propagate
from bnp.solver.forms.variables import binding_rows
from bnp.solver.pricing.request import Request
from bnp.solver.pricing.search import QUICK_NODES, SearchPricing
from bnp.solver.runtime.clock import Clock
from bnp.solver.runtime.duals import Duals, lagrangian_bound, prices_of, worth
from bnp.solver.runtime.run import Run
from bnp.solver.tree.feasibility import feasibility_search
from bnp.solver.tree.search import SearchSettings, TreeSearch
from bnp.solver.tree.size import pair_count

_UNDECIDED_SHARE, _SEARCH_SHARE = 0.06, 0.1
"""The shares of a stage's budget for all attempts that decide nothing, and for one search."""
_MOST_PAIRS = 12_000
"""A conflict with more values and pairs of values is not searched, as its root alone would take too long."""
_MOST_PRICED = 1_000_000
"""Services times nodes. On a larger problem, prices are only tried where no plain sum is a proof."""
_PER_ATTEMPT, _PER_SEARCH, _PER_PRICING = 3e5, 1e6, 5e4
"""The counted work of starting each."""
_PER_VALUE, _PER_PRICED_VALUE, _PER_PRICE, _PER_PAIR = 100, 500, 5, 150
"""The counted work for each entry of the arrays that an attempt goes through."""
_SETTINGS = SearchSettings(root_rounds=1, strong_branching=False, couples=False)


@dataclass
class Effort:
    """The work of one stage of shrinking. It is counted, in about nanoseconds, so that explanations repeat."""

    clock: Clock
    budget: float
    work: float = 0.0
    undecided: float = 0.0
    """The work of the attempts that neither proved their conflict nor found an assignment."""
    feasible_attempts: int = 0
    """The attempts that showed their conflict to be feasible."""

    def spend(self, work: float) -> None:
        self.work += work
        self.clock.spend(work)

    @property
    def exhausted(self) -> bool:
        return self.work >= self.budget or self.undecided >= _UNDECIDED_SHARE * self.budget or self.clock.stopped


class Prover:
    """Each proof returns a conflict within the one that it was given, or None, which claims nothing."""

    def __init__(self, run: Run) -> None:
        self._run, self.problem = run, run.problem
        self._is_resource = resource_rows(run.problem)
        hosts = run.problem.domain.copy()
        consistent = propagate(run.problem.arrays, hosts, shared=False)
        self.infeasible_alone = None if consistent else int(run.problem.application_of[hosts.any(axis=1).argmin()])
        """An application that propagation rules out on its own."""
        self.hosts = hosts if consistent else run.problem.domain

    @cached_property
    def _pricing(self) -> SearchPricing:
        return SearchPricing(self._run)

    def direct_cause(self) -> Cause | None:
        problem, infeasible_alone = self.problem, self.infeasible_alone
        if cause := failed_count(problem, problem.domain):
            return cause
        if infeasible_alone is None:
            return failed_count(problem, self.hosts)
        return unroutable_dependency(problem, infeasible_alone, self._run.clock)

    def without_search(self, conflict: Conflict, effort: Effort) -> Conflict | None:
        """Return the fewest applications that are ruled out by a sum of demands, its duals, or the conflict's."""
        effort.spend(_PER_ATTEMPT + _PER_PRICE * self.hosts.size)
        found = [summed] if (summed := overloaded_node_set(self.problem, self.hosts, conflict)) else []
        if not summed or (len(summed.applications) > 1 and self.hosts.size <= _MOST_PRICED):
            for duals in (summed and summed.duals, conflict.duals):
                if duals and (priced := self._by_prices(Conflict(conflict.applications, None, duals), effort)):
                    found.append(priced)
        return min(found, key=lambda each: len(each.applications), default=None)

    def prove(self, conflict: Conflict, effort: Effort) -> Conflict | None:
        """Try all proofs. The conflict's duals count as a proof if it lists rows, and else only start the search."""
        before, feasible_before = effort.work, effort.feasible_attempts
        if conflict.rows is None:
            proved = self.without_search(conflict._replace(duals=None), effort)
        else:  # prices hold each application to all capacities, so for a single one they would hide the cause
            proved = self._by_prices(conflict, effort) if len(conflict.applications) > 1 else None
        if proved is None or proved.rows is None:
            proved = self._by_search(conflict, effort) or (proved if conflict.rows is None else None)
        if proved is None and effort.feasible_attempts == feasible_before:
            effort.undecided += effort.work - before
        return proved

    def _by_prices(self, conflict: Conflict, effort: Effort) -> Conflict | None:
        """Find the fewest applications whose cheapest mappings pay more than all capacity is worth (Farkas's lemma).

        Each application is held to all capacities here, as it is in the master.
        """
        if conflict.duals is None:
            return None
        problem, duals = self.problem, self._on_rows(conflict.duals, conflict.rows)
        prices = prices_of(problem, duals, with_costs=False)
        effort.spend(_PER_PRICE * (prices.service.size + prices.arc.size))
        shares = {}
        for application in conflict.applications:
            if self._run.clock.stopped:
                return None
            request = Request(application, prices, self.hosts, problem.arrays.capacity, math.inf, False)
            shares[application] = self._pricing.search(request, QUICK_NODES).bound
            effort.spend(_PER_PRICING + _PER_PRICED_VALUE * problem.domain[problem.services(application)].size)
        ranked = sorted(shares, key=shares.__getitem__, reverse=True)
        if shares[ranked[0]] == math.inf:
            return Conflict(ranked[:1])
        value, limit = worth(problem, duals), -lagrangian_bound(problem, duals, [])
        for count, paid in enumerate(np.cumsum([shares[application] for application in ranked]).tolist(), 1):
            if paid > limit and lagrangian_bound(problem, duals, [paid]) > 0:
                if count == 1:
                    return Conflict(ranked[:1])
                rows = self._ranked(np.flatnonzero(value > 0), value)
                return Conflict(ranked[:count], rows, duals, is_shortage=not value[~self._is_resource].any())
        return None

    def _by_search(self, conflict: Conflict, effort: Effort) -> Conflict | None:
        part = subproblem(self.problem, conflict)
        domain = part.domain.copy()
        effort.spend(_PER_ATTEMPT + _PER_VALUE * int(domain.sum() + domain.size // 8))
        if not propagate(part.arrays, domain):
            return conflict._replace(rows=self._ranked(_rows_of_services(part), np.zeros(len(self._is_resource))))
        pairs = pair_count(part, domain) + int(domain.sum())
        if pairs > _MOST_PAIRS:
            return None
        found: list[np.ndarray] = []
        search = feasibility_search(part, domain, conflict.duals, found, self._run.clock.halt, _SETTINGS)
        while not search.done and search.work < _SEARCH_SHARE * effort.budget and not self._run.clock.stopped:
            search.step()
        effort.spend(_PER_SEARCH + _PER_PAIR * pairs + search.work)
        effort.feasible_attempts += bool(found)
        if found or not search.done:
            return None
        return conflict._replace(
            rows=self._ranked(np.union1d(_rows_of_services(part), search.layout.row), _row_importance(part, search))
        )

    def _ranked(self, rows: np.ndarray, importance: np.ndarray) -> list[int]:
        """Keep the rows of resources, and put the most important first."""
        rows = rows[self._is_resource[rows]]
        return list(rows[np.argsort(-importance[rows], kind="stable")].tolist())

    def _on_rows(self, duals: Duals, rows: list[int] | None) -> Duals:
        if rows is None:
            return duals
        kept = ~self._is_resource
        kept[rows] = True
        cuts = {cut: dual for cut, dual in duals.cuts.items() if kept[cut.row]}
        return Duals(duals.capacity * kept, cuts, duals.application)


def _rows_of_services(part: Problem) -> np.ndarray:
    """Return the rows that services, and not routes, may overload. Propagation uses no others."""
    starts = np.minimum(part.arrays.term_start, part.arrays.term_start[part.service_count])
    return binding_rows(part.arrays._replace(term_start=starts), part.domain)


def _row_importance(part: Problem, search: TreeSearch) -> np.ndarray:
    """Return float64 [row]: how much a finished search has relied on each, by its multipliers and its failures."""
    layout = search.layout
    charged = np.bincount(layout.item_row, search.root.state.multipliers[: len(layout.item_row)], len(layout.row))
    importance = np.zeros(len(part.arrays.capacity))
    for measure in (charged, search.node_solver(0).workspace.marks.failures):
        importance[layout.row] += measure / (measure.sum() or 1)
    return importance
