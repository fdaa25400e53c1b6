"""Exact pricing by branch-and-bound on the forest relaxation."""

import sys
from dataclasses import dataclass

import numpy as np

from bnp.solver.compact.linear import TooLargeError
from bnp.solver.core.duals import Prices
from bnp.solver.core.run import Run
from bnp.solver.encoding.arrays import Arrays, item, relation_terms, route_step, service_terms
from bnp.solver.kernels.jit import kernel, part, signed
from bnp.solver.pricing.relaxation import PricingTables, pair_price, relax, spread, take_room
from bnp.solver.pricing.request import Priced, Pricing, Request


@dataclass(frozen=True)
class PricingParameters:
    quick_nodes: int = 150
    """The search nodes of a request that need not be finished."""
    quick_work: int = 15_000
    """Search nodes times network nodes, which lowers that cap on large networks."""
    thorough_nodes: int = 50_000
    """The search nodes after which a request that must be finished goes to the fallback."""
    largest_application: int = 60
    """One of more services is too large to price whole. The default method uses only its forest relaxation."""
    columns: int = 4
    """How many of its latest improvements a search returns."""
    deepest: int = 128
    """The domains that the stack holds. A search that needs more ends unfinished."""


PARAMETERS = PricingParameters()
_SAFE = 1 - 1e-12
"""Prices are sums of non-negative terms, so this factor covers their rounding."""


