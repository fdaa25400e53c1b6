"""The `resources` of nodes: one row for each resource and node."""

from collections.abc import Mapping

from bnp.lowering.draft import ApplicationDraft
from bnp.lowering.origin import Origin
from bnp.lowering.queries import NetworkView, RowSet, each_node, query
from bnp.model import Amount, Service
from bnp.model.names import quote

RULE = "node_resources"


def lower(draft: ApplicationDraft) -> None:
    for service, replicas in draft.services:
        for resource, amount in plain_resources(service).items():
            draft.load(replicas, amount, resource_rows(resource), each_node())


def plain_resources(service: Service) -> Mapping[str, Amount]:
    """Return the amounts that no entry of its `resources_where` replaces."""
    if not service.resources_where:
        return service.resources
    replaced = {name for entry in service.resources_where for name in entry.resources}
    return {name: amount for name, amount in service.resources.items() if name not in replaced}


@query
def resource_rows(network: NetworkView, resource: str) -> RowSet:
    capacity = [node.resources.get(resource, 0) for node in network.nodes]
    return RowSet(Origin(RULE, quote(resource), resource), "node", capacity)
