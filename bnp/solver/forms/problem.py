"""The problem that the algorithms solve. It owns the objective, and the way back to the user's names."""

import bisect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from bnp.lowering.draft import TidyingStep
from bnp.lowering.origin import Origin, Relation, Replica
from bnp.model import Instance
from bnp.model.result import Placement
from bnp.solver.forms.arrays import Arrays
from bnp.solver.forms.rows import RowBlock
from bnp.solver.forms.variables import costs_of, items_of, route_steps, row_sums, variables_of


@dataclass(frozen=True, eq=False, kw_only=True)
class Problem:
    """An instance in integers. An *assignment* is an int64 array with the node of each service.

    The last node is `nowhere`, where rejected applications go. The last services are *auxiliary*: rules add them to
    state a cost that depends on several services at once. Each counts as an application of its own.
    """

    instance: Instance
    arrays: Arrays
    domain: np.ndarray
    """bool [service, node]: the nodes that could host each service on its own."""
    unit: Fraction
    offset: Fraction
    """An assignment costs `offset + unit * cost_of(assignment)` in the instance."""
    rounding: Fraction = Fraction(0)
    """It may cost up to this much more there, where shares of traffic had to be rounded down (see scaling.py)."""
    has_rounded_rows: bool = False
    """Whether, for the same reason, a feasible assignment may overload a link of the instance by a hair."""
    has_network_routes: bool = False
    """Whether its arcs and routes are those of the instance's network. A relaxation of free routing has its own."""
    hops: np.ndarray
    """int16 [node, node]: the links on each route. It is empty where there are no relations."""
    switch: np.ndarray
    """int64 [node]: the auxiliary service that fills it while it is off and else pays its fixed cost, or -1."""
    current: np.ndarray
    """int64 [service]: where it runs now, or -1."""
    first_implied_row: int
    """The rows from here on follow from the others, and only strengthen bounds."""
    replicas: Sequence[Replica]
    auxiliaries: Sequence[Origin]
    relation_origins: Sequence[Relation]
    row_blocks: Sequence[RowBlock]
    contradictions: Sequence[Origin]
    """Rules that no assignment can meet. If there is any, a service has an empty domain."""
    tidiers: Sequence[TidyingStep]
    node_number: Mapping[str, int]

    @property
    def node_count(self) -> int:
        return self.domain.shape[1]

    @property
    def nowhere(self) -> int:
        return self.node_count - 1

    @property
    def service_count(self) -> int:
        return self.domain.shape[0]

    @property
    def first_auxiliary(self) -> int:
        return len(self.replicas)

    @property
    def application_count(self) -> int:
        """The instance's applications, then one for each auxiliary service."""
        return len(self.arrays.service_start) - 1

    @property
    def arc_count(self) -> int:
        return self.arrays.arc_cost.shape[1]

    @cached_property
    def application_of(self) -> np.ndarray:
        """The application of each service."""
        return np.repeat(np.arange(self.application_count), np.diff(self.arrays.service_start))

    def services(self, application: int) -> slice:
        return slice(*self.arrays.service_start[application : application + 2].tolist())

    def relations(self, application: int) -> slice:
        return slice(*self.arrays.relation_start[application : application + 2].tolist())

    def block_of(self, row: int) -> RowBlock:
        return self.row_blocks[bisect.bisect_right(self.row_blocks, row, key=lambda block: block.first) - 1]

    @cached_property
    def has_arc_costs(self) -> bool:
        return bool(self.arrays.arc_cost.any())

    @cached_property
    def mean_hops(self) -> float:
        return float(self.hops.mean()) if self.hops.size else 0.0

    @cached_property
    def opening_cost(self) -> np.ndarray:
        """int64 [node]: what it costs to have its switch nowhere."""
        return np.array([0 if switch < 0 else self.arrays.cost[switch, -1] for switch in self.switch], np.int64)

    @cached_property
    def typical_weight(self) -> np.ndarray:
        """float64 [row]: the mean weight of its variables, those of switches aside, and at least 1."""
        domain = self.domain.copy()
        domain[self.switch[self.switch >= 0]] = False
        total, count = row_sums(self.arrays, domain)
        return np.maximum(1.0, total / np.maximum(1, count))

    @cached_property
    def sizes(self) -> np.ndarray:
        """float64 [service]: its amounts, each as a share of the largest in the same rows, added up."""
        arrays = self.arrays
        owner = np.repeat(np.arange(self.service_count), np.diff(arrays.term_start[: self.service_count + 1]))
        first_row, amount, _ = arrays.term[: len(owner)].T
        largest = np.ones(len(arrays.capacity), np.int64)
        np.maximum.at(largest, first_row, amount)
        return np.bincount(
            owner, amount / largest[first_row] * (first_row < self.first_implied_row), self.service_count
        )

    @cached_property
    def ceiling(self) -> int:
        """No assignment costs more, so a higher bound proves infeasibility."""
        return int(self.dearest(self.domain).sum())

    def dearest(self, domain: np.ndarray) -> np.ndarray:
        """Return int64 [service]: the most that it can pay, with the relations of which it is the source."""
        most: np.ndarray = self.arrays.cost.max(axis=1, where=domain, initial=0)
        if self.has_arc_costs:
            routes = np.sort(self.arrays.arc_cost, axis=1)[:, self.arc_count - int(self.hops.max()) :]
            np.add.at(most, self.arrays.source, routes.sum(axis=1))
        return most

    def cost_of(self, assignment: np.ndarray) -> int:
        """Return the objective. Kernels keep sums of their own to find candidates, but only this one counts."""
        return int(costs_of(self.arrays, variables_of(self.arrays, assignment)).sum())

    def without_costs(self) -> "Problem":
        costs = {name: np.zeros(getattr(self.arrays, name).shape, np.int64) for name in ("cost", "arc_cost")}
        return replace(self, arrays=self.arrays._replace(**costs), offset=Fraction(0))

    def amount(self, units: float) -> Fraction:
        """Convert a total from the integer unit to the instance's costs."""
        return self.offset + Fraction(units) * self.unit

    def allowed_pairs(self, relation: int, sources: np.ndarray, targets: np.ndarray) -> np.ndarray:
        """Return bool [sources, targets]: where a relation's ends may be, shared capacities aside."""
        pairs = sources[:, None] * self.node_count + targets
        return np.asarray((self.arrays.measure[pairs] <= self.arrays.limit[relation]).all(axis=2))

    def load(self, assignment: np.ndarray) -> np.ndarray:
        """Return int64 [row]: what an assignment uses of each capacity. Services on node -1 are left out."""
        _, rows, weights = items_of(self.arrays, variables_of(self.arrays, assignment))
        load = np.zeros(len(self.arrays.capacity), np.int64)
        np.add.at(load, rows, weights)
        return load

    def is_feasible(self, assignment: np.ndarray) -> bool:
        return bool(
            self.domain[np.arange(self.service_count), assignment].all()
            and not self._forbidden(assignment).any()
            and (self.load(assignment) <= self.arrays.capacity).all()
        )

    def violators(self, assignment: np.ndarray) -> np.ndarray:
        """Return bool [service]: those that have a part in an overloaded row or a forbidden pair."""
        arrays, variables = self.arrays, variables_of(self.arrays, assignment)
        index, rows, _ = items_of(arrays, variables)
        blamed = variables[index[(self.load(assignment) > arrays.capacity)[rows]]] - self.domain.size
        guilty, broken = np.zeros(self.service_count, bool), self._forbidden(assignment)
        broken[blamed[blamed >= 0] // max(1, self.arc_count)] = True
        guilty[blamed[blamed < 0] // self.node_count] = True
        guilty[arrays.source[broken]] = guilty[arrays.target[broken]] = True
        return guilty

    def _forbidden(self, assignment: np.ndarray) -> np.ndarray:
        arrays = self.arrays
        pairs = assignment[arrays.source] * self.node_count + assignment[arrays.target]
        return np.asarray((arrays.measure[pairs] > arrays.limit).any(axis=1))

    def tidied(self, assignment: np.ndarray) -> np.ndarray:
        """Return a copy that pays only what the instance asks for this placement.

        The auxiliary services get their best nodes, whatever they had, and may be left out of `assignment`. Replicas
        are numbered as they run now.
        """
        tidy = np.full(self.service_count, self.nowhere)
        tidy[: len(assignment)] = assignment
        for function, services in self.tidiers:
            function(self, tidy, *services)
        return tidy

    def is_no_worse(self, trial: np.ndarray, assignment: np.ndarray) -> bool:
        """Tell whether a trial, in which some replicas have swapped nodes, is feasible and no dearer."""
        arrays, changed = self.arrays, trial != assignment
        touched = np.flatnonzero(changed[arrays.source] | changed[arrays.target])

        def traffic(hosts: np.ndarray) -> int:
            pairs = hosts[arrays.source[touched]] * self.node_count + hosts[arrays.target[touched]]
            owner, arcs = route_steps(arrays, pairs)
            return int(arrays.arc_cost[touched[owner], arcs].sum())

        if traffic(trial) > traffic(assignment):  # a quick test first
            return False
        return self.cost_of(trial) <= self.cost_of(assignment) and self.is_feasible(trial)

    def placement(self, assignment: np.ndarray) -> Placement:
        nodes, placement = self.instance.network.nodes, Placement()
        for number, application in enumerate(self.instance.applications):
            services = self.services(number)
            hosts = zip(self.replicas[services], assignment[services].tolist(), strict=True)
            rejected = assignment[services.start] == self.nowhere
            placement[application.name] = None if rejected else {each.name: nodes[host].name for each, host in hosts}
        return placement
