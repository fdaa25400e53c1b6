"""A partial assignment that breaks no rule, and the energy by which two of them are compared.

Most steps leave the cost as it is, so the energy also rewards what makes later savings possible: free capacity that is
gathered on few nodes, and links that are little used.
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.forms.arrays import Arrays, item, other_end, pair_of, relation_terms, route_step, service_terms
from bnp.solver.kernels.jit import inline, part, signed, unsigned
from bnp.solver.runtime.guide import Guide
from bnp.solver.search.node_lists import NodeLists, node_lists, transfer
from bnp.solver.search.ruin_recreate.measures import Measures
from bnp.solver.search.space import Choices, SearchSpace
from bnp.solver.search.table import node_cost

UNPLACED = -1
UNTOUCHED = -2
COST, ABSENCE, REMOVED, FREED, WORK = range(5)
"""The entries of `Partial.counters`. The third and fourth are the lengths of `Step.removed` and `Step.freed`."""


class Partial(NamedTuple):
    host: np.ndarray  # int64 [service]: a node or UNPLACED
    load: np.ndarray  # int64 [row]
    on_node: NodeLists  # with one more list at the end, that of UNPLACED
    fill: np.ndarray  # float64 [node]: the largest fraction of a resource that is in use
    absence: np.ndarray  # int64 [service]: how bad it is to leave it unplaced. It grows while it is
    counters: np.ndarray  # int64
    energy: np.ndarray  # float64 [1], up to a constant


class Step(NamedTuple):
    """What the present step has changed."""

    removed: np.ndarray  # int64: the services that it took out
    origin: np.ndarray  # int64 [service]: the host before the step, or UNTOUCHED
    priority: np.ndarray  # float64 [service]: the highest is put back first
    component: np.ndarray  # int64: scratch space for the services that are put back together
    waiting: np.ndarray  # bool [service]: whether it has yet to join a component
    freed: np.ndarray  # int64: nodes that are worth a try, since they have just got room
    tried_nodes: np.ndarray  # int64: scratch space for the nodes that one service tries


class Shaping(NamedTuple):
    """How the energy differs from the cost."""

    by_fill: float
    """The fraction of a node's worth that is charged by how full it is, in place of as much of its opening cost."""
    concavity: float
    """From 0 to 1: how much more the first unit of a node costs than the average one, and the last unit less."""
    congestion: float
    """The energy of a full link. It grows with the square of the load."""


class Context(NamedTuple):
    """All that the functions of a step work on."""

    arrays: Arrays
    choices: Choices
    measures: Measures
    partial: Partial
    step: Step
    guide: Guide
    shaping: Shaping


def empty_context(space: SearchSpace, measures: Measures) -> Context:
    """Return one in which no service is placed, and all wait to be inserted: those that must be placed come first."""
    (services, nodes), movable = space.domain.shape, space.choices.movable
    partial = Partial(
        host=np.where(space.is_switch, space.problem.nowhere, UNPLACED),
        load=np.zeros(len(space.arrays.capacity), np.int64),
        on_node=node_lists(movable, np.full(len(movable), nodes), (services, nodes + 1)),
        fill=np.zeros(nodes),
        absence=np.ones(services, np.int64),
        counters=np.zeros(WORK + 1, np.int64),
        energy=np.zeros(1),
    )
    partial.counters[[ABSENCE, REMOVED]] = len(movable)
    priority = measures.size + ~space.domain[:, -1] * np.where(measures.host_count == 1, 2.0, 1.0) * services
    priority[space.problem.first_auxiliary :] = -1
    step = Step(
        removed=movable[np.argsort(-priority[movable], kind="stable")],
        origin=np.full(services, UNPLACED),
        priority=priority,
        component=np.zeros(services, np.int64),
        waiting=~space.is_switch,
        freed=np.zeros(24, np.int64),
        tried_nodes=np.zeros(76, np.int64),
    )
    return Context(space.arrays, space.choices, measures, partial, step, space.kernel_guide, Shaping(0.0, 0.0, 0.0))


