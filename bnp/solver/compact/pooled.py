"""The compact model without its relations, in integer counts: z[group, pool] services of a group run in a pool.

Any assignment gives counts that meet the rows and cost no more, so the optimum is a lower bound. It is the sum of
the rows of a pool's nodes that the counts must meet, so no search tells equal nodes or equal services apart. That
settles how many services, or open nodes, each price class gets, which is where an LP bound falls short. Without
relations and with each node as its own pool, the model is exact.

It assumes that relations never cost less than 0 or free any capacity, that an application is nowhere as a whole or not
at all, and that a node that is off hosts none of the instance's services. A token is a service like any other, with
its weight on nowhere, which is a pool of its own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from bnp.solver.compact.linear import CapacityRow, IntegerProgram
from bnp.solver.forms.equality import first_members, node_classes, row_classes, service_classes
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.variables import items_of

_MOST_SLOTS = 4
"""Rounded rows count a node's capacity in 1 to this many slots."""


class Pooling(NamedTuple):
    """A *group* of services shares its domain, costs and terms. The nodes of a *pool* look alike to every service.

    Groups and pools are named by their first member. The switches of a pool's nodes are one group.
    """

    group: np.ndarray  # int64 [service]
    pool: np.ndarray  # int64 [node]
    row_class: np.ndarray  # int64 [row]: equal for the rows that a term loads on the nodes of one pool
    domain: np.ndarray  # bool [service, node], without nowhere for applications of several services
    rejectable: list[int]
    """The applications of several services that may be rejected, which happens to all of their services or none."""

    @property
    def variable_count(self) -> int:
        return int(self.domain[np.ix_(np.unique(self.group), np.unique(self.pool))].sum())


def find_pooling(problem: Problem, domain: np.ndarray, *, pool_nodes: bool) -> Pooling:
    """Group the equal services. Unless `pool_nodes` is set, each node is a pool of its own."""
    arrays, domain = problem.arrays, domain.copy()
    sizes = np.diff(arrays.service_start)
    staying = np.bincount(problem.application_of, ~domain[:, problem.nowhere], len(sizes))
    rejectable = np.flatnonzero((sizes > 1) & (staying == 0)).tolist()
    domain[sizes[problem.application_of] > 1, problem.nowhere] = False

    group = first_members(service_classes(problem, domain))
    pool = first_members(node_classes(problem, domain)) if pool_nodes else np.arange(problem.node_count)
    switched = problem.switch >= 0
    group[problem.switch[switched]] = problem.switch[pool[switched]]
    return Pooling(group, pool, row_classes(problem, pool), domain, rejectable)


