"""Which pairs of nodes each relation allows, as one table of the network and one limit per relation.

A table per relation would take nodes² each. Instead every requirement becomes a *criterion*, "measure of the pair <=
limit of the relation", where the measure counts how many of the distinct limits the pair's route breaks.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from bnp.model import Network
from bnp.model.routes import RouteTrees
from bnp.solver.forms.scaling import LARGEST_TOTAL, multiples

NO_LIMIT = 2**31 - 1


class Pairs:
    def __init__(self, network: Network, poll: Callable[[], None]) -> None:
        self._network, self._poll = network, poll
        self._nodes = len(network.nodes)
        self._criteria: list[tuple[np.ndarray, Mapping[int, int]]] = []

    @cached_property
    def routes(self) -> RouteTrees:
        """The network's routes. They are computed only if a statement asks for them."""
        return self._network.route_trees(self._poll)

    def restrict(self, measure: np.ndarray, limits: Mapping[int, int]) -> None:
        """Allow each relation of `limits` only the pairs whose measure [source node, target node] is within it.

        Without a last row and column for nowhere, the measure there is 0.
        """
        if measure.max() > min(limits.values(), default=NO_LIMIT):
            self._criteria.append((measure, limits))

    def limit_measure(self, aggregate: str, values: Sequence[Any], limits: Mapping[int, Any]) -> None:
        """Limit the "sum", the "min" or the "product" of the arcs' exact values along each relation's route."""
        {"sum": _limit_sum, "min": _limit_minimum, "product": _limit_product}[aggregate](self, values, limits)

    def limit_routes(self, combine: np.ufunc, values: np.ndarray, limits: Mapping[int, Any]) -> None:
        """Put upper limits on what the values of a route's arcs combine to. An empty route meets them all."""
        distinct = sorted(set(limits.values()))
        if distinct:
            rank = {limit: position for position, limit in enumerate(distinct)}
            measure = self.limits_broken(combine, values, distinct)
            self.restrict(measure, {relation: rank[limit] for relation, limit in limits.items()})

    def limits_broken(self, combine: np.ufunc, values: np.ndarray, rising: list[Any]) -> np.ndarray:
        """Return int32 [source node, target node]: how many of the limits the route's combined value exceeds."""
        if not len(values):
            return np.zeros((self._nodes, self._nodes), np.int32)
        along = self.routes.fold(values, combine, 0 if combine is np.add else values.min(), poll=self._poll)
        broken = np.searchsorted(np.array(rising, values.dtype), along).astype(np.int32)
        return np.asarray(broken.reshape(self._nodes, self._nodes) * (self.routes.hops > 0))

    def tables(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return `Arrays.measure` and `Arrays.limit`. `numbers` has the final number of each relation."""
        width, count = self._nodes + 1, len(self._criteria)
        table, limit = np.zeros((width, width, count), np.int32), np.full((len(numbers), count), NO_LIMIT, np.int32)
        for column, (measure, limits) in enumerate(self._criteria):
            self._poll()
            table[: len(measure), : len(measure), column] = measure
            limit[numbers[list(limits)], column] = list(limits.values())
        return table.reshape(width * width, count), limit

    def route_table(self) -> tuple[np.ndarray, np.ndarray]:
        """Return `Arrays.route` and `Problem.hops`. If nothing asked for the routes, all of them are empty."""
        nodes, width = self._nodes, self._nodes + 1
        hops = np.zeros((width, width), np.int16)
        if "routes" not in vars(self):
            return np.full((width * width, 2), -1, np.int32), hops
        steps = self.routes.steps
        hops[:nodes, :nodes] = np.maximum(0, self.routes.hops)
        route = np.full((len(steps) + 2 * nodes + 1, 2), -1, np.int32)
        route[: width * width].reshape(width, width, 2)[:nodes, :nodes] = steps[: nodes**2].reshape(nodes, nodes, 2)
        route[width * width :] = steps[nodes**2 :]
        for following in np.array_split(route[:, 1], math.ceil(len(route) / 1e6)):
            self._poll()
            following += np.where(following < nodes**2, following // nodes, 2 * nodes + 1)
        return route, hops


def _limit_sum(pairs: Pairs, values: Sequence[Any], limits: Mapping[int, Any]) -> None:
    """Hold the sum of the values along each relation's route to at most its limit."""
    unit, scaled = multiples(values)
    total = sum(scaled)
    whole = {relation: min(total, limit // unit) for relation, limit in limits.items() if limit != math.inf}
    pairs.limit_routes(np.add, np.array(scaled, np.int64 if total <= LARGEST_TOTAL else object), whole)


def _limit_minimum(pairs: Pairs, values: Sequence[Any], limits: Mapping[int, Any]) -> None:
    rank = {value: position for position, value in enumerate(sorted({*values, *limits.values()}, reverse=True))}
    ranks = np.array([rank[value] for value in values], np.int32)
    pairs.limit_routes(np.maximum, ranks, {relation: rank[limit] for relation, limit in limits.items()})


def _limit_product(pairs: Pairs, values: Sequence[Any], limits: Mapping[int, Any]) -> None:
    """Add logarithms, and settle in exact fractions the few routes that come too close to a limit for that."""
    distinct = sorted({limit for limit in limits.values() if limit}, reverse=True)
    logs = np.array([_minus_log(value) for value in values], float)
    low, high = (
        pairs.limits_broken(np.add, logs, [_minus_log(limit) + shift + 1e-14 * k for k, limit in enumerate(distinct)])
        for shift in (1e-7, -1e-7)
    )
    for pair in np.flatnonzero(low != high).tolist():
        product = math.prod(values[arc] for arc in pairs.routes.arcs(pair))
        low.flat[pair] = sum(product < limit for limit in distinct)
    rank = {limit: position for position, limit in enumerate(distinct)}
    pairs.restrict(low, {relation: rank[limit] for relation, limit in limits.items() if limit})


def _minus_log(value: Any) -> float:
    if value == 0:
        return 1e12
    value = Fraction(value)
    return math.log(value.denominator) - math.log(value.numerator)