@inline
def fill_energy(shaping: Shaping, before: float, after: float) -> float:
    """Return the change in energy, per unit of worth, when a node's fill changes."""
    return shaping.by_fill * (after - before) * (1.0 + shaping.concavity * (1.0 - after - before))


@inline
def link_energy(shaping: Shaping, per_unit: float, load: int, added: int) -> float:
    """Return the change in energy when load is added to a row of the links."""
    return shaping.congestion * added * (2.0 * load + added) * per_unit * per_unit


@part
def route_traffic(search: Context, service: int, node: int, sign: int) -> bool:
    """Add or remove the traffic between a service on a node and its placed neighbours. Tell whether it all fits."""
    arrays, measures, partial, shaping = search.arrays, search.measures, search.partial, search.shaping
    fits, cost, energy, hops = True, 0, 0.0, 0
    for position in range(arrays.incident_start[service], arrays.incident_start[service + 1]):
        relation = unsigned(arrays.incident[unsigned(position)])
        there = partial.host[unsigned(other_end(arrays, relation, service))]
        if there == UNPLACED:
            continue
        arc, onward = route_step(arrays, pair_of(arrays, relation, service, node, there))
        while arc >= 0:
            hops += 1
            if len(arrays.arc_cost):
                cost += sign * arrays.arc_cost[relation, unsigned(arc)]
            for term in relation_terms(arrays, relation):
                row, weight = item(arrays, term, arc)
                energy += link_energy(shaping, measures.per_unit[row], partial.load[row], sign * weight)
                partial.load[row] += sign * weight
                fits &= partial.load[row] <= arrays.capacity[row]
            arc, onward = route_step(arrays, onward)
    partial.counters[COST] += cost
    partial.counters[WORK] += 27 + 6 * hops
    partial.energy[0] += cost + energy
    return fits


@part
def relocate(search: Context, service: int, node: int) -> bool:
    """Put an unplaced service on a node, or take a placed one out if `node` is UNPLACED. Tell whether its rows hold."""
    arrays, choices, measures, partial = search.arrays, search.choices, search.measures, search.partial
    old = partial.host[service]
    sign, place = (-1, old) if node == UNPLACED else (1, node)
    fits = True
    for term in service_terms(arrays, service):
        row, weight = item(arrays, term, place)
        partial.load[row] += sign * weight
        fits &= partial.load[row] <= arrays.capacity[row]
    if arrays.incident_start[service] < arrays.incident_start[service + 1]:
        fits &= route_traffic(search, service, place, sign)
    partial.host[service] = node
    transfer(partial.on_node, service, old, node)
    opening = choices.opening_cost[place] if partial.on_node.size[place] == (sign > 0) else 0
    fill = 0.0
    for position in range(measures.first_resource[place], measures.first_resource[place + 1]):
        row = unsigned(measures.resources[unsigned(position)])
        fill = max(fill, partial.load[row] * measures.per_unit[row])
    cost = node_cost(choices.table, service, place)
    partial.energy[0] += sign * (cost - measures.cheapest[service] + (1.0 - search.shaping.by_fill) * opening)
    partial.energy[0] += measures.worth[place] * fill_energy(search.shaping, partial.fill[place], fill)
    partial.fill[place] = fill
    partial.counters[COST] += sign * (cost + opening)
    partial.counters[ABSENCE] -= sign * partial.absence[service]
    partial.counters[WORK] += 55
    return fits


@part
def remove(search: Context, service: int) -> None:
    """Take a service out, and note where it was before the step."""
    partial, step = search.partial, search.step
    if step.origin[service] == UNTOUCHED:
        step.origin[service], step.waiting[service] = partial.host[service], True
        step.removed[partial.counters[REMOVED]] = service
        partial.counters[REMOVED] += 1
    if partial.host[service] != UNPLACED:
        relocate(search, service, signed(UNPLACED))
