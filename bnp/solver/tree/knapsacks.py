"""The rows' part of the Lagrangian bound (see bound.py): the most that their copies can earn back.

The bound subtracts this *refund*, so it may be overstated but never understated:

- A knapsack's refund is max Σ λ_i z_i over the sets z that fit. An item with λ_i <= 0 adds nothing and is left out. The
  other profits are rounded up, and weights have been rounded down (active.py).
- In a linear row, let p >= 0 be at least each λ_i / w_i. Then Σ λ_i z_i <= p Σ w_i z_i <= p * room.
"""

import numpy as np

from bnp.solver.kernels.jit import inline, part, signed, unsigned
from bnp.solver.runtime.knapsack import MOST_PROFIT, pack_by_weight
from bnp.solver.tree.active import KNAPSACKS, ROWS, Active
from bnp.solver.tree.bound import Relaxed


@inline
def gather_items(active: Active, relaxed: Relaxed, dual: np.ndarray, number: int) -> tuple[int, int, float]:
    """List a knapsack's items that have a profit. Return their number, their weight and their profit."""
    count, weight, profit = signed(0), 0, 0.0
    for index in range(active.row_first[number], active.row_end[number]):
        relaxed.positive[unsigned(count)] = index
        count += dual[index] > 0
    for item in range(unsigned(count)):
        relaxed.knapsack.weight[item] = active.weight[relaxed.positive[item]]
        weight += relaxed.knapsack.weight[item]
        profit += dual[relaxed.positive[item]]
    return count, weight, profit


@inline
def round_profits(relaxed: Relaxed, dual: np.ndarray, count: int, profit: float) -> float:
    """Round the gathered items' profits up to integers, so that no refund is too low. Return their scale."""
    scale = (MOST_PROFIT - 2 * count) / max(profit, 1e-100)
    for item in range(unsigned(count)):
        relaxed.knapsack.profit[item] = np.int32(dual[relaxed.positive[item]] * scale) + 1
    return scale


@inline
def take_best(relaxed: Relaxed, count: int, room: int) -> int:
    """Solve a knapsack whose profits are rounded. Mark its choice in `in_knapsack`, and return its profit."""
    best = pack_by_weight(relaxed.knapsack, count, room)
    for item in range(unsigned(count)):
        relaxed.in_knapsack[relaxed.positive[item]] = relaxed.knapsack.taken[item]
    return best


@part
def solve_knapsacks(active: Active, relaxed: Relaxed, dual: np.ndarray, first_row: int, end_row: int) -> float:
    """Return the most that these knapsacks can refund, and give each filler the best multiplier that there is for it.

    A knapsack holds either its filler or other items. Raising the filler's multiplier up to the profit of those does
    not change the refund and can only make the forest dearer. Beyond that, the refund grows as fast as the forest can.
    """
    refund = 0.0
    for number in range(first_row, end_row):
        count, weight, profit = gather_items(active, relaxed, dual, number)
        if weight > active.room[number]:
            scale = round_profits(relaxed, dual, count, profit)
            profit = take_best(relaxed, count, active.room[number]) / scale
        else:
            for item in range(unsigned(count)):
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
