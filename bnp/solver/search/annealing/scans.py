"""Moves whose last step is chosen by screening all partners at once, in the lanes of the processor's vectors.

Each is a short ejection chain. Its first step leaves one or two services without a node, and a hole on the node where
it began. A *partner* closes the chain. It is any service, which gives them its node and fills the hole, or the mere
room on any node. Where nodes are full, fewer than one in a hundred random moves fits, and a scan finds those that do
for about a nanosecond per partner.
"""

from typing import NamedTuple

import numpy as np

from bnp.solver.kernels.draws import TICKETS, below, exponential, lottery
from bnp.solver.kernels.jit import inline, part, signed, unsigned, vectorised
from bnp.solver.search.annealing.penalised import WORK, Penalised, penalty
from bnp.solver.search.annealing.screen import NEIGHBOURS, Screen, demand_at, penalty_change
from bnp.solver.search.node_lists import next_on_node
from bnp.solver.search.space import Choices, SearchSpace, draw_candidate
from bnp.solver.search.table import may_host

ALONE, EVICTING, WITH_COLOCATED, WITH_NEIGHBOUR = range(4)
FIRST_STEPS = {
    ALONE: 0.3,  # a service is taken out
    EVICTING: 0.45,  # it goes to one of its candidate nodes, and a service of that node is taken out
    WITH_COLOCATED: 0.15,  # it and another service of its node are
    WITH_NEIGHBOUR: 0.03,  # it and a service that it has a relation with are
}
WINDOW = 256
"""The most partners of one scan, so that its arrays stay in the processor's first cache."""
MOST_PARTNERS = 1024
"""With more, too few of them are near enough to be worth a look."""


class Partners(NamedTuple):
    """The services, and then the room on each node. float32, unless it says otherwise."""

    price: np.ndarray  # [service + 1, node]: its cost above its least, or huge outside its domain. The last row is 0
    price_at: np.ndarray  # [node, partner]: the same
    demand: np.ndarray  # [resource, partner]
    least_demand: np.ndarray  # [lane, service + 1]: on any node
    node: np.ndarray  # uint32 [partner]
    # [partner]: the constant part of the change in cost and penalties when it takes part in a move, which is what its
    # leaving saves at most: its price, its unscreened saving and its node's penalties, negated. A scan adds the rest
    base: np.ndarray
    excess: np.ndarray  # [lane, partner]: its node's load over the capacity, without it
    jump: np.ndarray  # [lane, partner]: its node's penalty for any overload,
    slope: np.ndarray  # and for each unit
    noise: np.ndarray  # exponentially distributed, and drawn in advance
    change: np.ndarray  # [WINDOW]: scratch
    passed: np.ndarray  # uint32 [WINDOW + 1]: the partners that passed the latest scan
    threshold: np.ndarray  # that of each
    tickets: np.ndarray  # of the first steps
    chain: np.ndarray  # int64: the latest one's service, the node that it goes to, and the two that are taken out


def partners_of(space: SearchSpace, screen: Screen) -> Partners:
    """Return none if there would be too many."""
    services, nodes = space.domain.shape if sum(space.domain.shape) <= MOST_PARTNERS else (0, 0)
    cost, lanes = space.arrays.cost[:services, :nodes], len(screen.row)
    domain = space.domain[:services, :nodes] & ~space.is_switch[:services, None]
    above = cost - cost.min(axis=1, where=domain, initial=2**62, keepdims=True)
    price = np.zeros((services + 1, nodes), np.float32)
    price[:-1] = np.where(domain, above, 1e30)
    least_demand = np.zeros((lanes, services + 1), np.float32)
    for lane, resources in enumerate(screen.resource):
        resources = np.unique(resources[resources < screen.demand.shape[1] - 1])
        least_demand[lane, :-1] = screen.demand[:services, resources].min(axis=1) if len(resources) else 0
    excess, jump, slope = np.zeros((3, lanes, services + nodes), np.float32)
    return Partners(
        price=price,
        price_at=np.ascontiguousarray(np.pad(price[:-1].T, [(0, 0), (0, nodes)])),
        demand=np.ascontiguousarray(np.pad(screen.demand[:services].T, [(0, 0), (0, nodes)]), np.float32),
        least_demand=least_demand,
        node=np.append(np.zeros(services), np.arange(nodes)).astype(np.uint32),
        base=np.zeros(services + nodes, np.float32),
        excess=excess,
        jump=jump,
        slope=slope,
        noise=space.random.exponential(size=MOST_PARTNERS + WINDOW).astype(np.float32),
        change=np.zeros(WINDOW, np.float32),
        passed=np.zeros(WINDOW + 1, np.uint32),
        threshold=np.zeros(WINDOW + 1),
        tickets=lottery(FIRST_STEPS),
        chain=np.zeros(4, np.int64),
    )


@part
def refresh(state: Penalised, screen: Screen, partners: Partners, node: int, most: int) -> None:
    """Bring the partners on a node up to date: its room, and the `most` services that came last."""
    node, on_node, weights, penalties = unsigned(node), state.on_node, state.penalties, 0.0
    room, unused = unsigned(len(state.host) + node), screen.demand.shape[1] - 1
    for lane in range(len(screen.row)):
        row = screen.row[lane, node]
        weight = weights.row_weight[row] if screen.resource[lane, node] != unused else 0.0
        penalties += penalty(state, row, state.load[row]) if weight else 0.0
        partners.excess[lane, room] = state.load[row] - state.arrays.capacity[row]
        partners.jump[lane, room], partners.slope[lane, room] = weight * weights.jump, weight * weights.slope[row]
    is_closed = len(state.opening_cost) > 0 and on_node.size[node] == 0
    partners.base[room] = (state.opening_cost[node] if is_closed else 0) - penalties
    service = unsigned(on_node.head[node])
    for _ in range(min(on_node.size[node], most)):
        partners.node[service] = node
        partners.base[service] = -partners.price[service, node] - screen.max_unscreened_saving[service] - penalties
        for lane in range(len(screen.row)):
            partners.excess[lane, service] = partners.excess[lane, room] - demand_at(screen, lane, service, node)
            partners.jump[lane, service] = partners.jump[lane, room]
            partners.slope[lane, service] = partners.slope[lane, room]
        service = unsigned(on_node.links[service, 0])


