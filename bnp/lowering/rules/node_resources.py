"""The `resources` of nodes: one row for each resource and node."""

from bnp.lowering.draft import ApplicationDraft
from bnp.lowering.origin import Origin
from bnp.lowering.queries import NetworkView, RowSet, each_node, query
from bnp.model.names import quote

RULE = "node_resources"


def lower(draft: ApplicationDraft) -> None:
    for service, replicas in draft.services:
        for resource, amount in service.resources.items():
            draft.load(replicas, amount, _rows(resource), each_node())


@query
def _rows(network: NetworkView, resource: str) -> RowSet:
    capacity = [node.resources.get(resource, 0) for node in network.nodes]
    return RowSet(Origin(RULE, quote(resource), resource), "node", capacity)
