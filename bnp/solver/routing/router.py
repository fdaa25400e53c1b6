"""Paths for one placement, by negotiated congestion. What it returns is valid, but it may miss paths that exist.

Each flow takes its cheapest path within its limits. While rows are overloaded, their prices rise, and the flows on
them are rerouted one at a time. Flows then move to cheaper paths, and at last back to those that they run on.
"""

import functools
import heapq
import math
import random
from collections.abc import Callable, Iterable, Mapping
from fractions import Fraction
from operator import le

import numpy as np

from bnp.solver.routing.lengths import distances, measure_lengths
from bnp.solver.routing.traffic import Arcs, TrafficModel
from bnp.solver.runtime.clock import Clock

_MOST_LABELS = 6
"""At each node, the search for a path within limits goes on from this many partial paths."""
_PATIENCE = 12
"""The rounds of negotiation that may pass without a smaller overload."""
_MOST_DISPLACED = 4
"""A flow may push this many others off its cheapest path."""


class PathFinder:
    """What all placements of one instance share."""

    def __init__(self, traffic: TrafficModel, seed: int) -> None:
        self.traffic, self.random = traffic, random.Random(seed)
        self.leaving: list[list[tuple[int, int]]] = [[] for _ in range(traffic.node_count)]
        for arc, (tail, head) in enumerate(zip(traffic.tails.tolist(), traffic.heads.tolist(), strict=True)):
            self.leaving[tail].append((arc, head))
        self.lengths = measure_lengths(traffic)
        self.length_lists = {key: each.on_arcs.tolist() for key, each in self.lengths.items()}
        self.weights = [*map(_weights, traffic.tariffs), np.ones(len(traffic.tails))]
        """By tariff, with a mean of about 1. The last is for flows that pay nothing."""
        self.congestion = np.zeros(len(traffic.capacity))
        """By row, the prices that all negotiations so far have led to."""
        self.last_prices = self.congestion.copy()
        """Those of the last one."""
        self.distances_to: Callable[[int, int], list[float]] = functools.lru_cache(4096)(self._distances_to)

    def _distances_to(self, measure: int, node: int) -> list[float]:
        everywhere = np.ones(len(self.traffic.tails), bool)  # a link is as long one way as the other
        return list(distances(self.traffic, self.lengths[measure].on_arcs, everywhere, node).tolist())

    def route(
        self, hosts: np.ndarray, start: Mapping[int, Arcs], running: Mapping[int, Arcs], clock: Clock
    ) -> tuple[dict[int, Arcs], bool]:
        """Return paths that fit, by flow, and whether all flows between two nodes have one.

        Those of `start` that are still valid are tried first.
        """
        routing = _Routing(self, hosts, clock)
        is_complete = routing.begin(start)
        if not routing.negotiate() or not is_complete:
            routing.shed()
            return routing.paths, False
        routing.cheapen()
        routing.restore(running)
        return routing.paths, True


def _weights(tariff: list[int]) -> np.ndarray:
    """Of equally cheap paths, that with the fewest links wins."""
    total = sum(tariff)
    return np.array([price * len(tariff) / total for price in tariff]) + 1e-7


