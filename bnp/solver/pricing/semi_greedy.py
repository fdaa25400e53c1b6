"""Heuristic pricing by randomised construction (thesis §4.2, Algorithm 2), with exact pricing behind it (§6.2.4)."""

import math
import random
from collections import Counter, defaultdict

import numpy as np

from bnp.solver.forms.problem import Problem
from bnp.solver.forms.variables import items_of, route_steps
from bnp.solver.pricing.request import MOST_MAPPINGS, Priced, Pricing, Request
from bnp.solver.runtime.run import Run

ALPHA = 0.2
"""The fraction of a service's price range that its candidates come from, as in the thesis."""
EFFORT = 6000
"""Attempts times services, for one call. It takes about the thesis's 50 ms, but is counted so that runs repeat."""


class SemiGreedyPricing:
    """Tries the heuristic on an application until it fails for the first time, and prices it exactly from then on."""

    def __init__(self, run: Run, exact: Pricing) -> None:
        self._run, self._exact = run, exact
        self._random = random.Random(run.options.seed)
        self._failed: set[int] = set()

    def price(self, request: Request) -> Priced:
        if request.application in self._failed:
            return self._exact.price(request)
        mappings, work = self._construct(request)
        if mappings:
            return Priced(mappings, 0.0, False, work)
        self._failed.add(request.application)
        exact = self._exact.price(request)
        return exact._replace(work=exact.work + work)

    def _construct(self, request: Request) -> tuple[list[np.ndarray], int]:
        """Return the heuristic's mappings, the cheapest first, and its work."""
        construction = _Construction(self._run.problem, request, self._random)
        found: dict[tuple[int, ...], float] = {}
        work = 500_000
        for _ in range(1 + EFFORT // len(construction.hosts)):
            work += 8000 * len(construction.hosts)
            if construction.attempt():
                found[tuple(construction.hosts)] = construction.cost
            if not construction.drew or len(found) == MOST_MAPPINGS or self._run.clock.stopped:
                break
        return [np.array(hosts, np.int64) for hosts in sorted(found, key=found.__getitem__)], work


class _Construction:
    """Algorithm 2. Services are numbered within the application, and -1 is "no node yet"."""

    def __init__(self, problem: Problem, request: Request, generator: random.Random) -> None:
        self._problem, self._request, self._random = problem, request, generator
        arrays, services = problem.arrays, problem.services(request.application)
        self._prices = request.prices.service[services]
        self._count = services.stop - services.start
        self._first = services.start
        variables = np.flatnonzero(request.domain[services]) + services.start * problem.node_count
        index, rows, weights = items_of(arrays, variables)
        self._items: defaultdict[int, list[tuple[int, int]]] = defaultdict(list)
        """The (row, weight) of each x."""
        for variable, row, weight in zip(variables[index].tolist(), rows.tolist(), weights.tolist(), strict=True):
            self._items[variable].append((row, weight))
        domain = request.domain[services].copy()
        domain.flat[variables[index[weights > request.capacity[rows]]] - services.start * problem.node_count] = False
        self._capacity: list[int] = request.capacity.tolist()
        self._routes: dict[tuple[int, int], tuple[float, list[tuple[int, int]]]] = {}
        self._shortlists = [_shortlist(*row, problem.nowhere) for row in zip(self._prices, domain, strict=True)]
        self._incident: list[list[tuple[int, int, bool]]] = [[] for _ in range(self._count)]
        """Each service's (relation, other end, whether the service is the source)."""
        relations = problem.relations(request.application)
        for relation in range(relations.start, relations.stop):
            source, target = (int(end[relation]) - services.start for end in (arrays.source, arrays.target))
            self._incident[source].append((relation, target, True))
            self._incident[target].append((relation, source, False))
        self.hosts = [-1] * self._count
        self._partners: dict[tuple[int, int, bool], list[bool]] = {}

    def attempt(self) -> bool:
        """Construct one mapping in `hosts` and `cost`, and tell whether it is feasible and below the cutoff."""
        self.hosts, self.cost = [-1] * self._count, 0.0
        self.drew = False
        """Whether chance played a part, so that another attempt may end differently."""
        self._candidates = list(self._shortlists)
        self._load: Counter[int] = Counter()
        if not all(self._candidates) or not self._preprocess():
            return False
        for service in sorted(range(len(self.hosts)), key=lambda each: len(self._candidates[each])):
            if self.hosts[service] < 0:
                candidates = self._candidates[service]
                self.drew = True
                node = self._random.choices(candidates, range(len(candidates), 0, -1))[0]
                if not (self._fix(service, node) and self._preprocess()):
                    return False
        return True

    def _preprocess(self) -> bool:
        """Fix services with a single candidate, for as long as there are any."""
        while forced := [s for s, nodes in enumerate(self._candidates) if len(nodes) == 1 and self.hosts[s] < 0]:
            if not all(self._fix(service, self._candidates[service][0]) for service in forced):
                return False
        return True

    def _fix(self, service: int, node: int) -> bool:
        self.hosts[service] = node
        self.cost += self._prices[service, node]
        if not self._take(self._x_items(service, node)):
            return False
        for other, nodes in enumerate(self._candidates):
            if self.hosts[other] < 0 and node in nodes and not self._has_room(self._x_items(other, node)):
                self._candidates[other] = [each for each in nodes if each != node]
        for relation, other, is_source in self._incident[service]:
            if self.hosts[other] < 0:
                allowed = self._allowed_with(relation, node, is_source)
                self._candidates[other] = [each for each in self._candidates[other] if allowed[each]]
            elif not self._route(relation, *(node, self.hosts[other])[:: 1 if is_source else -1]):
                return False
        return self.cost < self._request.cutoff and all(self._candidates)

    def _x_items(self, service: int, node: int) -> list[tuple[int, int]]:
        return self._items[(self._first + service) * self._problem.node_count + node]

    def _has_room(self, items: list[tuple[int, int]]) -> bool:
        return all(self._load[row] + weight <= self._capacity[row] for row, weight in items)

    def _take(self, items: list[tuple[int, int]]) -> bool:
        """Add some load, and tell whether it fits."""
        for row, weight in items:
            self._load[row] += weight
        return all(self._load[row] <= self._capacity[row] for row, _ in items)

    def _allowed_with(self, relation: int, node: int, is_source: bool) -> list[bool]:
        """Return, for each node, whether the relation's other end may be there."""
        key = relation, node, is_source
        if key not in self._partners:
            ends = (np.array([node]), np.arange(self._problem.node_count))[:: 1 if is_source else -1]
            self._partners[key] = self._problem.allowed_pairs(relation, *ends).ravel().tolist()
        return self._partners[key]

    def _route(self, relation: int, source: int, target: int) -> bool:
        """Pay for a relation's route and take its capacity, if there is enough."""
        problem = self._problem
        key = relation, source * problem.node_count + target
        if key not in self._routes:
            _, arcs = route_steps(problem.arrays, np.array(key[1:]))
            _, rows, weights = items_of(problem.arrays, problem.domain.size + relation * problem.arc_count + arcs)
            items = list(zip(rows.tolist(), weights.tolist(), strict=True))
            self._routes[key] = self._request.prices.arc[relation, arcs].sum(), items
        price, items = self._routes[key]
        self.cost += price
        return self._take(items)


def _shortlist(prices: np.ndarray, domain: np.ndarray, nowhere: int) -> list[int]:
    """Return the restricted candidate list: the nodes in the cheapest part of the price range, cheapest first.

    Rejection is no candidate beside real nodes: it is free for all services but the first, and would crowd them out.
    """
    nodes = np.flatnonzero(domain & (prices < math.inf))
    if len(nodes) > 1:
        nodes = nodes[nodes != nowhere]
    if not len(nodes):
        return []
    nodes = nodes[np.argsort(prices[nodes], kind="stable")]
    low, high = prices[nodes[[0, -1]]]
    return list(nodes[prices[nodes] <= low + ALPHA * (high - low)].tolist())
