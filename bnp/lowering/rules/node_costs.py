"""What a service pays on a node: the node's `cost`, its `prices` for resources, and the service's own `costs`."""

from bnp.lowering.draft import ApplicationDraft
from bnp.lowering.queries import NetworkView, query
from bnp.lowering.rules.node_resources import plain_resources
from bnp.model import Amount


def lower(draft: ApplicationDraft) -> None:
    draft.charge(range(draft.replica_count), 1, _node_costs())
    for service, replicas in draft.services:
        for resource, amount in plain_resources(service).items():
            draft.charge(replicas, amount, resource_prices(resource))
        for node, cost in service.costs.items():
            draft.charge_on(replicas, cost, node)


@query
def _node_costs(network: NetworkView) -> list[Amount]:
    return [node.cost for node in network.nodes]


@query
def resource_prices(network: NetworkView, resource: str) -> list[Amount]:
    return [node.prices.get(resource, 0) for node in network.nodes]
