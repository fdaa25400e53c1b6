"""The prices, and the lower bound that any prices give.

A use of weight w of row r pays dual[r] * w + its item's multiplier, or what `_lift` allows if it is no item yet.
The uses of a valid placement fit into the row, so together they pay at most

    income[r] = dual[r] * capacity[r] + the best knapsack of the row's multipliers.

A node that is off has no income, and one that is on pays its fixed cost. So every placement costs at least

    the sum of each application's least priced cost - the sum of the incomes,

in which the rows of a node with a fixed cost count as max(0, their incomes - that cost). This holds for all prices that
are not negative, wherever they come from. The ascent raises it as if the pool had every mapping. Only pricing, which
looks at all mappings, makes a bound of it.

A part is treated like a node. The row that counts its users on a node has an income only while the node holds the part.
That costs the part's price, and takes dual[r] * weight from the income of each row r that it loads. So the row counts
as max(0, its income - those two), among the rows of its node.
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.bounds.pool.mappings import ITEMS, SLOTS, MappingPool, part_loads
from bnp.solver.kernels.jit import flag, inline, kernel, part, signed
from bnp.solver.kernels.reference import reference
from bnp.solver.runtime.knapsack import MOST_PROFIT, Knapsack, best_profit, grid_step, new_knapsack, pack

_GRID = 256
_KNAPSACK_ITEMS = 128
"""Any more of a row's multipliers are counted as if they all fitted."""
_MOMENTUM = 0.85
"""The share of the last direction in the next. It damps the zigzag of plain subgradients."""
_FADING = 0.98
"""What an iteration leaves of a column's usage, and of the dual of a row without items."""
_STEEPEST = 2.0
"""A row's excess or slack counts up to this many of its typical items."""


class Ascent(NamedTuple):
    pool: MappingPool
    knapsack: Knapsack
    packed: np.ndarray  # int64: the items in the knapsack
    price: np.ndarray  # float64 [item]
    is_wanted: np.ndarray  # bool [item]: its application's cheapest column has it
    is_packed: np.ndarray  # bool [item]: its row's best knapsack has it
    direction: np.ndarray  # float64 [item]: the mean of its recent subgradients
    row_direction: np.ndarray  # float64 [row]
    node_income: np.ndarray  # float64 [node], less its fixed cost
    is_held: np.ndarray  # bool [part row]: whether its income pays for the part
    part_load: np.ndarray  # int64 [row]: of the parts that are held on nodes that are on
    part_weight: np.ndarray  # int64 [row]: the heaviest part in it, or 0
    row_start: np.ndarray  # int64 [row + 1]
    row_item: np.ndarray  # int32: the items by row
    work: np.ndarray  # int64 [1]


def new_ascent(pool: MappingPool, work: np.ndarray) -> Ascent:
    items, rows = len(pool.entry), len(pool.row_dual)
    parts, part_weight = pool.rows.parts, np.zeros(rows, np.int64)
    np.maximum.at(part_weight, parts.load[:, 0], parts.load[:, 1])
    return Ascent(
        pool,
        new_knapsack(_KNAPSACK_ITEMS, _GRID),
        np.zeros(_KNAPSACK_ITEMS, np.int64),
        np.empty(items),
        np.zeros(items, bool),
        np.zeros(items, bool),
        np.zeros(items),
        np.zeros(rows),
        np.zeros(len(pool.rows.fixed_cost)),
        np.zeros(rows - parts.first, bool),
        np.zeros(rows, np.int64),
        part_weight,
        np.zeros(rows + 1, np.int64),
        np.empty(items, np.int32),
        work,
    )


@kernel
def ascend(everything: Ascent, iterations: int, step: float) -> float:
    """Take subgradient steps of a length that is given as a cost. Then lift the rows, and return their incomes."""
    ascent = reference(everything)
    _sort_items(ascent)
    for _ in range(iterations):
        _incomes(ascent, flag(False))
        _choose(ascent)
        _move(ascent, step)
    return _incomes(ascent, flag(True))


