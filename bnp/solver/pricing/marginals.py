"""Min-marginals of the forest relaxation: what a mapping costs at least if it has a given service on a given node."""

import numpy as np

from bnp.solver.forms.arrays import Arrays
from bnp.solver.kernels.jit import kernel, signed
from bnp.solver.kernels.reference import reference
from bnp.solver.pricing.relaxation import SAFE, PricingTables, find_hosts, relax, take_room, to_min_marginals
from bnp.solver.runtime.duals import Prices


@kernel
def min_marginals(arrays: Arrays, prices: Prices, tables: PricingTables, domain: np.ndarray) -> None:
    """Leave in `tables.belief[s, n]` a lower bound on the price of every mapping within `domain` that has s on n.

    Such a mapping is a solution of its application's forest relaxation with s on n. The relaxation charges it no more
    than its price, since what it leaves out is not negative, and the min-marginal is the cheapest of those solutions.
    """
    arrays, prices, tables = reference(arrays), reference(prices), reference(tables)
    for application in range(len(arrays.service_start) - 1):
        first, end = arrays.service_start[application], arrays.service_start[application + 1]
        find_hosts(arrays, tables, application, domain[first:end])
        total = np.inf
        if take_room(arrays, application, tables.host, tables.room, signed(1)) < 0:
            total = relax(arrays, prices, tables, application, domain[first:end])
        if total < np.inf:
            to_min_marginals(arrays, prices, tables, application, total)
        take_room(arrays, application, tables.host, tables.room, signed(-1))
        for service in range(first, end):
            for node in range(domain.shape[1]):
                tables.belief[service, node] = tables.belief[service, node] * SAFE if total < np.inf else np.inf
