"""Placing whole applications one after another, each by pricing against the capacity that the others leave.

On large, sparse networks an application can only move as a whole, which single-service moves seldom achieve.
"""

import math

import numpy as np

from bnp.solver.forms.variables import items_of, mapping_variables
from bnp.solver.pricing.request import Request
from bnp.solver.pricing.search import SearchPricing
from bnp.solver.runtime.duals import Prices
from bnp.solver.search.space import SearchSpace

_APPLICATION_WORK, _SERVICE_WORK = 200_000, 200
"""Measured work of each, in nanoseconds."""
_SEARCH_NODES = 60
"""Of the pricing search, for each application. Most find their best mapping within that."""
_SHORTLIST = 48
"""Nodes. On a network of over five times as many, an application mostly chooses among so many from its candidates."""


class Insertion:
    def __init__(self, space: SearchSpace) -> None:
        self._space, self._problem = space, space.problem
        self._pricing = SearchPricing(space.run)
        self._prices = Prices(np.zeros(space.domain.shape), space.problem.arrays.arc_cost.astype(float))
        self._domain = np.zeros_like(space.domain)
        self._applications = np.unique(space.problem.application_of[space.choices.movable])

    def step(self) -> int:
        """Re-insert a few applications of the best assignment, or all if there is none. Return the work done."""
        space, problem, best = self._space, self._problem, self._space.best
        applications = space.random.permutation(self._applications).tolist() if best is None else self._chosen(best)
        removed = np.isin(problem.application_of, applications)
        assignment = np.where(removed, -1, problem.nowhere if best is None else best)
        assignment[space.is_switch] = problem.nowhere
        room, work = problem.arrays.capacity - problem.load(assignment), _SERVICE_WORK * len(assignment)
        is_narrow = best is not None and problem.node_count > 5 * _SHORTLIST and space.random.random() < 0.85
        for application in applications:
            services = problem.services(application)
            self._set_prices(services, assignment)
            self._domain[services] = space.domain[services]
            if is_narrow and best is not None:
                self._domain[services] &= self._shortlist(services, best)
            request = Request(application, self._prices, self._domain, room, math.inf, False)
            priced = self._pricing.search(request, _SEARCH_NODES)
            if best is None and not priced.mappings and not priced.complete:  # one failure would waste all the rest
                priced = self._pricing.search(request, 100 * _SEARCH_NODES)
            work += _APPLICATION_WORK + priced.work // (3 if is_narrow else 1)  # it counts by all nodes
            if not priced.mappings:
                return work
            assignment[services] = mapping = priced.mappings[0]
            _, rows, amounts = items_of(problem.arrays, mapping_variables(problem.arrays, application, mapping))
            np.subtract.at(room, rows, amounts)
        if best is None or (assignment != best)[removed].any():
            space.offer(assignment)
        return work + _SERVICE_WORK * len(assignment)

    def _chosen(self, best: np.ndarray) -> list[int]:
        """Draw an application, and up to three rivals: those on a node where it is, or where the guide wants it."""
        space, problem = self._space, self._problem
        application = int(space.random.choice(self._applications))
        services, wanted = problem.services(application), np.zeros(problem.node_count, bool)
        if space.guide is not None:
            wanted = space.guide.fractional[services].sum(axis=0) > 0.1
        wanted[best[services]] = True
        rivals = space.random.permutation(problem.application_of[wanted[best] & ~space.is_switch])
        count = space.random.integers(4)
        return list(dict.fromkeys([application, *rivals[:count].tolist()]))

    def _set_prices(self, services: slice, assignment: np.ndarray) -> None:
        """Charge a random part of the guide's duals, and each service its part of opening an empty node."""
        space, cost = self._space, self._problem.arrays.cost[services]
        is_empty = np.bincount(assignment[assignment >= 0], minlength=cost.shape[1]) == 0
        self._prices.service[services] = cost + self._problem.opening_cost * is_empty / len(cost)
        if space.guide is not None:
            self._prices.service[services] += space.random.random() * (space.guide.price[services] - cost)

    def _shortlist(self, services: slice, best: np.ndarray) -> np.ndarray:
        """Return bool [node]: nowhere, the nodes at and near an application's own, and a sample of its candidates."""
        choices, listed = self._space.choices, np.zeros(self._problem.node_count, bool)
        candidates = choices.candidates[services].ravel()
        listed[candidates[self._space.random.integers(len(candidates), size=_SHORTLIST)]] = True
        listed[best[services]] = listed[choices.nearby[best[services]]] = listed[-1] = True
        return listed
