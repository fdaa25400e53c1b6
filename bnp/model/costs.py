"""The exact cost of a placement, by kind."""

import math
from collections.abc import Mapping

from bnp.model.amounts import Amount, simplest
from bnp.model.load import Flow, Placed, link_use
from bnp.model.network import Network
from bnp.model.replicas import moves
from bnp.model.result import Placement

COST_KINDS = ("node", "fixed", "resources", "traffic", "service", "migration", "rejection")
"""Nodes' `cost`, `fixed_cost` and `prices`, links' `prices`, services' `costs`, moves, and applications left out."""


def costs_by_kind(
    network: Network,
    placement: Placement,
    placed: Placed,
    on_nodes: Mapping[str, Mapping[str, Amount]],
    flows: tuple[Flow, ...],
) -> dict[str, Amount] | None:
    """Return the cost of each kind, or None where a service has no known node, or a move or a drop is forbidden."""
    costs: dict[str, Amount] = dict.fromkeys(COST_KINDS, 0)
    hosted = dict.fromkeys(on_nodes, 0)
    for application, hosts in placed:
        if placement.get(application.name, {}) is None and application.rejection_cost is not None:
            costs["rejection"] += application.rejection_cost + (application.drop_cost if application.is_running else 0)
            continue
        for service in application.services:
            for name in service.names:
                if name not in hosts:
                    return None
                if service.costs:
                    costs["service"] += service.costs.get(hosts[name], 0)
                hosted[hosts[name]] += 1
            if moved := moves(service, hosts):
                costs["migration"] += moved * service.migration_cost
    for name, used in on_nodes.items():
        node = network.node(name)
        costs["node"] += node.cost * hosted[name]
        costs["fixed"] += node.fixed_cost
        if node.prices:
            costs["resources"] += _bill(node.prices, used)
    if any(link.prices for link in network.links):
        for ends, used in link_use(flows).items():
            if link := network.link(*ends):
                costs["traffic"] += _bill(link.prices, used)
    return None if math.inf in costs.values() else {kind: simplest(cost) for kind, cost in costs.items()}


def _bill(prices: Mapping[str, Amount], used: Mapping[str, Amount]) -> Amount:
    return sum(price * used.get(resource, 0) for resource, price in prices.items())
