"""The placement and all paths as one integer programme in SCIP, which closes small instances.

The placement's part is the compact model of the instance without its routes. f[flow, arc] says that a flow takes an
arc. Where floats cannot state a rule exactly it is relaxed, and each solution that breaks it is cut off.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_matrix

from bnp.options import Options
from bnp.solver.compact.compact import CompactModel
from bnp.solver.compact.interrupt import optimize_promptly
from bnp.solver.compact.linear import CapacityRow, IntegerProgram, RowBatch, TooLargeError
from bnp.solver.compact.objective import LARGEST, RoundedObjective
from bnp.solver.compact.scip_model import ScipModel
from bnp.solver.forms.build import dense_problem
from bnp.solver.forms.problem import Problem
from bnp.solver.forms.scaling import LARGEST_TOTAL, common_unit
from bnp.solver.routing.incumbent import RoutedIncumbent
from bnp.solver.routing.lengths import distances, measure_lengths
from bnp.solver.routing.traffic import ROUTE_VERBS, Arcs, RoutedFlow, TrafficModel
from bnp.solver.routing.turns import spending
from bnp.solver.runtime.clock import Clock
from bnp.solver.runtime.metering import BUILDING_WORK, meter
from bnp.solver.runtime.run import Run
from bnp.solver.runtime.scip import free_models, new_model, proved_bound

Entries = tuple[np.ndarray, np.ndarray, int]
"""Rows, their columns, and the coefficient of all of them."""


def variable_count(traffic: TrafficModel) -> int:
    sizes = [int(usable.sum()) for usable in traffic.usable]
    return sum(sizes[flow.usable] for flow in traffic.flows)


class FlowSearch:
    def __init__(self, traffic: TrafficModel, best: RoutedIncumbent) -> None:
        self._traffic, self._best = traffic, best
        self._without_routes: Problem | None = None

    def search(self, options: Options, clock: Clock) -> None:
        """Look for something cheaper than the best, and raise the bound."""
        traffic, best, spend, strictly = self._traffic, self._best, spending(clock), False
        if self._without_routes is None:
            self._without_routes = dense_problem(traffic.lowered.without(ROUTE_VERBS), lambda: spend(0), presolve=True)
        run = Run(self._without_routes, options, clock=clock)
        while not clock.stopped and not best.is_closed:
            program = IntegerProgram(lambda: clock.stopped, spend=lambda size: clock.spend(BUILDING_WORK * size))
            flows = _FlowModel(traffic, CompactModel(run.problem, run.problem.domain, program))
            cutoff = None if best.cost is None else math.ceil((best.cost - flows.offset) / flows.unit)
            status, bound = flows.solve(run, cutoff, strictly, self._offer)
            free_models(run)
            best.raise_bound(bound)
            if status != "optimal":
                return
            strictly = True  # unless the gap has closed, the costs had to be rounded

    def _offer(self, hosts: np.ndarray, paths: dict[int, Arcs]) -> None:
        self._best.offer(self._traffic.lowered.placement(hosts), self._traffic.named(hosts, paths))


class _FlowModel:
    def __init__(self, traffic: TrafficModel, compact: CompactModel) -> None:
        self._traffic, self._compact, self._program = traffic, compact, compact.program
        self._lengths = measure_lengths(traffic)
        self._distances: dict[int, np.ndarray] = {}
        self._x = np.full(compact.problem.domain.shape, -1)
        self._x[compact.x_service, compact.x_node] = range(len(compact.x_node))
        self._f = np.full((len(traffic.flows), len(traffic.tails)), -1)
        for own, flow in zip(self._f, traffic.flows, strict=True):
            usable = self._possible_arcs(flow)
            own[usable] = self._program.add_variables(int(usable.sum()))
        self._set_costs()
        self._targets_by_arc: defaultdict[tuple[int, int], list[int]] = defaultdict(list)
        """By source and arc, the targets whose listed route takes the arc."""
        for (source, target), arcs in traffic.listed.items():
            for arc in arcs:
                self._targets_by_arc[source, arc].append(target)
        for own, flow in zip(self._f, traffic.flows, strict=True):
            self._add_path(flow, own)
            self._add_listed_routes(flow, own)
        for columns, weights, capacity in (*self._length_rows(), *self._capacity_rows()):
            self._add_capacity(columns, weights, capacity)

    def _possible_arcs(self, flow: RoutedFlow) -> np.ndarray:
        """Return bool [arc]: the usable arcs that some path between possible ends can take within each limit."""
        traffic, usable = self._traffic, self._traffic.usable[flow.usable]
        self._program.poll()
        sources, targets = (np.flatnonzero(row >= 0) for row in self._x[[flow.source, flow.target], :-1])
        if not len(sources) or not len(targets) or len({*sources, *targets}) == 1:
            return np.zeros_like(usable)
        for key, limit in flow.limits.items():
            if (lengths := self._lengths.get(key)) is not None:
                if key not in self._distances:
                    self._distances[key] = distances(traffic, lengths.on_arcs, np.ones_like(usable))
                before, after = self._distances[key][sources].min(axis=0), self._distances[key][:, targets].min(axis=1)
                usable = usable & (
                    before[traffic.tails] + after[traffic.heads] <= lengths.most(limit) - lengths.on_arcs
                )
        return usable

    def _set_costs(self) -> None:
        """A solution costs `offset + unit * (the costs of its variables)`, or less if it wastes something."""
        problem, traffic = self._compact.problem, self._traffic
        extra, cheapest = self._compact.extra_costs()
        self.unit = common_unit([problem.unit if extra.any() else 0, *(flow.volume for flow in traffic.flows)])
        self.offset = problem.amount(cheapest)
        costs = np.zeros(len(self._program.upper), object)
        costs[: len(extra)] = extra.astype(object) * int(problem.unit / self.unit)
        for own, flow in zip(self._f, traffic.flows, strict=True):
            if flow.volume:
                prices = np.array(traffic.tariffs[flow.tariff], object) * int(flow.volume / self.unit)
                costs[own[own >= 0]] = prices[own >= 0]
        if costs.sum() > 4 * LARGEST_TOTAL - 1:
            raise TooLargeError("the costs have too many digits for the flow model")
        self._costs = costs.astype(np.int64)

    def _add_path(self, flow: RoutedFlow, own: np.ndarray) -> None:
        """At most one arc leaves each node, and none leaves the target. So the arcs are a path, and perhaps cycles."""
        traffic, count, arcs = self._traffic, self._traffic.node_count, np.flatnonzero(own >= 0)
        leaving, entering = (traffic.tails[arcs], own[arcs]), (traffic.heads[arcs], own[arcs])
        source, target = (
            (np.flatnonzero(row >= 0), row[row >= 0]) for row in self._x[[flow.source, flow.target], :count]
        )
        self._add_rows("flow", [(*leaving, 1), (*entering, -1), (*source, -1), (*target, 1)], 0)
        self._add_rows("degree", [(*leaving, 1), (*target, 1)], 1)
        if flow.is_apart:
            self._add_rows("apart", [(*source, 1), (*leaving, -1)], 0)

    def _add_rows(self, family: str, entries: list[Entries], limit: int) -> None:
        rows, columns = (np.concatenate([each[part] for each in entries]) for part in (0, 1))
        values = np.concatenate([np.full(len(each[0]), each[2]) for each in entries])
        if not len(rows):
            return
        used, rows = np.unique(rows, return_inverse=True)
        matrix = csr_matrix((values, (rows, columns)), (len(used), len(self._program.upper)))
        self._program.add_batch(
            RowBatch(family, 0, matrix.indptr, matrix.indices, matrix.data, np.full(len(used), limit))
        )

    def _add_listed_routes(self, flow: RoutedFlow, own: np.ndarray) -> None:
        """With its ends on a listed pair, a flow takes each arc of that route."""
        for (source, arc), targets in self._targets_by_arc.items():
            ends = self._x[flow.target, targets]
            if self._x[flow.source, source] >= 0 and (ends >= 0).any():
                columns = np.array([self._x[flow.source, source], *ends, own[arc]])
                values = np.append(np.ones(len(ends) + 1, np.int64), -1) * (columns >= 0)
                self._program.add_row("listed", 0, columns, values, 1)

    def _length_rows(self) -> Iterator[tuple[np.ndarray, np.ndarray, int]]:
        traffic = self._traffic
        single = [([k], *limit) for k, flow in enumerate(traffic.flows) for limit in flow.limits.items()]
        for legs, key, limit in (*single, *traffic.chains):
            if (lengths := self._lengths.get(key)) is not None:
                flows, visits = np.unique(legs, return_counts=True)
                weights, most = np.outer(visits, lengths.on_arcs).ravel(), lengths.most(limit)
                grid = most // 2**15 + 1 if lengths.unit is None else 1  # logarithms are not exact in any case
                yield self._f[flows].ravel(), weights // grid, most // grid

    def _capacity_rows(self) -> Iterator[tuple[np.ndarray, np.ndarray, int]]:
        for row, (columns, demands) in self._users_by_row().items():
            grid = sum(demands) // LARGEST_TOTAL + 1
            weights = np.array([each // grid for each in demands], np.int64)
            yield np.array(columns), weights, int(self._traffic.capacity[row]) // grid

    def _users_by_row(self) -> dict[int, tuple[list[int], list[int]]]:
        users: defaultdict[int, tuple[list[int], list[int]]] = defaultdict(lambda: ([], []))
        for own, flow in zip(self._f, self._traffic.flows, strict=True):
            self._program.poll()
            for resource, demand in flow.demands.items():
                for row, column in zip(self._traffic.resources[resource].tolist(), own.tolist(), strict=True):
                    if row and column >= 0:
                        users[row][0].append(column)
                        users[row][1].append(demand)
        return users

    def _add_capacity(self, columns: np.ndarray, weights: np.ndarray, capacity: int) -> None:
        counts = (columns >= 0) & (weights > 0)
        self._program.add_capacity("capacity", 0, CapacityRow(columns[counts], weights[counts], capacity))

    def solve(
        self, run: Run, cutoff: int | None, strictly: bool, offer: Callable[[np.ndarray, dict[int, Arcs]], None]
    ) -> tuple[str, Fraction | float]:
        """Return SCIP's status, and a cost such that nothing is cheaper than both it and the cutoff."""
        if cutoff is not None and cutoff <= 0:
            return "infeasible", math.inf
        if cutoff is not None and strictly:
            self._add_capacity(np.arange(len(self._costs)), np.minimum(self._costs, cutoff), cutoff - 1)
        objective = RoundedObjective.of(self._costs, 0, int(self._costs.sum()) if cutoff is None else cutoff)
        model = new_model(run, "flows")
        scip = ScipModel(model, self._program)
        scip.set_objective(objective.coefficients)
        scip.branch_first(list(range(len(self._compact.x_node))))
        meter(run, model, self._program.nonzeros)
        while True:
            if cutoff is not None:
                model.setObjlimit(objective.limit(cutoff))
            optimize_promptly(run, model)
            run.statistics.counts["nodes"] += model.getNTotalNodes()
            if (status := str(model.getStatus())) == "infeasible":
                return status, math.inf
            bound, cover = proved_bound(model), None
            units = math.ceil(objective.bound(bound)) if math.isfinite(bound) else 0
            if model.getNSols():
                values = np.array(scip.values(model.getBestSol())) > 0.5
                assignment = self._compact.assignment(values.tolist())
                paths = dict(self._paths(assignment, values))
                if (cover := next(self._covers(assignment, paths, values), None)) is None:
                    offer(assignment[: self._compact.problem.first_auxiliary], paths)
                if status == "optimal" and model.getObjVal() <= LARGEST:
                    units = objective.cost(model.getObjVal())
            if cover is None or run.clock.stopped:
                return status, self.offset + self.unit * units
            scip.cut_off(np.unique(np.array(list(cover))))

    def _paths(self, assignment: np.ndarray, values: np.ndarray) -> Iterator[tuple[int, Arcs]]:
        traffic = self._traffic
        for number, (own, flow) in enumerate(zip(self._f, traffic.flows, strict=True)):
            leaving = {traffic.tails[arc]: arc for arc in np.flatnonzero((own >= 0) & values[own]).tolist()}
            node, arcs = assignment[flow.source], []
            while node != assignment[flow.target]:
                arcs.append(leaving.pop(node))
                node = traffic.heads[arcs[-1]]
            if arcs:
                yield number, tuple(arcs)

    def _covers(self, assignment: np.ndarray, paths: dict[int, Arcs], values: np.ndarray) -> Iterator[Iterable[int]]:
        """Judge a solution in exact amounts. For each rule that it breaks, yield variables that cannot all be 1."""
        traffic = self._traffic
        for columns, weights, capacity in self._program.capacities:
            if weights[values[columns]].sum() > capacity:
                yield columns[values[columns]]
        for number, arcs in paths.items():
            if not traffic.meets_limits(flow := traffic.flows[number], arcs):
                ends = [flow.source, flow.target]
                yield [*self._x[ends, assignment[ends]], *self._f[number, list(arcs)]]
        for legs, key, limit in traffic.chains:
            if sum(traffic.length(key, paths.get(leg, ())) for leg in legs) > limit:
                yield [self._f[leg, arc] for leg in legs for arc in paths.get(leg, ())]
        for row, (users, demands) in self._users_by_row().items() if traffic.capacity.dtype == object else ():
            if sum(demand for user, demand in zip(users, demands, strict=True) if values[user]) > traffic.capacity[row]:
                yield [user for user in users if values[user]]