@part
def _sort_items(ascent: Ascent) -> None:
    items, count = ascent.pool.items, 0
    for row in range(len(ascent.row_direction)):
        item = items.row_first[row]
        while item >= 0:
            ascent.row_item[count], item = item, items.row_next[item]
            count += 1
        ascent.row_start[row + 1] = count
    ascent.work[0] += 5 * count


@part
def _incomes(ascent: Ascent, is_lifting: bool) -> float:
    pool, total = ascent.pool, 0.0
    for node in range(len(ascent.node_income)):
        ascent.node_income[node] = -pool.rows.fixed_cost[node]
    for row in range(len(pool.row_dual)):
        income = pool.row_dual[row] * pool.rows.capacity[row]
        if ascent.row_start[row] < ascent.row_start[row + 1]:
            income += _pack_row(ascent, row, is_lifting)
        if row >= pool.rows.parts.first:
            income = _part_income(ascent, row, income)
        if pool.rows.owner[row] >= 0:
            ascent.node_income[pool.rows.owner[row]] += income
        else:
            total += income
    for income in ascent.node_income:
        total += max(0.0, income)
    ascent.work[0] += 8 * len(pool.row_dual) + 10 * pool.used[ITEMS]
    return total


@part
def _part_income(ascent: Ascent, row: int, income: float) -> float:
    pool, parts = ascent.pool, ascent.pool.rows.parts
    income -= pool.rows.opening_cost[row]
    for at in part_loads(parts, row):
        income -= pool.row_dual[parts.load[at, 0]] * parts.load[at, 1]
    ascent.is_held[row - parts.first] = income > 0
    return max(0.0, income)


