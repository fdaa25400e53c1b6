"""What a service pays on a node: the node's `cost`, its `prices` for resources, and the service's own `costs`."""

from bnp.solver.forms.draft import Draft


def lower(draft: Draft) -> None:
    nodes, services = draft.network.nodes, [replica.service for replica in draft.replicas]
    draft.costs.charge_services(dict.fromkeys(range(len(services)), 1), dict(enumerate(node.cost for node in nodes)))
    for resource in sorted({name for node in nodes for name in node.prices}):
        draft.costs.charge_services(
            dict(enumerate(service.resources.get(resource, 0) for service in services)),
            dict(enumerate(node.prices.get(resource, 0) for node in nodes)),
        )
    for _, service, replicas in draft.services():
        if service.costs:
            prices = {draft.node_number[name]: cost for name, cost in service.costs.items()}
            draft.costs.charge_services(dict.fromkeys(replicas, 1), prices)
