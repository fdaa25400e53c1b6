"""Partitions of the nodes into pools. Any gives a valid relaxation, so these are only choices of size and strength."""

import numpy as np

from bnp.solver.forms.equality.service_types import Kinds


def equal_columns(table: np.ndarray) -> np.ndarray:
    """Number the columns of a table, equal ones alike, in order of first appearance."""
    numbers: dict[bytes, int] = {}
    return np.array([numbers.setdefault(column.tobytes(), len(numbers)) for column in table.T], np.int64)


def natural_pools(kinds: Kinds, most: int) -> np.ndarray:
    """Return int64 [node]: one pool for the nodes with the same prices, guests and shared rows, whatever their size.

    If that makes more than `most` pools, those of similar prices are joined.
    """
    nodes, free = kinds.problem.nowhere, kinds.domain.sum(axis=1) > 1
    patterns = sorted({term.pattern for kind in kinds.all for term in kind.shared})
    shared = [kinds.problem.arrays.pattern[start:][:nodes].T for start in patterns]
    pool = equal_columns(np.vstack([kinds.cost[free], *shared]))
    if pool.max() < most:
        return pool
    dearest = kinds.cost.max(axis=1, where=kinds.domain, initial=0)
    price = (kinds.counts * free) @ np.where(kinds.domain, kinds.cost, dearest[:, None] + 1.0)
    rank = np.argsort(np.argsort(price[np.unique(pool, return_index=True)[1]], kind="stable"))
    return np.asarray(rank[pool] * most // len(rank))