@inline
def scan(
    choices: Choices, state: Penalised, screen: Screen, partners: Partners, service: int, temperature: float
) -> int:
    """Draw a first step from a service, list the partners that pass the screen, and return how many.

    A service that is itself taken out stays in the hole for now. The number of services stands for nobody.
    """
    random, host, nobody = choices.random, state.host, unsigned(len(state.host))
    first_step, hole = partners.tickets[unsigned(below(random, TICKETS))], unsigned(host[service])
    one, other, node = unsigned(service), nobody, hole
    change = partners.base[one]
    if first_step == EVICTING:
        node = draw_candidate(choices, one)
        evicted = unsigned(next_on_node(state.on_node, node))
        if (node == hole) | (host[evicted] != node) | (not may_host(choices.table, one, node)):
            return 0
        strain = 0.0
        for lane in range(len(screen.row)):
            added = demand_at(screen, lane, one, node) - demand_at(screen, lane, evicted, node)
            strain += penalty_change(state, screen, lane, node, added)
        if strain > 0.7 * temperature * exponential(random):  # a partner seldom makes up for more
            return 0
        saving = partners.price[evicted, node] + screen.max_unscreened_saving[evicted]
        change += np.float32(strain + partners.price[one, node] - saving)
        one = evicted
    elif first_step != ALONE:
        other = screen.neighbour[one, unsigned(below(random, NEIGHBOURS))]
        if first_step == WITH_COLOCATED:
            other = unsigned(next_on_node(state.on_node, hole))
        if other == one:
            return 0
        saving = partners.price[other, hole] + screen.max_unscreened_saving[other]
        change += partners.base[other] if host[other] != hole else np.float32(-saving)
    chain = partners.chain
    chain[0], chain[1], chain[2], chain[3] = service, node, one, other
    state.counters[WORK] += 7 * min(WINDOW, len(partners.node)) // 5
    return _screen_partners(choices, state, screen, partners, change, temperature)


@vectorised
def _screen_partners(
    choices: Choices, state: Penalised, screen: Screen, partners: Partners, change: np.float32, temperature: float
) -> int:
    """Close the chain, which has added `change` so far, with each partner of a random window."""
    random, host, nobody, chain = choices.random, state.host, unsigned(len(state.host)), partners.chain
    service, node, one, other = unsigned(chain[0]), unsigned(chain[1]), unsigned(chain[2]), unsigned(chain[3])
    hole = unsigned(host[service])
    count = min(WINDOW, len(partners.node))
    first = unsigned(min(max(below(random, len(partners.node) + count) - count, 0), len(partners.node) - count))
    changes, noise = partners.change, partners.noise[unsigned(below(random, len(partners.noise) - WINDOW)) :]
    base, price_at, heat = partners.base[first:], partners.price_at[hole, first:], np.float32(temperature)
    for index in range(count):
        changes[index] = change + base[index] + price_at[index] - heat * noise[index]
    zero, room = np.float32(0), unsigned(nobody + hole)
    for lane in range(len(screen.row)):
        left = partners.excess[lane, service]
        if other != nobody and host[other] == hole:
            left -= np.float32(demand_at(screen, lane, other, hole))
        arriving = partners.least_demand[lane, one] + partners.least_demand[lane, other]
        own_jump, own_slope = partners.jump[lane, room], partners.slope[lane, room]
        demand, excess = partners.demand[screen.resource[lane, hole], first:], partners.excess[lane, first:]
        jump, slope = partners.jump[lane, first:], partners.slope[lane, first:]
        for index in range(count):
            here, over_there = left + demand[index], excess[index] + arriving
            changes[index] += np.float32(here > zero) * (own_jump + own_slope * here)
            changes[index] += np.float32(over_there > zero) * (jump[index] + slope[index] * over_there)
    passed, nodes, price, other_price = unsigned(0), partners.node[first:], partners.price[one], partners.price[other]
    for index in range(count):
        at = nodes[index]
        if changes[index] + price[at] + other_price[at] < zero and at != hole and at != node:
            partners.passed[passed], partners.threshold[passed] = first + index, temperature * noise[index]
            passed += unsigned(1)
    return signed(passed)


@inline
def propose_scanned(state: Penalised, partners: Partners, place: int) -> int:
    """Propose the latest chain with one of the partners that passed, and return the size of that move."""
    chain, partner = partners.chain, signed(partners.passed[unsigned(place)])
    service, node, one, other = chain[0], chain[1], chain[2], chain[3]
    services, hole, size = len(state.host), state.host[service], signed(0)
    there = state.host[partner] if partner < services else partner - services
    if (there == hole) | (there == node) | (partner == other):
        return size
    for mover, to in ((one, there), (service, node), (other, there), (partner, hole)):
        if mover < services and state.host[mover] != to:
            if not may_host(state.table, mover, to):  # the partner's node may be out of date
                return signed(0)
            state.move.service[unsigned(size)], state.move.node[unsigned(size)] = mover, to
            size += 1
    return size
