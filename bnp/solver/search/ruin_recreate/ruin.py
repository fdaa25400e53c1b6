"""The ways to choose the services that a step takes out."""

from typing import NamedTuple

from bnp.solver.forms.arrays import other_end
from bnp.solver.kernels.draws import below, uniform
from bnp.solver.kernels.jit import inline, part, signed
from bnp.solver.search.candidates import CANDIDATES, NEARBY
from bnp.solver.search.node_lists import next_on_node
from bnp.solver.search.ruin_recreate.partial import FREED, REMOVED, UNPLACED, UNTOUCHED, WORK, Context, remove
from bnp.solver.search.table import may_host, node_cost

COMPETITORS, NODES, CLOSE, OPEN, REPLACE, ADMIT = range(6)
RUINS = {
    COMPETITORS: 0.7,  # a service, and a few from nodes where those taken out would like to be, perhaps with neighbours
    NODES: 0.3,  # all services of a node, and of nodes where they would like to be
}
RUINS_WITH_OPENING_COSTS = {
    CLOSE: 0.1,  # all services of a node with little load, which they may not return to, and some competitors
    OPEN: 0.05,  # services that would gain on an empty node, whose opening cost is waived while they are put back
    REPLACE: 0.1,  # both at once
}
RUINS_WITH_REJECTION = {
    ADMIT: 0.4,  # a rejected application or an unplaced service, which is put back first, and its competitors
}

_MOST_PER_NODE = 24
"""Services taken from one node, unless it is to be closed, so that a step stays small where nodes hold many."""


class Ruin(NamedTuple):
    first: int
    """The service that is to be put back first, or -1."""
    closed: int
    opened: int
    """Both are nodes, or -1."""


@part
def _list_connected(search: Context, seed: int, most: int) -> None:
    """List for removal a service and its neighbours, breadth first, up to `most` in all."""
    arrays, choices, partial, step = search.arrays, search.choices, search.partial, search.step
    if step.origin[seed] != UNTOUCHED:
        return
    first = reached = partial.counters[REMOVED]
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
    partial.counters[REMOVED] = end


@inline
def _note_freed(search: Context, node: int) -> None:
    partial, step = search.partial, search.step
    count = partial.counters[FREED]
    is_new = node >= 0 and count < len(step.freed)
    for index in range(count):
        is_new &= step.freed[index] != node
    if is_new:
        step.freed[count] = node
        partial.counters[FREED] += 1


@part
def _wanted_node(search: Context, service: int) -> int:
    """Draw a node from a service's candidates, or at or near a neighbour. Nodes in use get a few chances."""
    arrays, choices, partial = search.arrays, search.choices, search.partial
    random, start = choices.random, arrays.incident_start[service]
    degree, node = arrays.incident_start[service + 1] - start, 0
    for _ in range(4):
        node = signed(choices.candidates[service, below(random, CANDIDATES)])
        if degree and uniform(random) < 0.5:
            there = partial.host[other_end(arrays, arrays.incident[start + below(random, degree)], service)]
            near = there if uniform(random) < 0.3 else signed(choices.nearby[there, below(random, NEARBY)])
            if 0 <= there < len(choices.nearby) - 1 and may_host(choices.table, service, near):
                node = near
        if partial.on_node.size[node]:
            break
    return node


@part
def ruin(search: Context, ruin_type: int, count: int) -> Ruin:
    """Take out about `count` services."""
    choices, measures, partial, step = search.choices, search.measures, search.partial, search.step
    random, on_node, host, counters = choices.random, partial.on_node, partial.host, partial.counters
    nowhere, movable, table, everything = len(choices.nearby) - 1, choices.movable, choices.table, len(host)
    first, closed, opened = signed(-1), signed(-1), signed(-1)
    seed = movable[below(random, len(movable))]
    piece = signed(1) if ruin_type == NODES or uniform(random) < 0.3 else 1 + below(random, count)
    absent = UNPLACED if on_node.size[UNPLACED] else nowhere
    if ruin_type == ADMIT and on_node.size[absent]:
        for _ in range(1 + below(random, 3)):
            first = seed = next_on_node(on_node, absent)
    elif ruin_type in (CLOSE, REPLACE) or (ruin_type == NODES and uniform(random) < 0.5):
        for _ in range(below(random, 8)):  # a tournament for the emptiest node
            other = movable[below(random, len(movable))]
            if 0 <= host[other] < nowhere and partial.fill[host[other]] < partial.fill[host[seed]]:
                seed = other
    origin = host[seed]
    if ruin_type in (CLOSE, REPLACE, NODES) and 0 <= origin < nowhere:
        closed = origin if ruin_type != NODES and on_node.size[origin] <= 8 * _MOST_PER_NODE else closed
        for _ in range(on_node.size[origin] if closed == origin else min(on_node.size[origin], _MOST_PER_NODE)):
            _list_connected(search, next_on_node(on_node, origin), piece if closed < 0 else 1)
    _list_connected(search, seed, everything if origin == nowhere else piece)
    if ruin_type in (OPEN, REPLACE):
        for _ in range(8):
            node = signed(choices.candidates[seed, below(random, CANDIDATES)])
            if opened < 0 and on_node.size[node] == 0 and choices.opening_cost[node]:
                opened = node
    if opened >= 0:
        _note_freed(search, opened)
        offset, most, asked = below(random, len(movable)), counters[REMOVED] + 2 * count, min(len(movable), 200)
        for index in range(asked):
            other = movable[(offset + index) % len(movable)]
            may_move = 0 <= host[other] < nowhere and may_host(table, other, opened) and counters[REMOVED] < most
            if may_move and node_cost(table, other, opened) < node_cost(table, other, host[other]):
                _list_connected(search, other, signed(1))
        counters[WORK] += 4 * asked

    goal, per_node = counters[REMOVED] + count - 1, _MOST_PER_NODE if ruin_type == NODES else 1 + below(random, 3)
    for _ in range(count):
        if counters[REMOVED] < goal:
            node = _wanted_node(search, step.removed[below(random, counters[REMOVED])])
            _note_freed(search, node)
            for _ in range(min(on_node.size[node], per_node) if node < nowhere else 0):
                _list_connected(search, next_on_node(on_node, node), piece)
    if on_node.size[absent] and uniform(random) < 0.5:  # it may fit into the room that this step makes
        other = next_on_node(on_node, absent)
        _list_connected(search, other, everything if absent == nowhere else 1)

    for index in range(counters[REMOVED]):
        service = step.removed[index]
        step.waiting[service] = True
        if measures.host_count[service] > 1:
            _note_freed(search, host[service])
        remove(search, service)
    counters[WORK] += 40 * counters[REMOVED]
    return Ruin(first, closed, opened)
