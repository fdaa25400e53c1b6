"""A lowered instance in the sparse arrays, with what a bound needs to know of its costs."""

import math
from fractions import Fraction

import numpy as np

from bnp.lowering.lowered import Lowered
from bnp.lowering.statements import Verb
from bnp.model import Placement
from bnp.solver.forms.scaling import common_unit
from bnp.solver.forms.sparse.arrays import SparseHosts, SparseRelations, SparseWorld
from bnp.solver.forms.sparse.graph import store_graph
from bnp.solver.forms.sparse.hosts import store_hosts
from bnp.solver.forms.sparse.relations import store_relations
from bnp.solver.forms.sparse.rows import store_rows


class SparseProblem:
    """An *assignment* has the place of each service, auxiliary ones included, or -1 where it is rejected."""

    def __init__(self, lowered: Lowered) -> None:
        self.lowered = lowered
        hosts = store_hosts(lowered)
        if lowered.contradictions:
            hosts.allowed.fill(False)
        relations, measure, is_maximum = store_relations(lowered)
        rows, self.families = store_rows(lowered, hosts.opening_cost)
        rejections, rejection_cost = (
            lowered.statements(Verb.ALLOW_REJECTION),
            np.full(len(lowered.applications), np.inf),
        )
        rejection_cost[lowered.service_start.searchsorted(rejections.subject)] = lowered.floats(rejections)
        self.is_required = np.isinf(rejection_cost)
        """bool [application]: it must be placed."""
        self.unit = _cost_unit(lowered)
        """Every cost is a whole multiple of it."""
        self.ceiling = _ceiling(hosts, relations) + float(rejection_cost[~self.is_required].sum())
        """No placement costs more."""
        self.ceiling += float(rows.opening_cost[rows.parts.first :].sum())
        rejection_cost[self.is_required] = 2 * self.ceiling + 1
        graph = store_graph(lowered, hosts.base_cost, measure, is_maximum)
        self.arrays = SparseWorld(graph, hosts, relations, rows, rejection_cost)

    def placement(self, assignment: np.ndarray) -> Placement:
        return self.lowered.placement(self.replica_hosts(assignment))

    def true_costs(self, cost: float) -> tuple[float, float]:
        """Return between which costs a placement lies whose assignment costs this much in floats.

        An assignment that is not tidy pays for more moves than its placement makes.
        """
        is_tidy = not any(each.tidying for each in self.lowered.applications)
        return cost * (1 - 1e-9) * is_tidy, cost * (1 + 1e-9)

    def replica_hosts(self, assignment: np.ndarray) -> np.ndarray:
        """Return the node of each replica, with the rejected ones nowhere, as the dense form has them."""
        hosts = assignment[~self.lowered.is_auxiliary].astype(np.int64)
        return np.where(hosts < 0, self.lowered.network.nowhere, hosts)


def _cost_unit(lowered: Lowered) -> Fraction:
    costs = [*set(lowered.opening_costs).union(*(part.costs for part in lowered.parts))]
    for verb in (Verb.CHARGE_ON, Verb.RUNS_ON, Verb.ALLOW_REJECTION):
        costs += lowered.amounts(lowered.statements(verb))[0]
    for verb in (Verb.CHARGE, Verb.CHARGE_ROUTE):
        for same in lowered.statements(verb).grouped_by("topic"):
            if any(prices := lowered.answer(same.topic[0])):
                sharers = math.lcm(*np.unique(np.maximum(1, same.number)).tolist())
                costs.append(common_unit(lowered.amounts(same)[0]) * common_unit(prices) / sharers)
    return common_unit(costs)


def _ceiling(hosts: SparseHosts, relations: SparseRelations) -> float:
    return float(
        hosts.charge_amount @ hosts.price.max(axis=1)[hosts.charge_list]
        + hosts.listed_cost.max(initial=0) * len(hosts.profile)
        + hosts.opening_cost.sum()
        + hosts.move_cost.sum()
        + relations.traffic.sum(axis=0) @ relations.price.sum(axis=0)
    )
