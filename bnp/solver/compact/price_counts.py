"""Integer variables for how many services pay each price.

Where services pay by the node, the cost depends only on these counts. Branching on one x then moves the fraction to
another service at no cost, whereas branching on a count raises the bound.
"""

import numpy as np

from bnp.solver.compact.linear import IntegerProgram


def add_price_counts(program: IntegerProgram, columns: np.ndarray, costs: np.ndarray) -> list[int]:
    """For each positive cost, add the sum of the variables that cost at least as much. Return the new variables."""
    prices = np.unique(costs[costs > 0])
    counts: list[int] = []
    for price in prices[::-1] if len(prices) <= 32 else ():  # with more, few services share a price
        summands = [*columns[costs == price].tolist(), *counts[-1:]]
        counts += program.add_variables(1, sum(program.upper[column] for column in summands)).tolist()
        program.add_row("count", 0, np.array([*summands, counts[-1]]), np.array([1] * len(summands) + [-1]), 0)
    return counts
