"""The one builder of the compact model.

x[service, node] exists only inside the domain. y[relation, arc] is at least 1 where the relation is routed over the
arc; it exists only where it has a cost or a price, or loads a row that can be overloaded. The rows place each service
once, forbid pairs of nodes, tie y to x, and keep the capacities: C1, C3, C4 and C5 of thesis §3.2.
"""

from collections.abc import Sequence

import numpy as np

from bnp.solver.compact.conflicts import conflict_rows
from bnp.solver.compact.fixed_costs import forbid_closed_nodes, with_switch
from bnp.solver.compact.linear import CapacityRow, IntegerProgram
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.variables import costs_of, items_of, route_steps, variables_of


class CompactModel:
    """The constraints of the compact model. The objective is the caller's."""

    def __init__(
        self,
        problem: Problem,
        domain: np.ndarray,
        program: IntegerProgram | None = None,
        *,
        applications: Sequence[int] | None = None,
        capacity: np.ndarray | None = None,
        priced: np.ndarray | None = None,
    ) -> None:
        """Fill an empty `program`, which may raise StoppedError and TooLargeError.

        `priced` is bool [arc]: the arcs that need y whatever their load.
        """
        arrays = problem.arrays
        self.problem = problem
        self.program = program or IntegerProgram()
        chosen = np.arange(problem.application_count) if applications is None else np.array(applications, np.int64)
        included = np.isin(problem.application_of, chosen)
        self.services = np.flatnonzero(included)
        self._capacity = arrays.capacity if capacity is None else capacity

        self._domain = domain & included[:, None]
        values = np.flatnonzero(self._domain)
        self._domain.flat[values[self._too_heavy(values)]] = False
        self.x_service, self.x_node = np.nonzero(self._domain)
        self._x = self.program.add_variables(len(self.x_node))
        """The x come first, then the y, then helpers."""
        self._x_start = np.searchsorted(self.x_service, np.arange(problem.service_count + 1))

        crossed = {int(r): self._forbid_pairs(int(r)) for r in np.flatnonzero(included[arrays.source])}
        self.y_relation, self.y_arc = self._choose_links(crossed, priced)
        self._y = self.program.add_variables(len(self.y_arc))
        for relation in np.unique(self.y_relation).tolist():
            self._charge_links(relation)
        self._place_services()
        self.original = np.concatenate([np.flatnonzero(self._domain), self._uses(self.y_relation, self.y_arc)])
        """The number of each x and y in forms/variables.py."""
        self.costs = costs_of(arrays, self.original)
        self._add_capacities()

    def assignment(self, values: Sequence[float]) -> np.ndarray:
        """Return the assignment of a solver's solution, with -1 for the services of other applications."""
        chosen = np.flatnonzero(np.asarray(values[: len(self._x)]) > 0.5)
        assignment = np.full(self.problem.service_count, -1, np.int64)
        assignment[self.x_service[chosen]] = self.x_node[chosen]
        return assignment

    def values(self, assignment: np.ndarray) -> np.ndarray:
        """Return bool [x and y] for an assignment."""
        return np.isin(self.original, variables_of(self.problem.arrays, assignment))

    def extra_costs(self) -> tuple[np.ndarray, int]:
        """Return the cost of each x above its service's cheapest, and of each y, and the sum of the cheapest."""
        extra, cheapest = self.costs.copy(), np.full(self.problem.service_count, np.iinfo(np.int64).max)
        np.minimum.at(cheapest, self.x_service, extra[self._x])
        extra[self._x] -= cheapest[self.x_service]
        return extra, int(cheapest[np.unique(self.x_service)].sum())

    def hosting_columns(self) -> np.ndarray:
        """Return the variables that put the instance's services on the network's nodes."""
        return np.flatnonzero((self.x_service < self.problem.first_auxiliary) & (self.x_node != self.problem.nowhere))

    def rejecting_columns(self) -> np.ndarray:
        """Return the variables that put the instance's services nowhere."""
        return np.flatnonzero((self.x_service < self.problem.first_auxiliary) & (self.x_node == self.problem.nowhere))

    def violated_cover(self, assignment: np.ndarray) -> np.ndarray | None:
        """Check the capacities in exact integers. If one is exceeded, return variables that cannot all be 1."""
        values = self.values(assignment)
        for columns, weights, capacity in self.program.capacities:
            if weights[values[columns]].sum() > capacity:
                return np.asarray(columns[values[columns]])
        return None

    def _uses(self, relations: np.ndarray | int, arcs: np.ndarray) -> np.ndarray:
        return np.asarray(self.problem.domain.size + relations * self.problem.arc_count + arcs)

    def _too_heavy(self, variables: np.ndarray) -> np.ndarray:
        """Return bool [variable]: those that overload a row on their own."""
        index, rows, weights = items_of(self.problem.arrays, variables)
        return np.bincount(index[weights > self._capacity[rows]], minlength=len(variables)) > 0

    def _crowded(self, relation: int, nodes: np.ndarray) -> np.ndarray:
        """Return bool [nodes]: where a relation's two ends overload a row together."""
        arrays = self.problem.arrays
        ends = np.add.outer(np.array([arrays.source[relation], arrays.target[relation]]) * len(arrays.cost[0]), nodes)
        index, rows, weights = items_of(arrays, ends.ravel())
        keys, position = np.unique(rows * len(nodes) + index % max(1, len(nodes)), return_inverse=True)
        total = np.zeros(len(keys), np.int64)
        np.add.at(total, position, weights)
        row, node = np.divmod(keys, max(1, len(nodes)))
        return np.bincount(node[total > self._capacity[row]], minlength=len(nodes)) > 0

    def _variables(self, service: int) -> np.ndarray:
        return self._x[self._x_start[service] : self._x_start[service + 1]]

    def _place_services(self) -> None:
        """A service without nodes gets a variable that is fixed to 0, since file formats have no empty rows."""
        for service in self.services.tolist():
            columns = self._variables(service)
            columns = columns if len(columns) else self.program.add_variables(1, upper=0)
            self.program.add_row("place", service, columns, np.ones_like(columns), 1)

    def _ends(self, relation: int) -> tuple[np.ndarray, np.ndarray]:
        arrays = self.problem.arrays
        return self._variables(arrays.source[relation]), self._variables(arrays.target[relation])

    def _pairs(self, relation: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return bool [source, target] of the allowed pairs, and the flat pair and arc of each step of their routes."""
        problem, arrays = self.problem, self.problem.arrays
        sources, targets = (self.x_node[end] for end in self._ends(relation))
        crowded = self._crowded(relation, sources)
        allowed = problem.allowed_pairs(relation, sources, targets) & ~(
            (sources[:, None] == targets) & crowded[:, None]
        )
        flat = np.flatnonzero(allowed)
        owner, arcs = route_steps(arrays, (sources[:, None] * problem.node_count + targets).ravel()[flat])
        pairs = flat[owner]
        allowed.flat[pairs[self._too_heavy(self._uses(relation, np.arange(problem.arc_count)))[arcs]]] = False
        kept = allowed.ravel()[pairs]
        return allowed, pairs[kept], arcs[kept]

    def _forbid_pairs(self, relation: int) -> np.ndarray:
        """Add the rows that forbid pairs, and return the arcs that the relation can be routed over."""
        self.program.poll()
        allowed, _, arcs = self._pairs(relation)
        if not allowed.all():
            marked = (~allowed[None]).astype(np.int8)
            self.program.add_batch(conflict_rows("pair", relation, marked, *self._ends(relation), None))
        return np.flatnonzero(np.bincount(arcs))

    def _choose_links(self, crossed: dict[int, np.ndarray], priced: np.ndarray | None) -> tuple[np.ndarray, np.ndarray]:
        """Return the relation and the arc of each y."""
        relations = np.repeat(np.array(list(crossed), np.int64), [len(arcs) for arcs in crossed.values()])
        arcs = np.concatenate([np.zeros(0, np.int64), *crossed.values()])
        index, rows, weights = items_of(self.problem.arrays, self._uses(relations, arcs))
        worst = np.zeros_like(self._capacity)
        np.add.at(worst, rows, weights)
        needed = self.problem.arrays.arc_cost[relations, arcs] > 0
        needed[index[(worst > self._capacity)[rows]]] = True
        if priced is not None:
            needed |= priced[arcs]
        return relations[needed], arcs[needed]

    def _charge_links(self, relation: int) -> None:
        """Tie a relation's y to its x, walking each allowed pair's route once as in Algorithm 1."""
        allowed, pairs, arcs = self._pairs(relation)
        own = np.arange(*np.searchsorted(self.y_relation, [relation, relation + 1]))
        layer_of = np.full(self.problem.arc_count, -1)
        layer_of[self.y_arc[own]] = np.arange(len(own))
        layers, side = layer_of[arcs], max(allowed.shape)
        step = max(1, 2_000_000 // (side * side * (1 + side // 64)))  # so that steps are short, and arrays small
        for first in range(0, len(own), step):
            uses = self._y[own[first : first + step]]
            marked = np.tile(np.where(allowed, 0, 2).astype(np.int8), (len(uses), 1, 1))
            inside = (layers >= first) & (layers < first + step)
            marked.reshape(len(uses), -1)[layers[inside] - first, pairs[inside]] = 1
            self.program.add_batch(conflict_rows("route", relation, marked, *self._ends(relation), uses))

    def _add_capacities(self) -> None:
        """Add the rows of all rules, strengthened where nodes have a fixed cost."""
        problem = self.problem
        host, off = np.full(len(self.original), -1), np.full(problem.node_count, -1)
        host[self._x] = np.where(self.x_service < problem.first_auxiliary, self.x_node, -1)
        closing = np.flatnonzero(problem.switch[self.x_node] == self.x_service)
        off[self.x_node[closing]] = closing

        columns, rows, weights = items_of(problem.arrays, self.original)
        order = np.argsort(rows, kind="stable")
        for here in np.split(order, np.flatnonzero(np.diff(rows[order])) + 1) if len(order) else ():
            number = int(rows[here[0]])
            row = CapacityRow(columns[here], weights[here], int(self._capacity[number]))
            self.program.add_capacity("capacity", number, with_switch(row, host, off))
        if len(closing):
            forbid_closed_nodes(self.program, host, off)
