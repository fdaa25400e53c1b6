"""The knapsack with items of rising weight, against all subsets."""

import itertools

import numpy as np

from bnp.solver.kernels.jit import kernel
from bnp.solver.kernels.reference import reference
from bnp.solver.runtime.knapsack import new_knapsack, pack_by_weight


@kernel
def solve(knapsack, count, capacity):
    return pack_by_weight(reference(knapsack), count, capacity)


def test_it_finds_the_best_profit_and_items_that_make_it():
    rng, knapsack = np.random.default_rng(0), new_knapsack(12, 100)
    for _ in range(600):
        capacity, count = int(rng.integers(1, 100)), int(rng.integers(10))
        knapsack.weight[:count] = weights = np.sort(rng.integers(rng.integers(1, capacity + 1) + 1, size=count))
        knapsack.profit[:count] = profits = rng.integers(20, size=count)
        subsets = np.array(list(itertools.product((0, 1), repeat=count)), np.int64)
        best, taken = solve(knapsack, count, capacity), knapsack.taken[:count]
        assert best == (subsets @ profits)[subsets @ weights <= capacity].max()
        assert weights @ taken <= capacity and profits @ taken == best
