"""The best multipliers for switches, which need no subgradient steps.

Once the nodes' own knapsacks are solved, it is known what each node would earn if it were on. A switch offers the rest
of its fixed cost to the *shutdowns*, the knapsacks that say which nodes can be off together, and these decide. None of
this bears on the validity of the bound.
"""

import numpy as np

from bnp.solver.kernels.jit import part
from bnp.solver.tree.active import ITEMS, KNAPSACKS, MULTIPLIERS, PLAIN_KNAPSACKS, SLOTS, Active, other_slot
from bnp.solver.tree.bound import Relaxed
from bnp.solver.tree.layout import Layout


@part
def level_switches(layout: Layout, active: Active, relaxed: Relaxed, dual: np.ndarray) -> None:
    """Shift each switch's multipliers in the shutdowns so that the forest pays the same for off as for on."""
    price, count = relaxed.price, relaxed.chosen
    for slot in range(active.size[SLOTS]):
        price[slot], count[slot] = active.base[slot], 0
    for index in range(active.size[MULTIPLIERS]):
        price[active.charged[index]] += dual[index]
    first = active.row_first[active.size[PLAIN_KNAPSACKS]]
    for index in range(first, active.size[ITEMS]):
        count[active.charged[index]] += 1
    for index in range(first, active.size[ITEMS]):
        off = active.charged[index]
        dual[index] += (price[other_slot(layout, active, off)] - price[off]) / count[off]


@part
def follow_shutdowns(layout: Layout, active: Active, relaxed: Relaxed) -> None:
    """Have the forest turn a node off if all shutdowns do, as it is indifferent."""
    first, chosen = active.row_first[active.size[PLAIN_KNAPSACKS]], relaxed.chosen
    for index in range(first, active.size[ITEMS]):
        chosen[active.charged[index]] = 1
    for index in range(first, active.size[ITEMS]):
        chosen[active.charged[index]] *= relaxed.in_knapsack[index]
    for index in range(first, active.size[ITEMS]):
        off = active.charged[index]
        on = other_slot(layout, active, off)
        chosen[on] = 1 - chosen[off]
        relaxed.pick[layout.owner[active.value_of[off]]] = off if chosen[off] else on
    for index in range(active.size[MULTIPLIERS]):
        relaxed.in_forest[index] = chosen[active.charged[index]]


@part
def follow_fillers(active: Active, relaxed: Relaxed) -> None:
    """A filler and the other items earn the same, so let the knapsack choose between them as the forest did."""
    for number in range(active.size[KNAPSACKS]):
        if active.has_filler[number] and relaxed.in_forest[active.row_end[number]]:
            for index in range(active.row_first[number], active.row_end[number]):
                relaxed.in_knapsack[index] = 0
            relaxed.in_knapsack[active.row_end[number]] = 1
