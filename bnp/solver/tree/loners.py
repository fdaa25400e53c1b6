"""Better subgradients for *loners*: services without relations, whose items are all in knapsacks.

A loner's best multipliers make all its values equally dear in the forest, since the surplus of a dearer one only
raises a refund. So its multipliers are kept level, negative where need be, and move together: up while no knapsack
takes it, and down while several do. That is the classic relaxation of the assignment rows, which has one multiplier
per service and converges much faster. None of this bears on the validity of the bound.
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.jit import part
from bnp.solver.tree.bound import Relaxed
from bnp.solver.tree.layout import Layout
from bnp.solver.tree.packing import ITEMS, SLOTS, Packed

_PACE = np.float32(0.45)
"""A loner's level moves this fast, compared with other multipliers."""


class Tally(NamedTuple):
    """float32 [slot] each, and 0 for all but the values of loners."""

    items: np.ndarray  # one over the number of its items, or 0 if it has none
    taken: np.ndarray  # the fraction of them that the knapsacks take
    shift: np.ndarray  # what levelling adds to each of its multipliers
    missing: np.ndarray  # its items' part of the service's subgradient


@part
def count_items(layout: Layout, packed: Packed, tally: Tally, floor: np.ndarray) -> None:
    """Fill in `tally.items`, and let the multipliers of loners fall below 0."""
    for slot in range(packed.size[SLOTS]):
        tally.items[slot] = tally.shift[slot] = tally.missing[slot] = 0
    for service in layout.loners:
        for slot in range(packed.service_slot[service], packed.service_slot[service + 1]):
            tally.shift[slot] = 1
    for index in range(packed.size[ITEMS]):
        slot = packed.charged[index]
        tally.items[slot] += tally.shift[slot]
        if tally.shift[slot]:
            floor[index] = -np.inf
    for slot in range(packed.size[SLOTS]):
        tally.items[slot] = 1 / tally.items[slot] if tally.items[slot] else 0


@part
def follow_knapsacks(layout: Layout, packed: Packed, relaxed: Relaxed, tally: Tally) -> None:
    """Among a loner's level values, have the forest pick the one that the knapsacks take most."""
    for slot in range(packed.size[SLOTS]):
        tally.taken[slot] = 0
    for index in range(packed.size[ITEMS]):
        tally.taken[packed.charged[index]] += relaxed.in_knapsack[index] * tally.items[packed.charged[index]]
    for service in layout.loners:
        cheapest = pick = relaxed.pick[service]
        total = level = count = np.float32(0)
        for slot in range(packed.service_slot[service], packed.service_slot[service + 1]):
            if tally.taken[slot] > tally.taken[pick]:
                pick = np.uint32(slot)
            total += tally.taken[slot]
            if tally.items[slot]:
                level += np.float32(relaxed.price[slot] - relaxed.price[cheapest])
                count += np.float32(1)
        relaxed.chosen[cheapest], relaxed.pick[service] = 0, pick
        relaxed.chosen[pick] = 1
        wanted = np.float32(tally.items[cheapest] > 0)  # a cheapest value without items needs no knapsack
        for slot in range(packed.service_slot[service], packed.service_slot[service + 1]):
            surplus = np.float32(relaxed.price[slot] - relaxed.price[cheapest])
            tally.shift[slot] = (level / max(count, np.float32(1)) - surplus) * tally.items[slot]
            tally.missing[slot] = _PACE * (wanted - total) * tally.items[slot]
    for index in range(packed.size[ITEMS]):
        relaxed.in_forest[index] = relaxed.chosen[packed.charged[index]]


@part
def level_subgradient(layout: Layout, packed: Packed, relaxed: Relaxed, tally: Tally, dual: np.ndarray) -> float:
    """Level the loners' multipliers, and rewrite both solutions so that their difference keeps them level.

    Return how much the squared norm of that difference overstates the step, since it counts a loner once per value.
    """
    for index in range(packed.size[ITEMS]):
        slot = packed.charged[index]
        if tally.items[slot]:
            dual[index] += tally.shift[slot]
            relaxed.in_forest[index] = tally.taken[slot]
            relaxed.in_knapsack[index] -= tally.missing[slot]
    excess = 0.0
    for service in layout.loners:
        whole = np.float32(0)
        for slot in range(packed.service_slot[service], packed.service_slot[service + 1]):
            if tally.items[slot]:
                whole = tally.missing[slot] / tally.items[slot]
                excess += float(whole * tally.missing[slot])
        excess -= float(whole / _PACE) ** 2
    return excess
