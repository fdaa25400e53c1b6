"""Reduced-cost fixing: dropping the values and pairs whose use alone would raise the Lagrangian bound to the cutoff."""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.jit import inline, part, signed
from bnp.solver.runtime.duals import ROUNDING
from bnp.solver.runtime.knapsack import add_couple, best_profit, fill, pack_by_weight
from bnp.solver.tree.active import KNAPSACKS, MULTIPLIERS, SLOTS, VALUES, Active, other_slot
from bnp.solver.tree.bound import Relaxed, add_bundles, child_of, route_price, solve_forest
from bnp.solver.tree.knapsacks import gather_items, round_profits, solve_linear_rows, take_best
from bnp.solver.tree.layout import FREE, Layout, State
from bnp.solver.tree.propagation import Marks, set_to_zero


class Penalties(NamedTuple):
    """What each slot would add to the bound. float64 [slot] each."""

    forest: np.ndarray  # its min-marginal
    forced_in: np.ndarray  # what its knapsacks lose if they must take it
    forced_out: np.ndarray  # what they lose if they must not
    chosen: np.ndarray  # a value: it in, and its service's other values out. A use: forced_in - forced_out


@part
def fix(
    layout: Layout,
    state: State,
    active: Active,
    relaxed: Relaxed,
    dual: np.ndarray,
    cutoff: int,
    penalties: Penalties,
    marks: Marks,
) -> int:
    """Drop values and pairs that no assignment below the cutoff has. Mark what that concerns, and count them.

    An assignment that has a value or a pair solves each piece of the relaxation under that restriction, so it costs
    at least L + (what the forest gains) + (what each knapsack loses), where L is the bound. The forest gains the
    min-marginal. A knapsack loses `forced_in` if the restriction forces one of its items in, and `forced_out` if it
    forces one out. Losses of different knapsacks add up, since the pieces are independent. Two in one knapsack do not,
    so every sum below has at most one term per knapsack:

    - The values of a service are in different knapsacks, and so are the uses of a relation (see `Layout`).
    - No knapsack has both values and uses.
    - The ends of a pair share knapsacks only at the same node. So either both `forced_in` count, on distinct nodes,
      or all that one end loses.

    Linear rows, joints and cliques count as losing nothing. Costs are integers, so any total above `cutoff - 1` counts.
    """
    price, above = relaxed.price, penalties.forest
    for slot in range(active.size[SLOTS]):
        above[slot] = np.inf
        penalties.forced_in[slot] = penalties.forced_out[slot] = 0.0
    forest = solve_forest(layout, active, relaxed, dual)
    if _level_fillers(layout, active, relaxed, dual):
        forest = solve_forest(layout, active, relaxed, dual)
    refund = _probe_knapsacks(active, relaxed, dual, penalties) + solve_linear_rows(active, dual)
    magnitude = abs(forest) + cutoff
    for index in range(active.size[MULTIPLIERS]):
        magnitude += abs(dual[index])
    slack = cutoff - 1 - (forest - refund) + ROUNDING * magnitude
    _combine(active, penalties)
    for service in layout.roots:
        for slot in range(active.service_slot[service], active.service_slot[service + 1]):
            above[slot] = price[slot] - price[relaxed.pick[service]]
    dropped = 0
    for position in range(len(layout.leaves_first) - 1, -1, -1):
        relation = layout.leaves_first[position]
        parent, group = layout.parent[relation], signed(active.first_group[relation])
        room, end = slack, state.span[0, relation]
        for use in range(layout.use_start[relation], layout.use_start[relation + 1]):
            room -= penalties.forced_out[active.slot_of[use]]  # a pair that has the use gets this back through `chosen`
        for slot in range(active.service_slot[parent], active.service_slot[parent + 1]):
            outside, node = above[slot] - relaxed.message[group], layout.node[active.value_of[slot]]
            for pair in range(active.group_start[group], active.group_start[group + 1]):
                child = child_of(active, pair)
                penalty = outside + price[child] + route_price(active, price, pair)
                above[child] = min(above[child], penalty)
                value = active.value_of[child]
                own = active.slot_of[value]
                both = 0.0 if layout.node[value] == node else penalties.forced_in[own] + penalties.forced_in[slot]
                ends = max(both, penalties.chosen[own], penalties.chosen[slot])
                penalty += route_price(active, penalties.chosen, pair) + ends
                state.pairs[end] = state.pairs[pair]
                end += penalty <= room
            group += 1
        marks.relation[relation] = end < state.span[1, relation]
        dropped += state.span[1, relation] - end
        state.span[1, relation] = end
    for slot in range(1, active.size[VALUES]):
        value = signed(active.value_of[slot])
        if above[slot] + penalties.chosen[slot] > slack and state.status[value] == FREE:
            set_to_zero(layout, state, marks, value)
            dropped += 1
    return dropped


