"""Separation over the exact hull of each node's and link's knapsack (after Kaparis and Letchford)."""

import numpy as np

from bnp.solver.forms.problem import Problem
from bnp.solver.forms.variables import items_of, row_items
from bnp.solver.kernels.jit import kernel, part, signed
from bnp.solver.runtime.cut import Cut
from bnp.solver.runtime.knapsack import Knapsack, add_item, best_profit, grid_step, new_knapsack, pack

LARGEST_SUPPORT = 48
"""The items on which a cut is separated. The others join by lifting."""
_LEAST_VIOLATION = 0.01
"""As a fraction of the cut's limit. Weaker cuts slow the LP by more than they raise the bound."""


def hull_cuts(problem: Problem, domain: np.ndarray, variables: np.ndarray, values: np.ndarray) -> list[Cut]:
    """Return at most one cut per capacity that this fractional point violates. They hold within `domain`.

    The services that the domain leaves one node are taken out of the knapsacks, and their load off the capacities.
    """
    arrays, is_fixed = problem.arrays, domain.sum(axis=1) == 1
    room = arrays.capacity.copy()
    np.subtract.at(room, *items_of(arrays, np.flatnonzero(domain & is_fixed[:, None]))[1:])
    free = domain & ~is_fixed[:, None]
    point = np.zeros(domain.size + arrays.arc_cost.size)
    point[variables] = values
    point[: domain.size] *= free.ravel()
    _, rows, weights = items_of(arrays, variables[point[variables] > 0])
    crowded = np.flatnonzero((np.bincount(rows, weights, len(room)) > room) & (room > 0))
    knapsack, simplex = new_knapsack(LARGEST_SUPPORT), np.zeros((LARGEST_SUPPORT + 3, LARGEST_SUPPORT))
    cuts, items = [], row_items(arrays, free, crowded)
    for row in crowded.tolist():
        users, weight = items.of(row)
        value = point[users]
        order = np.lexsort((-weight, -value))
        order = order[weight[order] <= room[row]]
        value = value[order]
        support = min(int(np.count_nonzero(value)), LARGEST_SUPPORT)
        coefficients = np.zeros(len(order), np.int64)
        limit = _separate(weight[order], value, support, room[row], coefficients, knapsack, simplex)
        if limit > 0:
            kept = coefficients > 0
            cuts.append(Cut(row, users[order][kept], coefficients[kept], limit))
    return cuts


@kernel
def _separate(
    weight: np.ndarray,
    point: np.ndarray,
    support: int,
    capacity: int,
    coefficients: np.ndarray,
    knapsack: Knapsack,
    simplex: np.ndarray,
) -> int:
    """Find a cut on the first `support` items and lift the others in order. Return its limit, or 0 if there is none.

    The LP only suggests coefficients, so the cut is valid whatever it did. The limit is the most that any set which
    fits adds up to. A lifted item gets the limit less the most that the items before it add up to beside it. Weights
    and the capacity are rounded down, so every set that fits is among those.
    """
    step = grid_step(capacity, knapsack.grid)
    capacity //= step
    for item in range(support):
        knapsack.weight[item] = weight[item] // step
    dual = simplex[-1]
    _decompose(point, support, capacity, knapsack, simplex)
    activity = 0.0
    for item in range(support):  # multiples of 1/840, which has every denominator up to 8
        coefficients[item] = knapsack.profit[item] = int(min(1.0, max(0.0, dual[item])) * 840 + 0.5)
        activity += coefficients[item] * point[item]
    limit = pack(knapsack, support, capacity, signed(0))
    if activity <= limit * (1 + _LEAST_VIOLATION):
        return 0
    before, after = support, support + 1
    for item in range(len(weight)):
        size = weight[item] // step
        if item >= support and best_profit(knapsack, before, capacity - size) < limit:
            coefficients[item] = limit - best_profit(knapsack, before, capacity - size)
            add_item(knapsack, before, after, size, np.int32(coefficients[item]), signed(0), capacity)
            before, after = after, before
    return limit


@part
def _decompose(point: np.ndarray, items: int, capacity: int, knapsack: Knapsack, simplex: np.ndarray) -> None:
    """Write the point as the least multiple of a mix of packings, by the simplex method with the knapsack as oracle.

    A multiple above 1 puts the point outside the hull, and the duals are the cut. `simplex` holds the basis inverse,
    and in its last three rows the basic values, the entering column and the duals.
    """
    value, column, dual = simplex[-3], simplex[-2], simplex[-1]
    one = 1 << 20  # the knapsack takes integer profits
    for row in range(items):
        value[row], dual[row] = point[row], 1.0
        for item in range(items):
            simplex[row, item] = 1.0 if row == item else 0.0
    for _ in range(10 * items):
        multiple = 0.0
        for item in range(items):
            knapsack.profit[item] = int(min(16.0, max(0.0, dual[item])) * one)
            multiple += value[item]
        if multiple <= 1 + _LEAST_VIOLATION or pack(knapsack, items, capacity, capacity) <= one * 1.0001:
            return
        leaving, ratio, gain = -1, np.inf, -1.0
        for row in range(items):
            column[row] = 0.0
            for item in range(items):
                column[row] += simplex[row, item] * knapsack.taken[item]
            gain += column[row]
            if column[row] > 1e-7 and value[row] < ratio * column[row]:
                leaving, ratio = row, value[row] / column[row]
        if leaving < 0:
            return
        for item in range(items):
            simplex[leaving, item] /= column[leaving]
            dual[item] -= gain * simplex[leaving, item]
        for row in range(items):
            if row != leaving:
                value[row] -= ratio * column[row]
                for item in range(items):
                    simplex[row, item] -= column[row] * simplex[leaving, item]
        value[leaving] = ratio
