"""The ways to choose the services that a step takes out."""

from typing import NamedTuple

from bnp.solver.forms.arrays import other_end
from bnp.solver.kernels.draws import below, uniform
from bnp.solver.kernels.jit import inline, part, signed
from bnp.solver.search.candidates import MENU, NEARBY
from bnp.solver.search.node_lists import next_guest
from bnp.solver.search.ruin_recreate.partial import (
    FREED,
    REMOVED,
    UNPLACED,
    UNTOUCHED,
    WORK,
    Context,
    Partial,
    Step,
    remove,
)
from bnp.solver.search.table import may_host, node_cost

RIVALS = 0
"""A service, and a few guests of nodes where those taken out would like to be. Their neighbours may go with them."""
NODES = 1
"""All guests of a service's node, and of nodes where they would like to be."""
CLOSE = 2
"""All guests of a node with little load, which they may not return to, and some rivals."""
OPEN = 3
"""Services that would gain on an empty node, whose opening cost is waived while they are put back."""
REPLACE = 4
"""CLOSE and OPEN at once."""
ADMIT = 5
"""A rejected application or an unplaced service, which is put back first, and its rivals."""

NO_NODE = -1
_MOST_GUESTS = 24
"""Taken from one node, unless it is to be closed, so that a step stays small on nodes of many services."""
_CANVASSED = 200
"""The most services that are asked whether they would gain on a node that opens."""


class Ruin(NamedTuple):
    first: int
    """The service that is to be put back first, or -1."""
    closed: int
    opened: int


@part
def _list_connected(search: Context, seed: int, most: int) -> None:
    """List for removal a service and its neighbours, breadth first, up to `most` in all."""
    arrays, choices, partial, step = search.arrays, search.choices, search.partial, search.step
    if step.origin[seed] != UNTOUCHED:
        return
    first = reached = partial.tally[REMOVED]
    step.origin[seed], step.removed[first], end = partial.host[seed], seed, first + 1
    while reached < end < first + most:
        service = step.removed[reached]
        start = arrays.incident_start[service]
        degree = arrays.incident_start[service + 1] - start
        offset = below(choices.random, degree)
        for index in range(degree):
            other = other_end(arrays, arrays.incident[start + (index + offset) % degree], service)
            if step.origin[other] == UNTOUCHED and end < first + most:
                step.origin[other], step.removed[end] = partial.host[other], other
                end += 1
        reached += 1
    partial.tally[REMOVED] = end


@inline
def _free(partial: Partial, step: Step, node: int) -> None:
    count = partial.tally[FREED]
    is_new = node >= 0 and count < len(step.freed)
    for index in range(count):
        is_new &= step.freed[index] != node
    if is_new:
        step.freed[count] = node
        partial.tally[FREED] += 1


@part
def _wanted_node(search: Context, service: int) -> int:
    """Draw a node from a service's menu, or at or near a neighbour. Nodes with guests get a few chances."""
    arrays, choices, partial = search.arrays, search.choices, search.partial
    random, start = choices.random, arrays.incident_start[service]
    degree, node = arrays.incident_start[service + 1] - start, 0
    for _ in range(4):
        node = signed(choices.menu[service, below(random, MENU)])
        if degree and uniform(random) < 0.5:
            there = partial.host[other_end(arrays, arrays.incident[start + below(random, degree)], service)]
            near = there if uniform(random) < 0.3 else signed(choices.nearby[there, below(random, NEARBY)])
            if 0 <= there < len(choices.nearby) - 1 and may_host(choices.table, service, near):
                node = near
        if partial.guests.size[node]:
            break
    return node


@part
def ruin(search: Context, kind: int, count: int) -> Ruin:
    """Take out about `count` services."""
    choices, measures, partial, step = search.choices, search.measures, search.partial, search.step
    random, guests, host, tally = choices.random, partial.guests, partial.host, partial.tally
    nowhere, movable, everything = len(choices.nearby) - 1, choices.movable, len(host)
    first, closed, opened = signed(-1), signed(NO_NODE), signed(NO_NODE)
    seed = movable[below(random, len(movable))]
    piece = signed(1) if kind == NODES or uniform(random) < 0.3 else 1 + below(random, count)
    absent = UNPLACED if guests.size[UNPLACED] else nowhere
    if kind == ADMIT and guests.size[absent]:
        for _ in range(1 + below(random, 3)):
            first = seed = next_guest(guests, absent)
    elif kind in (CLOSE, REPLACE) or (kind == NODES and uniform(random) < 0.5):
        for _ in range(below(random, 8)):  # a tournament for the emptiest node
            other = movable[below(random, len(movable))]
            if 0 <= host[other] < nowhere and partial.fill[host[other]] < partial.fill[host[seed]]:
                seed = other
    home = host[seed]
    if kind in (CLOSE, REPLACE, NODES) and 0 <= home < nowhere:
        closed = home if kind != NODES and guests.size[home] <= 8 * _MOST_GUESTS else closed
        for _ in range(guests.size[home] if closed == home else min(guests.size[home], _MOST_GUESTS)):
            _list_connected(search, next_guest(guests, home), piece if closed < 0 else 1)
    _list_connected(search, seed, everything if home == nowhere else piece)
    if kind in (OPEN, REPLACE):
        for _ in range(8):
            node = signed(choices.menu[seed, below(random, MENU)])
            if opened == NO_NODE and guests.size[node] == 0 and choices.opening_cost[node]:
                opened = node
    if opened != NO_NODE:
        _free(partial, step, opened)
        offset, most = below(random, len(movable)), tally[REMOVED] + 2 * count
        for index in range(min(len(movable), _CANVASSED)):
            other = movable[(offset + index) % len(movable)]
            gains = 0 <= host[other] < nowhere and node_cost(choices.table, other, opened) < node_cost(
                choices.table, other, host[other]
            )
            if gains and may_host(choices.table, other, opened) and tally[REMOVED] < most:
                _list_connected(search, other, signed(1))
        tally[WORK] += 4 * min(len(movable), _CANVASSED)

    goal, per_node = tally[REMOVED] + count - 1, _MOST_GUESTS if kind == NODES else 1 + below(random, 3)
    for _ in range(count):
        if tally[REMOVED] < goal:
            node = _wanted_node(search, step.removed[below(random, tally[REMOVED])])
            _free(partial, step, node)
            for _ in range(min(guests.size[node], per_node) if node < nowhere else 0):
                _list_connected(search, next_guest(guests, node), piece)
    if guests.size[absent] and uniform(random) < 0.5:  # it may fit into the room that this step makes
        other = next_guest(guests, absent)
        _list_connected(search, other, everything if absent == nowhere else 1)

    for index in range(tally[REMOVED]):
        service = step.removed[index]
        step.waiting[service] = True
        if measures.host_count[service] > 1:
            _free(partial, step, host[service])
        remove(search, service)
    tally[WORK] += 40 * tally[REMOVED]
    return Ruin(first, closed, opened)
