"""Better subgradients for *isolated* services: those without relations, whose items are all in knapsacks.

The best multipliers of such a service make all its values equally dear in the forest, since the surplus of a dearer one
only raises a refund. So its multipliers are kept level, negative where need be, and move together: up while no knapsack
takes it, and down while several do. That is the classic relaxation of the assignment rows, which has one multiplier
per service and converges much faster. None of this bears on the validity of the bound.
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.jit import part
from bnp.solver.tree.active import ITEMS, SLOTS, Active
from bnp.solver.tree.bound import Relaxed
from bnp.solver.tree.layout import Layout

_LEVEL_SCALE = np.float32(0.45)
"""An isolated service's level moves this fast, compared with other multipliers."""


class Levelling(NamedTuple):
    """float32 [slot] each, and 0 for all but the values of isolated services."""

    items: np.ndarray  # one over the number of its items, or 0 if it has none
    taken: np.ndarray  # the fraction of them that the knapsacks take
    shift: np.ndarray  # what levelling adds to each of its multipliers
    missing: np.ndarray  # its items' part of the service's subgradient


@part
def count_items(layout: Layout, active: Active, levels: Levelling, floor: np.ndarray) -> None:
    """Fill in `levels.items`, and let the multipliers of isolated services fall below 0."""
    for slot in range(active.size[SLOTS]):
        levels.items[slot] = levels.shift[slot] = levels.missing[slot] = 0
    for service in layout.isolated:
        for slot in range(active.service_slot[service], active.service_slot[service + 1]):
            levels.shift[slot] = 1
    for index in range(active.size[ITEMS]):
        slot = active.charged[index]
        levels.items[slot] += levels.shift[slot]
        if levels.shift[slot]:
            floor[index] = -np.inf
    for slot in range(active.size[SLOTS]):
        levels.items[slot] = 1 / levels.items[slot] if levels.items[slot] else 0


@part
def follow_knapsacks(layout: Layout, active: Active, relaxed: Relaxed, levels: Levelling) -> None:
    """Among an isolated service's level values, have the forest pick the one that the knapsacks take most."""
    for slot in range(active.size[SLOTS]):
        levels.taken[slot] = 0
    for index in range(active.size[ITEMS]):
        levels.taken[active.charged[index]] += relaxed.in_knapsack[index] * levels.items[active.charged[index]]
    for service in layout.isolated:
        cheapest = pick = relaxed.pick[service]
        total = level = count = np.float32(0)
        for slot in range(active.service_slot[service], active.service_slot[service + 1]):
            if levels.taken[slot] > levels.taken[pick]:
                pick = np.uint32(slot)
            total += levels.taken[slot]
            if levels.items[slot]:
                level += np.float32(relaxed.price[slot] - relaxed.price[cheapest])
                count += np.float32(1)
        relaxed.chosen[cheapest], relaxed.pick[service] = 0, pick
        relaxed.chosen[pick] = 1
        wanted = np.float32(levels.items[cheapest] > 0)  # a cheapest value without items needs no knapsack
        for slot in range(active.service_slot[service], active.service_slot[service + 1]):
            surplus = np.float32(relaxed.price[slot] - relaxed.price[cheapest])
            levels.shift[slot] = (level / max(count, np.float32(1)) - surplus) * levels.items[slot]
            levels.missing[slot] = _LEVEL_SCALE * (wanted - total) * levels.items[slot]
    for index in range(active.size[ITEMS]):
        relaxed.in_forest[index] = relaxed.chosen[active.charged[index]]


@part
def level_subgradient(layout: Layout, active: Active, relaxed: Relaxed, levels: Levelling, dual: np.ndarray) -> float:
    """Level isolated services' multipliers, and rewrite both solutions so that their difference keeps them so.

    Return how much the squared norm of that difference overstates the step, since it counts a service once per value.
    """
    for index in range(active.size[ITEMS]):
        slot = active.charged[index]
        if levels.items[slot]:
            dual[index] += levels.shift[slot]
            relaxed.in_forest[index] = levels.taken[slot]
            relaxed.in_knapsack[index] -= levels.missing[slot]
    excess = 0.0
    for service in layout.isolated:
        whole = np.float32(0)
        for slot in range(active.service_slot[service], active.service_slot[service + 1]):
            if levels.items[slot]:
                whole = levels.missing[slot] / levels.items[slot]
                excess += float(whole * levels.missing[slot])
        excess -= float(whole / _LEVEL_SCALE) ** 2
    return excess
