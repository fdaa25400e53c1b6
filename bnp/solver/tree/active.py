"""The active part of one search node's relaxation, gathered into arrays without gaps.

It has the variables and pairs that are not dead, and the rows that can still be overloaded. Every assignment within the
node remains a solution of it:

- A row that holds all its free items together constrains nothing, so its multipliers become 0.
- Forced items have left their row, and their weight its room. Their cost stays, since their slots do.
- A knapsack's room and weights are divided by one step and rounded down. If weights add up to at most the room, then so
  do their rounded quotients, so items that fit together still do.
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.jit import inline, part, signed, unsigned
from bnp.solver.runtime.knapsack import grid_step
from bnp.solver.tree.couples import Couples, form_couples, new_couples
from bnp.solver.tree.layout import (
    AVERAGE_USE,
    DEAD,
    FREE,
    MOMENTUM,
    MOST_CLIQUES,
    MOST_MEMBERS,
    MULTIPLIER,
    Layout,
    State,
)

VALUES, PAID_USES, SLOTS, BUNDLES, PAIRS = range(5)
PLAIN_KNAPSACKS, KNAPSACKS, ROWS = range(5, 8)
ITEMS, JOINTS, TIES, CLIQUES, MULTIPLIERS = range(8, 13)
WIDTH = 4
"""The uses that a pair lists. Most routes have no more contested arcs, and a fixed number needs no inner loop."""


class Active(NamedTuple):
    """Each surviving value, copy of a value, and use with a cost or a contested row has a *slot* with a price.

    Slot 0 is always free. A pair lists WIDTH slots of uses. A longer route goes through *bundles*: slots whose price
    is that of WIDTH others. Indices are unsigned, which spares the inner loops numba's check for negative ones.

    `size` says where each part ends. The slots are the VALUES, the PAID_USES, and other SLOTS. The rows are the
    PLAIN_KNAPSACKS, the shutdowns (up to KNAPSACKS) and the linear ROWS. The multipliers are those of the knapsacks'
    ITEMS, of the couples' JOINTS, of the TIES, of the CLIQUES, and of the linear rows' items and the watched values
    (up to MULTIPLIERS).

    A knapsack's last item is its *filler* if it takes all the room, as the switch of a node does.
    """

    size: np.ndarray  # int64, by the constants above
    slot_of: np.ndarray  # uint32 [variable]
    value_of: np.ndarray  # uint32 [slot]: the variable, for values, their copies and paid uses
    base: np.ndarray  # float64 [slot]: its cost
    service_slot: np.ndarray  # uint32 [service + 1]
    child_slot: np.ndarray  # uint32 [relation]: the first slot of its child end
    first_group: np.ndarray  # uint32 [relation]: a group is the pairs of one value of the parent
    group_start: np.ndarray  # uint32 [group + 1]
    pair: np.ndarray  # uint32 [pair * (1 + WIDTH)]: the child's slot, then the uses. In the order of State.pairs
    bundle: np.ndarray  # uint32 [bundle, WIDTH]. Bundle c has the slot size[SLOTS] + c
    row_first: np.ndarray  # uint32 [active row]: its first multiplier
    row_end: np.ndarray  # uint32 [active row]: the end of its multipliers, before any filler
    has_filler: np.ndarray  # bool [active row]: whether the multiplier at `row_end` is its filler's
    room: np.ndarray  # int64 [active row], on a knapsack's grid
    row: np.ndarray  # uint32 [active row]: its local row
    multiplier: np.ndarray  # uint32 [active multiplier]: its number in the layout
    charged: np.ndarray  # uint32 [active multiplier]: the slot that pays it
    refunded: np.ndarray  # uint32 [active multiplier]: for a tie, the copy that gets it back
    weight: np.ndarray  # int64 [active multiplier], on a knapsack's grid
    member_start: np.ndarray  # uint32 [active clique + 1]
    member: np.ndarray  # uint32: slots. A clique's multiplier is charged to a slot of its own, and from there to these
    couples: Couples


def new_active(layout: Layout) -> Active:
    relations, rows, multipliers = len(layout.child), len(layout.row), len(layout.multiplied) + MOST_CLIQUES
    bundles = int((np.maximum(0, np.diff(layout.pair_use_start) - 2) // (WIDTH - 1)).sum())
    slots = 1 + len(layout.original) + multipliers - len(layout.item_row) + bundles
    groups = int(np.diff(layout.value_start)[layout.parent].sum())

    def indices(*shape: int) -> np.ndarray:
        return np.zeros(shape, np.uint32)

    return Active(
        size=np.zeros(MULTIPLIERS + 1, np.int64),
        slot_of=indices(len(layout.original)),
        value_of=indices(slots),
        base=np.zeros(slots),
        service_slot=indices(len(layout.value_start)),
        child_slot=indices(relations),
        first_group=indices(relations),
        group_start=indices(groups + 1),
        pair=indices(len(layout.pair_child) * (1 + WIDTH)),
        bundle=indices(bundles, WIDTH),
        row_first=indices(rows),
        row_end=indices(rows),
        has_filler=np.zeros(rows, bool),
        room=np.zeros(rows, np.int64),
        row=indices(rows),
        multiplier=indices(multipliers),
        charged=indices(multipliers),
        refunded=indices(multipliers),
        weight=np.zeros(multipliers, np.int64),
        member_start=indices(MOST_CLIQUES + 1),
        member=indices(MOST_MEMBERS),
        couples=new_couples(layout),
    )


@part
def gather_active(layout: Layout, state: State, active: Active, grain: float) -> None:
    """Gather what is active in a propagated state."""
    slots = 1
    for service in range(len(layout.value_start) - 1):
        active.service_slot[service] = slots
        for value in range(unsigned(layout.value_start[service]), layout.value_start[service + 1]):
            if state.status[value] != DEAD:
                active.slot_of[value], active.value_of[slots], active.base[slots] = slots, value, layout.cost[value]
                slots += 1
    active.service_slot[-1] = active.size[VALUES] = slots
    for use in range(len(layout.node), len(active.slot_of)):
        active.slot_of[use] = 0
        if layout.cost[use] > 0 and state.status[use] != DEAD:
            active.slot_of[use], active.value_of[slots], active.base[slots] = slots, use, layout.cost[use]
            slots += 1
    active.size[PAID_USES] = active.size[SLOTS] = slots
    active.size[ROWS] = active.size[MULTIPLIERS] = 0
    _gather_rows(layout, state, active, signed(0), layout.first_shutdown)
    active.size[PLAIN_KNAPSACKS] = active.size[ROWS]
    _gather_rows(layout, state, active, layout.first_shutdown, layout.knapsack_rows)
    active.size[KNAPSACKS], active.size[ITEMS] = active.size[ROWS], active.size[MULTIPLIERS]
    _gather_joints(layout, state, active, grain)
    active.size[JOINTS] = active.size[MULTIPLIERS]
    _gather_ties(layout, state, active)
    active.size[TIES] = active.size[MULTIPLIERS]
    _gather_cliques(layout, state, active)
    active.size[CLIQUES] = active.size[MULTIPLIERS]
    _gather_rows(layout, state, active, layout.knapsack_rows, len(layout.row))
    count = active.size[MULTIPLIERS]
    for multiplier in range(layout.first_watched, len(layout.multiplied)):
        if state.status[layout.multiplied[multiplier]] == FREE:
            active.multiplier[count], active.charged[count] = multiplier, active.slot_of[layout.multiplied[multiplier]]
            count += 1
    active.size[MULTIPLIERS] = count
    _gather_pairs(layout, state, active)


@part
def _gather_rows(layout: Layout, state: State, active: Active, first_row: int, end_row: int) -> None:
    """Keep the rows that their free variables could still overload."""
    slots, rows, items = active.size[SLOTS], active.size[ROWS], active.size[MULTIPLIERS]
    for row in range(first_row, end_row):
        first, left = items, state.room[row]
        for item in range(unsigned(layout.row_start[row]), layout.row_start[row + 1]):
            free = state.status[unsigned(layout.multiplied[item])] == FREE
            active.multiplier[unsigned(items)] = item
            items += free
            left = max(-1, left - free * layout.item_weight[item])
        if left >= 0:
            for position in range(first, items):
                item = active.multiplier[position]
                state.dual[MULTIPLIER, item] = state.dual[AVERAGE_USE, item] = state.dual[MOMENTUM, item] = 0
            items = first
            continue
        is_knapsack = row < layout.knapsack_rows
        step = grid_step(state.room[row], layout.grid[row]) if is_knapsack else 1
        for position in range(first, items):
            item = active.multiplier[position]
            variable = unsigned(layout.multiplied[item])
            if active.slot_of[variable] == 0:
                active.slot_of[variable], active.base[slots] = slots, 0.0
                slots += 1
            active.charged[position] = active.slot_of[variable]
            active.weight[position] = layout.item_weight[item] // step if step > 1 else layout.item_weight[item]
        last = active.multiplier[items - 1]
        fills = layout.item_weight[last] == state.room[row]
        filled = fills and row < layout.first_shutdown and _is_yes_or_no(layout, signed(last))
        active.row_first[rows], active.row_end[rows], active.has_filler[rows] = first, items - filled, filled
        active.row[rows], active.room[rows] = row, state.room[row] // step
        rows += 1
    active.size[SLOTS], active.size[ROWS], active.size[MULTIPLIERS] = slots, rows, items


@inline
def other_slot(layout: Layout, active: Active, slot: int) -> int:
    """Return the slot of the other value of a service that has two."""
    return unsigned(2 * active.service_slot[layout.owner[active.value_of[slot]]] + 1 - slot)


@inline
def _is_yes_or_no(layout: Layout, item: int) -> bool:
    """Tell whether an item is one of just two values of its service. Only such items pay off as fillers."""
    variable = layout.multiplied[item]
    service = layout.owner[variable]
    return bool(variable < len(layout.node) and layout.value_start[service + 1] - layout.value_start[service] == 2)


@part
def _gather_joints(layout: Layout, state: State, active: Active, grain: float) -> None:
    couples, slots, items = active.couples, active.size[SLOTS], active.size[ITEMS]
    for index in range(items):
        couples.position[active.multiplier[index]], couples.is_member[index] = index, False
    for number in range(active.size[KNAPSACKS]):
        if active.has_filler[number]:  # it is priced apart from the other items, so it must not be in a couple
            couples.is_member[active.row_end[number]] = True
        form_couples(layout, state, couples, number, signed(active.row[number]), grain)
    count = signed(couples.start[active.size[KNAPSACKS]])
    for couple in range(count):
        active.slot_of[layout.multiplied[couples.joint[couple]]], active.base[slots + couple] = slots + couple, 0.0
        active.multiplier[items + couple], active.charged[items + couple] = couples.joint[couple], slots + couple
    active.size[SLOTS], active.size[MULTIPLIERS] = slots + count, items + count


@part
def _gather_ties(layout: Layout, state: State, active: Active) -> None:
    slots, count = active.size[SLOTS], active.size[MULTIPLIERS]
    for relation in range(len(layout.child)):
        child = layout.child[relation]
        active.child_slot[relation] = active.service_slot[child]
        if layout.first_tie[relation] >= 0:
            active.child_slot[relation] = slots
            for slot in range(active.service_slot[child], active.service_slot[child + 1]):
                value = active.value_of[slot]
                active.multiplier[count] = layout.first_tie[relation] + value - layout.value_start[child]
                active.charged[count], active.refunded[count] = slot, slots
                active.value_of[slots], active.base[slots] = value, 0.0
                slots, count = slots + 1, count + 1
    active.size[SLOTS], active.size[MULTIPLIERS] = slots, count


@part
def _gather_cliques(layout: Layout, state: State, active: Active) -> None:
    """Drop the dead members from the state's cliques, and empty those that this leaves with only one."""
    slots, count, kept, first = active.size[SLOTS], active.size[MULTIPLIERS], 0, 0
    for clique in range(MOST_CLIQUES):
        begin, end, multiplier = kept, state.clique_start[clique + 1], len(layout.multiplied) + clique
        for position in range(first, end):
            state.members[kept] = state.members[position]
            kept += state.status[unsigned(state.members[position])] != DEAD
        if kept - begin < 2:
            kept = begin
            state.dual[MULTIPLIER, multiplier] = state.dual[MOMENTUM, multiplier] = 0
        else:
            for position in range(begin, kept):
                variable = unsigned(state.members[position])
                if active.slot_of[variable] == 0:
                    active.slot_of[variable], active.base[slots] = slots, 0.0
                    slots += 1
                active.member[position] = active.slot_of[variable]
            active.multiplier[count], active.charged[count], active.base[slots] = multiplier, slots, 0.0
            slots, count = slots + 1, count + 1
            active.member_start[count - active.size[TIES]] = kept
        state.clique_start[clique + 1], first = kept, signed(end)
    active.size[SLOTS], active.size[MULTIPLIERS] = slots, count


