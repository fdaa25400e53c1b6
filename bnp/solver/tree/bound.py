"""The Lagrangian bound for given multipliers: one forest per application, one knapsack per contested row.

Each row gets copies of its variables, which must satisfy that row alone, and each relation outside the forest gets
a copy of one end. A multiplier prices the difference between a variable and its copy. Any assignment is a solution
of all pieces in which the differences are 0, so for any multipliers its cost is at least

    (the cheapest forest, where variables also pay their multipliers) - (the most that the copies can earn back).
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.jit import inline, part, signed, unsigned
from bnp.solver.runtime.knapsack import Knapsack, new_knapsack
from bnp.solver.tree.layout import Layout
from bnp.solver.tree.packing import BUNDLES, ITEMS, MULTIPLIERS, SLOTS, TIES, WIDTH, Packed


class Relaxed(NamedTuple):
    """The optimum of each piece under the latest multipliers."""

    price: np.ndarray  # float64 [slot]: for values, the cheapest subtree below
    message: np.ndarray  # float64 [group]
    chosen: np.ndarray  # float32 [slot]: 1 where the forest uses it
    pick: np.ndarray  # uint32 [service]: its slot
    in_forest: np.ndarray  # float32 [packed multiplier]: 1 where the forest uses its variable
    in_knapsack: np.ndarray  # float32 [packed multiplier]: 1 where its knapsack, or the copy, does
    positive: np.ndarray  # uint32: scratch
    knapsack: Knapsack


def new_relaxed(layout: Layout, packed: Packed) -> Relaxed:
    slots, multipliers = len(packed.base), len(packed.multiplier)
    longest = int(np.diff(layout.row_start[: layout.knapsack_rows + 1]).max(initial=0))
    return Relaxed(
        price=np.zeros(slots),
        message=np.zeros(len(packed.group_start)),
        chosen=np.zeros(slots, np.float32),
        pick=np.zeros(len(packed.service_slot) - 1, np.uint32),
        in_forest=np.zeros(multipliers, np.float32),
        in_knapsack=np.zeros(multipliers, np.float32),
        positive=np.zeros(longest + 1, np.uint32),
        knapsack=new_knapsack(longest, int(layout.grid[: layout.knapsack_rows].max(initial=1))),
    )


@inline
def route_price(packed: Packed, price: np.ndarray, pair: int) -> float:
    at, slots = unsigned(pair) * (1 + WIDTH), packed.pair
    return float((price[slots[at + 1]] + price[slots[at + 2]]) + (price[slots[at + 3]] + price[slots[at + 4]]))


@inline
def child_of(packed: Packed, pair: int) -> int:
    return unsigned(packed.pair[unsigned(pair) * (1 + WIDTH)])


@inline
def add_bundles(packed: Packed, price: np.ndarray) -> None:
    for bundle in range(packed.size[BUNDLES]):
        members = packed.bundle[bundle]
        price[packed.size[SLOTS] + bundle] = (
            price[members[0]] + price[members[1]] + price[members[2]] + price[members[3]]
        )


@part
def solve_forest(layout: Layout, packed: Packed, relaxed: Relaxed, dual: np.ndarray) -> float:
    """Return the cheapest choice of pairs when each variable also pays its multipliers.

    Dynamic programming from the leaves: each value of a parent receives the cheapest pair and subtree below it.
    """
    price, chosen = relaxed.price, relaxed.chosen
    for slot in range(packed.size[SLOTS]):
        price[slot] = packed.base[slot]
    for index in range(packed.size[MULTIPLIERS]):
        price[packed.charged[index]] += dual[index]
    for index in range(unsigned(packed.size[ITEMS]), packed.size[TIES]):
        price[packed.refunded[index]] -= dual[index]
    add_bundles(packed, price)
    for relation in layout.schedule:
        parent, group = layout.parent[relation], packed.first_group[relation]
        for slot in range(packed.service_slot[parent], packed.service_slot[parent + 1]):
            least = np.inf
            for pair in range(packed.group_start[group], packed.group_start[group + unsigned(1)]):
                total = price[child_of(packed, pair)] + route_price(packed, price, pair)
                least = total if total < least else least
            relaxed.message[group] = least
            price[slot] += least
            group += unsigned(1)
    for slot in range(packed.size[SLOTS] + packed.size[BUNDLES]):
        chosen[slot] = 0
    value = 0.0
    for service in layout.roots:
        best = packed.service_slot[service]
        for slot in range(packed.service_slot[service], packed.service_slot[service + 1]):
            if price[slot] < price[best]:
                best = unsigned(slot)
        relaxed.pick[service], chosen[best] = best, 1
        value += price[best]
    _read_back(layout, packed, relaxed)
    return value


@part
def _read_back(layout: Layout, packed: Packed, relaxed: Relaxed) -> None:
    price, chosen = relaxed.price, relaxed.chosen
    for position in range(len(layout.schedule) - 1, -1, -1):
        relation = layout.schedule[position]
        parent = layout.parent[relation]
        group = unsigned(packed.first_group[relation] + relaxed.pick[parent] - packed.service_slot[parent])
        least, best = np.inf, 0
        for pair in range(packed.group_start[group], packed.group_start[group + unsigned(1)]):
            total = price[child_of(packed, pair)] + route_price(packed, price, pair)
            if total < least:
                least, best = total, signed(pair)
        for entry in range(1 + WIDTH):
            chosen[packed.pair[best * (1 + WIDTH) + entry]] = 1
        if layout.first_tie[relation] < 0:
            relaxed.pick[layout.child[relation]] = child_of(packed, best)
    for bundle in range(packed.size[BUNDLES] - 1, -1, -1):
        if chosen[packed.size[SLOTS] + bundle]:
            for member in range(WIDTH):
                chosen[packed.bundle[bundle, member]] = 1
    for index in range(packed.size[MULTIPLIERS]):
        relaxed.in_forest[index] = chosen[packed.charged[index]]
    for index in range(unsigned(packed.size[ITEMS]), packed.size[TIES]):
        relaxed.in_knapsack[index] = chosen[packed.refunded[index]]
