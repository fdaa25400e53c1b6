"""Sets of nodes that have less of a resource than the services confined to them need (Hall's condition)."""

from collections import Counter

import numpy as np

from bnp.lowering.rules import node_resources
from bnp.solver.explain.conflict import Conflict
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.rows import RowBlock
from bnp.solver.forms.variables import items_of
from bnp.solver.runtime.duals import Duals, zero_duals

_MOST_SETS = 200
"""The most sets that are taken from the services' hosts, and the most that are taken from the duals."""


def overloaded_node_set(problem: Problem, hosts: np.ndarray, conflict: Conflict) -> Conflict | None:
    """Return the fewest of a conflict's applications that overbook a set of nodes, each service kept to its `hosts`.

    The sets tried are the hosts of single services, and the nodes with the highest of the conflict's duals.
    """
    services = np.flatnonzero(np.isin(problem.application_of, conflict.applications))
    if not len(services):
        return None
    keys = [each.tobytes() for each in np.packbits(hosts[services, :-1], axis=1)]
    number_of_set = {key: k for k, (key, _) in enumerate(Counter(keys).most_common())}
    host_set = np.array([number_of_set[key] for key in keys])
    distinct = hosts[services[np.unique(host_set, return_index=True)[1]], :-1]
    applications, starts = np.unique(problem.application_of[services], return_index=True)
    # Demands are read off one host of each service. An unlimited host shows none, but is in no overloaded set.
    some_host = distinct.argmax(axis=1)[host_set]
    index, rows, weights = items_of(problem.arrays, services * problem.node_count + some_host)
    varying = [k for k, service in enumerate(services.tolist()) if problem.replicas[service].service.resources_where]

    found = []
    for block in problem.row_blocks:
        if block.origin.rule != node_resources.RULE or block.first >= problem.first_implied_row:
            continue
        demand, inside = np.zeros(len(services), np.int64), (rows >= block.first) & (rows < block.rows.stop)
        demand[index[inside]] = weights[inside]
        demand[varying] = _least_weights(problem, block, services[varying], hosts)
        sets = np.vstack([distinct[:_MOST_SETS], distinct.any(axis=0), _sets_by_price(block, conflict.duals)])
        confined = (~sets).astype(np.float32) @ distinct.T.astype(np.float32) == 0
        sets, confined = sets[useful := confined.any(axis=1)], confined[useful]
        needs = np.add.reduceat(confined[:, host_set] * demand, starts, axis=1)  # int64 [set, application]
        capacity = problem.arrays.capacity[block.rows]
        supply = np.where(sets @ capacity.astype(float) < 2.0**62, sets @ capacity, 2**62)
        fewest = (np.sort(needs, axis=1)[:, ::-1].cumsum(axis=1) <= supply[:, None]).sum(axis=1) + 1
        best = int(np.lexsort((sets.sum(axis=1), fewest))[0])
        if fewest[best] <= len(applications):
            largest = applications[np.argsort(-needs[best], kind="stable")[: fewest[best]]]
            duals = zero_duals(problem)
            duals.capacity[block.rows] = sets[best]
            found.append(Conflict(largest.tolist(), np.flatnonzero(duals.capacity).tolist(), duals, is_shortage=True))
    return min(found, key=lambda each: (len(each.applications), len(each.rows or ())), default=None)


def _least_weights(problem: Problem, block: RowBlock, services: np.ndarray, hosts: np.ndarray) -> np.ndarray:
    """Return, for each of some services, the least weight that it puts on a block from any of its hosts."""
    position, node = np.nonzero(hosts[services, :-1])
    index, rows, weights = items_of(problem.arrays, services[position] * problem.node_count + node)
    weight, inside = np.zeros(len(node), np.int64), (rows >= block.first) & (rows < block.rows.stop)
    weight[index[inside]] = weights[inside]
    least = np.full(len(services), weight.max(initial=0))
    np.minimum.at(least, position, weight)
    return least


def _sets_by_price(block: RowBlock, duals: Duals | None) -> np.ndarray:
    """Return bool [set, node]: for each price in a block, the nodes that have at least that price."""
    price = np.zeros(len(block.places)) if duals is None else duals.capacity[block.rows]
    levels = np.unique(price[price > 0])
    return np.asarray(price >= levels[:: 1 + len(levels) // _MOST_SETS, None])