class SearchPricing:
    """The compiled search. A thorough request on which it runs out of nodes goes to `fallback`."""

    def __init__(self, run: Run, fallback: Pricing | None = None) -> None:
        self._run, self._fallback = run, fallback
        problem = run.problem
        self._capacity = problem.arrays.capacity
        shape = problem.domain.shape
        largest = int(np.diff(problem.arrays.service_start).max(initial=0))
        depth = min(largest + 2, PARAMETERS.deepest)
        self._quick = min(PARAMETERS.quick_nodes, max(PARAMETERS.quick_work // shape[1], largest + 5))
        self._found = np.zeros((PARAMETERS.columns, largest), np.int64)
        self._work = PricingTables(
            domains=np.zeros((depth, largest, shape[1]), bool),
            bounds=np.zeros(depth),
            belief=np.zeros(shape),
            message=np.zeros(shape),
            choice=np.zeros(shape, np.int64),
            host=np.zeros(shape[0], np.int64),
            pick=np.zeros(shape[0], np.int64),
            room=problem.arrays.capacity.copy(),
            ranked=np.zeros(shape[1], np.int64),
            outside=np.zeros((2, shape[1])),
            visits=np.zeros(1, np.int64),
        )

    def price(self, request: Request) -> Priced:
        priced = self.search(request, self._quick)
        if request.thorough and not priced.complete and not priced.mappings:
            priced = self.search(request, PARAMETERS.thorough_nodes)
            if not priced.complete and not priced.mappings and self._fallback and not self._run.clock.stopped:
                try:
                    handed = self._fallback.price(request)
                except TooLargeError:
                    handed = self.search(request, sys.maxsize)
                return handed._replace(bound=max(handed.bound, priced.bound))
        return priced

    def forest(self, request: Request) -> Priced:
        """Solve the forest relaxation alone. Its mapping need not be feasible, and the cutoff must be infinite."""
        priced = self.search(request, 1)
        mapping = self._work.pick[self._run.problem.services(request.application)].copy()
        return priced._replace(mappings=[mapping] if priced.bound < np.inf and not self._run.clock.halt[0] else [])

    def search(self, request: Request, node_limit: int) -> Priced:
        arrays = self._run.problem.arrays
        if not request.capacity is self._capacity is arrays.capacity:  # a search gives back all that it takes
            self._work.room[:] = self._capacity = request.capacity
        domain = request.domain[self._run.problem.services(request.application)]
        self._work.domains[0, : len(domain)] = domain
        self._work.visits[0] = 0
        count, bound, complete = _search(
            arrays,
            request.prices,
            self._work,
            request.application,
            float(request.cutoff),
            node_limit,
            self._found,
            self._run.clock.halt,
        )
        newest = range(count - 1, max(-1, count - 1 - PARAMETERS.columns), -1)
        mappings = [self._found[k % PARAMETERS.columns, : len(domain)].copy() for k in newest]
        return Priced(mappings, max(0.0, bound), complete, 30_000 + 10 * int(self._work.visits[0]))


@kernel
def _search(
    arrays: Arrays,
    prices: Prices,
    work: PricingTables,
    application: int,
    best: float,
    nodes_left: int,
    found: np.ndarray,
    halt: np.ndarray,
) -> tuple[int, float, bool]:
    """Search depth first from `domains[0]`. Return how many mappings improved on `best`, a bound, and if it is final.

    `found` is a ring of the latest improvements. The stacked domains together hold every mapping that could still
    beat `best`: branching pushes "service on node" and leaves "service elsewhere" below it. A search node is closed
    when the relaxation reaches `best`, or when its optimum is a mapping that owes nothing more. Otherwise the
    *culprit*, a free service behind an overload or an unpaid relation, is branched on.
    """
    first = arrays.service_start[application]
    size = arrays.service_start[application + 1] - first
    nodes = arrays.cost.shape[1]
    count = depth = 0
    work.bounds[0] = 0.0
    take, give_back = signed(1), signed(-1)
    while 0 <= depth < len(work.bounds) - 1 and nodes_left > 0 and not halt[0]:
        if work.bounds[depth] >= best * _SAFE:
            depth -= 1
            continue
        nodes_left -= 1
        domain = work.domains[depth]
        for service in range(size):
            options = 0
            for node in range(nodes):
                if domain[service, node]:
                    options += 1
                    work.host[first + service] = node
            if options != 1:
                work.host[first + service] = -1
        bound = np.inf
        if take_room(arrays, application, work.host, work.room, take) < 0:
            bound = relax(arrays, prices, work, application, domain)
        culprit = -1
        if bound < best * _SAFE:
            culprit, extra = _unpaid(arrays, prices, work, application)
            take_room(arrays, application, work.host, work.room, give_back)
            over = take_room(arrays, application, work.pick, work.room, take)
            take_room(arrays, application, work.pick, work.room, give_back)
            take_room(arrays, application, work.host, work.room, take)
            if over >= 0:
                router = _heaviest_route(arrays, work, application, over)
                if router >= 0 and extra < np.inf:  # routes fail hardest, so they go first
                    culprit = router
                elif culprit < 0:
                    culprit = _heaviest_service(arrays, work, application, over)
            elif bound + extra < best * _SAFE:
                best = bound + extra
                for service in range(size):
                    found[count % len(found), service] = work.pick[first + service]
                count += 1
        if culprit >= 0 and best < np.inf:
            spread(arrays, prices, work, application, bound)
        take_room(arrays, application, work.host, work.room, give_back)
        if culprit < 0:
            depth -= 1
            continue
        for service in range(size):
            for node in range(nodes):
                alive = work.belief[first + service, node] * _SAFE < best
                chosen = first + service == culprit and node == work.pick[culprit]
                domain[service, node] = alive and not chosen
                work.domains[depth + 1, service, node] = alive and (chosen or first + service != culprit)
        work.bounds[depth] = work.bounds[depth + 1] = bound
        depth += 1
    bound = best
    for level in range(depth + 1):
        bound = min(bound, work.bounds[level])
    return count, bound * _SAFE * _SAFE, depth < 0


@part
def _unpaid(arrays: Arrays, prices: Prices, work: PricingTables, application: int) -> tuple[int, float]:
    """Price the relations that the relaxation ignored. Return an end of the dearest, or -1, and their sum."""
    culprit, dearest, extra = -1, 0.0, 0.0
    for relation in range(arrays.relation_start[application], arrays.relation_start[application + 1]):
        source, target = arrays.source[relation], arrays.target[relation]
        if not arrays.in_forest[relation] and work.host[source] < 0 and work.host[target] < 0:
            price = pair_price(arrays, prices, work, relation, source, work.pick[source], work.pick[target])
            extra += price
            if price > dearest:
                culprit, dearest = source if _degree(arrays, source) > _degree(arrays, target) else target, price
    return culprit, extra


@part
def _degree(arrays: Arrays, service: int) -> int:
    return int(arrays.incident_start[service + 1] - arrays.incident_start[service])


@part
def _heaviest_service(arrays: Arrays, work: PricingTables, application: int, row: int) -> int:
    """Return the free service with the largest weight in a row under `pick`, or -1."""
    culprit, heaviest = -1, 0
    for service in range(arrays.service_start[application], arrays.service_start[application + 1]):
        for term in service_terms(arrays, service):
            loaded, weight = item(arrays, term, work.pick[service])
            if work.host[service] < 0 and loaded == row and weight > heaviest:
                culprit, heaviest = service, weight
    return culprit


@part
def _heaviest_route(arrays: Arrays, work: PricingTables, application: int, row: int) -> int:
    """Return a free end of the relation with the largest weight in a row under `pick`, or -1."""
    culprit, heaviest = -1, 0
    for relation in range(arrays.relation_start[application], arrays.relation_start[application + 1]):
        source, target = arrays.source[relation], arrays.target[relation]
        free = target if work.host[target] < 0 else source
        arc, step = route_step(arrays, work.pick[source] * arrays.cost.shape[1] + work.pick[target])
        while arc >= 0 and work.host[free] < 0:
            for term in relation_terms(arrays, relation):
                loaded, weight = item(arrays, term, arc)
                if loaded == row and weight > heaviest:
                    culprit, heaviest = free, weight
            arc, step = route_step(arrays, step)
    return culprit
