"""From an instance to its arrays, and from their numbers back to its names."""

import math
from fractions import Fraction

import numpy as np

from bnp.model import Instance, Placement, Service
from bnp.planning.encoding.arrays import SparseHosts, SparseRelations, SparseWorld
from bnp.planning.encoding.hosts import encode_hosts
from bnp.planning.encoding.listing import Listing
from bnp.planning.encoding.relations import denominator_of, encode_relations
from bnp.planning.encoding.rows import encode_rows


class EncodedWorld:
    """It raises BeyondSparseFormError for an instance that the arrays cannot state."""

    def __init__(self, instance: Instance) -> None:
        self.listing = listing = Listing(instance)
        hosts = encode_hosts(listing)
        graph, relations = encode_relations(listing)
        rows, self.families = encode_rows(listing, hosts.fixed_cost)
        prices = [application.price_of_rejection for application in instance.applications]
        rejection_cost = np.array([math.inf if price is None else price for price in prices], float)
        self.is_required = np.isinf(rejection_cost)
        """bool [application]: it must be placed."""
        self.unit = Fraction(
            1, math.lcm(_denominator(listing, hosts, relations), denominator_of(list(filter(None, prices))))
        )
        """Every cost is a whole multiple of it."""
        self.ceiling = _ceiling(hosts, relations) + float(rejection_cost[~self.is_required].sum())
        """No placement costs more."""
        rejection_cost[self.is_required] = 2 * self.ceiling + 1
        self.arrays = SparseWorld(graph, hosts, relations, rows, rejection_cost)

    def running(self) -> np.ndarray:
        """Return int16 [service]: where it runs, or -1."""
        number = self.listing.node_number | {None: -1}
        services = (each for application in self.listing.instance.applications for each in application.services)
        nodes = [node for each in services for node in _replica_nodes(each)]
        return np.array([number[node] for node in nodes], np.int16)

    def placement(self, assignment: np.ndarray) -> Placement:
        """Name the node of each service. Those of a rejected application are -1."""
        names, placement = list(self.listing.node_number), Placement()
        nodes = assignment.tolist()
        for application, first in zip(self.listing.instance.applications, self.listing.service_start, strict=False):
            replicas = [name for service in application.services for name in service.names]
            hosts = {name: names[nodes[k]] for k, name in enumerate(replicas, first)}
            placement[application.name] = hosts if nodes[first] >= 0 else None
        return placement


def _replica_nodes(service: Service) -> list[str | None]:
    if not service.replicas and (service.current is None or isinstance(service.current, str)):
        return [service.current]
    return [*service.current_nodes, *[None] * service.count][: service.count]


def _denominator(listing: Listing, hosts: SparseHosts, relations: SparseRelations) -> int:
    nodes, services = listing.nodes, listing.services
    found = [
        denominator_of([node.cost for node in nodes] + [node.fixed_cost for node in nodes]),
        denominator_of([each.migration_cost for each in services]),
        denominator_of([cost for each in services if each.costs for cost in each.costs.values()]),
    ]
    for priced, parts, demands in (
        (hosts.price.size, nodes, (each.resources for each in services)),
        (relations.price.size, listing.links, listing.traffic),
    ):
        if priced:
            prices = denominator_of([price for part in parts for price in part.prices.values()])
            found.append(prices * denominator_of([amount for table in demands for amount in table.values()]))
    return math.lcm(*found)


def _ceiling(hosts: SparseHosts, relations: SparseRelations) -> float:
    each = hosts.node_cost.max() + hosts.listed_cost.max(initial=0)
    return float(
        each * len(hosts.kind)
        + hosts.fixed_cost.sum()
        + hosts.migration_cost.sum(where=np.isfinite(hosts.migration_cost))
        + hosts.demand.sum(axis=0) @ hosts.price.max(axis=0)
        + relations.traffic.sum(axis=0) @ relations.price.sum(axis=0)
    )
