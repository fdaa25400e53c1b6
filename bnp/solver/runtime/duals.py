"""From duals to prices, and from pricing's answers to the Lagrangian bound."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bnp.solver.forms.arrays import Arrays, item, relation_terms, service_terms
from bnp.solver.forms.problem import Problem
from bnp.solver.kernels.jit import kernel
from bnp.solver.runtime.cut import Cut

ROUNDING = 1e-11
"""The fraction of each term of a bound that covers the rounding of its float64 sums."""


class Prices(NamedTuple):
    """Costs plus the duals of capacities and cuts (thesis §4.1.2). No price is negative."""

    service: np.ndarray  # float64 [service, node]
    arc: np.ndarray  # float64 [relation, arc]: paid for each arc on the relation's route


class Duals(NamedTuple):
    """Multipliers in the problem's cost unit. Those of capacities and cuts are never negative."""

    capacity: np.ndarray  # float64 [row], per unit of the resource
    cuts: dict[Cut, float]
    application: np.ndarray  # float64 [application]: what a mapping must undercut to be of use

    def towards(self, other: "Duals", fraction: float) -> "Duals":
        """Return the point at this fraction of the way to `other`."""
        cuts = {cut: (1 - fraction) * dual for cut, dual in self.cuts.items()}
        for cut, dual in other.cuts.items():
            cuts[cut] = cuts.get(cut, 0.0) + fraction * dual
        return Duals(
            (1 - fraction) * self.capacity + fraction * other.capacity,
            {cut: dual for cut, dual in cuts.items() if dual > 1e-9},
            (1 - fraction) * self.application + fraction * other.application,
        )


def zero_duals(problem: Problem) -> Duals:
    return Duals(np.zeros(len(problem.arrays.capacity)), {}, np.full(problem.application_count, np.inf))


def prices_of(problem: Problem, duals: Duals, *, with_costs: bool = True) -> Prices:
    """Charge each original variable for what it uses. Farkas pricing leaves the costs out."""
    arrays, boundary = problem.arrays, problem.domain.size
    flat = np.empty(boundary + arrays.arc_cost.size)
    prices = Prices(flat[:boundary].reshape(arrays.cost.shape), flat[boundary:].reshape(arrays.arc_cost.shape))
    charge_rows(arrays, prices, duals.capacity, 0, problem.application_count, with_costs)
    for cut, dual in duals.cuts.items():
        flat[cut.variables] += dual * cut.coefficients
    return prices


@kernel
def charge_rows(arrays: Arrays, prices: Prices, duals: np.ndarray, first: int, end: int, with_costs: bool) -> None:
    """Overwrite the prices of the applications from `first` to `end` with their costs and their use of the rows."""
    for service in range(arrays.service_start[first], arrays.service_start[end]):
        for node in range(arrays.cost.shape[1]):
            prices.service[service, node] = arrays.cost[service, node] * with_costs
        for term in service_terms(arrays, service):
            for node in range(arrays.cost.shape[1]):
                row, weight = item(arrays, term, node)
                prices.service[service, node] += weight * duals[row]
    for relation in range(arrays.relation_start[first], arrays.relation_start[end]):
        for arc in range(arrays.arc_cost.shape[1]):
            prices.arc[relation, arc] = arrays.arc_cost[relation, arc] * with_costs
        for term in relation_terms(arrays, relation):
            for arc in range(arrays.arc_cost.shape[1]):
                row, weight = item(arrays, term, arc)
                prices.arc[relation, arc] += weight * duals[row]


def worth(problem: Problem, duals: Duals) -> np.ndarray:
    """Return float64 [row]: what each whole capacity, with its cuts, is worth at these duals."""
    value: np.ndarray = duals.capacity * problem.arrays.capacity
    for cut, dual in duals.cuts.items():
        value[cut.row] += dual * cut.limit
    return value


def lagrangian_bound(problem: Problem, duals: Duals, cheapest: Sequence[float]) -> float:
    """Return a bound on every assignment's cost, from a lower bound on each application's priced mappings.

    It holds for any duals, so it does not depend on the LP solver's accuracy, and it allows for its own rounding.
    Where the prices left the costs out, a positive value proves infeasibility (Farkas's lemma).
    """
    return sum(cheapest) * (1 - ROUNDING) - float(worth(problem, duals).sum()) * (1 + ROUNDING)
