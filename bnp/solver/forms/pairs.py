"""Which pairs of nodes each relation allows, as one table of the network and one limit per relation.

A table per relation would take nodes² each. Instead every requirement becomes a *criterion*, "measure of the pair <=
limit of the relation", where the measure counts how many of the distinct limits the pair's route breaks.
"""

import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from bnp.model import Network
from bnp.model.routes import RouteTrees

NO_LIMIT = 2**31 - 1


class Pairs:
    def __init__(self, network: Network, poll: Callable[[], None]) -> None:
        self._network, self._poll = network, poll
        self._nodes = len(network.nodes)
        self._criteria: list[tuple[np.ndarray, Mapping[int, int]]] = []

    @cached_property
    def routes(self) -> RouteTrees:
        """The network's routes. They are computed only if a rule asks for them."""
        return self._network.route_trees(self._poll)

    def restrict(self, measure: np.ndarray, limits: Mapping[int, int]) -> None:
        """Allow each relation of `limits` only the pairs whose measure [source node, target node] is within it.

        Without a last row and column for nowhere, the measure there is 0.
        """
        if measure.max() > min(limits.values(), default=NO_LIMIT):
            self._criteria.append((measure, limits))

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
        """Return `Arrays.route` and `Problem.hops`. If no rule asked for the routes, all of them are empty."""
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
