"""The 0-1 knapsack by dynamic programming, in integers."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from bnp.solver.forms.scaling import GRID
from bnp.solver.kernels.jit import inline, part, signed, unsigned

MOST_PROFIT = 2**30
"""The profits of one knapsack must add up to no more than this."""
_LANES = 16
"""The entries of a row that are computed at once."""


class Knapsack(NamedTuple):
    weight: np.ndarray  # int64 [item], below the grid
    profit: np.ndarray  # int32 [item]
    taken: np.ndarray  # bool [item]
    couple: np.ndarray  # int64 [row, one or other or both, weight or profit]: for a row that adds a couple, not an item
    table: np.ndarray  # int32: rows of best profits by capacity, each after `grid` entries for negative capacities
    grid: int  # capacities are below it
    cells: np.ndarray  # int64 [1]: counts the work


def new_knapsack(items: int, grid: int = GRID) -> Knapsack:
    grid = -(-grid // _LANES) * _LANES
    size = (items + 3) * (2 * grid + _LANES)
    table = np.zeros(size + _LANES, np.int32)
    table = table[-(table.ctypes.data // 4) % _LANES :][:size]  # so that no store straddles two cache lines
    table.reshape(items + 3, -1)[:, :grid] = -2 * MOST_PROFIT
    weight, profit, taken = (np.zeros(items, kind) for kind in (np.int64, np.int32, np.bool_))
    return Knapsack(weight, profit, taken, np.zeros((items, 3, 2), np.int64), table, grid, np.zeros(1, np.int64))


@inline
def grid_step(capacity: int, grid: int) -> int:
    """Return what to divide a capacity and its weights by, rounding down, so that they are below the grid."""
    return capacity // grid + 1


@inline
def _zero_of(knapsack: Knapsack, row: int) -> int:
    """Return where a row of the table has the capacity 0."""
    return row * (2 * knapsack.grid + _LANES) + knapsack.grid


@inline
def best_profit(knapsack: Knapsack, row: int, capacity: int) -> int:
    return int(knapsack.table[np.uint64(_zero_of(knapsack, row) + capacity)])


@intrinsic
def _best_of(_: Any, table: Any, new: Any, old: Any, choices: Any) -> Any:
    """table[new:] = max(table[old:], table[old - weight:] + profit for each choice) on _LANES entries at once.

    `choices` is a tuple of (weight, profit). The compiler's own vector loop spends most of its time in the scalar
    remainder on rows this short.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        vector = ir.VectorType(ir.IntType(32), _LANES)

        def lanes(index: Any) -> Any:
            return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())

        best = builder.load(lanes(arguments[2]), align=4)
        for choice in range(len(signature.args[3])):
            weight, profit = (builder.extract_value(arguments[3], [choice, k]) for k in range(2))
            gain = builder.insert_element(ir.Constant(vector, None), profit, ir.IntType(32)(0))
            gain = builder.shuffle_vector(gain, gain, ir.Constant(vector, None))
            taken = builder.add(builder.load(lanes(builder.sub(arguments[2], weight)), align=4), gain)
            best = builder.select(builder.icmp_signed(">", taken, best), taken, best)
        builder.store(best, lanes(arguments[1]), align=4)

    choice = types.Tuple((types.int64, types.int32))
    return types.void(table, types.int64, types.int64, types.UniTuple(choice, len(choices))), generate


@inline
def add_item(knapsack: Knapsack, before: int, after: int, weight: int, profit: Any, low: int, capacity: int) -> None:
    """Fill row `after` from row `before` and one more item, for the capacities from `low` up."""
    old, new = _zero_of(knapsack, before), _zero_of(knapsack, after)
    for room in range(low & -_LANES, capacity + 1, _LANES):
        _best_of(knapsack.table, new + room, old + room, ((weight, profit),))  # type: ignore[call-arg]


@inline
def _add_two(knapsack: Knapsack, item: int, low: int, capacity: int) -> None:
    """Fill row `item + 2` from row `item`. A row must wait for the stores of the last, so fewer rows are quicker."""
    old, new = _zero_of(knapsack, item), _zero_of(knapsack, item + 2)
    one, other = (knapsack.weight[item], knapsack.profit[item]), (knapsack.weight[item + 1], knapsack.profit[item + 1])
    if one[0] + other[0] > capacity:
        for room in range(low & -_LANES, capacity + 1, _LANES):
            _best_of(knapsack.table, new + room, old + room, (one, other))  # type: ignore[call-arg]
    else:
        both = one[0] + other[0], np.int32(one[1] + other[1])
        for room in range(low & -_LANES, capacity + 1, _LANES):
            _best_of(knapsack.table, new + room, old + room, (one, other, both))  # type: ignore[call-arg]


@inline
def set_couple(
    knapsack: Knapsack, row: int, weights: tuple[int, int], profits: tuple[int, int, int], fit: bool
) -> None:
    """Describe two items with a profit of their own for both together, which counts only if they `fit`."""
    choices = knapsack.couple[unsigned(row)]
    choices[0, 0], choices[1, 0], choices[2, 0] = weights[0], weights[1], (weights[0] + weights[1]) * fit
    choices[0, 1], choices[1, 1], choices[2, 1] = profits[0], profits[1], profits[2] * fit


