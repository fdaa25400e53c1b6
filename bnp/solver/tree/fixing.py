"""Reduced-cost fixing: dropping the values and pairs whose use alone would lift the Lagrangian bound to the cutoff."""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.jit import inline, part, signed
from bnp.solver.runtime.knapsack import best_profit, fill, pack_by_weight
from bnp.solver.tree.bound import Relaxed, add_bundles, child_of, route_price, solve_forest
from bnp.solver.tree.knapsacks import gather_items, round_profits, solve_linear_rows, take_best
from bnp.solver.tree.layout import FREE, Layout, State
from bnp.solver.tree.packing import KNAPSACKS, MULTIPLIERS, SLOTS, VALUES, Packed, other_slot
from bnp.solver.tree.propagation import Marks, kill

_ROUNDING = 1e-11
"""The fraction of the magnitudes in a bound that covers the rounding of its float64 sums."""


class Lifts(NamedTuple):
    """What each slot would add to the bound. float64 [slot] each."""

    forest: np.ndarray  # its min-marginal
    present: np.ndarray  # forcing it into its knapsacks
    absent: np.ndarray  # keeping it out of them
    chosen: np.ndarray  # for a value: forcing it in and the service's other values out. For a use: present - absent


@part
def fix(
    layout: Layout,
    state: State,
    packed: Packed,
    relaxed: Relaxed,
    dual: np.ndarray,
    cutoff: int,
    lifts: Lifts,
    marks: Marks,
) -> int:
    """Drop values and pairs that no assignment below the cutoff has. Mark what that concerns, and count them.

    An assignment that has a value or a pair solves each piece of the relaxation under that restriction, so it costs
    at least L + (what the forest gains) + (what each knapsack loses), where L is the bound. The forest gains the
    min-marginal. A knapsack loses `present` if the restriction forces one of its items in, and `absent` if it forces
    one out. Losses of different knapsacks add up, since the pieces are independent. Two in one knapsack do not, so
    every sum below has at most one term per knapsack:

    - The values of a service are in different knapsacks, and so are the uses of a relation (see `Layout`).
    - No knapsack has both values and uses.
    - The ends of a pair share knapsacks only at the same node. So either both `present` count, on distinct nodes,
      or all that one end loses.

    Linear rows count as losing nothing. Costs are integers, so a total above `cutoff - 1` is enough.
    """
    price, above = relaxed.price, lifts.forest
    for slot in range(packed.size[SLOTS]):
        above[slot] = np.inf
        lifts.present[slot] = lifts.absent[slot] = 0.0
    forest = solve_forest(layout, packed, relaxed, dual)
    if _level_fillers(layout, packed, relaxed, dual):
        forest = solve_forest(layout, packed, relaxed, dual)
    refund = _probe_knapsacks(packed, relaxed, dual, lifts) + solve_linear_rows(packed, dual)
    magnitude = abs(forest) + cutoff
    for index in range(packed.size[MULTIPLIERS]):
        magnitude += abs(dual[index])
    slack = cutoff - 1 - (forest - refund) + _ROUNDING * magnitude
    _combine(packed, lifts)
    for service in layout.roots:
        for slot in range(packed.service_slot[service], packed.service_slot[service + 1]):
            above[slot] = price[slot] - price[relaxed.pick[service]]
    dropped = 0
    for position in range(len(layout.schedule) - 1, -1, -1):
        relation = layout.schedule[position]
        parent, group = layout.parent[relation], signed(packed.first_group[relation])
        room, end = slack, state.span[0, relation]
        for use in range(layout.use_start[relation], layout.use_start[relation + 1]):
            room -= lifts.absent[packed.slot_of[use]]  # a pair that has the use gets this back through `chosen`
        for slot in range(packed.service_slot[parent], packed.service_slot[parent + 1]):
            outside, node = above[slot] - relaxed.message[group], layout.node[packed.value_of[slot]]
            for pair in range(packed.group_start[group], packed.group_start[group + 1]):
                child = child_of(packed, pair)
                lift = outside + price[child] + route_price(packed, price, pair)
                above[child] = min(above[child], lift)
                value = packed.value_of[child]
                own = packed.slot_of[value]
                both = 0.0 if layout.node[value] == node else lifts.present[own] + lifts.present[slot]
                lift += route_price(packed, lifts.chosen, pair) + max(both, lifts.chosen[own], lifts.chosen[slot])
                state.pairs[end] = state.pairs[pair]
                end += lift <= room
            group += 1
        marks.relation[relation] = end < state.span[1, relation]
        dropped += state.span[1, relation] - end
        state.span[1, relation] = end
    for slot in range(1, packed.size[VALUES]):
        value = signed(packed.value_of[slot])
        if above[slot] + lifts.chosen[slot] > slack and state.status[value] == FREE:
            kill(layout, state, marks, value)
            dropped += 1
    return dropped


