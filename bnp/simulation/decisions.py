"""One step's placement, built one service at a time on the solver's dense arrays, with what each choice would do."""

from collections.abc import Mapping

import numpy as np

from bnp.model import Placement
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
from bnp.solver.forms.problem import Problem
from bnp.solver.kernels.jit import kernel, signed

VALID, COST, NODE_FILL, LINK_FILL = range(4)
"""The rows of `Decisions.choices`."""


class Decisions:
    """The choices are the fixed nodes, the application's own vehicle, and rejection, in that order.

    Applications that must be placed come first, then those that run, then the others. Each starts at the service with
    the fewest allowed nodes, and goes on along its dependencies. Auxiliary services are left out, so what they would
    cost or forbid shows only when the whole placement is checked.
    """

    def __init__(self, problem: Problem, fixed_nodes: int, vehicle_of: Mapping[str, str]) -> None:
        """The network lists its fixed nodes first. `vehicle_of` gives the node of each application that has one."""
        self.problem, self._arrays, self._unit = problem, problem.arrays, float(problem.unit)
        applications = problem.instance.applications
        self._own_node = [
            problem.node_number[vehicle_of[each.name]] if each.name in vehicle_of else -1 for each in applications
        ]
        self.is_running = [each.is_running for each in applications]
        self._owner: list[int] = problem.application_of.tolist()
        self._may_reject: list[bool] = problem.domain[:, problem.nowhere].tolist()
        self.order = self._in_order()
        self.done = self._application_start = 0
        """How many of `order` are decided."""
        self._paid = 0.0
        """By the application that is being decided."""
        self._assignment = np.full(problem.service_count, -1, np.int64)
        self._room, self._opening = problem.arrays.capacity.copy(), problem.opening_cost
        self._hosted = np.zeros(problem.node_count, np.int64)
        self.nodes = np.append(np.arange(fixed_nodes), -1)
        """The node of each choice but rejection. -1 stands for none."""
        running = problem.current[problem.current >= 0]
        self.waiting = np.bincount(running, minlength=problem.node_count)
        """By node, the services that run there and are not decided yet."""
        self.choices = np.zeros((4, fixed_nodes + 2))
        """For the next service. The fills are the used shares of the fullest limits that it would load."""
        self._look()

    @property
    def is_complete(self) -> bool:
        return self.done == len(self.order)

    @property
    def service(self) -> int:
        return self.order[self.done]

    @property
    def application(self) -> int:
        return self._owner[self.service]

    @property
    def application_progress(self) -> float:
        """The share of the application's services that are decided."""
        services = self.problem.services(self.application)
        return (self.done - self._application_start) / (services.stop - services.start)

    def take(self, choice: int) -> float:
        """Make a valid choice, and return what it adds to the cost."""
        cost, services = float(self.choices[COST, choice]), self.problem.services(self.application)
        end = self._application_start + services.stop - services.start
        decided = self.order[self.done : self.done + 1 if choice < len(self.nodes) else end]
        if choice < len(self.nodes):
            self._put(self.service, self.nodes[choice])
        else:
            for service in reversed(self.order[self._application_start : self.done]):
                self._put(service, -1)
            self._assignment[services] = self.problem.nowhere
        for service in decided:
            if (node := self.problem.current[service]) >= 0:
                self.waiting[node] -= 1
        self.done, self._paid = self.done + len(decided), self._paid + cost
        if self.done == end:
            self._application_start, self._paid = end, 0.0
        self._look()
        return cost

    def placement(self) -> Placement:
        return self.problem.placement(self._assignment)

    def _put(self, service: int, node: int) -> None:
        """Place a service, or with -1 take it off its node."""
        sign, host = (1, node) if node >= 0 else (-1, self._assignment[service])
        _load(self._arrays, service, host, self._assignment, self._room, sign)
        self._assignment[service] = node
        self._hosted[host] += sign

    def _look(self) -> None:
        if self.is_complete:
            return
        service, choices = self.service, self.choices
        self.nodes[-1] = self._own_node[self.application]
        domain, opening = self.problem.domain[service], self._opening * (self._hosted == 0)
        _weigh(self._arrays, service, domain, self.nodes, self._assignment, self._room, opening, choices)
        choices[COST] *= self._unit
        if self._may_reject[service]:
            price = self._arrays.cost[self._arrays.service_start[self.application], -1] * self._unit
            choices[VALID, -1], choices[COST, -1] = 1, price - self._paid

    def _in_order(self) -> list[int]:
        arrays, partners = self._arrays, [list[int]() for _ in self._owner]
        for source, target in zip(arrays.source.tolist(), arrays.target.tolist(), strict=True):
            partners[source].append(target)
            partners[target].append(source)
        sizes, owner = self.problem.domain.sum(axis=1).tolist(), self._owner
        order: dict[int, None] = {}
        for first in sorted(
            range(self.problem.first_auxiliary),
            key=lambda each: (self._may_reject[each], not self.is_running[owner[each]], owner[each], sizes[each]),
        ):
            reached = [first]
            for service in reached:
                if service not in order:
                    order[service] = None
                    reached += partners[service]
        return list(order)


@kernel
def _weigh(
    arrays: Arrays,
    service: int,
    domain: np.ndarray,
    nodes: np.ndarray,
    assignment: np.ndarray,
    room: np.ndarray,
    opening: np.ndarray,
    choices: np.ndarray,
) -> None:
    """Fill in the column of each node by trying it. The columns of the other choices become 0."""
    for k in range(choices.shape[1]):
        for row in range(choices.shape[0]):
            choices[row, k] = 0
        if k < len(nodes) and nodes[k] >= 0 and domain[nodes[k]]:
            is_valid, cost, node_fill, link_fill = _load(arrays, service, nodes[k], assignment, room, signed(1))
            _load(arrays, service, nodes[k], assignment, room, signed(-1))
            if is_valid:
                choices[VALID, k], choices[COST, k] = 1, cost + opening[nodes[k]]
                choices[NODE_FILL, k], choices[LINK_FILL, k] = node_fill, link_fill


@kernel
def _load(
    arrays: Arrays, service: int, node: int, assignment: np.ndarray, room: np.ndarray, sign: int
) -> tuple[bool, int, float, float]:
    """Take from `room` what a service needs with its traffic to the placed ones, or with the sign -1 give it back.

    Return whether it fits, its cost, and the used shares of the fullest rows on the node and on the routes.
    """
    is_valid, cost, node_fill, link_fill = True, arrays.cost[service, node], 0.0, 0.0
    for term in service_terms(arrays, service):
        row, weight = item(arrays, term, node)
        if weight:
            room[row] -= sign * weight
            is_valid &= room[row] >= 0
            node_fill = max(node_fill, 1 - room[row] / max(1, arrays.capacity[row]))
    for at in range(arrays.incident_start[service], arrays.incident_start[service + 1]):
        relation = arrays.incident[at]
        other_node = assignment[other_end(arrays, relation, service)]
        if other_node < 0:
            continue
        pair = pair_of(arrays, relation, service, node, other_node)
        is_valid &= allowed(arrays, relation, pair)
        arc, step = route_step(arrays, pair)
        while arc >= 0:
            cost += arrays.arc_cost[relation, arc]
            for term in relation_terms(arrays, relation):
                row, weight = item(arrays, term, arc)
                if weight:
                    room[row] -= sign * weight
                    is_valid &= room[row] >= 0
                    link_fill = max(link_fill, 1 - room[row] / max(1, arrays.capacity[row]))
            arc, step = route_step(arrays, step)
    return is_valid, cost, node_fill, link_fill
