"""A partial assignment that is changed one replica at a time, and knows which replicas have moved."""

from collections import Counter

import numpy as np

from bnp.model import Application, Instance, Network, Node, Service
from bnp.solver.forms.arrays import (
    Arrays,
    allowed,
    item,
    other_end,
    pair_of,
    relation_terms,
    route_step,
    service_terms,
)
from bnp.solver.forms.build import build_problem
from bnp.solver.forms.problem import Problem
from bnp.solver.kernels.jit import kernel, part, signed

UNPLACED = -1
BARRED = 2**62
"""The price of a node that cannot take the replica."""


class Editor:
    """It holds the replicas alone, and starts with all of them unplaced.

    Fixed costs are charged by whether a node has guests. What other auxiliary services would use or pay is left out,
    so a result is only a suggestion until `finished` has passed it.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.host = np.full(problem.first_auxiliary, UNPLACED)
        self.cost = 0
        self.guests = np.zeros(problem.node_count, np.int64)
        """How many replicas each node has."""
        self.operations = 0
        """Counts its work, in about ten microseconds."""
        self._room = problem.arrays.capacity.copy()
        self._all_nodes = np.arange(problem.nowhere)
        self._vacancies = _seats(problem)

    def put(self, replica: int, node: int) -> None:
        self.cost += self._shift(replica, node, 1)

    def take_out(self, replica: int) -> int:
        """Unplace a replica, and return where it was."""
        node = int(self.host[replica])
        self.cost -= self._shift(replica, node, -1)
        return node

    def move(self, replica: int, node: int) -> None:
        """Set a replica's node without asking whether it fits. Either end may be `UNPLACED`."""
        if self.host[replica] != UNPLACED:
            self.take_out(replica)
        if node != UNPLACED:
            self.put(replica, node)

    def prices(self, replica: int, nodes: np.ndarray | None = None) -> np.ndarray:
        """Return what an unplaced replica would add to the cost on some nodes, by default all but nowhere."""
        nodes, problem = self._all_nodes if nodes is None else nodes, self.problem
        self.operations += 1 + len(nodes) // 200
        prices = problem.opening_cost[nodes] * (self.guests[nodes] == 0)
        _add_prices(problem.arrays, problem.domain[replica], self.host, self._room, replica, nodes, prices)
        return np.asarray(prices)

    def price(self, replica: int, node: int) -> int:
        return int(self.prices(replica, np.array([node]))[0])

    def homes(self, replica: int) -> list[int]:
        """Return the nodes on which its service has fewer replicas than are running there, its own node first."""
        own, domain = self.problem.current[replica], self.problem.domain[replica]
        self.operations += len(self._vacancies[replica]) // 10
        vacant = (node for node, count in self._vacancies[replica].items() if count > 0 and domain[node])
        return sorted(vacant, key=lambda node: node != own)

    def is_stranger(self, replica: int) -> bool:
        """Tell whether its node has more replicas of its service than are running there."""
        node = int(self.host[replica])
        return node not in (UNPLACED, self.problem.nowhere) and self._vacancies[replica][node] < 0

    def finished(self) -> np.ndarray | None:
        """Return the whole assignment, if it is feasible."""
        if (self.host == UNPLACED).any():
            return None
        assignment = self.problem.tidied(self.host)
        return assignment if self.problem.is_feasible(assignment) else None

    def _shift(self, replica: int, node: int, sign: int) -> int:
        self.host[replica] = node if sign > 0 else UNPLACED
        self._vacancies[replica][node] -= sign
        self.guests[node] += sign
        self.operations += 1
        opening = self.problem.opening_cost[node] if self.guests[node] == (sign > 0) else 0
        return int(opening + _book(self.problem.arrays, self.host, self._room, replica, node, sign))


def move_count(problem: Problem, assignment: np.ndarray) -> int:
    """Return how many replicas leave their node. Those of rejected applications stop, which is no move."""
    count, hosts = 0, assignment.tolist()
    for replicas, seats in _services(problem):
        if seats and hosts[replicas.start] != problem.nowhere:
            stayed = seats & Counter(hosts[replicas.start : replicas.stop])
            count += min(seats.total(), len(replicas)) - stayed.total()
    return count


def _services(problem: Problem) -> list[tuple[range, Counter[int]]]:
    """Return each service's replicas, and how many are running on each node."""
    number = {node.name: position for position, node in enumerate(problem.instance.network.nodes)}
    services, first = [], 0
    for service in (service for application in problem.instance.applications for service in application.services):
        running = Counter(number[name] for name in service.current_nodes if name is not None)
        services.append((range(first, first := first + service.count), running))
    return services


def _seats(problem: Problem) -> list[Counter[int]]:
    """The replicas of one service share one counter."""
    return [seats for replicas, seats in _services(problem) for _ in replicas]


def warm_up() -> None:
    instance = Instance(Network([Node("node")]), [Application("application", [Service("service")])])
    editor = Editor(build_problem(instance))
    editor.prices(0)
    editor.put(0, 0)


@part
def _carry(arrays: Arrays, host: np.ndarray, room: np.ndarray, replica: int, node: int, sign: int) -> tuple[bool, int]:
    """Add or remove a replica's load and its traffic with placed neighbours. Return whether it fits, and its cost."""
    fits, cost = True, arrays.cost[replica, node]
    for term in service_terms(arrays, replica):
        row, weight = item(arrays, term, node)
        room[row] -= sign * weight
        fits &= weight == 0 or room[row] >= 0
    for position in range(arrays.incident_start[replica], arrays.incident_start[replica + 1]):
        relation = arrays.incident[position]
        there = host[other_end(arrays, relation, replica)]
        if there == UNPLACED:
            continue
        pair = pair_of(arrays, relation, replica, node, there)
        fits &= allowed(arrays, relation, pair)
        arc, onward = route_step(arrays, pair)
        while arc >= 0:
            cost += arrays.arc_cost[relation, arc]
            for term in relation_terms(arrays, relation):
                row, weight = item(arrays, term, arc)
                room[row] -= sign * weight
                fits &= weight == 0 or room[row] >= 0
            arc, onward = route_step(arrays, onward)
    return fits, cost


@kernel
def _book(arrays: Arrays, host: np.ndarray, room: np.ndarray, replica: int, node: int, sign: int) -> int:
    return _carry(arrays, host, room, replica, node, sign)[1]


@kernel
def _add_prices(
    arrays: Arrays,
    domain: np.ndarray,
    host: np.ndarray,
    room: np.ndarray,
    replica: int,
    nodes: np.ndarray,
    prices: np.ndarray,
) -> None:
    for position in range(len(nodes)):
        node, fits, cost = nodes[position], False, 0
        if domain[node]:
            fits, cost = _carry(arrays, host, room, replica, node, signed(1))
            _carry(arrays, host, room, replica, node, signed(-1))
        prices[position] = prices[position] + cost if fits else BARRED
