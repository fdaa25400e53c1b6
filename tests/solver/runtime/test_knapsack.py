"""The knapsack with couples and items of rising weight, against all subsets."""

import itertools

import numpy as np

from bnp.solver.kernels.jit import kernel
from bnp.solver.kernels.reference import reference
from bnp.solver.runtime.knapsack import add_couple, new_knapsack, pack_by_weight, set_couple, trace_couple


@kernel
def solve(knapsack, couples, end, capacity, taken):
    knapsack = reference(knapsack)
    for row, (light, heavy, one, other, both, allowed) in enumerate(couples):
        set_couple(knapsack, row, (light, heavy), (one, other, both), allowed > 0 and light + heavy <= capacity)
        add_couple(knapsack, row, capacity)
    best, room = pack_by_weight(knapsack, len(couples), end, capacity)
    for row in range(len(couples) - 1, -1, -1):
        taken[row], room = trace_couple(knapsack, row, room)
    return best


def choices(light, heavy, one, other, both, allowed):
    return [(0, 0), (light, one), (heavy, other), (light + heavy, both) if allowed else (10**6, 0)]


def test_it_finds_the_best_profit_and_items_that_make_it():
    rng, knapsack = np.random.default_rng(0), new_knapsack(12, 100)
    for _ in range(600):
        capacity, first = int(rng.integers(1, 100)), int(rng.integers(3))
        end, heaviest = first + int(rng.integers(8)), int(rng.integers(1, capacity + 1))
        couples = rng.integers(0, [heaviest + 1, heaviest + 1, 20, 20, 50, 2], (first, 6))
        knapsack.weight[first:end] = np.sort(rng.integers(heaviest + 1, size=end - first))
        knapsack.profit[first:end] = rng.integers(20, size=end - first)
        stages = [choices(*couple) for couple in couples.tolist()]
        stages += [[(0, 0), (int(knapsack.weight[item]), int(knapsack.profit[item]))] for item in range(first, end)]
        sums = [[sum(each[side] for each in chosen) for side in (0, 1)] for chosen in itertools.product(*stages)]
        taken = np.zeros(first, np.int64)
        best = solve(knapsack, couples, end, capacity, taken)
        assert best == max(profit for weight, profit in sums if weight <= capacity)
        made = [stage[int(index)] for stage, index in zip(stages, [*taken, *knapsack.taken[first:end]], strict=True)]
        assert sum(weight for weight, _ in made) <= capacity and sum(profit for _, profit in made) == best
