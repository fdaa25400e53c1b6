"""The Lagrangian bound for given multipliers: one forest per application, one knapsack per contested row.

Each row gets copies of its variables, which must satisfy that row alone, and each relation outside the forest gets
a copy of one end. A multiplier prices the difference between a variable and its copy. Any assignment is a solution
of all pieces in which the differences are 0, so for any multipliers its cost is at least

    (the cheapest forest, where variables also pay their multipliers) - (the most that the copies can earn back).

A clique cut (see cliques.py) charges a multiplier >= 0 to all its members. An assignment pays that at most once, so it
is subtracted once.
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.jit import inline, part, signed, unsigned
from bnp.solver.runtime.knapsack import Knapsack, new_knapsack
from bnp.solver.tree.active import BUNDLES, CLIQUES, JOINTS, MULTIPLIERS, SLOTS, TIES, WIDTH, Active
from bnp.solver.tree.layout import Layout


class Relaxed(NamedTuple):
    """The optimum of each piece under the latest multipliers."""

    price: np.ndarray  # float64 [slot]: for values, the cheapest subtree below
    message: np.ndarray  # float64 [group]
    chosen: np.ndarray  # float32 [slot]: 1 where the forest uses it
    pick: np.ndarray  # uint32 [service]: its slot
    in_forest: np.ndarray  # float32 [active multiplier]: 1 where the forest uses its variable
    in_knapsack: np.ndarray  # float32 [active multiplier]: 1 where its knapsack, or the copy, does
    positive: np.ndarray  # uint32: scratch
    knapsack: Knapsack


def new_relaxed(layout: Layout, active: Active) -> Relaxed:
    slots, multipliers = len(active.base), len(active.multiplier)
    longest = int(np.diff(layout.row_start[: layout.knapsack_rows + 1]).max(initial=0))
    return Relaxed(
        price=np.zeros(slots),
        message=np.zeros(len(active.group_start)),
        chosen=np.zeros(slots, np.float32),
        pick=np.zeros(len(active.service_slot) - 1, np.uint32),
        in_forest=np.zeros(multipliers, np.float32),
        in_knapsack=np.zeros(multipliers, np.float32),
        positive=np.zeros(longest + 1, np.uint32),
        knapsack=new_knapsack(longest, int(layout.grid[: layout.knapsack_rows].max(initial=1))),
    )


@inline
def route_price(active: Active, price: np.ndarray, pair: int) -> float:
    at, slots = unsigned(pair) * (1 + WIDTH), active.pair
    return float((price[slots[at + 1]] + price[slots[at + 2]]) + (price[slots[at + 3]] + price[slots[at + 4]]))


@inline
def child_of(active: Active, pair: int) -> int:
    return unsigned(active.pair[unsigned(pair) * (1 + WIDTH)])


@inline
def add_bundles(active: Active, price: np.ndarray) -> None:
    for bundle in range(active.size[BUNDLES]):
        members = active.bundle[bundle]
        price[active.size[SLOTS] + bundle] = (
            price[members[0]] + price[members[1]] + price[members[2]] + price[members[3]]
        )


@part
def solve_forest(layout: Layout, active: Active, relaxed: Relaxed, dual: np.ndarray) -> float:
    """Return the cheapest choice of pairs when each variable also pays its multipliers.

    Dynamic programming from the leaves: each value of a parent receives the cheapest pair and subtree below it.
    """
    price, chosen = relaxed.price, relaxed.chosen
    for slot in range(active.size[SLOTS]):
        price[slot] = active.base[slot]
    for index in range(active.size[MULTIPLIERS]):
        price[active.charged[index]] += dual[index]
    for index in range(unsigned(active.size[JOINTS]), active.size[TIES]):
        price[active.refunded[index]] -= dual[index]
    value = 0.0
    for clique in range(active.size[CLIQUES] - active.size[TIES]):
        charge = dual[active.size[TIES] + clique]
        if charge > 0:
            value -= charge
            for position in range(active.member_start[clique], active.member_start[clique + 1]):
                price[active.member[position]] += charge
    add_bundles(active, price)
    for relation in layout.leaves_first:
        parent, group = layout.parent[relation], active.first_group[relation]
        for slot in range(active.service_slot[parent], active.service_slot[parent + 1]):
            least = np.inf
            for pair in range(active.group_start[group], active.group_start[group + unsigned(1)]):
                total = price[child_of(active, pair)] + route_price(active, price, pair)
                least = total if total < least else least
            relaxed.message[group] = least
            price[slot] += least
            group += unsigned(1)
    for slot in range(active.size[SLOTS] + active.size[BUNDLES]):
        chosen[slot] = 0
    for service in layout.roots:
        best = active.service_slot[service]
        for slot in range(active.service_slot[service], active.service_slot[service + 1]):
            if price[slot] < price[best]:
                best = unsigned(slot)
        relaxed.pick[service], chosen[best] = best, 1
        value += price[best]
    _read_back(layout, active, relaxed)
    return value


@part
def _read_back(layout: Layout, active: Active, relaxed: Relaxed) -> None:
    price, chosen = relaxed.price, relaxed.chosen
    for position in range(len(layout.leaves_first) - 1, -1, -1):
        relation = layout.leaves_first[position]
        parent = layout.parent[relation]
        group = unsigned(active.first_group[relation] + relaxed.pick[parent] - active.service_slot[parent])
        least, best = np.inf, 0
        for pair in range(active.group_start[group], active.group_start[group + unsigned(1)]):
            total = price[child_of(active, pair)] + route_price(active, price, pair)
            if total < least:
                least, best = total, signed(pair)
        for entry in range(1 + WIDTH):
            chosen[active.pair[best * (1 + WIDTH) + entry]] = 1
        if layout.first_tie[relation] < 0:
            relaxed.pick[layout.child[relation]] = child_of(active, best)
    for bundle in range(active.size[BUNDLES] - 1, -1, -1):
        if chosen[active.size[SLOTS] + bundle]:
            for member in range(WIDTH):
                chosen[active.bundle[bundle, member]] = 1
    for index in range(active.size[MULTIPLIERS]):
        relaxed.in_forest[index] = chosen[active.charged[index]]
    for index in range(unsigned(active.size[JOINTS]), active.size[TIES]):
        relaxed.in_knapsack[index] = chosen[active.refunded[index]]
    for clique in range(active.size[CLIQUES] - active.size[TIES]):
        used = np.float32(0)
        for position in range(active.member_start[clique], active.member_start[clique + 1]):
            used += chosen[active.member[position]]
        relaxed.in_forest[active.size[TIES] + clique] = used