@inline
def add_couple(knapsack: Knapsack, row: int, capacity: int) -> None:
    """Fill the row after `row` from it and its couple."""
    old, new, each = _zero_of(knapsack, row), _zero_of(knapsack, row + 1), knapsack.couple[unsigned(row)]
    choices = (each[0, 0], np.int32(each[0, 1])), (each[1, 0], np.int32(each[1, 1])), (each[2, 0], np.int32(each[2, 1]))
    for room in range(0, capacity + 1, _LANES):
        _best_of(knapsack.table, new + room, old + room, choices)  # type: ignore[call-arg]
    knapsack.cells[0] += 2 * (capacity + 8 * _LANES)


@inline
def trace_couple(knapsack: Knapsack, row: int, room: int) -> tuple[int, int]:
    """Return what is best to take of a row's couple within `room`, as a bit for each item, and the room left."""
    choices, best = knapsack.couple[unsigned(row)], best_profit(knapsack, row + 1, room)
    if best != best_profit(knapsack, row, room):
        for choice in range(3):
            if best == best_profit(knapsack, row, room - choices[choice, 0]) + choices[choice, 1]:
                return choice + 1, room - choices[choice, 0]
    return 0, room


@part
def fill(knapsack: Knapsack, first: int, end: int, capacity: int, lowest: int) -> None:
    """Add the items from `first` to `end` to row `first`. Row `end` is right for the capacities from `lowest` up.

    A row is needed only for the capacities that the items after it can leave. Items are added two at a time.
    """
    weight, profit, odd = knapsack.weight, knapsack.profit, (end - first) & 1
    low = lowest
    for item in range(first + odd, end):
        low -= weight[item]
    if odd:
        add_item(knapsack, first, first + 1, weight[first], profit[first], max(0, low), capacity)
    for item in range(first + odd, end, 2):
        low += weight[item] + weight[item + 1]
        _add_two(knapsack, item, max(0, low), capacity)
    knapsack.cells[0] += (end - first) * (capacity + 8 * _LANES)


@inline
def _trace(knapsack: Knapsack, first: int, end: int, room: int) -> int:
    """Mark those of an even number of items that make the best profit within `room`. Return the room left."""
    weight, profit = knapsack.weight, knapsack.profit
    for row in range(end - 2, first - 1, -2):
        one, other, best = unsigned(row), unsigned(row + 1), best_profit(knapsack, row + 2, room)
        neither = best == best_profit(knapsack, row, room)
        only_one = best == best_profit(knapsack, row, room - weight[one]) + profit[one]
        only_other = best == best_profit(knapsack, row, room - weight[other]) + profit[other]
        takes_one, takes_other = (not neither) & (only_one | (not only_other)), (not neither) & (not only_one)
        knapsack.taken[one], knapsack.taken[other] = takes_one, takes_other
        room -= weight[one] * takes_one + weight[other] * takes_other
    return room


@part
def pack(knapsack: Knapsack, items: int, capacity: int, lowest: int) -> int:
    """Return the best profit and mark its items. Row `items` is right for the capacities from `lowest` up."""
    fill(knapsack, signed(0), items, capacity, lowest)
    room = _trace(knapsack, items & 1, items, capacity)
    if items & 1:
        knapsack.taken[0] = best_profit(knapsack, 1, room) > 0
    return best_profit(knapsack, items, capacity)


@inline
def _ending(knapsack: Knapsack, row: int, room: int, profit: int, item: int, which: int) -> int:
    """Return a solution's profit in the high bits. In the low ones, say `which` of `item` and the next it ends with."""
    return (profit + best_profit(knapsack, row, room)) << 32 | item << 2 | which


@part
def pack_by_weight(knapsack: Knapsack, first: int, end: int, capacity: int) -> tuple[int, int]:
    """Add items of rising weight to row `first`, and mark those taken. Return the profit and the room left.

    A solution is its heaviest item and the best of the lighter ones in the room that this leaves. So each row stops
    short of the capacity by the next weight, and items of which no two fit together need no rows at all.
    """
    weight, profit = knapsack.weight, knapsack.profit
    low, row, cells = capacity, first, 0
    for item in range(unsigned(first), unsigned(end)):
        low -= weight[item]
        knapsack.taken[item] = False
    best = _ending(knapsack, first, capacity, signed(0), first, signed(0))
    while row + 1 < end and weight[unsigned(row)] + weight[unsigned(row + 1)] <= capacity:
        light, heavy = weight[unsigned(row)], weight[unsigned(row + 1)]
        one, other = signed(profit[unsigned(row)]), signed(profit[unsigned(row + 1)])
        best = max(best, _ending(knapsack, row, capacity - light, one, row, signed(1)))
        best = max(best, _ending(knapsack, row, capacity - heavy, other, row, signed(2)))
        best = max(best, _ending(knapsack, row, capacity - light - heavy, one + other, row, signed(3)))
        low += light + heavy
        if row + 2 < end:
            _add_two(knapsack, row, max(0, low), capacity - weight[unsigned(row + 2)])
            cells += 2 * (capacity - weight[unsigned(row + 2)] - max(0, low) + 8 * _LANES)
        row += 2
    for item in range(unsigned(row), unsigned(end)):
        best = max(best, _ending(knapsack, row, capacity - weight[item], signed(profit[item]), signed(item), signed(1)))
    knapsack.cells[0] += cells + 4 * _LANES * (end - first)
    last, room = best >> 2 & (2**30 - 1), capacity
    for side in range(2):
        if best >> side & 1:
            knapsack.taken[unsigned(last + side)] = True
            room -= weight[unsigned(last + side)]
    return best >> 32, _trace(knapsack, first, min(last, row), room)
