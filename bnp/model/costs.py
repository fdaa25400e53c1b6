"""The exact cost of a placement, by kind: what each application, each node and each link adds to it."""

import math
from collections.abc import Mapping

from bnp.model.amounts import Amount
from bnp.model.application import Application
from bnp.model.network import Link, Node
from bnp.model.placements import Hosts
from bnp.model.replicas import moves

COST_KINDS = ("node", "fixed", "resources", "traffic", "service", "migration", "rejection", "shared")
"""Nodes' `cost`, `fixed_cost` and `prices`, links' `prices`, services' `costs`, moves, rejections, and shared parts."""

Costs = dict[str, Amount]
"""By kind. A kind that is left out costs nothing."""


class CostTally:
    """The sum of the costs of applications, nodes and links, each of which can be replaced."""

    def __init__(self) -> None:
        self.total: Costs = dict.fromkeys(COST_KINDS, 0)

    def by_kind(self, *, has_shared_parts: bool) -> Costs:
        return {kind: cost for kind, cost in self.total.items() if kind != "shared" or has_shared_parts}

    def replace(self, old: Costs | None, new: Costs | None) -> None:
        for kind, cost in old.items() if old else ():
            self.total[kind] -= cost
        for kind, cost in new.items() if new else ():
            self.total[kind] += cost


def rejection_costs(application: Application) -> Costs | None:
    """Return None where the application may not be left out."""
    price = application.price_of_rejection
    return None if price is None else {"rejection": price}


def service_costs(application: Application, hosts: Hosts) -> Costs | None:
    """Return None where a service has no host, or makes a move that is forbidden."""
    costs: Costs = {}
    for service in application.services:
        for name in service.names:
            if name not in hosts:
                return None
            if service.costs:
                costs["service"] = costs.get("service", 0) + service.costs.get(hosts[name], 0)
        if service.migration_cost and (moved := moves(service, hosts)):
            if service.migration_cost == math.inf:
                return None
            costs["migration"] = costs.get("migration", 0) + moved * service.migration_cost
    return costs


def node_costs(node: Node, services: int, used: Mapping[str, Amount]) -> Costs:
    """Return the costs of a node that hosts at least one service."""
    costs = {"node": node.cost * services}
    if node.fixed_cost:
        costs["fixed"] = node.fixed_cost
    if node.prices:
        costs["resources"] = _bill(node.prices, used)
    return costs


def link_costs(link: Link, used: Mapping[str, Amount]) -> Costs:
    return {"traffic": _bill(link.prices, used)} if link.prices else {}


def _bill(prices: Mapping[str, Amount], used: Mapping[str, Amount]) -> Amount:
    return sum(price * used.get(resource, 0) for resource, price in prices.items())
