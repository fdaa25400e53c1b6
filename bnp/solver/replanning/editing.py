"""Ruin and recreate's partial assignment, changed one replica at a time from Python. It knows which have moved."""

from collections import Counter
from collections.abc import Sequence

import numpy as np

from bnp.model import Application, Instance, Network, Node, Service
from bnp.options import Options
from bnp.solver.forms.arrays import allowed, other_end, pair_of
from bnp.solver.forms.build import build_problem
from bnp.solver.forms.problem import Problem
from bnp.solver.kernels.jit import kernel, signed
from bnp.solver.kernels.reference import reference
from bnp.solver.runtime.run import Run
from bnp.solver.search.ruin_recreate.measures import measures_of
from bnp.solver.search.ruin_recreate.partial import COST, UNPLACED, Context, empty_context, relocate
from bnp.solver.search.space import SearchSpace
from bnp.solver.search.table import may_host

BARRED = 2**62
"""The price of a node that cannot take the replica."""


class Editor:
    """It starts with all replicas unplaced, and never places an auxiliary service. So a result has to be checked."""

    def __init__(self, problem: Problem) -> None:
        space = SearchSpace(Run(problem, Options()), problem.domain, 0)
        self._context = empty_context(space, measures_of(space))
        self.problem, self.host = problem, self._context.partial.host[: problem.first_auxiliary]
        self.services_on_node = self._context.partial.on_node.size
        self.work = 0
        self._vacancies = [running for replicas, running in running_replicas(problem) for _ in replicas]
        """By replica and node, how many more of its service run there than are placed there. Replicas share it."""

    @property
    def cost(self) -> int:
        return int(self._context.partial.counters[COST])

    def move(self, nodes: dict[int, int]) -> None:
        """Give replicas other nodes, or `UNPLACED`, without asking whether they fit."""
        for replica, node in nodes.items():
            self._vacancies[replica][int(self.host[replica])] += 1
            self._vacancies[replica][node] -= 1
        self.work += 15_000 + 1000 * len(nodes)
        _move(self._context, np.array(list(nodes), np.int64), np.array(list(nodes.values()), np.int64))

    def prices(self, replica: int, nodes: Sequence[int] | np.ndarray) -> np.ndarray:
        """Return what an unplaced replica would add to the cost on each of some nodes."""
        prices = np.full(len(nodes), BARRED)
        self.work += 15_000 + 50 * len(nodes)
        _fill_prices(self._context, replica, np.asarray(nodes, np.int64), prices)
        return prices

    def vacant_nodes(self, replica: int) -> list[int]:
        """Return the nodes on which its service has fewer replicas than are running there, its own node first."""
        own, domain = self.problem.current[replica], self.problem.domain[replica]
        self.work += 200 * len(self._vacancies[replica])
        vacant = (node for node, count in self._vacancies[replica].items() if count > 0 and node >= 0 and domain[node])
        return sorted(vacant, key=lambda node: node != own)

    def is_off_current_node(self, replica: int) -> bool:
        """Tell whether its node has more replicas of its service than are running there."""
        node = int(self.host[replica])
        return node not in (UNPLACED, self.problem.nowhere) and self._vacancies[replica][node] < 0


def move_count(problem: Problem, assignment: np.ndarray) -> int:
    """Return how many replicas leave their node. Those of rejected applications stop, which is no move."""
    count, hosts = 0, assignment.tolist()
    for replicas, running in running_replicas(problem):
        if running and hosts[replicas.start] != problem.nowhere:
            stayed = running & Counter(hosts[replicas.start : replicas.stop])
            count += min(running.total(), len(replicas)) - stayed.total()
    return count


def running_replicas(problem: Problem) -> list[tuple[range, Counter[int]]]:
    """Return each service's replicas, and how many are running on each node."""
    number = {node.name: position for position, node in enumerate(problem.instance.network.nodes)}
    services, first = [], 0
    for service in (service for application in problem.instance.applications for service in application.services):
        running = Counter(number[name] for name in service.current_nodes if name is not None)
        services.append((range(first, first := first + service.count), running))
    return services


def warm_up() -> None:
    instance = Instance(Network([Node("node")]), [Application("application", [Service("service")])])
    editor = Editor(build_problem(instance))
    editor.prices(0, [0])
    editor.move({0: 0})


@kernel
def _move(context: Context, replicas: np.ndarray, nodes: np.ndarray) -> None:
    search = reference(context)
    for index, replica in enumerate(replicas):
        if search.partial.host[replica] != UNPLACED:
            relocate(search, replica, signed(UNPLACED))
        if nodes[index] != UNPLACED:
            relocate(search, replica, nodes[index])


@kernel
def _fill_prices(context: Context, replica: int, nodes: np.ndarray, prices: np.ndarray) -> None:
    """Leave the prices of the nodes that cannot take it as they are."""
    search = reference(context)
    arrays, partial, cost = search.arrays, search.partial, search.partial.counters[COST]
    for index, node in enumerate(nodes):
        is_allowed = may_host(search.choices.table, replica, node)
        for relation in arrays.incident[arrays.incident_start[replica] : arrays.incident_start[replica + 1]]:
            there = partial.host[other_end(arrays, relation, replica)]
            is_allowed &= there == UNPLACED or allowed(
                arrays, relation, pair_of(arrays, relation, replica, node, there)
            )
        if is_allowed:
            if relocate(search, replica, node):
                prices[index] = partial.counters[COST] - cost
            relocate(search, replica, signed(UNPLACED))
