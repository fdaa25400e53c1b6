"""Flows: the dependencies of a placement on their routes, and whether those routes keep to the limits."""

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from bnp.model.amounts import Amount, simplest
from bnp.model.application import Application
from bnp.model.network import Network
from bnp.model.placements import Hosts, Placed
from bnp.model.replicas import pair_resources, pairs

Route = tuple[str, ...]
ChosenRoutes = dict[tuple[str, str], Route]
"""Within one application, by the names of two replicas: the path that they take in place of their fixed route."""


class Requirement(NamedTuple):
    """A dependency's limit on a property, and its route's value. A route of no links has sum 0, and otherwise inf."""

    value: Amount
    limit: Amount
    aggregate: str

    @property
    def met(self) -> bool:
        return self.value <= self.limit if self.aggregate == "sum" else self.value >= self.limit

    @property
    def slack(self) -> Amount:
        """How far the value is on the right side of the limit: negative where it is violated."""
        return simplest(self.limit - self.value if self.aggregate == "sum" else self.value - self.limit)


class Flow(NamedTuple):
    """A placed dependency, or one of its pairs of replicas. `route` is None where their nodes have no path."""

    application: str
    source: str
    target: str
    route: tuple[str, ...] | None
    resources: Mapping[str, Amount]
    properties: Mapping[str, Requirement]

    @property
    def met(self) -> bool:
        """Tell whether there is a route, and it keeps to every limit."""
        return self.route is not None and all(each.met for each in self.properties.values())


def talking_pairs(application: Application) -> Iterator[tuple[str, str]]:
    """Yield the names of each two replicas that a dependency joins."""
    names = {service.name: service.names for service in application.services}
    for each in application.dependencies:
        sources, targets = names[each.source], names[each.target]
        yield from ((sources[first], targets[second]) for first, second in pairs(each, len(sources), len(targets)))


def flows_of(network: Network, placed: Placed, chosen: Mapping[str, ChosenRoutes] | None = None) -> Iterator[Flow]:
    router = Router(network, chosen)
    for application, hosts in placed:
        yield from router.flows(application, hosts)


class Router:
    """Finds the flows of one placement. Those that join the same nodes under the same limits are measured once."""

    def __init__(self, network: Network, chosen: Mapping[str, ChosenRoutes] | None = None) -> None:
        """`chosen` is by application."""
        self._network, self.chosen = network, chosen or {}
        self._measured: dict[tuple[object, ...], tuple[Route | None, dict[str, Requirement]]] = {}

    def flows(self, application: Application, hosts: Hosts, *, within_nodes: bool = True) -> Iterator[Flow]:
        """`within_nodes` includes the flows that stay on one node. They use no link and meet every limit."""
        names = {service.name: service.names for service in application.services}
        chosen = self.chosen.get(application.name)
        for each in application.dependencies if hosts else ():
            sources, targets = names[each.source], names[each.target]
            resources = pair_resources(each, len(sources), len(targets))
            for first, second in pairs(each, len(sources), len(targets)):
                source, target = sources[first], targets[second]
                if source in hosts and target in hosts and (within_nodes or hosts[source] != hosts[target]):
                    path = chosen.get((source, target)) if chosen else None
                    if (key := (hosts[source], hosts[target], path, *each.properties.items())) not in self._measured:
                        route = path or self._network.route(hosts[source], hosts[target])
                        self._measured[key] = self._measure(route, each.properties)
                    route, limits = self._measured[key]
                    yield Flow(application.name, source, target, route, resources, limits)

    def _measure(
        self, route: Route | None, limits: Mapping[str, Amount]
    ) -> tuple[Route | None, dict[str, Requirement]]:
        network = self._network
        if route is None:
            return None, {}
        return route, {
            name: Requirement(route_value(network, route, name), limit, network.aggregate.get(name, "sum"))
            for name, limit in limits.items()
        }


def route_value(network: Network, route: tuple[str, ...], name: str) -> Amount:
    """Return a link property along a route, combined by its aggregate."""
    values = [link.properties[name] for step in pairwise(route) if (link := network.link(*step))]
    return _combine(values, network.aggregate.get(name, "sum"))


def _combine(values: list, rule: str) -> Amount:
    if rule == "sum":
        if len(values) == 1:
            return simplest(values[0])
        if set(map(type, values)) <= {int}:
            return sum(values)
        # Over one denominator: adding Fractions one by one reduces each partial sum, which is several times slower.
        scale = math.lcm(*(value.denominator for value in values))
        total = sum(value.numerator * (scale // value.denominator) for value in values)
        return total if scale == 1 else simplest(Fraction(total, scale))
    if not values:
        return math.inf
    return simplest(min(values) if rule == "min" else math.prod(values))
