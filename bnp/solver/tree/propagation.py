"""Arc consistency on the pair lists, and the capacity that forced services and forced links leave.

An assignment gives each service one value, and each relation one pair with exactly that pair's uses. No weight is
negative. So each of these rules keeps all assignments of a search node:

- A pair goes if it has a dead value or use, lacks a forced use, or has two free ends on one node without room for both.
- A value or a use is dead if no pair of one of its relations has it, or if it outweighs the room of one of its rows.
- A service's last value is forced, and so is a use that all pairs of its relation have. Their weights leave the room.
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.jit import inline, part, signed, unsigned
from bnp.solver.tree.layout import DEAD, FORCED, FREE, Layout, State


class Marks(NamedTuple):
    """What is due for another look. All false between calls, except for what fixing has marked."""

    service: np.ndarray  # bool
    relation: np.ndarray  # bool
    row: np.ndarray  # bool [local row]
    support: np.ndarray  # int32 [variable]: scratch
    failures: np.ndarray  # int64 [local row]: how many variables each row has ruled out so far


def new_marks(layout: Layout) -> Marks:
    sizes = (len(layout.value_start) - 1, len(layout.child), len(layout.row))
    service, relation, row = (np.zeros(size, bool) for size in sizes)
    return Marks(service, relation, row, np.zeros(len(layout.original), np.int32), np.zeros(len(layout.row), np.int64))


@part
def decide(layout: Layout, state: State, marks: Marks, variable: int, value: bool) -> bool:
    """Set a variable, and mark what that concerns. False means that it has the other value."""
    if state.status[variable] != FREE:
        return bool(state.status[variable] == (FORCED if value else DEAD))
    if not value:
        set_to_zero(layout, state, marks, variable)
    elif variable >= len(layout.node):
        _force(layout, state, marks, variable)
    else:
        service = layout.owner[variable]
        for other in range(layout.value_start[service], layout.value_start[service + 1]):
            if other != variable and state.status[other] != DEAD:
                set_to_zero(layout, state, marks, other)
    return True


@part
def copy_state(source: State, target: State, with_dual: bool) -> None:
    """Copy a propagated state into a blank one. Its multipliers and cliques are needed only for a bound."""
    for variable in range(len(source.status)):
        target.status[variable] = source.status[variable]
    for relation in range(source.span.shape[1]):
        target.span[0, relation], target.span[1, relation] = source.span[0, relation], source.span[1, relation]
    for position in range(source.span[1, -1] if source.span.size else 0):
        target.pairs[position] = source.pairs[position]
    for row in range(len(source.room)):
        target.room[row] = source.room[row]
    if not with_dual:
        return
    for clique in range(len(source.clique_start)):
        target.clique_start[clique] = source.clique_start[clique]
    for position in range(source.clique_start[-1]):
        target.members[position] = source.members[position]
    for layer in range(len(source.dual)):
        old, new = source.dual[layer], target.dual[layer]
        for multiplier in range(len(old)):
            new[multiplier] = old[multiplier]


@part
def propagate_marked(layout: Layout, state: State, marks: Marks) -> bool:
    """Propagate the marks. False means that nothing is left.

    Afterwards every surviving value has a pair in each of its relations, and every free variable fits on its own.
    """
    alive = again = True
    while again:  # after a failure it goes on, only to clear the marks
        again = False
        for service in range(len(marks.service)):
            if marks.service[service]:
                marks.service[service] = False
                alive = alive and _count_values(layout, state, marks, service)
        for row in range(len(marks.row)):
            if marks.row[row]:
                marks.row[row], again = False, True
                alive = alive and _check_room(layout, state, marks, row)
        for relation in range(len(marks.relation)):
            if marks.relation[relation]:
                alive = alive and _revise(layout, state, marks, relation)
                marks.relation[relation], again = False, True
    end = 0
    for relation in range(len(marks.relation)):  # close the gaps, so that copies are small
        first, last = state.span[0, relation], state.span[1, relation]
        if first != end:
            for position in range(last - first):
                state.pairs[end + position] = state.pairs[first + position]
        state.span[0, relation] = end
        end += last - first
        state.span[1, relation] = end
    return alive


@inline
def _mark_relations(layout: Layout, marks: Marks, service: int) -> None:
    for position in range(layout.incident_start[service], layout.incident_start[service + 1]):
        marks.relation[layout.incident[position]] = True


@part
def set_to_zero(layout: Layout, state: State, marks: Marks, variable: int) -> None:
    """Set a variable to 0, and mark what that concerns."""
    state.status[variable] = DEAD
    if variable < len(layout.node):
        marks.service[layout.owner[variable]] = True
        _mark_relations(layout, marks, layout.owner[variable])
    else:
        marks.relation[layout.owner[variable]] = True


@part
def _force(layout: Layout, state: State, marks: Marks, variable: int) -> None:
    state.status[variable] = FORCED
    for position in range(layout.item_start[variable], layout.item_start[variable + 1]):
        item = layout.items[position]
        state.room[layout.item_row[item]] -= layout.item_weight[item]
        marks.row[layout.item_row[item]] = True
    if variable >= len(layout.node):
        marks.relation[layout.owner[variable]] = True


@part
def _count_values(layout: Layout, state: State, marks: Marks, service: int) -> bool:
    count = last = 0
    for value in range(layout.value_start[service], layout.value_start[service + 1]):
        if state.status[value] != DEAD:
            count, last = count + 1, value
    if count == 1 and state.status[last] == FREE:
        _force(layout, state, marks, last)
    return count > 0


@part
def _check_room(layout: Layout, state: State, marks: Marks, row: int) -> bool:
    room = state.room[row]
    marks.failures[row] += room < 0
    for item in range(layout.row_start[row], layout.row_start[row + 1]):
        variable = signed(layout.multiplied[item])
        if state.status[variable] == FREE:
            if layout.item_weight[item] > room:
                marks.failures[row] += 1
                set_to_zero(layout, state, marks, variable)
            elif variable < len(layout.node) and 2 * layout.item_weight[item] > room:
                _mark_relations(layout, marks, layout.owner[variable])  # it may no longer fit beside a neighbour
    return bool(room >= 0)


@inline
def _fit_together(layout: Layout, state: State, marks: Marks, first: int, second: int) -> bool:
    """Tell whether the rows that two free values share have room for both."""
    for one in range(layout.item_start[first], layout.item_start[first + 1]):
        for other in range(layout.item_start[second], layout.item_start[second + 1]):
            row = layout.item_row[layout.items[one]]
            both = layout.item_weight[layout.items[one]] + layout.item_weight[layout.items[other]]
            if row == layout.item_row[layout.items[other]] and both > state.room[row]:
                marks.failures[row] += 1
                return False
    return True


@part
def _revise(layout: Layout, state: State, marks: Marks, relation: int) -> bool:
    """Drop the pairs that have a dead part or miss a forced use, then the variables that no pair has."""
    status, support = state.status, marks.support
    child, parent = layout.child[relation], layout.parent[relation]
    firsts = (layout.value_start[child], layout.value_start[parent], layout.use_start[relation])
    lasts = (layout.value_start[child + 1], layout.value_start[parent + 1], layout.use_start[relation + 1])
    for side in range(3):
        for variable in range(firsts[side], lasts[side]):
            support[unsigned(variable)] = 0
    forced = 0
    for use in range(firsts[2], lasts[2]):
        forced += status[unsigned(use)] == FORCED
    end = state.span[0, relation]
    for position in range(state.span[0, relation], state.span[1, relation]):
        pair = unsigned(state.pairs[unsigned(position)])
        one, other = unsigned(layout.pair_child[pair]), unsigned(layout.pair_parent[pair])
        if status[one] == DEAD or status[other] == DEAD:
            continue
        first, last = unsigned(layout.pair_use_start[pair]), unsigned(layout.pair_use_start[pair + 1])
        missing = forced
        for step in range(first, last):
            code = status[unsigned(layout.pair_uses[step])]
            missing += (code == DEAD) - (code == FORCED)
        if missing > 0:
            continue
        together = first == last and layout.node[one] == layout.node[other] and status[one] == status[other] == FREE
        if together and not _fit_together(layout, state, marks, one, other):
            continue
        state.pairs[unsigned(end)] = pair
        end += 1
        support[one] = support[other] = 1
        for step in range(first, last):
            support[unsigned(layout.pair_uses[step])] += 1
    state.span[1, relation] = end
    count = end - state.span[0, relation]
    if count == 0:
        return False
    for side in range(3):
        for variable in range(signed(firsts[side]), lasts[side]):
            if status[unsigned(variable)] == FREE:
                if support[variable] == 0:
                    set_to_zero(layout, state, marks, variable)
                elif side == 2 and support[variable] == count:
                    _force(layout, state, marks, variable)
    return True