class PooledModel:
    """The z come first, then a binary variable for each of the pooling's rejectable applications."""

    def __init__(self, problem: Problem, pooling: Pooling, program: IntegerProgram) -> None:
        self.program, self._problem, self._pooling = program, problem, pooling
        self._group_size, self._pool_size = np.bincount(pooling.group), np.bincount(pooling.pool)
        groups, pools = np.flatnonzero(self._group_size), np.flatnonzero(self._pool_size)
        group_index, pool_index = np.nonzero(pooling.domain[np.ix_(groups, pools)])
        self._group, self._pool = groups[group_index], pools[pool_index]

        columns, rows, weights = items_of(problem.arrays, self._group * problem.node_count + self._pool)
        per_node = self._group_size[self._group]
        np.minimum.at(per_node, columns, problem.arrays.capacity[rows] // weights)
        upper = np.minimum(self._group_size[self._group], per_node * self._pool_size[self._pool])
        program.add_variables(len(upper), upper)
        self._place_groups(groups)
        self._add_capacities(columns, rows, weights)
        self._forbid_closed_nodes(per_node)

    def extra_costs(self) -> tuple[np.ndarray, int]:
        """Return each variable's cost, and a constant."""
        return self._extra, self._offset

    def hosting_columns(self) -> np.ndarray:
        """Return the variables that put the instance's services on the network's nodes."""
        return np.flatnonzero((self._group < self._problem.first_auxiliary) & (self._pool != self._problem.nowhere))

    def assignment(self, values: Sequence[float]) -> np.ndarray | None:
        """Deal each group's services out to their nodes. Counts for pools of several nodes are no assignment."""
        if self._pool_size.max() > 1 or len(self._problem.arrays.source):
            return None
        counts = np.rint(values[: len(self._group)]).astype(np.int64)
        if not np.array_equal(np.repeat(self._group, counts), np.sort(self._pooling.group)):
            return None
        assignment = np.empty(self._problem.service_count, np.int64)
        assignment[np.argsort(self._pooling.group, kind="stable")] = np.repeat(self._pool, counts)
        return assignment

    def _place_groups(self, groups: np.ndarray) -> None:
        """Have each service placed or rejected. A group that cannot be rejected pays its cheapest pool up front."""
        problem, program = self._problem, self.program
        rejected: dict[int, dict[int, int]] = {group: {} for group in groups.tolist()}
        rejection_costs = []
        for application in self._pooling.rejectable:
            column, services = int(program.add_variables(1)[0]), problem.services(application)
            rejection_costs.append(problem.arrays.cost[services, problem.nowhere].sum())
            for group in self._pooling.group[services].tolist():
                rejected[group][column] = rejected[group].get(column, 0) + 1
        self._extra = np.append(problem.arrays.cost[self._group, self._pool], np.array(rejection_costs, np.int64))
        self._offset = 0
        for group, others in rejected.items():
            own, size = np.arange(*np.searchsorted(self._group, [group, group + 1])), int(self._group_size[group])
            if len(own) and not others:
                self._offset += size * (cheapest := int(self._extra[own].min()))
                self._extra[own] -= cheapest
            columns = np.array([*own, *others], np.int64)
            program.add_row("place", group, columns, np.array([1] * len(own) + [*others.values()], np.int64), size)

    def _add_capacities(self, columns: np.ndarray, rows: np.ndarray, weights: np.ndarray) -> None:
        """Add up each class of rows, and its roundings.

        For a row of capacity C and any k, the weights floor(w (k + 1) / (C + 1)) add up to at most k. Rounding before
        adding keeps what the sum forgets: three nodes take only three services that each need over half of one.
        """
        row_class = self._pooling.row_class
        class_size = np.bincount(row_class)
        order = np.argsort(row_class[rows], kind="stable")
        for here in np.split(order, np.flatnonzero(np.diff(row_class[rows[order]])) + 1) if len(order) else ():
            row, own = int(rows[here[0]]), weights[here]
            count, capacity = int(class_size[row_class[row]]), int(self._problem.arrays.capacity[row])
            self._add_row(row, columns[here], own, count * capacity)
            for slots in range(1, min(_MOST_SLOTS + 1, capacity)) if count > 1 else ():
                thresholds = [-(-taken * (capacity + 1) // (slots + 1)) for taken in range(1, slots + 1)]
                rounded = np.searchsorted(thresholds, own, "right")
                if (rounded / slots > own / capacity).any():
                    self._add_row(row, columns[here], rounded, count * slots)

    def _add_row(self, row: int, columns: np.ndarray, weights: np.ndarray, capacity: int) -> None:
        distinct, position = np.unique(columns, return_inverse=True)
        total = np.zeros(len(distinct), np.int64)
        np.add.at(total, position, weights)
        self.program.add_relaxed_capacity("capacity", row, CapacityRow(distinct, total, capacity))

    def _forbid_closed_nodes(self, per_node: np.ndarray) -> None:
        """Add z <= (the most of the group that one node takes) * (the pool's open nodes)."""
        problem = self._problem
        off = np.full(problem.node_count, -1)
        closing = np.flatnonzero(problem.switch[self._pool] == self._group)
        off[self._pool[closing]] = closing
        for column in np.flatnonzero((self._group < problem.first_auxiliary) & (off[self._pool] >= 0)).tolist():
            pool, most = int(self._pool[column]), int(per_node[column])
            limit = most * int(self._pool_size[pool])
            self.program.add_row("open", pool, np.array([column, off[pool]]), np.array([1, most]), limit)
