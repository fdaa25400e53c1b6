"""The instance's services by *type*: equal but for where they run now, once the relations are left out.

On its current node a running service pays its type's cost less its type's *discount*, and does not count against the
limit on moves. Names of rules only suggest how to split costs and terms into those of the type and those of the
current node. Whatever they suggest, the parts add up to the arrays.
"""

from collections import Counter
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bnp.solver.forms.equality.classes import classes_of
from bnp.solver.forms.equality.terms import ElsewhereTerm, LocalTerm, SharedTerm, TermSorter
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.scaling import LARGEST_TOTAL


@dataclass
class ServiceType:
    discount: int
    local: list[LocalTerm]
    elsewhere: list[ElsewhereTerm]
    shared: list[SharedTerm]
    moving: list[tuple[int, int]]
    """The rows that a member loads on every node but its current one, and the weights."""
    members: list[int] = field(default_factory=list)
    current_nodes: Counter[int] = field(default_factory=Counter)
    """How many members run on each node that they may keep."""
    required: int = 0
    """How many belong to applications that may not be rejected."""


class ServiceTypes:
    """Arrays over nodes have the network's only, without nowhere."""

    def __init__(self, problem: Problem, domain: np.ndarray) -> None:
        self.problem, self.whole_domain = problem, domain
        services, current = problem.first_auxiliary, problem.current[: problem.first_auxiliary]
        staying = np.bincount(problem.application_of[:services], ~domain[:services, -1])
        self.rejectable: list[int] = np.flatnonzero(staying == 0).tolist()
        """The applications that may be nowhere, which all of their services are or none."""
        self.current = np.where((current >= 0) & domain[np.arange(services), current], current, -1)
        """int64 [service]: its current node if it may keep that, else -1."""
        self.running_on = np.bincount(self.current[self.current >= 0], minlength=problem.nowhere)
        """int64 [node]: how many services have it as that node."""
        self.auxiliaries = np.setdiff1d(np.arange(services, problem.service_count), problem.switch)
        """Those that are no switches."""
        self._sorter = TermSorter(problem.arrays)
        self._moved_by_tokens = {id(origin.subject) for origin in problem.auxiliaries}

        own = [self._own_type(service) for service in range(services)]
        costs = classes_of(self._costs(service, each.discount).tobytes() for service, each in enumerate(own)).tolist()
        self.type_of = classes_of(
            (cost, each.discount, tuple(each.local), tuple(each.elsewhere), tuple(each.shared), tuple(each.moving))
            for cost, each in zip(costs, own, strict=True)
        )
        first = np.unique(self.type_of, return_index=True)[1].tolist()
        self.all = [own[service] for service in first]
        for service, (number, node) in enumerate(zip(self.type_of.tolist(), self.current.tolist(), strict=True)):
            self.all[number].members.append(service)
            if node >= 0:
                self.all[number].current_nodes[node] += 1
            self.all[number].required += bool(staying[problem.application_of[service]])

        rows = [self._costs(service, own[service].discount) for service in first]
        self.cost = np.array(rows, np.int64).reshape(len(rows), problem.nowhere)
        """int64 [type, node]: without the discount, and `LARGEST_TOTAL` where it may not run."""
        self.domain = self.cost < LARGEST_TOTAL
        self.least_cost = self.cost.min(axis=1, initial=LARGEST_TOTAL) * self.domain.any(axis=1)
        self.has_one_price = ((self.cost == self.least_cost[:, None]) | ~self.domain).all(axis=1)
        """bool [type]: whether it pays the same on all its nodes."""
        self.counts = np.array([len(each.members) for each in self.all], np.int64)
        self.discount = np.array([each.discount for each in self.all], np.int64)[self.type_of]
        """int64 [service]"""
        self.opening_cost = problem.opening_cost[:-1]

    @property
    def dimensions(self) -> list[tuple[int, int]]:
        """The first row and the pattern of each."""
        return list(self._sorter.dimensions)

    @cached_property
    def amounts(self) -> list[dict[int, int]]:
        """For each dimension, the amount of each type that has one."""
        amounts: list[dict[int, int]] = [{} for _ in self._sorter.dimensions]
        for number, each in enumerate(self.all):
            for dimension, amount in each.local:
                amounts[dimension][number] = amount
        return amounts

    @cached_property
    def room(self) -> np.ndarray:
        """int64 [dimension, node]: the amounts on a node add up to at most this.

        It follows from the node's row alone, since no weight is negative, whatever else loads that row.
        """
        arrays = self.problem.arrays
        room = np.zeros((len(self.amounts), self.problem.nowhere), np.int64)
        for own, (first_row, pattern), amounts in zip(room, self.dimensions, self.amounts, strict=True):
            offset, factor = arrays.pattern[pattern:][: len(own)].T
            total = sum(amount * int(self.counts[number]) for number, amount in amounts.items())
            own[:] = np.where(factor > 0, arrays.capacity[first_row + offset] // np.maximum(1, factor), total)
            own[:] = np.minimum(own, total) * self.domain[list(amounts)].any(axis=0)
        return room

    def most_per_node(self, number: int, nodes: np.ndarray) -> np.ndarray:
        """Return how many of a type fit on each of some nodes."""
        most = self.counts[number] * self.domain[number, nodes]
        for dimension, amount in self.all[number].local:
            most = np.minimum(most, self.room[dimension, nodes] // amount)
        return np.asarray(most)

    def _own_type(self, service: int) -> ServiceType:
        """Return a type without members that describes a service."""
        problem, node, described = self.problem, self.current[service], self.problem.replicas[service].service
        own, price = ServiceType(0, [], [], [], []), described.migration_cost
        is_charged = node >= 0 and 0 < price < np.inf and id(described) not in self._moved_by_tokens
        if is_charged and np.count_nonzero(self.whole_domain[service, :-1]) > 1:
            most = max(0, LARGEST_TOTAL // 2 - int(problem.arrays.cost[service, node]))
            own.discount = min(int(price / problem.unit), most)
        for term in self._sorter.terms_of(service):
            if isinstance(term, LocalTerm):
                own.local.append(term)
            elif isinstance(term, SharedTerm):
                own.shared.append(term)
            elif term.node == problem.current[service] and problem.block_of(term.row).origin.rule == "max_moves":
                own.moving.append((term.row, term.weight))
            else:
                own.elsewhere.append(term)
        return own

    def _costs(self, service: int, discount: int) -> np.ndarray:
        """Return int64 [node]: what a service would pay without its discount."""
        cost = np.where(self.whole_domain[service, :-1], self.problem.arrays.cost[service, :-1], LARGEST_TOTAL)
        cost[self.current[service]] += discount  # it is 0 without a current node
        return cost
