"""The constant facts about a problem that ruin and recreate looks up."""

from typing import NamedTuple

import numpy as np

from bnp.lowering.rules import node_resources
from bnp.solver.forms.scaling import LARGEST_TOTAL
from bnp.solver.search.space import SearchSpace


class Measures(NamedTuple):
    per_unit: np.ndarray  # float64 [row]: 1 / capacity
    first_resource: np.ndarray  # int64 [node + 1], into `resources`
    resources: np.ndarray  # int64: the rows of each node's resources
    is_resource: np.ndarray  # bool [row]
    worth: np.ndarray  # float64 [node]: what all of its capacity is taken to be worth, at least its opening cost
    size: np.ndarray  # float64 [service]: its demand, 1 on average
    cheapest: np.ndarray  # float64 [service]: about the least that it can cost
    host_count: np.ndarray  # int64 [service]: the nodes in its domain, nowhere aside
    rejection_cost: np.ndarray  # float64 [application]: beyond its services' `cheapest`. Infinite where it is no option


def measures_of(space: SearchSpace) -> Measures:
    problem, arrays, domain = space.problem, space.arrays, space.domain
    is_resource, node_of = np.zeros(len(arrays.capacity), bool), np.zeros(len(arrays.capacity), np.int64)
    for block in problem.row_blocks:
        if block.origin.rule == node_resources.RULE and block.first < len(is_resource):
            node_of[block.first : block.first + len(block.places)] = np.arange(len(block.places))
            is_resource[block.first : block.first + len(block.places)] = True
    resources = np.flatnonzero(is_resource & space.is_node_row & (arrays.capacity > 0))
    resources = resources[np.argsort(node_of[resources], kind="stable")]

    first = arrays.service_start[:-1]
    cheapest = arrays.cost[:, :-1].min(axis=1, where=domain[:, :-1], initial=LARGEST_TOTAL).astype(float)
    rejection = np.full(problem.application_count, np.inf)
    rejection[space.rejectable] = np.add.reduceat(arrays.cost[:, -1], first)[space.rejectable]
    placed = np.add.reduceat(cheapest, first)
    cheapest *= np.minimum(1, rejection / np.maximum(placed, 1e-9))[problem.application_of]
    sizes = problem.sizes * ~space.is_switch
    return Measures(
        per_unit=1 / np.maximum(1, arrays.capacity),
        first_resource=np.searchsorted(node_of[resources], np.arange(problem.node_count + 1)),
        resources=resources,
        is_resource=is_resource,
        # Every node has some worth, so that free capacity is gathered even where none costs anything to open.
        worth=np.append(np.maximum(problem.opening_cost[:-1], 30.0 * space.grain), 0.0),
        size=sizes / max(1e-9, sizes[space.choices.movable].mean()),
        cheapest=cheapest,
        host_count=domain[:, :-1].sum(axis=1),
        rejection_cost=np.maximum(0, rejection - np.add.reduceat(cheapest, first)),
    )
