"""Loads, added up exactly from the domain objects. The solver's arrays play no part.

A demand is what one service or flow asks of a resource. A load is the sum of the demands on a node, or on one direction
of a link. With half duplex, the load of each direction is that of both together.
"""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Generic, TypeVar

from bnp.model.amounts import Amount, simplest
from bnp.model.application import Application
from bnp.model.flows import Flow, Route, flows_of
from bnp.model.instance import Instance
from bnp.model.network import Link, Network
from bnp.model.paths import known_hosts as known_hosts
from bnp.model.paths import sorted_paths
from bnp.model.placements import Hosts, normalised
from bnp.model.result import Paths, Placement
from bnp.model.shared_parts import parts_by_node, with_parts

Arc = tuple[str, str]
"""One direction of a link."""
Place = TypeVar("Place", bound=Hashable)
Demands = list[tuple[Place, Mapping[str, Amount]]]
"""Nodes or arcs, each with the resources that a service or some flows use there."""


@dataclass(frozen=True)
class Load:
    """The load of one resource on a node, or on one direction of a link, beside the capacity there."""

    used: Amount
    capacity: Amount

    @property
    def share(self) -> float:
        """Used / capacity: 0 where nothing is used or the capacity is unlimited, inf where there is no capacity."""
        if not self.used or self.capacity == math.inf:
            return 0.0
        return float(self.used / self.capacity) if self.capacity else math.inf


@dataclass(frozen=True)
class Usage:
    """Loads by node and by directed link (from, to), then by resource, and every placed dependency."""

    nodes: dict[str, dict[str, Load]]
    links: dict[tuple[str, str], dict[str, Load]]
    dependencies: tuple[Flow, ...]


def usage(instance: Instance, placement: Placement, paths: Paths | None = None) -> Usage:
    """Measure a placement, valid or not, on every node and both directions of every link.

    A service without a known node counts for nothing here, and nor does a wrong path: `check` reports them.
    """
    network = instance.network
    placed = known_hosts(instance, normalised(placement))
    flows = tuple(flows_of(network, placed, sorted_paths(instance, placement, paths).valid))
    on_nodes = summed([demand for application, hosts in placed for demand in node_demands(network, application, hosts)])
    for node, parts in parts_by_node(instance.shared, placed).items() if instance.shared else ():
        on_nodes[node] = with_parts(on_nodes[node], parts)
    on_links = summed(link_demands(flows))
    return Usage(
        {node.name: _beside_capacities(on_nodes.get(node.name, {}), node.resources) for node in network.nodes},
        {
            ends: _beside_capacities(link_load(link, ends, on_links), link.resources)
            for link in network.links
            for ends in (link.ends, (link.ends[1], link.ends[0]))
        },
        flows,
    )


def _beside_capacities(used: Mapping[str, Amount], capacities: Mapping[str, Amount]) -> dict[str, Load]:
    names = [*capacities, *(name for name in used if used[name] and name not in capacities)]
    return {name: Load(simplest(used.get(name, 0)), capacities.get(name, 0)) for name in names}


def node_demands(network: Network, application: Application, hosts: Hosts) -> Demands[str]:
    return [
        (hosts[name], each.resources_on(network.node(hosts[name]).labels) if each.resources_where else each.resources)
        for each in application.services
        for name in each.names
        if name in hosts
    ]


def link_demands(flows: Iterable[Flow]) -> Demands[Arc]:
    """The flows of one route make one demand on each of its arcs, since pairs of replicas can be very many."""
    on_routes: dict[Route, dict[str, Amount]] = {}
    for flow in flows:
        if flow.route and len(flow.route) > 1:
            _add(on_routes.setdefault(flow.route, {}), flow.resources)
    return [(arc, amounts) for route, amounts in on_routes.items() for arc in pairwise(route)]


def link_load(link: Link, arc: Arc, on_links: Mapping[Arc, Mapping[str, Amount]]) -> Mapping[str, Amount]:
    """Return all that counts against the capacity of one direction of a link."""
    if link.duplex == "full":
        return on_links.get(arc, {})
    both = dict(on_links.get(link.ends, {}))
    _add(both, on_links.get((link.ends[1], link.ends[0]), {}))
    return both


def summed(demands: Demands[Place]) -> dict[Place, dict[str, Amount]]:
    """Return the loads by place and resource, both in the order of their first demand."""
    tally = LoadTally[Place]()
    tally.add(demands)
    return tally.used


def _add(totals: dict[str, Amount], amounts: Mapping[str, Amount]) -> None:
    for name, amount in amounts.items():
        totals[name] = totals[name] + amount if name in totals else amount


class LoadTally(Generic[Place]):
    """Loads that demands can be taken out of again, which leaves no trace as amounts are exact."""

    def __init__(self) -> None:
        self.used: dict[Place, dict[str, Amount]] = {}
        """A place without demands is not listed."""
        self.demands: dict[Place, int] = {}
        """How many there are on each place."""
        self.touched: set[Place] = set()
        """Where something was added or removed. Its reader clears it."""

    def add(self, demands: Demands[Place]) -> None:
        for place, amounts in demands:
            self.touched.add(place)
            if (used := self.used.get(place)) is None:
                self.used[place], self.demands[place] = dict(amounts), 1
                continue
            self.demands[place] += 1
            _add(used, amounts)

    def remove(self, demands: Demands[Place]) -> None:
        for place, amounts in demands:
            self.touched.add(place)
            self.demands[place] -= 1
            if not self.demands[place]:
                del self.used[place], self.demands[place]
                continue
            used = self.used[place]
            for name, amount in amounts.items():
                used[name] -= amount
