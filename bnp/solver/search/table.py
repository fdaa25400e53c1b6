"""The costs and domains of the services, with equal rows stored once.

Thousands of pods on thousands of nodes make tables far larger than the processor's cache, yet have few distinct rows.
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.jit import inline, unsigned

CACHED_ENTRIES = 250_000
"""A table of this size still fits the cache."""


class Table(NamedTuple):
    row: np.ndarray  # uint32 [service]
    cost: np.ndarray  # int64 [row, node]
    domain: np.ndarray  # bool [row, node]


def table_of(cost: np.ndarray, domain: np.ndarray, services: np.ndarray) -> Table:
    """Return a table that is right for `services`. It is the one given, unless merging pays."""
    whole = Table(np.arange(len(cost), dtype=np.uint32), cost, domain)
    if cost.size <= CACHED_ENTRIES:
        return whole
    row, numbers = np.zeros_like(whole.row), dict[bytes, int]()
    for service in services.tolist():
        row[service] = numbers.setdefault(cost[service].tobytes() + domain[service].tobytes(), len(numbers))
        if 8 * len(numbers) > len(cost):
            return whole
    first = services[np.unique(row[services], return_index=True)[1]]
    return Table(row, cost[first], domain[first])


@inline
def may_host(table: Table, service: int, node: int) -> bool:
    return bool(table.domain[table.row[unsigned(service)], unsigned(node)])


@inline
def node_cost(table: Table, service: int, node: int) -> int:
    return int(table.cost[table.row[unsigned(service)], unsigned(node)])