@part
def _gather_pairs(layout: Layout, state: State, active: Active) -> None:
    groups = bundles = count = 0
    for relation in range(len(layout.child)):
        active.first_group[relation] = groups
        shift = signed(active.child_slot[relation]) - active.service_slot[layout.child[relation]]
        parent = -1
        for position in range(unsigned(state.span[0, relation]), state.span[1, relation]):
            pair = unsigned(state.pairs[position])
            active.group_start[unsigned(groups)] = count
            groups += layout.pair_parent[pair] != parent
            parent = layout.pair_parent[pair]
            entry = active.pair[count * (1 + WIDTH) :]
            entry[0] = active.slot_of[unsigned(layout.pair_child[pair])] + shift
            entry[1] = entry[2] = entry[3] = entry[4] = 0
            filled = 0
            for step in range(unsigned(layout.pair_use_start[pair]), layout.pair_use_start[pair + 1]):
                slot = active.slot_of[unsigned(layout.pair_uses[step])]
                if filled == WIDTH:
                    if slot == 0:
                        continue
                    for member in range(WIDTH):
                        active.bundle[bundles, member], entry[1 + member] = entry[1 + member], 0
                    entry[1] = active.size[SLOTS] + bundles
                    filled, bundles = 1, bundles + 1
                entry[unsigned(1 + filled)] = slot
                filled += slot > 0
            count += 1
    active.group_start[groups] = active.size[PAIRS] = count
    active.size[BUNDLES] = bundles