@part
def _level_fillers(layout: Layout, active: Active, relaxed: Relaxed, dual: np.ndarray) -> bool:
    """Move the forest's preference for or against each filler into its multiplier. Tell whether there was any.

    The bound stays as it is, but the knapsack now sees that taking another item means opening the node.
    """
    moved = False
    for number in range(active.size[KNAPSACKS]):
        if active.has_filler[number]:
            filler = active.row_end[number]
            slot = active.charged[filler]
            other = other_slot(layout, active, slot)
            change = max(relaxed.price[other] - relaxed.price[slot], -dual[filler])
            dual[filler] = max(0.0, dual[filler] + change)
            relaxed.price[slot] += change
            moved = True
    return moved


@part
def _probe_knapsacks(active: Active, relaxed: Relaxed, dual: np.ndarray, penalties: Penalties) -> float:
    """Fill in `forced_in` and `forced_out`, and return the knapsacks' refund.

    With an item forced in, a knapsack earns at most that item's profit and the best for the room that it leaves.
    """
    knapsack, couples = relaxed.knapsack, active.couples
    refund = 0.0
    for number in range(active.size[KNAPSACKS]):
        first, end, _, profit = gather_items(active, relaxed, dual, number)
        scale, room = round_profits(active, relaxed, dual, number, end, profit), active.room[number]
        fill(knapsack, first, end, room, signed(0))
        best = best_profit(knapsack, end, room) / scale
        filler = np.float64(dual[active.row_end[number]]) if active.has_filler[number] else 0.0
        most = max(best, filler)
        refund += most
        if active.has_filler[number]:
            penalties.forced_in[active.charged[active.row_end[number]]] += most - filler
            penalties.forced_out[active.charged[active.row_end[number]]] += most - best
        for index in range(active.row_first[number], active.row_end[number]):
            with_item = dual[index] + best_profit(knapsack, end, room - active.weight[index]) / scale
            penalties.forced_in[active.charged[index]] += (
                0.0 if couples.is_member[index] else most - min(best, with_item)
            )
        for row in range(first):
            choices = knapsack.couple[row]
            with_both = choices[2, 1] + best_profit(knapsack, end, room - choices[2, 0]) if choices[2, 1] else 0
            for side in range(2):
                alone = choices[side, 1] + best_profit(knapsack, end, room - choices[side, 0])
                slot = active.charged[couples.members[couples.start[number] + row, side]]
                penalties.forced_in[slot] += most - min(best, max(alone, with_both) / scale)
        if best > filler:
            _leave_out_each(active, relaxed, penalties, number, first, end, (best, filler, scale))
    return refund


@inline
def _leave_out_each(
    active: Active,
    relaxed: Relaxed,
    penalties: Penalties,
    number: int,
    first: int,
    end: int,
    worth: tuple[float, float, float],
) -> None:
    """Add to `forced_out` for the items that a knapsack takes. `worth` is their profit, the filler's, and the scale."""
    knapsack, couples, room = relaxed.knapsack, active.couples, active.room[number]
    best, filler, scale = worth
    take_best(active, relaxed, number, first, end)
    for item in range(first, end):
        if relaxed.in_knapsack[relaxed.positive[item]]:
            kept, knapsack.profit[item] = knapsack.profit[item], 0
            without = pack_by_weight(knapsack, first, end, room)[0] / scale
            penalties.forced_out[active.charged[relaxed.positive[item]]] += best - max(filler, without)
            knapsack.profit[item] = kept
    for row in range(first - 1, -1, -1):  # from the last, so that the rows before each are still right
        choices = knapsack.couple[row]
        for side in range(2):
            index = couples.members[couples.start[number] + row, side]
            if relaxed.in_knapsack[index]:
                alone, both, choices[side, 1], choices[2, 1] = choices[side, 1], choices[2, 1], 0, 0
                for later in range(row, first):
                    add_couple(knapsack, later, room)
                without = pack_by_weight(knapsack, first, end, room)[0] / scale
                penalties.forced_out[active.charged[index]] += best - max(filler, without)
                choices[side, 1], choices[2, 1] = alone, both


@part
def _combine(active: Active, penalties: Penalties) -> None:
    """Fill in `chosen`."""
    for slot in range(active.size[SLOTS]):
        penalties.chosen[slot] = penalties.forced_in[slot] - penalties.forced_out[slot]
    for service in range(len(active.service_slot) - 1):
        all_out = 0.0
        for slot in range(active.service_slot[service], active.service_slot[service + 1]):
            all_out += penalties.forced_out[slot]
        for slot in range(active.service_slot[service], active.service_slot[service + 1]):
            penalties.chosen[slot] += all_out
    add_bundles(active, penalties.chosen)
