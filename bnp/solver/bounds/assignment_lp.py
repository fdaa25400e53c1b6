"""The LP of assignment and of the rows that services load, with equal nodes and equal services merged.

It ignores all relations, which is a relaxation since they have no negative cost or weight. Auxiliary services and
nowhere are in it like any other. Merging is exact for an LP, and makes thousands of pods a small one.
Only its duals are used: the bound is evaluated on the whole problem, and so rests on neither the merging nor the LP.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bnp.solver.bounds.sifting import GroupedLp, Sifting
from bnp.solver.forms.equality import (
    node_classes,
    node_rows,
    numbered,
    own_nodes,
    rough_classes,
    row_classes,
    service_classes,
)
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.variables import items_of
from bnp.solver.runtime.duals import Duals, lagrangian_bound, prices_of, zero_duals

MOST_COLUMNS = 400_000
"""After merging. Above it, classes are made rougher, and an LP that is still larger is not tried."""


class Estimate(NamedTuple):
    bound: float
    """Proved. It is infinite if there is no assignment."""
    duals: Duals
    price: np.ndarray  # float64 [service, node]: costs plus duals
    fractional: np.ndarray  # float64 [service, node]: the LP's solution


class AssignmentLp:
    def __init__(self, problem: Problem, domain: np.ndarray) -> None:
        self._problem, self._domain = problem, domain
        self._node_class, classes = node_classes(problem, domain), service_classes(problem, domain)
        self._is_rough = (self._node_class.max() + 1) * (classes[: problem.first_auxiliary].max() + 1) > MOST_COLUMNS
        if self._is_rough:
            self._node_class, classes = rough_classes(problem, domain)
        switched = np.flatnonzero(problem.switch >= 0)
        classes[problem.switch[switched]] = len(classes) + self._node_class[switched]
        self._service_class = numbered(classes)

        self._owner = own_nodes(problem, node_rows(problem))
        self._row_class = row_classes(problem, self._node_class)

        # The first switch of a class belongs to the first node of a class, so each pair of classes has its variable.
        self._services = np.unique(self._service_class, return_index=True)[1]
        self._nodes = np.unique(self._node_class, return_index=True)[1]
        self._columns = np.nonzero(domain[np.ix_(self._services, self._nodes)])
        self._duals, self.is_solved = zero_duals(problem), False
        self._solution = np.zeros((len(self._services), len(self._nodes)))

    def solve(self, budget: float = np.inf) -> Iterator[int]:
        """Solve a slice at a time, and yield the work of each. Past the budget, the best duals so far are taken.

        If it is left early, the duals stay 0.
        """
        if len(self._columns[0]) > MOST_COLUMNS or not len(self._row_class):
            return
        model, rows, row_scale, cost_scale = self._model()
        sifting, merged = Sifting(model), np.zeros(self._row_class.max() + 1)
        for work in sifting.solve():
            yield work
            if (budget := budget - work) < 0:
                break
        merged[rows] = sifting.duals * cost_scale / row_scale
        self._duals, self.is_solved = self._duals._replace(capacity=merged[self._row_class]), sifting.is_solved
        self._solution[self._columns] = sifting.values

    def estimate(self) -> Estimate:
        """Evaluate the latest duals, which are 0 at first. Each service goes to its cheapest node on its own."""
        problem, duals = self._problem, self._duals
        if duals.capacity.any() and self._bound(prices_of(problem, duals, with_costs=False).service) > 0:
            return Estimate(np.inf, duals, np.zeros(0), np.zeros(0))
        price = prices_of(problem, duals).service.copy()
        merged_x = self._solution / np.maximum(1e-9, self._solution.sum(axis=1, keepdims=True))
        fractional = (merged_x / np.bincount(self._node_class))[np.ix_(self._service_class, self._node_class)]
        fractional *= self._domain
        cheapest = np.add.reduceat(
            price.min(axis=1, where=self._domain, initial=np.inf), problem.arrays.service_start[:-1]
        )
        return Estimate(self._bound(price), duals._replace(application=cheapest), price, fractional)

    def _bound(self, price: np.ndarray) -> float:
        cheapest = price.min(axis=1, where=self._domain, initial=np.inf)
        return lagrangian_bound(self._problem, self._duals, cheapest.tolist())

    def _model(self) -> tuple[GroupedLp, np.ndarray, np.ndarray, float]:
        """Return the LP, the classes of its capacity rows with their scales, and the scale of its costs."""
        arrays, (service, node) = self._problem.arrays, self._columns
        variables = self._services[service] * self._problem.node_count + self._nodes[node]
        index, rows, weights = items_of(arrays, variables)
        costs = arrays.cost.ravel()[variables].astype(float)
        if self._is_rough:
            index, rows, weights = (each[self._owner[rows] >= 0] for each in (index, rows, weights))
        rows, position = np.unique(self._row_class[rows], return_inverse=True)
        keys, entry = np.unique(index * len(rows) + position, return_inverse=True)
        (index, position), weights = np.divmod(keys, max(1, len(rows))), np.bincount(entry, weights)
        row_scale = np.maximum(1, np.bincount(position, weights) / np.bincount(position))
        capacity = np.bincount(self._row_class, arrays.capacity)[rows] / row_scale
        cost_scale = max(1.0, costs.max() / 1e5)
        counts = np.bincount(self._service_class)
        model = GroupedLp(costs / cost_scale, service, counts, capacity, index, position, weights / row_scale[position])
        return model, rows, row_scale, cost_scale