@part
def _pack_row(ascent: Ascent, row: int, is_lifting: bool) -> float:
    """Return at least the best knapsack of multipliers: weights are rounded down, and profits up."""
    items, knapsack, capacity = ascent.pool.items, ascent.knapsack, ascent.pool.rows.capacity[row]
    count, weight, total, overflow = 0, 0, 0.0, 0.0
    for at in range(ascent.row_start[row], ascent.row_start[row + 1]):
        item = ascent.row_item[at]
        ascent.is_packed[item], ascent.is_wanted[item] = items.multiplier[item] > 0, False
        if items.multiplier[item] > 0 and count == _KNAPSACK_ITEMS:
            overflow += items.multiplier[item]
        elif items.multiplier[item] > 0:
            ascent.packed[count] = item
            count, weight, total = count + 1, weight + items.weight[item], total + items.multiplier[item]
    ascent.pool.lift[row, 1] = 0.0
    if count == 0 or (weight <= capacity and not is_lifting):
        return total + overflow
    step, unit = grid_step(capacity, signed(_GRID)), total / (MOST_PROFIT - 2 * _KNAPSACK_ITEMS)
    for k in range(count):
        knapsack.weight[k] = items.weight[ascent.packed[k]] if step == 1 else items.weight[ascent.packed[k]] // step
        knapsack.profit[k] = int(items.multiplier[ascent.packed[k]] / unit) + 1
    best = pack(knapsack, count, capacity // step, 0 if is_lifting else capacity // step)
    if is_lifting:
        _lift(ascent, row, count, step, unit)
    for k in range(count):
        ascent.is_packed[ascent.packed[k]] = knapsack.taken[k]
    ascent.work[0] += 40 + count * (20 + capacity // step // 12)
    return best * unit + overflow


@part
def _lift(ascent: Ascent, row: int, count: int, step: int, unit: float) -> None:
    """Charge the uses that are no items as much as leaves the row's income as it is.

    If they weigh z together, the items can pay only the best knapsack in the rest, which is less by some loss(z). They
    pay slope * (weight - threshold) each, if that is positive, and so at most slope * (z - threshold) together. The
    slope is the highest for which that never exceeds loss(z). Without it, pricing would flee to rows with low duals.
    """
    pool, knapsack, capacity = ascent.pool, ascent.knapsack, ascent.pool.rows.capacity[row] // step
    best, heaviest, most = best_profit(knapsack, count, capacity), 0, 0.0
    for k in range(count):
        heaviest = max(heaviest, knapsack.weight[k])
    for threshold in range(0, heaviest, 1 + heaviest // 8):
        slope, gain = np.inf, 0
        for taken in range(threshold + 1, capacity + 1):
            slope = min(slope, (best - best_profit(knapsack, count, capacity - taken)) / (taken - threshold))
        for k in range(count):
            gain += max(0, knapsack.weight[k] - threshold)
        if slope * gain > most:
            most, pool.lift[row, 0], pool.lift[row, 1] = slope * gain, (threshold + 1) * step - 1, slope * unit / step
        ascent.work[0] += 2 * capacity + count


@part
def _choose(ascent: Ascent) -> None:
    """Mark the items of each application's cheapest column."""
    pool, items = ascent.pool, ascent.pool.items
    for item in range(pool.used[ITEMS]):
        ascent.price[item] = pool.row_dual[items.row[item]] * items.weight[item] + items.multiplier[item]
    for application in range(len(pool.filled)):
        least, best = np.inf, 0
        for column in range(application * SLOTS, application * SLOTS + pool.filled[application]):
            cost = pool.cost[column]
            for at in range(pool.span[column, 0], pool.span[column, 1]):
                cost += ascent.price[pool.entry[at]]
            if cost < least:
                least, best = cost, column
            pool.usage[column] *= _FADING
            ascent.work[0] += 10 + pool.span[column, 1] - pool.span[column, 0]
        pool.usage[best] += 1 - _FADING
        for at in range(pool.span[best, 0], pool.span[best, 1]):
            ascent.is_wanted[pool.entry[at]] = True


@inline
def _is_on(ascent: Ascent, row: int) -> bool:
    """Tell whether a row's income counts."""
    rows = ascent.pool.rows
    is_on = rows.owner[row] < 0 or ascent.node_income[rows.owner[row]] > 0
    return bool(is_on and (row < rows.parts.first or ascent.is_held[row - rows.parts.first]))


@part
def _add_up_parts(ascent: Ascent) -> None:
    parts = ascent.pool.rows.parts
    for at in range(len(parts.load)):
        ascent.part_load[parts.load[at, 0]] = 0
    for row in range(parts.first, len(ascent.part_load)):
        for at in part_loads(parts, row):
            ascent.part_load[parts.load[at, 0]] += parts.load[at, 1] * _is_on(ascent, row)


@part
def _move(ascent: Ascent, step: float) -> None:
    """Raise what is wanted and not packed, and lower what is packed and not wanted. Duals follow the loads."""
    rows, pool, items = ascent.pool.rows, ascent.pool, ascent.pool.items
    _add_up_parts(ascent)
    for row in range(len(pool.row_dual)):
        first, end = ascent.row_start[row], ascent.row_start[row + 1]
        if first == end and not ascent.part_weight[row]:
            pool.row_dual[row] *= _FADING
            continue
        is_on, load, weights = _is_on(ascent, row), ascent.part_load[row], 0
        for at in range(first, end):
            item = ascent.row_item[at]
            slope = signed(ascent.is_wanted[item]) - signed(is_on and ascent.is_packed[item])
            load, weights = load + items.weight[item] * ascent.is_wanted[item], weights + items.weight[item]
            ascent.direction[item] = _MOMENTUM * ascent.direction[item] + (1 - _MOMENTUM) * slope
            items.multiplier[item] = max(0.0, items.multiplier[item] + step * ascent.direction[item])
        typical = weights / (end - first) if first < end else float(ascent.part_weight[row])
        excess = max(-_STEEPEST, min(_STEEPEST, (load - is_on * rows.capacity[row]) / typical))
        ascent.row_direction[row] = _MOMENTUM * ascent.row_direction[row] + (1 - _MOMENTUM) * excess
        pool.row_dual[row] = max(0.0, pool.row_dual[row] + step * ascent.row_direction[row] / typical)
    ascent.work[0] += 8 * len(pool.row_dual) + 5 * pool.used[ITEMS]
