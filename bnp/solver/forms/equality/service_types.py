"""The instance's services as *kinds*: equal but for where they run now, once the relations are left out.

A running service is cheaper at its *home* than its kind is there, by its kind's *discount*, and spares the limit on
moves. Names of rules only suggest how to split costs and terms into those of the kind and those of the home. Whatever
they suggest, the parts add up to the arrays.
"""

from collections import Counter
from collections.abc import Hashable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from bnp.solver.forms.equality.terms import ElsewhereTerm, LocalTerm, SharedTerm, TermSorter
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.scaling import LARGEST_TOTAL


@dataclass
class Kind:
    discount: int
    local: list[LocalTerm]
    elsewhere: list[ElsewhereTerm]
    shared: list[SharedTerm]
    moving: list[tuple[int, int]]
    """The rows that a member loads on every node but its home, and the weights."""
    members: list[int] = field(default_factory=list)
    homes: Counter[int] = field(default_factory=Counter)
    """How many members run on each node that they may keep."""
    optional: Counter[int] = field(default_factory=Counter)
    """How many belong to each application that may be rejected."""

    @property
    def required(self) -> int:
        return len(self.members) - self.optional.total()


class Kinds:
    """Arrays over nodes have the network's only, without nowhere."""

    def __init__(self, problem: Problem, domain: np.ndarray) -> None:
        self.problem, self.whole_domain = problem, domain
        services, homes = problem.first_auxiliary, problem.current[: problem.first_auxiliary]
        staying = np.bincount(problem.application_of[:services], ~domain[:services, -1])
        self.rejectable: list[int] = np.flatnonzero(staying == 0).tolist()
        """The applications that may be nowhere, which all of their services are or none."""
        self.home = np.where((homes >= 0) & domain[np.arange(services), homes], homes, -1)
        """int64 [service]: its current node if it may keep that, else -1."""
        self.auxiliaries = np.setdiff1d(np.arange(services, problem.service_count), problem.switch)
        """Those that are no switches."""
        self.kind = np.zeros(services, np.int64)
        self.all: list[Kind] = []
        self._sorter = TermSorter(problem.arrays)
        rows = self._sort_services()
        self.cost = np.array(rows, np.int64).reshape(len(rows), problem.nowhere)
        """int64 [kind, node]: without the discount, and `LARGEST_TOTAL` where it may not run."""
        self.domain = self.cost < LARGEST_TOTAL
        self.least_cost = self.cost.min(axis=1, initial=LARGEST_TOTAL) * self.domain.any(axis=1)
        self.has_one_price = ((self.cost == self.least_cost[:, None]) | ~self.domain).all(axis=1)
        """bool [kind]: whether it pays the same on all its nodes."""
        self.counts = np.array([len(kind.members) for kind in self.all], np.int64)
        self.discount = np.array([kind.discount for kind in self.all], np.int64)[self.kind]
        """int64 [service]"""
        self.opening_cost = problem.opening_cost[:-1]

    @property
    def dimensions(self) -> list[tuple[int, int]]:
        """The first row and the pattern of each."""
        return list(self._sorter.dimensions)

    @cached_property
    def users(self) -> list[dict[int, int]]:
        """For each dimension, the amount of each kind that has one."""
        users: list[dict[int, int]] = [{} for _ in self.dimensions]
        for number, kind in enumerate(self.all):
            for dimension, amount in kind.local:
                users[dimension][number] = amount
        return users

    @cached_property
    def room(self) -> np.ndarray:
        """int64 [dimension, node]: the amounts on a node add up to at most this.

        It follows from the node's row alone, since no weight is negative, whatever else loads that row.
        """
        arrays = self.problem.arrays
        room = np.zeros((len(self.users), self.problem.nowhere), np.int64)
        for own, (first_row, pattern), users in zip(room, self.dimensions, self.users, strict=True):
            offset, factor = arrays.pattern[pattern:][: len(own)].T
            total = sum(amount * int(self.counts[kind]) for kind, amount in users.items())
            own[:] = np.where(factor > 0, arrays.capacity[first_row + offset] // np.maximum(1, factor), total)
            own[:] = np.minimum(own, total) * self.domain[list(users)].any(axis=0)
        return room

    @cached_property
    def residents(self) -> np.ndarray:
        """int64 [node]: the services whose home it is."""
        return np.bincount(self.home[self.home >= 0], minlength=self.problem.nowhere)

    def most_per_node(self, kind: int, nodes: np.ndarray) -> np.ndarray:
        """Return how many of a kind fit on each of some nodes."""
        most = self.counts[kind] * self.domain[kind, nodes]
        for dimension, amount in self.all[kind].local:
            most = np.minimum(most, self.room[dimension, nodes] // amount)
        return np.asarray(most)

    def _sort_services(self) -> list[np.ndarray]:
        """Fill `all` and `kind`, and return each kind's costs."""
        problem, rejectable = self.problem, set(self.rejectable)
        by_tokens = {id(origin.subject) for origin in problem.auxiliaries}
        numbers: dict[Hashable, int] = {}
        cost_rows: dict[bytes, int] = {}
        costs: list[np.ndarray] = []
        for service, (replica, home) in enumerate(zip(problem.replicas, self.home.tolist(), strict=True)):
            hosts, price = self.whole_domain[service, :-1], replica.service.migration_cost
            cost, discount = np.where(hosts, problem.arrays.cost[service, :-1], LARGEST_TOTAL), 0
            if home >= 0 and 0 < price < np.inf and id(replica.service) not in by_tokens and hosts.sum() > 1:
                discount = min(int(price / problem.unit), LARGEST_TOTAL // 2 - min(LARGEST_TOTAL // 2, int(cost[home])))
                cost[home] += discount
            kind = self._kind_of(service, discount)
            row = cost_rows.setdefault(cost.tobytes(), len(cost_rows))
            key = row, discount, tuple(kind.local), tuple(kind.elsewhere), tuple(kind.shared), tuple(kind.moving)
            self.kind[service] = number = numbers.setdefault(key, len(numbers))
            if number == len(self.all):
                self.all.append(kind)
                costs.append(cost)
            kind, application = self.all[number], int(problem.application_of[service])
            kind.members.append(service)
            if home >= 0:
                kind.homes[home] += 1
            if application in rejectable:
                kind.optional[application] += 1
        return costs

    def _kind_of(self, service: int, discount: int) -> Kind:
        problem, kind = self.problem, Kind(discount, [], [], [], [])
        for term in self._sorter.terms_of(service):
            if isinstance(term, LocalTerm):
                kind.local.append(term)
            elif isinstance(term, SharedTerm):
                kind.shared.append(term)
            elif term.node == problem.current[service] and problem.block_of(term.row).origin.rule == "max_moves":
                kind.moving.append((term.row, term.weight))
            else:
                kind.elsewhere.append(term)
        return kind