@part
def _level_fillers(layout: Layout, packed: Packed, relaxed: Relaxed, dual: np.ndarray) -> bool:
    """Move the forest's preference for or against each filler into its multiplier. Tell whether there was any.

    The bound stays as it is, but the knapsack now sees that taking another item means opening the node.
    """
    moved = False
    for number in range(packed.size[KNAPSACKS]):
        if packed.has_filler[number]:
            filler = packed.row_end[number]
            slot = packed.charged[filler]
            other = other_slot(layout, packed, slot)
            change = max(relaxed.price[other] - relaxed.price[slot], -dual[filler])
            dual[filler] = max(0.0, dual[filler] + change)
            relaxed.price[slot] += change
            moved = True
    return moved


@part
def _probe_knapsacks(packed: Packed, relaxed: Relaxed, dual: np.ndarray, lifts: Lifts) -> float:
    """Fill in `present` and `absent`, and return the knapsacks' refund.

    With an item forced in, a knapsack earns at most that item's profit and the best for the room that it leaves.
    """
    knapsack, refund = relaxed.knapsack, 0.0
    for number in range(packed.size[KNAPSACKS]):
        count, _, profit = gather_items(packed, relaxed, dual, number)
        scale, room = round_profits(relaxed, dual, count, profit), packed.room[number]
        fill(knapsack, count, room, signed(0))
        best = best_profit(knapsack, count, room) / scale
        filler = np.float64(dual[packed.row_end[number]]) if packed.has_filler[number] else 0.0
        most = max(best, filler)
        refund += most
        if packed.has_filler[number]:
            lifts.present[packed.charged[packed.row_end[number]]] += most - filler
            lifts.absent[packed.charged[packed.row_end[number]]] += most - best
        for index in range(packed.row_first[number], packed.row_end[number]):
            with_item = dual[index] + best_profit(knapsack, count, room - packed.weight[index]) / scale
            lifts.present[packed.charged[index]] += most - min(best, with_item)
        if best > filler:
            _leave_out_each(packed, relaxed, lifts, count, room, (best, filler, scale))
    return refund


@inline
def _leave_out_each(
    packed: Packed, relaxed: Relaxed, lifts: Lifts, count: int, room: int, worth: tuple[float, float, float]
) -> None:
    """Add to `absent` for the items that a knapsack takes. `worth` is their profit, the filler's, and the scale."""
    knapsack = relaxed.knapsack
    best, filler, scale = worth
    take_best(relaxed, count, room)
    for item in range(count):
        if relaxed.in_knapsack[relaxed.positive[item]]:
            kept, knapsack.profit[item] = knapsack.profit[item], 0
            without = pack_by_weight(knapsack, count, room) / scale
            lifts.absent[packed.charged[relaxed.positive[item]]] += best - max(filler, without)
            knapsack.profit[item] = kept


@part
def _combine(packed: Packed, lifts: Lifts) -> None:
    """Fill in `chosen`."""
    for slot in range(packed.size[SLOTS]):
        lifts.chosen[slot] = lifts.present[slot] - lifts.absent[slot]
    for service in range(len(packed.service_slot) - 1):
        all_absent = 0.0
        for slot in range(packed.service_slot[service], packed.service_slot[service + 1]):
            all_absent += lifts.absent[slot]
        for slot in range(packed.service_slot[service], packed.service_slot[service + 1]):
            lifts.chosen[slot] += all_absent
    add_bundles(packed, lifts.chosen)
