"""The best multipliers for switches, which need no subgradient steps.

Once the nodes' own knapsacks are solved, it is known what each node would earn if it were on. A switch offers the rest
of its fixed cost to the *covers*, the knapsacks that say which nodes can be off together, and these decide. None of
this bears on the validity of the bound.
"""

import numpy as np

from bnp.solver.kernels.jit import part
from bnp.solver.tree.bound import Relaxed
from bnp.solver.tree.layout import Layout
from bnp.solver.tree.packing import ITEMS, KNAPSACKS, MULTIPLIERS, PLAIN_KNAPSACKS, SLOTS, Packed, other_slot


@part
def level_switches(layout: Layout, packed: Packed, relaxed: Relaxed, dual: np.ndarray) -> None:
    """Shift each switch's multipliers in the covers so that the forest pays the same for off as for on."""
    price, count = relaxed.price, relaxed.chosen
    for slot in range(packed.size[SLOTS]):
        price[slot], count[slot] = packed.base[slot], 0
    for index in range(packed.size[MULTIPLIERS]):
        price[packed.charged[index]] += dual[index]
    first = packed.row_first[packed.size[PLAIN_KNAPSACKS]]
    for index in range(first, packed.size[ITEMS]):
        count[packed.charged[index]] += 1
    for index in range(first, packed.size[ITEMS]):
        off = packed.charged[index]
        dual[index] += (price[other_slot(layout, packed, off)] - price[off]) / count[off]


@part
def follow_covers(layout: Layout, packed: Packed, relaxed: Relaxed) -> None:
    """Have the forest turn a node off if all covers do, as it is indifferent."""
    first, chosen = packed.row_first[packed.size[PLAIN_KNAPSACKS]], relaxed.chosen
    for index in range(first, packed.size[ITEMS]):
        chosen[packed.charged[index]] = 1
    for index in range(first, packed.size[ITEMS]):
        chosen[packed.charged[index]] *= relaxed.in_knapsack[index]
    for index in range(first, packed.size[ITEMS]):
        off = packed.charged[index]
        on = other_slot(layout, packed, off)
        chosen[on] = 1 - chosen[off]
        relaxed.pick[layout.owner[packed.value_of[off]]] = off if chosen[off] else on
    for index in range(packed.size[MULTIPLIERS]):
        relaxed.in_forest[index] = chosen[packed.charged[index]]


@part
def follow_fillers(packed: Packed, relaxed: Relaxed) -> None:
    """A filler and the other items earn the same, so let the knapsack choose between them as the forest did."""
    for number in range(packed.size[KNAPSACKS]):
        if packed.has_filler[number] and relaxed.in_forest[packed.row_end[number]]:
            for index in range(packed.row_first[number], packed.row_end[number]):
                relaxed.in_knapsack[index] = 0
            relaxed.in_knapsack[packed.row_end[number]] = 1
