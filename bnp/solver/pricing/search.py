"""Exact pricing by branch-and-bound on the forest relaxation."""

import sys

import numpy as np

from bnp.solver.compact.linear import TooLargeError
from bnp.solver.forms.arrays import Arrays, item, relation_terms, route_step, service_terms
from bnp.solver.kernels.jit import kernel, part, signed
from bnp.solver.kernels.reference import reference
from bnp.solver.pricing.relaxation import (
    SAFE,
    PricingTables,
    find_hosts,
    new_tables,
    pair_price,
    relax,
    take_room,
    to_min_marginals,
)
from bnp.solver.pricing.request import Priced, Pricing, Request
from bnp.solver.runtime.duals import Prices
from bnp.solver.runtime.run import Run

QUICK_NODES = 150
"""Search nodes of a request that need not be finished. While duals move, any good column will do."""
THOROUGH_NODES = 50_000
"""Search nodes after which a request that must be finished goes to the fallback. That is about a second."""


class SearchPricing:
    """The compiled search. A thorough request on which it runs out of nodes goes to `fallback`."""

    def __init__(self, run: Run, fallback: Pricing | None = None) -> None:
        self._run, self._fallback = run, fallback
        problem = run.problem
        self._capacity = problem.arrays.capacity
        shape = problem.domain.shape
        largest = int(np.diff(problem.arrays.service_start).max(initial=0))
        depth = min(largest + 2, 128)  # which limits the stack's memory. A search that needs more ends unfinished
        self._quick = min(QUICK_NODES, max(15_000 // shape[1], largest + 5))  # large networks make each node slow
        self._found = np.zeros((4, largest), np.int64)
        """A search returns this many of its latest improvements."""
        self._tables = new_tables(problem.arrays, depth)

    def price(self, request: Request) -> Priced:
        attempts = [self.search(request, self._quick)]

        def is_undecided() -> bool:
            return request.thorough and not (attempts[-1].complete or attempts[-1].mappings or self._run.clock.stopped)

        if is_undecided():
            attempts.append(self.search(request, THOROUGH_NODES))
        if self._fallback and is_undecided():
            try:
                attempts.append(self._fallback.price(request))
            except TooLargeError:
                attempts.append(self.search(request, sys.maxsize))
        if len(attempts) == 1:
            return attempts[0]
        return attempts[-1]._replace(
            bound=max(each.bound for each in attempts), work=sum(each.work for each in attempts)
        )

    def forest(self, request: Request) -> Priced:
        """Solve the forest relaxation alone. Its mapping need not be feasible, and the cutoff must be infinite."""
        priced = self.search(request, 1)
        mapping = self._tables.pick[self._run.problem.services(request.application)].copy()
        return priced._replace(mappings=[mapping] if priced.bound < np.inf and not self._run.clock.halt[0] else [])

    def search(self, request: Request, node_limit: int) -> Priced:
        arrays = self._run.problem.arrays
        if not request.capacity is self._capacity is arrays.capacity:  # a search gives back all that it takes
            self._tables.room[:] = self._capacity = request.capacity
        domain = request.domain[self._run.problem.services(request.application)]
        self._tables.domains[0, : len(domain)] = domain
        self._tables.visits[0] = 0
        count, bound, complete = _search(
            arrays,
            request.prices,
            self._tables,
            request.application,
            float(request.cutoff),
            node_limit,
            self._found,
            self._run.clock.halt,
        )
        newest = range(count - 1, max(-1, count - 1 - len(self._found)), -1)
        mappings = [self._found[k % len(self._found), : len(domain)].copy() for k in newest]
        return Priced(mappings, max(0.0, bound), complete, 30_000 + 10 * int(self._tables.visits[0]))


@kernel
def _search(
    arrays: Arrays,
    prices: Prices,
    tables: PricingTables,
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
    arrays, prices, tables = reference(arrays), reference(prices), reference(tables)
    first = arrays.service_start[application]
    size = arrays.service_start[application + 1] - first
    nodes = arrays.cost.shape[1]
    count = depth = 0
    tables.bounds[0] = 0.0
    take, give_back = signed(1), signed(-1)
    while 0 <= depth < len(tables.bounds) - 1 and nodes_left > 0 and not halt[0]:
        if tables.bounds[depth] >= best * SAFE:
            depth -= 1
            continue
        nodes_left -= 1
        domain = tables.domains[depth]
        find_hosts(arrays, tables, application, domain)
        bound = np.inf
        if take_room(arrays, application, tables.host, tables.room, take) < 0:
            bound = relax(arrays, prices, tables, application, domain)
        culprit = -1
        if bound < best * SAFE:
            culprit, extra = _unpaid(arrays, prices, tables, application)
            take_room(arrays, application, tables.host, tables.room, give_back)
            over = take_room(arrays, application, tables.pick, tables.room, take)
            take_room(arrays, application, tables.pick, tables.room, give_back)
            take_room(arrays, application, tables.host, tables.room, take)
            if over >= 0:
                router = _heaviest_route(arrays, tables, application, over)
                if router >= 0 and extra < np.inf:  # routes fail hardest, so they go first
                    culprit = router
                elif culprit < 0:
                    culprit = _heaviest_service(arrays, tables, application, over)
            elif bound + extra < best * SAFE:
                best = bound + extra
                for service in range(size):
                    found[count % len(found), service] = tables.pick[first + service]
                count += 1
        if culprit >= 0 and best < np.inf:
            to_min_marginals(arrays, prices, tables, application, bound)
        take_room(arrays, application, tables.host, tables.room, give_back)
        if culprit < 0:
            depth -= 1
            continue
        for service in range(size):
            for node in range(nodes):
                alive = tables.belief[first + service, node] * SAFE < best
                chosen = first + service == culprit and node == tables.pick[culprit]
                domain[service, node] = alive and not chosen
                tables.domains[depth + 1, service, node] = alive and (chosen or first + service != culprit)
        tables.bounds[depth] = tables.bounds[depth + 1] = bound
        depth += 1
    bound = best
    for level in range(depth + 1):
        bound = min(bound, tables.bounds[level])
    return count, bound * SAFE * SAFE, depth < 0


@part
def _unpaid(arrays: Arrays, prices: Prices, tables: PricingTables, application: int) -> tuple[int, float]:
    """Price the relations that the relaxation ignored. Return an end of the dearest, or -1, and their sum."""
    culprit, dearest, extra = -1, 0.0, 0.0
    for relation in range(arrays.relation_start[application], arrays.relation_start[application + 1]):
        source, target = arrays.source[relation], arrays.target[relation]
        if not arrays.in_forest[relation] and tables.host[source] < 0 and tables.host[target] < 0:
            price = pair_price(arrays, prices, tables, relation, source, tables.pick[source], tables.pick[target])
            extra += price
            if price > dearest:
                culprit, dearest = source if _degree(arrays, source) > _degree(arrays, target) else target, price
    return culprit, extra


@part
def _degree(arrays: Arrays, service: int) -> int:
    return int(arrays.incident_start[service + 1] - arrays.incident_start[service])


@part
def _heaviest_service(arrays: Arrays, tables: PricingTables, application: int, row: int) -> int:
    """Return the free service with the largest weight in a row under `pick`, or -1."""
    culprit, heaviest = -1, 0
    for service in range(arrays.service_start[application], arrays.service_start[application + 1]):
        for term in service_terms(arrays, service):
            loaded, weight = item(arrays, term, tables.pick[service])
            if tables.host[service] < 0 and loaded == row and weight > heaviest:
                culprit, heaviest = service, weight
    return culprit


@part
def _heaviest_route(arrays: Arrays, tables: PricingTables, application: int, row: int) -> int:
    """Return a free end of the relation with the largest weight in a row under `pick`, or -1."""
    culprit, heaviest = -1, 0
    for relation in range(arrays.relation_start[application], arrays.relation_start[application + 1]):
        source, target = arrays.source[relation], arrays.target[relation]
        free = target if tables.host[target] < 0 else source
        arc, step = route_step(arrays, tables.pick[source] * arrays.cost.shape[1] + tables.pick[target])
        while arc >= 0 and tables.host[free] < 0:
            for term in relation_terms(arrays, relation):
                loaded, weight = item(arrays, term, arc)
                if loaded == row and weight > heaviest:
                    culprit, heaviest = free, weight
            arc, step = route_step(arrays, step)
    return culprit
