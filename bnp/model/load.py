"""What a placement uses, added up exactly from the domain objects. The solver's arrays play no part."""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple

from bnp.model.amounts import Amount, simplest
from bnp.model.application import Application
from bnp.model.instance import Instance
from bnp.model.network import Network
from bnp.model.placements import Hosts, as_placement
from bnp.model.replicas import pair_resources, pairs
from bnp.model.result import Placement


@dataclass(frozen=True)
class Load:
    """The use of one resource on a node, or on one direction of a link."""

    used: Amount
    capacity: Amount

    @property
    def share(self) -> float:
        """Used / capacity: 0 where nothing is used or the capacity is unlimited, inf where there is no capacity."""
        if not self.used or self.capacity == math.inf:
            return 0.0
        return float(self.used / self.capacity) if self.capacity else math.inf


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


@dataclass(frozen=True)
class Usage:
    """Loads by node and by directed link (from, to), then by resource, and every placed dependency."""

    nodes: dict[str, dict[str, Load]]
    links: dict[tuple[str, str], dict[str, Load]]
    dependencies: tuple[Flow, ...]


def usage(instance: Instance, placement: Placement) -> Usage:
    """Measure a placement, valid or not, on every node and both directions of every link.

    A service without a known node counts for nothing here: `check` reports it.
    """
    network = instance.network
    placed = known_hosts(instance, as_placement(placement))
    flows = tuple(flows_of(network, placed))
    on_nodes, on_links = node_use(placed), link_use(flows)
    return Usage(
        {node.name: _loads(on_nodes[node.name], node.resources) for node in network.nodes},
        {
            ends: _loads(on_links[ends], link.resources)
            for link in network.links
            for ends in (link.ends, (link.ends[1], link.ends[0]))
        },
        flows,
    )


def _loads(used: Mapping[str, Amount], capacities: Mapping[str, Amount]) -> dict[str, Load]:
    names = [*capacities, *(name for name in used if used[name] and name not in capacities)]
    return {name: Load(simplest(used.get(name, 0)), capacities.get(name, 0)) for name in names}


Placed = list[tuple[Application, dict[str, str]]]


def known_hosts(instance: Instance, placement: Placement) -> Placed:
    """Pair each application with those of its hosts that exist."""
    nodes = instance.network.node_numbers
    return [
        (application, {name: node for name, node in (placement.get(application.name) or {}).items() if node in nodes})
        for application in instance.applications
    ]


def node_use(placed: Placed) -> dict[str, dict[str, Amount]]:
    use: dict[str, dict[str, Amount]] = defaultdict(dict)
    for application, hosts in placed:
        for service in application.services:
            for name in service.names:
                if name in hosts:
                    _add(use[hosts[name]], service.resources)
    return use


def link_use(flows: tuple[Flow, ...]) -> dict[tuple[str, str], dict[str, Amount]]:
    on_routes: dict[tuple[str, ...], dict[str, Amount]] = defaultdict(dict)
    for flow in flows:
        if flow.route and len(flow.route) > 1:
            _add(on_routes[flow.route], flow.resources)
    use: dict[tuple[str, str], dict[str, Amount]] = defaultdict(dict)
    for route, amounts in on_routes.items():
        for step in pairwise(route):
            _add(use[step], amounts)
    return use


def _add(totals: dict[str, Amount], amounts: Mapping[str, Amount]) -> None:
    for name, amount in amounts.items():
        totals[name] = totals[name] + amount if name in totals else amount


def flows_of(network: Network, placed: Placed) -> Iterator[Flow]:
    router = Router(network)
    for application, hosts in placed:
        yield from router.flows(application, hosts)


Route = tuple[str, ...]


class Router:
    """Finds the flows of one placement. Those that join the same nodes under the same limits are measured once."""

    def __init__(self, network: Network) -> None:
        self._network = network
        self._measured: dict[tuple[object, ...], tuple[Route | None, dict[str, Requirement]]] = {}

    def flows(self, application: Application, hosts: Hosts) -> Iterator[Flow]:
        names = {service.name: service.names for service in application.services}
        for each in application.dependencies if hosts else ():
            sources, targets = names[each.source], names[each.target]
            resources = pair_resources(each, len(sources), len(targets))
            for first, second in pairs(each, len(sources), len(targets)):
                source, target = sources[first], targets[second]
                if source in hosts and target in hosts:
                    if (key := (hosts[source], hosts[target], *each.properties.items())) not in self._measured:
                        self._measured[key] = self._measure(hosts[source], hosts[target], each.properties)
                    route, limits = self._measured[key]
                    yield Flow(application.name, source, target, route, resources, limits)

    def _measure(
        self, source: str, target: str, limits: Mapping[str, Amount]
    ) -> tuple[Route | None, dict[str, Requirement]]:
        network = self._network
        if (route := network.route(source, target)) is None:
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
        if set(map(type, values)) <= {int}:
            return sum(values)
        # Over one denominator: adding Fractions one by one reduces each partial sum, which is several times slower.
        scale = math.lcm(*(value.denominator for value in values))
        total = sum(value.numerator * (scale // value.denominator) for value in values)
        return total if scale == 1 else simplest(Fraction(total, scale))
    if not values:
        return math.inf
    return simplest(min(values) if rule == "min" else math.prod(values))
