"""The master LP without a simplex: each application is a mixture of its columns, and overloads are penalised.

This minimises an augmented Lagrangian, in which a row's dual is max(0, centre + stiffness * overload). Under fixed
duals all applications would rush to the same cheap nodes. Here each sees duals that the load of the others has already
raised. Nothing here bears on the validity of a bound, which holds for any duals.
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.bounds.pool.mappings import SLOTS, MappingPool, priced_cost
from bnp.solver.kernels.jit import inline, kernel, part


class Mixture(NamedTuple):
    """float64 [row] each. A column's part in the mixture is its `usage`."""

    centre: np.ndarray
    stiffness: np.ndarray
    overload: np.ndarray  # the load of all mixtures, less the capacity
    change: np.ndarray  # scratch, all 0 between calls


@inline
def _row_dual(mixture: Mixture, row: int, more_load: float) -> float:
    return float(max(0.0, mixture.centre[row] + mixture.stiffness[row] * (mixture.overload[row] + more_load)))


@kernel
def weigh(pool: MappingPool, mixture: Mixture) -> None:
    """Work the overloads and duals out anew, after columns have gone or the centre has moved."""
    for row in range(len(pool.row_dual)):
        mixture.overload[row] = -pool.rows.capacity[row]
    for application in range(len(pool.filled)):
        for column in range(application * SLOTS + 1, application * SLOTS + pool.filled[application]):
            _add_load(pool, column, pool.usage[column], mixture.overload)
    for row in range(len(pool.row_dual)):
        pool.row_dual[row] = _row_dual(mixture, row, 0.0)


@kernel
def remix(pool: MappingPool, mixture: Mixture, applications: np.ndarray) -> int:
    """Let each application in turn shift usage from its dearest column to its cheapest. Return the entries read."""
    entries = 0
    for application in applications:
        cheapest, dearest, least, most, unused = -1, -1, np.inf, -np.inf, 1.0
        for column in range(application * SLOTS + 1, application * SLOTS + pool.filled[application]):
            price, unused = priced_cost(pool, column), unused - pool.usage[column]
            entries += pool.span[column, 1] - pool.span[column, 0]
            if price < least:
                cheapest, least = column, price
            if price > most and pool.usage[column] > 0:
                dearest, most = column, price
        if cheapest >= 0 and unused > 1e-9:  # it is new, or has lost a column
            _shift(pool, mixture, cheapest, unused)
        elif most > least:
            amount = _best_amount(pool, mixture, cheapest, dearest, most - least)
            _shift(pool, mixture, dearest, -amount)
            _shift(pool, mixture, cheapest, amount)
    return entries


@part
def _add_load(pool: MappingPool, column: int, factor: float, load: np.ndarray) -> None:
    for at in range(pool.span[column, 0], pool.span[column, 1]):
        load[pool.items.row[pool.entry[at]]] += factor * pool.items.weight[pool.entry[at]]


@part
def _shift(pool: MappingPool, mixture: Mixture, column: int, amount: float) -> None:
    pool.usage[column] += amount
    _add_load(pool, column, amount, mixture.overload)
    for at in range(pool.span[column, 0], pool.span[column, 1]):
        row = pool.items.row[pool.entry[at]]
        pool.row_dual[row] = _row_dual(mixture, row, 0.0)


@part
def _best_amount(pool: MappingPool, mixture: Mixture, cheapest: int, dearest: int, difference: float) -> float:
    """Return the usage at which the two prices would meet, if each row that the shift can make dear were so at once."""
    _add_load(pool, cheapest, 1.0, mixture.change)
    _add_load(pool, dearest, -1.0, mixture.change)
    curvature, most = 1e-30, pool.usage[dearest]
    for column in (cheapest, dearest):
        for at in range(pool.span[column, 0], pool.span[column, 1]):
            row = pool.items.row[pool.entry[at]]
            if _row_dual(mixture, row, max(0.0, most * mixture.change[row])) > 0:
                curvature += mixture.stiffness[row] * mixture.change[row] ** 2
            mixture.change[row] = 0.0
    return float(min(most, difference / curvature))
