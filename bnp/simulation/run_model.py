"""Several steps in a row as one integer programme: each step's compact model, tied to the next by moves and drops.

Take an application that two neighbouring steps have. Of one of its services, let c[n] replicas be on node n before, and
m[n] after. Only nodes that both steps have count, since a replica whose node has gone starts anew. Then

    stay[n] <= c[n],  stay[n] <= m[n],  moves >= sum(c) - sum(stay) - replicas * drop.

`drop` is at most 1 if the application is rejected after, and else 0. It must be 1 if a replica was running too. So
every run gives a solution at its own cost, and a bound on the programme is a bound on those steps of every run.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Container, Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np

from bnp.model import Amount, Application, Instance, Service
from bnp.solver.compact.compact import CompactModel
from bnp.solver.compact.linear import IntegerProgram
from bnp.solver.compact.objective import RoundedObjective
from bnp.solver.forms.build import build_problem
from bnp.solver.forms.propagation import propagate
from bnp.solver.forms.scaling import common_unit

Terms = list[tuple[int, int]]
"""Variables with their coefficients."""


class StepModel:
    """The compact model of one world, and its variables by name."""

    def __init__(self, world: Instance, stopped: Callable[[], bool]) -> None:
        program = IntegerProgram(stopped, exact=False)
        self.world, self.problem = world, (problem := build_problem(world, program.poll))
        domain = problem.domain.copy()
        compact = CompactModel(problem, domain if propagate(problem.arrays, domain) else problem.domain, program)
        self.program = program
        self.costs, cheapest = compact.extra_costs()
        self.least_cost = problem.amount(cheapest)
        """A placement costs at least this, and the `costs` of its variables in the problem's unit on top."""
        self.hosts: dict[tuple[str, str], dict[str, int]] = {}
        """By application and replica, the variable of each node."""
        self.rejection: dict[str, int] = {}
        """The variable of each application that may be rejected."""
        nodes, start = world.network.nodes, np.searchsorted(compact.x_service, np.arange(problem.service_count + 1))
        for number, application in enumerate(world.applications):
            services = problem.services(number)
            for service, replica in enumerate(problem.replicas[services], services.start):
                hosts = self.hosts[application.name, replica.name] = {}
                for variable in range(start[service], start[service + 1]):
                    if (node := compact.x_node[variable]) == problem.nowhere:
                        self.rejection[application.name] = variable
                    else:
                        hosts[nodes[node].name] = variable


class WindowModel:
    """The programme of some steps in a row. What the first pays to come from the step before it is left out."""

    def __init__(self, steps: Sequence[StepModel], typical_cost: float, stopped: Callable[[], bool]) -> None:
        """Costs are rounded down where `typical_cost` has more digits than floating point can decide."""
        self.program = IntegerProgram(stopped)
        self._prices: dict[int, Amount] = {}
        self.step_ends: list[tuple[int, int]] = []
        """Where the variables and the rows of each step end. Those that tie the steps come after all of them."""
        self._first = {id(step): self._add_step(step) for step in steps}
        for before, after in pairwise(steps):
            self._tie(before, after)
        self._unit = unit = common_unit([*(step.problem.unit for step in steps), *set(self._prices.values())])
        self._least_cost = sum((step.least_cost for step in steps), Fraction(0))
        costs = np.zeros(len(self.program.upper), object)
        for step in steps:
            first = self._first[id(step)]
            costs[first : first + len(step.costs)] = step.costs.astype(object) * int(step.problem.unit / unit)
        costs[list(self._prices)] = [int(price / unit) for price in self._prices.values()]
        self._objective = RoundedObjective.of(costs, 0, math.ceil((Fraction(typical_cost) - self._least_cost) / unit))
        self.costs = self._objective.coefficients.astype(np.int64)

    def bound(self, solver_bound: float) -> Fraction:
        """Return the cost that a solver's dual bound proves."""
        return self._least_cost + self._unit * math.ceil(self._objective.bound(max(0.0, solver_bound)))

    def _add_step(self, step: StepModel) -> int:
        first = len(self.program.upper)
        self.program.upper += step.program.upper
        for batch in step.program.batches:
            self.program.add_batch(batch._replace(columns=batch.columns + first))
        self.step_ends.append((len(self.program.upper), sum(len(batch.limits) for batch in self.program.batches)))
        return first

    def _tie(self, before: StepModel, after: StepModel) -> None:
        earlier = {each.name: [service.names for service in each.services] for each in before.world.applications}
        max_moves, all_moves = after.world.max_moves, Terms()
        for application in after.world.applications:
            if earlier.get(application.name) != [service.names for service in application.services]:
                continue
            drop = self._add_drop(application, before, after)
            for service in application.services:
                if service.migration_cost or max_moves is not None:
                    all_moves.append((self._add_moves(application, service, drop, before, after), 1))
        if all_moves and max_moves is not None:
            self._add_row(all_moves, max_moves)

    def _add_drop(self, application: Application, before: StepModel, after: StepModel) -> int | None:
        if application.name not in after.rejection:
            return None
        rejected = self._first[id(after)] + after.rejection[application.name]
        if not application.drop_cost:
            return rejected
        drop, remaining = self._add_variable(1, application.drop_cost), after.world.network.node_numbers
        self._add_row([(drop, 1), (rejected, -1)], 0)
        replicas = [name for service in application.services for name in service.names]
        lasting = [name for name in replicas if before.hosts[application.name, name].keys() <= remaining.keys()]
        for name in lasting[:1] or replicas:  # a replica whose nodes all remain runs whenever another does
            running = self._on_nodes(before, application, [name], remaining)
            self._add_row([*((each, 1) for on in running.values() for each in on), (rejected, 1), (drop, -1)], 1)
        return drop

    def _add_moves(
        self, application: Application, service: Service, drop: int | None, before: StepModel, after: StepModel
    ) -> int:
        remaining = after.world.network.node_numbers
        old, new = (self._on_nodes(step, application, service.names, remaining) for step in (before, after))
        moves = self._add_variable(service.count, service.migration_cost)
        row = [(moves, -1), *((each, 1) for variables in old.values() for each in variables)]
        for node in [node for node in old if node in new]:
            stay = self._add_variable(service.count, 0)
            row.append((stay, -1))
            for variables in (old[node], new[node]):
                self._add_row([(stay, 1), *((each, -1) for each in variables)], 0)
        self._add_row(row if drop is None else [*row, (drop, -service.count)], 0)
        return moves

    def _on_nodes(
        self, step: StepModel, application: Application, replicas: Sequence[str], nodes: Container[str]
    ) -> dict[str, list[int]]:
        """Return the variables that put these replicas on each of these nodes."""
        found = defaultdict(list)
        for name in replicas:
            for node, variable in step.hosts[application.name, name].items():
                if node in nodes:
                    found[node].append(self._first[id(step)] + variable)
        return found

    def _add_variable(self, most: int, price: Amount) -> int:
        """An infinite price keeps it at 0."""
        self.program.upper.append(0 if price == math.inf else most)
        if 0 < price < math.inf:
            self._prices[len(self.program.upper) - 1] = price
        return len(self.program.upper) - 1

    def _add_row(self, terms: Terms, limit: int) -> None:
        columns, values = np.array(terms, np.int64).T
        self.program.add_row("transition", 0, columns, values, limit)
