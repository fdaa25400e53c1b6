"""Integer variables for how many services pay each price, and the order in which SCIP branches on them.

Where services pay by the node, the cost depends only on these counts. Branching on one x then moves the fraction to
another service at no cost, whereas branching on a count raises the bound.
"""

import math

import numpy as np

from bnp.solver.compact.linear import IntegerProgram

_TIER = 4


def add_price_counts(program: IntegerProgram, columns: np.ndarray, costs: np.ndarray) -> dict[int, int]:
    """For each positive cost, add the sum of the variables that cost at least as much.

    Return what a unit of each new variable adds to the total cost, which is the step from the next lower price.
    """
    prices = np.unique(costs[costs > 0])
    if len(prices) > 32:  # few services then share a price
        return {}
    steps = np.diff(prices, prepend=0)
    counts: dict[int, int] = {}
    for price, step in zip(prices[::-1], steps[::-1].tolist(), strict=True):
        summands = [*columns[costs == price].tolist(), *list(counts)[-1:]]
        (count,) = program.add_variables(1, sum(program.upper[column] for column in summands)).tolist()
        program.add_row("count", 0, np.array([*summands, count]), np.array([1] * len(summands) + [-1]), 0)
        counts[count] = step
    return counts


def priorities_by_cost(unit_costs: dict[int, int]) -> dict[int, int]:
    """Return a positive branching priority for each variable that has a cost. The dearest get the highest.

    Where costs span orders of magnitude, the LP's gap is a fraction of the dearest variables: half a service on a dear
    node, or half a rejection. No branching on cheaper ones closes that, and SCIP's own scores do not find this out.
    Costs within a factor of `_TIER` may share a priority, which leaves the choice among them to SCIP.
    """
    dearest = max(unit_costs.values(), default=0)
    tiers = {column: int(math.log(dearest / cost, _TIER)) for column, cost in unit_costs.items() if cost > 0}
    lowest = max(tiers.values(), default=0)
    return {column: 1 + lowest - tier for column, tier in tiers.items()}
