"""The rows' part of the Lagrangian bound (see bound.py): the most that their copies can earn back.

The bound subtracts this *refund*, so it may be overstated but never understated:

- A knapsack's refund is max Σ λ_i z_i over the sets z that fit. An item with λ_i <= 0 adds nothing and is left out. The
  other profits are rounded up, and weights have been rounded down (active.py). A couple (couples.py) earns
  the profit of one item, or those of both and of their joint.
- In a linear row, let p >= 0 be at least each λ_i / w_i. Then Σ λ_i z_i <= p Σ w_i z_i <= p * room.
"""

import numpy as np

from bnp.solver.kernels.jit import inline, part, signed, unsigned
from bnp.solver.runtime.knapsack import MOST_PROFIT, add_couple, pack_by_weight, set_couple, trace_couple
from bnp.solver.tree.active import ITEMS, KNAPSACKS, ROWS, Active
from bnp.solver.tree.bound import Relaxed


@inline
def gather_items(active: Active, relaxed: Relaxed, dual: np.ndarray, number: int) -> tuple[int, int, int, float]:
    """List a knapsack's single items that have a profit, after one place for each couple.

    Return where they begin and end, their weight and their profit.
    """
    couples = active.couples
    first = signed(couples.start[number + 1]) - signed(couples.start[number])
    end, weight, profit = first, 0, 0.0
    for index in range(active.row_first[number], active.row_end[number]):
        relaxed.positive[unsigned(end)] = index
        end += (dual[index] > 0) & (not couples.is_member[index])
    for item in range(unsigned(first), unsigned(end)):
        relaxed.knapsack.weight[item] = active.weight[relaxed.positive[item]]
        weight += relaxed.knapsack.weight[item]
        profit += dual[relaxed.positive[item]]
    return first, end, weight, profit


@inline
def round_profits(active: Active, relaxed: Relaxed, dual: np.ndarray, number: int, end: int, profit: float) -> float:
    """Round the profits of the gathered items and the couples up to integers, so that no refund is too low.

    Enter the couples in the table, and return the scale.
    """
    couples, knapsack, room = active.couples, relaxed.knapsack, active.room[number]
    start, joints = couples.start[number], active.size[ITEMS]
    first = signed(couples.start[number + 1]) - signed(start)
    for couple in range(start, couples.start[number + 1]):
        profit += np.float64(abs(dual[couples.members[couple, 0]])) + abs(dual[couples.members[couple, 1]])
        profit += abs(dual[unsigned(joints + couple)])
    scale = (MOST_PROFIT - 2 * end) / max(profit, 1e-100)
    for item in range(unsigned(first), unsigned(end)):
        knapsack.profit[item] = np.int32(dual[relaxed.positive[item]] * scale) + 1
    for row in range(first):
        couple = unsigned(start + row)
        one, other = couples.members[couple, 0], couples.members[couple, 1]
        both = np.float64(dual[one]) + np.float64(dual[other]) + np.float64(dual[unsigned(joints + couple)])
        fit = couples.may_join[couple] & (active.weight[one] + active.weight[other] <= room)
        profits = _rounded(dual[one] * scale), _rounded(dual[other] * scale), _rounded(both * scale)
        set_couple(knapsack, row, (active.weight[one], active.weight[other]), profits, fit)
        add_couple(knapsack, row, room)
    return scale


@inline
def _rounded(profit: float) -> int:
    return signed(profit) + 1 if profit > 0 else 0


@inline
def take_best(active: Active, relaxed: Relaxed, number: int, first: int, end: int) -> int:
    """Solve a knapsack whose profits are rounded. Mark its choice in `in_knapsack`, and return its profit."""
    couples, knapsack = active.couples, relaxed.knapsack
    best, room = pack_by_weight(knapsack, first, end, active.room[number])
    for item in range(unsigned(first), unsigned(end)):
        relaxed.in_knapsack[relaxed.positive[item]] = knapsack.taken[item]
    for row in range(first - 1, -1, -1):
        couple = unsigned(couples.start[number] + row)
        taken, room = trace_couple(knapsack, row, room)
        relaxed.in_knapsack[couples.members[couple, 0]] = taken & 1
        relaxed.in_knapsack[couples.members[couple, 1]] = taken >> 1
        relaxed.in_knapsack[unsigned(active.size[ITEMS] + couple)] = taken == 3
    return best


@part
def solve_knapsacks(active: Active, relaxed: Relaxed, dual: np.ndarray, first_row: int, end_row: int) -> float:
    """Return the most that these knapsacks can refund, and give each filler the best multiplier that there is for it.

    A knapsack holds either its filler or other items. Raising the filler's multiplier up to the profit of those does
    not change the refund and can only make the forest dearer. Beyond that, the refund grows as fast as the forest can.
    """
    refund = 0.0
    for number in range(first_row, end_row):
        first, end, weight, profit = gather_items(active, relaxed, dual, number)
        if first or weight > active.room[number]:
            scale = round_profits(active, relaxed, dual, number, end, profit)
            profit = take_best(active, relaxed, number, first, end) / scale
        else:
            for item in range(unsigned(end)):
                relaxed.in_knapsack[relaxed.positive[item]] = 1
        if active.has_filler[number]:
            dual[active.row_end[number]] = profit
            profit = max(profit, dual[active.row_end[number]])  # it was rounded to float32
        refund += profit
    return refund


@inline
def unit_price(active: Active, dual: np.ndarray, number: int) -> float:
    """Return the highest multiplier per unit of weight in a linear row."""
    price = 0.0
    for index in range(active.row_first[number], active.row_end[number]):
        price = max(price, np.float64(dual[index]) / active.weight[index])
    return price


@inline
def solve_linear_rows(active: Active, dual: np.ndarray) -> float:
    """Return no less than the linear rows can refund: no copies that fit earn more than the room at the unit price."""
    refund = 0.0
    for number in range(active.size[KNAPSACKS], active.size[ROWS]):
        refund += unit_price(active, dual, number) * active.room[number]
    return refund
