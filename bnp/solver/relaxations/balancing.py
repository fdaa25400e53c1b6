"""Capacity duals without an LP. On large instances they give a bound, and a start, long before the master could."""

import math
from collections.abc import Callable

import numpy as np

from bnp.solver.core.duals import Duals, charge_rows, lagrangian_bound, prices_of, zero_duals
from bnp.solver.core.run import Run
from bnp.solver.encoding.grain import cost_grain
from bnp.solver.encoding.variables import items_of, mapping_variables
from bnp.solver.pricing.request import Priced, Request
from bnp.solver.pricing.search import SearchPricing

_SWEEP_NODES, _BOUND_NODES = 8, 50
"""The pricing search's nodes for an answer. A sweep needs only a fair mapping, and a bound a nearly finished search."""


class Balancer:
    """Block-coordinate Frank-Wolfe on the augmented Lagrangian of the capacities, one block per application.

    Under one set of duals all applications rush to the same cheap nodes, which stalls subgradients and column
    generation alike. Here they answer in turn, and each sees prices that the load of the others has already raised.
    """

    def __init__(self, run: Run, domain: np.ndarray, start: Duals | None, spend: Callable[[float], object]) -> None:
        """`start` has the first duals, if any are known. `spend` is told the work of each answer."""
        self._spend = spend
        self._run, self._domain, problem = run, domain, run.problem
        self._pricing = SearchPricing(run)
        self._random = np.random.default_rng(run.options.seed)
        self._duals = zero_duals(problem)
        if start is not None:
            self._duals.capacity[:] = start.capacity
        self._loads = np.zeros((problem.application_count, len(problem.arrays.capacity)))
        rejection = problem.arrays.cost[:, -1][: problem.first_auxiliary].sum() / problem.first_auxiliary
        dearest = np.median(problem.dearest(domain & (np.arange(problem.node_count) < problem.nowhere)))
        grain = max(
            cost_grain(problem, domain), min(rejection, 10 * dearest) / 30
        )  # where room is short, it is this dear
        self._stiffness = run.tuning.stiffness * grain / problem.typical_weight**2
        self._sweeps = 0
        self.prices = prices_of(problem, self._duals)
        self.fractional = np.zeros(domain.shape)
        """float64 [service, node]: the averaged mappings."""

    def sweep(self) -> None:
        """Let every application answer once, then move the duals a third of the way to the prices that they saw."""
        problem, duals = self._run.problem, self._duals.capacity
        weight = max(0.03, 2.0 / (self._sweeps + 2.0))
        excess = self._loads.sum(axis=0) - problem.arrays.capacity
        seen = np.zeros_like(duals)
        for application in self._random.permutation(len(self._loads)).tolist():
            if self._run.clock.stopped:
                return
            paid = np.maximum(0, duals + self._stiffness * excess)
            seen += paid
            services = problem.services(application)
            charge_rows(problem.arrays, self.prices, paid, application, application + 1, True)
            if not (mappings := self._answer(application, _SWEEP_NODES).mappings):
                continue
            mapping = mappings[0]
            _, rows, amounts = items_of(problem.arrays, mapping_variables(problem.arrays, application, mapping))
            change = weight * (np.bincount(rows, amounts, len(duals)) - self._loads[application])
            self._loads[application] += change
            excess += change
            self.fractional[services] *= 1 - weight
            self.fractional[np.arange(services.start, services.stop), mapping] += weight
        duals += (seen / len(self._loads) - duals) / 3
        self._sweeps += 1

    def bound(self) -> tuple[Duals, float]:
        """Return the present duals and their Lagrangian bound, and leave their prices in `prices`."""
        problem = self._run.problem
        charge_rows(problem.arrays, self.prices, self._duals.capacity, 0, problem.application_count, True)
        cheapest = [self._answer(application, _BOUND_NODES).bound for application in range(len(self._loads))]
        duals = Duals(self._duals.capacity.copy(), {}, np.array(cheapest))
        return duals, lagrangian_bound(problem, duals, cheapest)

    def _answer(self, application: int, nodes: int) -> Priced:
        capacity = self._run.problem.arrays.capacity
        request = Request(application, self.prices, self._domain, capacity, math.inf, False)
        services = self._run.problem.services(application)
        whole = services.stop - services.start <= self._run.tuning.largest_application
        priced = self._pricing.search(request, nodes) if whole else self._pricing.forest(request)
        self._spend(priced.work + 70_000 + 10 * len(capacity))
        return priced
