"""Greedy insertion of the services that a step has taken out."""

import math
from typing import NamedTuple

import numpy as np

from bnp.solver.forms.arrays import allowed, item, other_end, pair_of, relation_terms, route_step, service_terms
from bnp.solver.kernels.draws import below, uniform
from bnp.solver.kernels.jit import inline, part, signed, unsigned
from bnp.solver.search.candidates import CANDIDATES, NEARBY
from bnp.solver.search.ruin_recreate.partial import (
    FREED,
    REMOVED,
    UNPLACED,
    WORK,
    Context,
    Shaping,
    Step,
    fill_energy,
    link_energy,
    relocate,
    remove,
    route_traffic,
)
from bnp.solver.search.table import may_host, node_cost

_NEAR_TRIES = 3
"""The nodes near each placed neighbour that a service tries. Its candidates are seldom within a relation's limits."""


class Greedy(NamedTuple):
    """How one step ranks the nodes for a service."""

    shaping: Shaping
    noise: float
    """The most that is added to a score at random."""
    by_price: float
    """The weight of the guide's duals."""
    by_fractional: float
    """The bonus for a node to which the guide gives the whole service."""
    sample: int
    """How many of its candidates a service tries. With 0 it tries every node."""
    closed: int
    """A node that may not be used, or -1."""
    opened: int
    """A node whose opening cost is waived, or -1."""