class _Routing:
    """Each path in `paths` meets its flow's limits, and together they meet the chains. Only rows may be overloaded."""

    def __init__(self, router: PathFinder, hosts: np.ndarray, clock: Clock) -> None:
        self._router, self._traffic, self._flows, self._clock = router, router.traffic, router.traffic.flows, clock
        nodes = hosts.tolist()
        self._ends = {
            number: (nodes[flow.source], nodes[flow.target])
            for number, flow in enumerate(self._flows)
            if nodes[flow.source] != nodes[flow.target]
        }
        self.paths: dict[int, Arcs] = {}
        self._load = np.zeros_like(self._traffic.capacity)
        self._prices = np.zeros(len(self._load))

    def begin(self, start: Mapping[int, Arcs]) -> bool:
        """Give each flow a path, the largest first. Tell whether all have got one."""
        for number, arcs in start.items():
            if self._is_valid(number, arcs):
                self._put(number, arcs)
        waiting = [number for number in self._ends if number not in self.paths]
        waiting.sort(key=lambda number: sum(self._flows[number].demands.values()))
        has_had_precedence = set()
        while waiting and not self._clock.stopped:
            if (found := self._cheapest(number := waiting.pop(), overload_price=1e3)) is not None:
                self._put(number, found)
                continue
            chains = [self._traffic.chains[each] for each in self._flows[number].chains]
            mates = sorted({mate for chain in chains for mate in chain.flows if mate in self.paths})
            if not mates or number in has_had_precedence:
                continue
            has_had_precedence.add(number)  # the other legs may have used up what its chains allow
            for mate in mates:
                self._take(mate)
            waiting += [*mates, number]
        return len(self.paths) == len(self._ends)

    def negotiate(self) -> bool:
        capacity, least, rounds_left, overload_price = self._traffic.capacity, math.inf, _PATIENCE, 2.0
        while (is_overloaded := self._load > capacity).any() and rounds_left and not self._clock.stopped:
            overload = (self._load[is_overloaded] / np.maximum(1, capacity[is_overloaded]) - 1).sum()
            least, rounds_left = (overload, _PATIENCE) if overload < 0.95 * least else (least, rounds_left - 1)
            self._prices += is_overloaded
            crowding = self._flows_on(is_overloaded)
            self._router.random.shuffle(crowding)
            for number in crowding:
                if not self._fits(number, self.paths[number], is_loaded=True) and not self._clock.stopped:
                    before = self._take(number)
                    self._put(number, self._cheapest(number, overload_price) or before)
            overload_price *= 1.15
        self._router.congestion += self._prices / max(1.0, self._prices.max())
        self._router.last_prices, self._prices = self._prices, np.zeros(len(self._load))
        return not is_overloaded.any()

    def shed(self) -> None:
        """Take paths away until the others fit."""
        crowding = self._flows_on(self._load > self._traffic.capacity)
        self._router.random.shuffle(crowding)
        for number in crowding:
            if not self._fits(number, self.paths[number], is_loaded=True):
                self._take(number)

    def cheapen(self) -> None:
        """Move flows to cheaper paths, if need be at the expense of those in their way."""
        paying = [number for number in self.paths if self._flows[number].volume]
        paying.sort(key=lambda number: -self._flows[number].volume)
        while paying:
            dearer, has_gained = [], False
            for number in paying:
                if self._clock.stopped:
                    return
                before = self.paths[number]
                ideal = self._cheapest(number, overload_price=0)
                if ideal is not None and self._cost(number, ideal) < self._cost(number, before):
                    dearer.append(number)
                    has_gained |= self._displace(number, None) or self._displace(number, ideal)
            paying = dearer if has_gained else []

    def _displace(self, number: int, wanted: Arcs | None) -> bool:
        """Put a flow on a path, or on the cheapest with room, and reroute others to make room. Undo that if no gain."""
        before = {number: self._take(number)}
        if (wanted := wanted or self._cheapest(number, math.inf)) is not None:
            self._put(number, wanted)
            others = [each for each in self._flows_on(self._load > self._traffic.capacity) if each != number]
            for other in sorted(others, key=lambda each: self._flows[each].volume):
                if len(before) <= _MOST_DISPLACED and not self._fits(other, self.paths[other], is_loaded=True):
                    before[other] = self._take(other)
            for other in list(before)[:0:-1]:
                if (found := self._cheapest(other, math.inf)) is not None:
                    self._put(other, found)
        fits = before.keys() <= self.paths.keys() and (self._load <= self._traffic.capacity).all()
        if fits and sum(self._cost(each, self.paths[each]) - self._cost(each, old) for each, old in before.items()) < 0:
            return True
        for each, old in before.items():
            if each in self.paths:
                self._take(each)
            self._put(each, old)
        return False

    def restore(self, running: Mapping[int, Arcs]) -> None:
        """Put flows back on the paths that they run on, wherever that fits and is no dearer."""
        has_changed = True
        while has_changed:
            has_changed = False
            for number, old in running.items():
                if self.paths.get(number, old) != old:
                    now = self._take(number)
                    goes_back = self._is_valid(number, old) and self._fits(number, old)
                    goes_back = goes_back and self._cost(number, old) <= self._cost(number, now)
                    self._put(number, old if goes_back else now)
                    has_changed |= goes_back

    def _cost(self, number: int, arcs: Arcs) -> Fraction:
        return self._traffic.cost(self._flows[number], arcs)

    def _put(self, number: int, arcs: Arcs) -> None:
        self.paths[number] = arcs
        for resource, demand in self._flows[number].demands.items():
            self._load[self._traffic.resources[resource][list(arcs)]] += demand

    def _take(self, number: int) -> Arcs:
        arcs = self.paths.pop(number)
        for resource, demand in self._flows[number].demands.items():
            self._load[self._traffic.resources[resource][list(arcs)]] -= demand
        return arcs

    def _fits(self, number: int, arcs: Arcs, *, is_loaded: bool = False) -> bool:
        for resource, demand in self._flows[number].demands.items():
            rows = self._traffic.resources[resource][list(arcs)]
            if (self._load[rows] + (0 if is_loaded else demand) > self._traffic.capacity[rows]).any():
                return False
        return True

    def _flows_on(self, is_chosen: np.ndarray) -> list[int]:
        """Return the flows that load any of some rows."""
        chosen = [set(np.flatnonzero(is_chosen[rows]).tolist()) for rows in self._traffic.resources]
        self._clock.spend(20_000 + 500 * len(self.paths))
        return [
            number
            for number, arcs in self.paths.items()
            if any(not chosen[resource].isdisjoint(arcs) for resource in self._flows[number].demands)
        ]

    def _is_valid(self, number: int, arcs: Arcs) -> bool:
        """Tell whether a flow may take a path, the rows aside."""
        traffic, flow, ends = self._traffic, self._flows[number], self._ends.get(number)
        if ends is None or ends != (traffic.tails[arcs[0]], traffic.heads[arcs[-1]]):
            return False
        if traffic.listed.get(ends, arcs) != arcs or not traffic.meets_limits(flow, arcs):
            return False
        for chain in map(traffic.chains.__getitem__, flow.chains):
            legs = (arcs if leg == number else self.paths.get(leg, ()) for leg in chain.flows)
            if sum(traffic.length(chain.measure, leg) for leg in legs) > chain.limit:
                return False
        return True

    def _budgets(self, number: int) -> dict[int, float]:
        """Return by measure how long a flow's path may be. Legs of its chains that have none yet get the shortest."""
        router, flow = self._router, self._flows[number]
        budgets: dict[int, float] = {
            key: router.lengths[key].most(limit) for key, limit in flow.limits.items() if key in router.lengths
        }
        for legs, key, limit in map(self._traffic.chains.__getitem__, flow.chains):
            left: float = router.lengths[key].most(limit)
            for leg in legs:
                if leg != number and leg in self.paths:
                    left -= sum(router.length_lists[key][arc] for arc in self.paths[leg])
                elif leg != number and leg in self._ends:
                    left -= router.distances_to(key, self._ends[leg][1])[self._ends[leg][0]]
            budgets[key] = min(budgets.get(key, math.inf), left / legs.count(number))
        return budgets

    def _cheapest(self, number: int, overload_price: float) -> Arcs | None:
        """Find a path for a flow. It pays `overload_price` for each row that lacks room for it."""
        traffic, flow = self._traffic, self._flows[number]
        if (listed := traffic.listed.get(self._ends[number])) is not None:
            has_room = overload_price < math.inf or self._fits(number, listed)
            return listed if has_room and self._is_valid(number, listed) else None
        weights = np.where(traffic.usable[flow.usable], self._router.weights[flow.tariff], np.inf)
        for resource, demand in flow.demands.items() if overload_price else ():
            is_full = self._load + demand > traffic.capacity
            weights += (self._prices + np.where(is_full, overload_price, 0))[traffic.resources[resource]]
        return self._search(number, weights.tolist())

    def _search(self, number: int, weights: list[float]) -> Arcs | None:
        """Dijkstra's search, which keeps a dearer partial path to a node only if it is shorter in some measure."""
        router, (source, target), budgets = self._router, self._ends[number], self._budgets(number)
        limits = [(router.length_lists[key], router.distances_to(key, target), most) for key, most in budgets.items()]
        heap: list[tuple[float, tuple[int, ...], int, Arcs]] = [(0.0, (0,) * len(limits), source, ())]
        settled: dict[int, list[tuple[int, ...]]] = {}
        lightest, steps, found = {source: 0.0}, 0, None
        while heap and found is None:
            weight, lengths, node, arcs = heapq.heappop(heap)
            if node == target:
                found = arcs if self._is_valid(number, arcs) else None
                continue
            labels = settled.setdefault(node, [])
            if len(labels) >= _MOST_LABELS or _is_dominated(lengths, labels):
                continue
            labels.append(lengths)
            steps += len(router.leaving[node])
            for arc, head in router.leaving[node]:
                if (onward := weight + weights[arc]) >= lightest.get(head, math.inf):
                    continue
                if not limits:
                    lightest[head] = onward
                    heapq.heappush(heap, (onward, (), head, (*arcs, arc)))
                    continue
                longer = tuple([length + each[0][arc] for length, each in zip(lengths, limits, strict=True)])
                if all(length + ahead[head] <= most for length, (_, ahead, most) in zip(longer, limits, strict=True)):
                    heapq.heappush(heap, (onward, longer, head, (*arcs, arc)))
        self._clock.spend(40_000 + 30 * len(weights) + steps * (1500 if limits else 200))
        return found


def _is_dominated(lengths: tuple[int, ...], labels: Iterable[tuple[int, ...]]) -> bool:
    return any(all(map(le, label, lengths)) for label in labels)
