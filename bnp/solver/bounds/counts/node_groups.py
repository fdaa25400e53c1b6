"""Partitions of the nodes into groups. Any gives a valid relaxation, so these are only choices of size and strength."""

import numpy as np

from bnp.solver.forms.equality import equal_columns
from bnp.solver.forms.equality.service_types import ServiceTypes


def groups_by_price(types: ServiceTypes) -> np.ndarray:
    """Return int64 [node]: a group for the nodes with the same prices, services and shared rows, of any size."""
    patterns = sorted({term.pattern for each in types.all for term in each.shared})
    shared = [types.problem.arrays.pattern[start:][: types.problem.nowhere].T for start in patterns]
    return equal_columns(np.vstack([types.cost[types.domain.sum(axis=1) > 1], *shared]))


def groups_of_equal_nodes(types: ServiceTypes) -> np.ndarray:
    """Return the same with size, opening cost and pinned services told apart too."""
    return equal_columns(np.vstack([groups_by_price(types), types.cost, types.room, types.opening_cost]))


def node_groups(types: ServiceTypes, most: int) -> np.ndarray:
    """Return the groups by price, with those of similar prices joined until there are no more than `most`."""
    group, free = groups_by_price(types), types.domain.sum(axis=1) > 1
    if group.max() < most:
        return group
    dearest = types.cost.max(axis=1, where=types.domain, initial=0)
    price = (types.counts * free) @ np.where(types.domain, types.cost, dearest[:, None] + 1.0)
    rank = np.argsort(np.argsort(price[np.unique(group, return_index=True)[1]], kind="stable"))
    return np.asarray(rank[group] * most // len(rank))