@inline
def _list_nodes_to_try(search: Context, service: int, sample: int) -> int:
    """List the freed nodes, those at and near the service's neighbours, and some of its candidates. Count them."""
    arrays, choices, partial, step = search.arrays, search.choices, search.partial, search.step
    count = partial.counters[FREED]
    for index in range(count):
        step.tried_nodes[index] = step.freed[index]
    for position in range(arrays.incident_start[service], arrays.incident_start[service + 1]):
        there = partial.host[other_end(arrays, arrays.incident[position], service)]
        if there != UNPLACED and count + _NEAR_TRIES + sample < len(step.tried_nodes):
            step.tried_nodes[count] = there
            for index in range(1, _NEAR_TRIES + 1):
                step.tried_nodes[count + index] = choices.nearby[there, below(choices.random, NEARBY)]
            count += 1 + _NEAR_TRIES
    offset, candidates = below(choices.random, CANDIDATES), choices.candidates[service]
    for index in range(sample):
        step.tried_nodes[count + index] = candidates[(offset + index * CANDIDATES // sample) % CANDIDATES]
    return int(count + sample)


@inline
def _with_relations(search: Context, shaping: Shaping, service: int, node: int, score: float, limit: float) -> float:
    """Add what the routes to placed neighbours cost. Return infinity if one is not possible, or at `limit`."""
    arrays, measures, partial = search.arrays, search.measures, search.partial
    for position in range(arrays.incident_start[service], arrays.incident_start[service + 1]):
        relation = unsigned(arrays.incident[unsigned(position)])
        there = partial.host[unsigned(other_end(arrays, relation, service))]
        if there == UNPLACED:
            continue
        pair = unsigned(pair_of(arrays, relation, service, node, there))
        if not allowed(arrays, relation, pair):
            return math.inf
        arc, onward = route_step(arrays, pair)
        while arc >= 0:
            partial.counters[WORK] += 6
            if len(arrays.arc_cost):
                score += arrays.arc_cost[relation, unsigned(arc)]
            for term in relation_terms(arrays, relation):
                row, weight = item(arrays, term, arc)
                score += link_energy(shaping, measures.per_unit[row], partial.load[row], weight)
                if partial.load[row] + weight > arrays.capacity[row]:
                    return math.inf
            if score >= limit:
                return math.inf
            arc, onward = route_step(arrays, onward)
    return score


@part
def best_node(search: Context, greedy: Greedy, service: int) -> int:
    """Return the node with the lowest score among those tried where a service breaks no rule, or UNPLACED."""
    arrays, choices, measures, partial = search.arrays, search.choices, search.measures, search.partial
    nowhere, shaping, guide = len(choices.nearby) - 1, greedy.shaping, search.guide
    listed = 0 < 2 * greedy.sample < nowhere
    count = _list_nodes_to_try(search, service, greedy.sample) if listed else nowhere
    shares_links = arrays.incident_start[service + 1] - arrays.incident_start[service] > 1
    best, least, fitting = UNPLACED, math.inf, 0
    for index in range(count):
        node = unsigned(search.step.tried_nodes[index] if listed else index)
        fits, fill = node != nowhere and node != greedy.closed and node != best, partial.fill[node]
        for term in service_terms(arrays, service):
            row, weight = item(arrays, term, node)
            load = partial.load[row] + weight
            fits &= load <= arrays.capacity[row]
            fill = max(fill, load * measures.per_unit[row] * measures.is_resource[row])
        if not (fits and may_host(choices.table, service, node)):
            continue
        fitting += 1
        cost = node_cost(choices.table, service, node)
        score = cost + greedy.noise * uniform(choices.random)
        if node != greedy.opened:
            score += measures.worth[node] * fill_energy(shaping, partial.fill[node], fill)
            if partial.on_node.size[node] == 0:
                score += (1.0 - shaping.by_fill) * choices.opening_cost[node]
        if greedy.by_price:
            score += greedy.by_price * (guide.price[service, node] - cost)
        if greedy.by_fractional:
            score -= greedy.by_fractional * guide.fractional[service, node]
        if score < least:
            score = _with_relations(search, shaping, service, signed(node), score, least)
        if score < least and shares_links:
            fits = route_traffic(search, service, signed(node), signed(1))
            route_traffic(search, service, signed(node), signed(-1))
        if score < least and fits:
            best, least = signed(node), score
    partial.counters[WORK] += 9 * count + 14 * fitting
    return best


@inline
def _gather(search: Context, seed: int) -> int:
    """List the waiting services that relations connect to one, rank them for insertion, and count them."""
    arrays, measures, partial, step = search.arrays, search.measures, search.partial, search.step
    step.component[0], step.waiting[seed], count, reached = seed, False, 1, 0
    while reached < count:
        service = step.component[reached]
        rank = uniform(search.choices.random) * (0.5 + measures.size[service])
        rank += 100.0 * (measures.host_count[service] <= 1)
        for position in range(arrays.incident_start[service], arrays.incident_start[service + 1]):
            other = other_end(arrays, arrays.incident[position], service)
            rank += partial.host[other] != UNPLACED
            if step.waiting[other]:
                step.component[count], step.waiting[other] = other, False
                count += 1
        step.priority[service] = rank + (10.0 if step.origin[service] == UNPLACED and reached == 0 else 0.0)
        reached += 1
    return count


@inline
def _bring_forward(step: Step, services: np.ndarray, first: int, end: int) -> int:
    """Swap the service of the highest priority among `services[first:end]` to the front, and return it."""
    top = first
    for index in range(first + 1, min(end, first + 256)):  # a longer list is about in order already
        if step.priority[unsigned(services[unsigned(index)])] > step.priority[unsigned(services[unsigned(top)])]:
            top = index
    services[first], services[top] = services[top], services[first]
    return int(services[first])


@part
def recreate(search: Context, greedy: Greedy, limit: float) -> bool:
    """Put the removed services back by priority, connected ones together. False means that it gave up.

    An application is rejected if that is cheaper, or if it does not fit. Other services that do not fit stay unplaced
    where `limit` is infinite. Otherwise it gives up then, and as soon as the energy exceeds the limit.
    """
    arrays, choices, partial, step = search.arrays, search.choices, search.partial, search.step
    nowhere, count = len(choices.nearby) - 1, partial.counters[REMOVED]
    for index in range(count):
        seed = _bring_forward(step, step.removed, index, count)
        if not step.waiting[seed]:
            continue
        application, cost = choices.application[seed], partial.energy[0]
        rejection, complete = search.measures.rejection_cost[application], True
        size = _gather(search, seed)
        for turn in range(size):
            service = _bring_forward(step, step.component, turn, size)
            node = best_node(search, greedy, service)
            if node != UNPLACED and not relocate(search, service, node):
                remove(search, service)
            complete &= partial.host[service] != UNPLACED
            if rejection < math.inf:
                if not complete:
                    break
            elif limit < math.inf and (not complete or partial.energy[0] > limit):
                return False
            for position in range(arrays.incident_start[service], arrays.incident_start[service + 1]):
                other = other_end(arrays, arrays.incident[position], service)
                step.priority[other] += partial.host[other] == UNPLACED
        if rejection < math.inf and (not complete or partial.energy[0] - cost > rejection):
            first, end = arrays.service_start[application], arrays.service_start[application + 1]
            for service in range(first, end):
                remove(search, service)
                step.waiting[service] = False
            complete = True
            for service in range(first, end):
                complete &= relocate(search, service, nowhere)
            for service in range(first, first if complete else end):
                remove(search, service)
        if limit < math.inf and (not complete or partial.energy[0] > limit):
            return False
    return True
